"""DuckDB files, and tables that a query defines."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import pyarrow as pa

from connectors import clock
from connectors.arrow_memory import copy_table
from connectors.sources.formats.query_columns import QueryColumns
from connectors.sources.formats.query_input import query_input, stray_text
from connectors.sources.sql_text import with_clock
from connectors.sources.table_request import BATCH_ROWS, BusyError, TableRequest, UnreadableError, collect
from routesel.tables import limits
from routesel.tables.parse.raw import RawTable

# Plants are offline, so no extension is fetched. One thread gives a query's rows in the same order each time.
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "threads": 1,
    "memory_limit": "2GB",
    "temp_directory": "",
}
_BUSY = re.compile(
    r"could not set lock|conflicting lock|used by another process|already open"
    r"|file handle conflict",
    re.I,
)


def quoted(name: str) -> str:
    """A name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def _explained(origin: str, way_out: str) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        reason = " ".join(str(error).partition("\n\nLINE")[0].split())[:500].rstrip(".")
        if _BUSY.search(reason):
            raise BusyError(f"{origin} is locked by another program") from None
        raise UnreadableError(
            origin, f"{reason}. {way_out}".strip(), damaged=isinstance(error, duckdb.IOException)
        ) from None


class DuckDBFile:
    """A DuckDB file, open for reading only. With no path, an empty database in memory.

    Its queries and views run in `zone`.
    """

    noun = "table"

    def __init__(self, zone: ZoneInfo, path: Path | None = None) -> None:
        self.path, self._zone = path or Path(), zone
        with _explained(self.path.name, "Export it again."):
            self._db = duckdb.connect(config=_CONFIG)
            self._db.execute("SET enable_progress_bar = false")
            self._db.execute("SET TimeZone = ?", [zone.key])
            if path:
                self._attach(path)
            found = self._db.execute(
                "SELECT table_schema, table_name FROM information_schema.tables "
                "WHERE table_catalog = current_database() ORDER BY ALL"
            ).fetchall()
        self._tables = {
            name if schema == "main" else f"{schema}.{name}": (schema, name) for schema, name in found
        }
        self.names = list(self._tables)

    def _attach(self, path: Path) -> None:
        """Attach the file: a connection to it would share its settings and its cache with any other."""
        name = path.name.partition(".")[0]  # Views may refer to their own database by this name.
        alias = quoted("source" if name.lower() in ("", "main", "memory", "system", "temp") else name)
        literal = str(path.absolute()).replace("'", "''")
        try:
            self._db.execute(f"ATTACH '{literal}' AS {alias} (TYPE duckdb, READ_ONLY); USE {alias}")
        except duckdb.Error:
            self._db.close()
            raise

    def read(self, name: str, request: TableRequest, most: int | None = None) -> RawTable:
        """A table or view, or its first `most` rows."""
        origin = f"{self.path.name}, table {name}"
        with _explained(origin, ""):
            catalog = self._db.execute("SELECT current_database()").fetchall()[0][0]
            table = ".".join(map(quoted, (catalog, *self._tables[name])))
            return self._fetch(f"FROM {table}" + f" LIMIT {most}" * (most is not None), origin, request)

    def sample(self, name: str, request: TableRequest, most: int) -> RawTable | None:
        """The first rows of a table. None for a view, which may take any time to work out."""
        views = self._db.execute("SELECT schema_name, view_name FROM duckdb_views()").fetchall()
        return None if self._tables[name] in views else self.read(name, request, most)

    def tables_in(self, sql: str, origin: str) -> list[str]:
        """The names of the tables that a query uses. None, if it cannot be parsed."""
        with _explained(origin, ""):
            names = self._columns_in(sql).tables
        if not names and _is_pivot(sql):  # DuckDB gives no tree of such a query.
            found = re.findall(r'(?i)\b(?:from|join|pivot|pivot_wider)\s+(?:"([^"]+)"|(\w+))', sql)
            names = {in_quotes or bare for in_quotes, bare in found}
        return sorted(names)

    def _columns_in(self, sql: str) -> QueryColumns:
        return QueryColumns(self._db.execute("SELECT json_serialize_sql(?)", [sql]).fetchall()[0][0])

    def first_rows(self, name: str) -> list[list[str]]:
        """The header, for a glance at a table that is not read."""
        columns = self._db.execute(
            "SELECT column_name FROM information_schema.columns "
            "WHERE table_catalog = current_database() AND table_schema = ? AND table_name = ?",
            self._tables[name],
        )
        return [[column for (column,) in columns.fetchall()]]

    def query(self, sql: str, origin: str, request: TableRequest, inputs: Mapping[str, RawTable]) -> RawTable:
        """The rows of a SELECT, which may also use `inputs` by name."""
        with _explained(origin, "Mend the query in routesel.toml."):
            statements = self._db.extract_statements(sql)
            if [each.type for each in statements] != [duckdb.StatementType.SELECT] and not _is_pivot(sql):
                raise UnreadableError(origin, "it must be a single SELECT. A source is only read.")
            used = self._columns_in(sql)
            for name, raw in inputs.items():
                self._db.register(name, copy_table(query_input(raw, sql, used, request)))
            if clock.is_set():
                sql = with_clock(sql, "duckdb", clock.now().astimezone(self._zone))
            try:
                result = self._fetch(sql, origin, request)
            except duckdb.BinderException as error:
                strays = (stray_text(raw, used) for raw in inputs.values() if "VARCHAR" in str(error))
                if not (stray := next(filter(None, strays), None)):
                    raise
                way_out = "Mend the cell, or use TRY_CAST in the query."
                raise UnreadableError(origin, f"it calculates with text. {stray} {way_out}") from None
        plain = all(raw.usual_decimal for raw in inputs.values())
        return replace(result, usual_decimal="." if plain else None, form="SQL")

    def _fetch(self, sql: str, origin: str, request: TableRequest) -> RawTable:
        relation = self._db.sql(sql)
        header = relation.columns
        wanted = request.wanted(header)
        relation = relation.project(", ".join(_cut(place, relation.types[place]) for place in wanted or [0]))
        batches = relation.to_arrow_reader(BATCH_ROWS)
        names = [header[place] for place in wanted or [0]]
        schema = pa.schema([field.with_name(name) for field, name in zip(batches.schema, names, strict=True)])
        raw = collect((batch.rename_columns(names) for batch in batches), schema, origin, header, request)
        return replace(raw, family=str(self.path), form="DuckDB")

    def close(self) -> None:
        self._db.close()


def _is_pivot(sql: str) -> bool:
    """Whether this is one query with a PIVOT, which DuckDB turns into several statements."""
    text = sql.encode()  # The tokens' positions count bytes.
    starts = [start for start, _ in duckdb.tokenize(sql)]
    tokens = [re.match(rb"\w+|.", text[start:], re.DOTALL) for start in starts]
    words = [token[0].lower() for token in tokens if token]
    changes = {b"insert", b"update", b"delete", b"merge", b"create", b"copy"}
    is_one_query = b";" not in words[:-1] and words[:1] in (
        [b"pivot"],
        [b"pivot_wider"],
        [b"select"],
        [b"from"],
        [b"with"],
        [b"("],
    )
    return is_one_query and not changes & set(words) and bool({b"pivot", b"pivot_wider"} & set(words))


def _cut(place: int, kind: object) -> str:
    """A column by its position. Overlong text is cut to what still shows that, before it takes memory."""
    column, length = f"#{place + 1}", limits.CELL_LENGTH + 1
    if str(kind) != "VARCHAR":
        return column
    return f"CASE WHEN strlen({column}) > {length} THEN left(trim({column}), {length}) ELSE {column} END"
