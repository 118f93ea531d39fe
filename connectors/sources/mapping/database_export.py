"""A plant's database as an export.

Each look into it has a connection of its own, so that no transaction stays open while a person thinks.
"""

from collections.abc import Sequence
from functools import partial

from connectors.sources.databases.database import open_database
from connectors.sources.mapping.dialect import Dialect
from connectors.sources.mapping.export import QUERY_ORIGIN, Export, any_column
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.settings import SourceSettings
from connectors.sources.table_request import UnreadableError
from routesel.tables.parse.raw import RawTable

SAMPLE_ROWS = 20_000


def database_export(source: SourceSettings) -> Export:
    """The tables of the default schema, or of all schemas if that is empty. Rows are loaded on demand."""
    with open_database(source) as database:
        dialect = Dialect(database.url.dialect)
        export = Export([], database.default_names, partial(_run, source, dialect), dialect)
        for name in database.default_names or database.names:
            try:
                header = database.sample(name, 0).data.column_names
            except UnreadableError as error:
                export.problems.append(str(error))
                continue
            parts = [name] if database.default_names else name.split(".", 1)
            reference = ".".join(map(dialect.quoted, parts))
            export.sheets.append(Sheet(name, reference, header, partial(_sample, source, name)))
    return export


def _sample(source: SourceSettings, name: str) -> RawTable:
    with open_database(source) as database:
        return database.sample(name, SAMPLE_ROWS)


def _run(source: SourceSettings, dialect: Dialect, sql: str, inputs: Sequence[Sheet]) -> RawTable:
    with open_database(source) as database:
        return database.query(dialect.limited(sql, SAMPLE_ROWS), QUERY_ORIGIN, any_column())
