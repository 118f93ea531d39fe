"""Columns with no header, such as the first of a matrix. A query may still take one by its position."""

from dataclasses import replace

from connectors.sources.table_request import TableRequest
from routesel.tables.parse.raw import RawTable


def named_for_query(header: list[str], request: TableRequest) -> list[str]:
    """For a query, each blank before the last name becomes column0, column1 and so on, as in DuckDB."""
    last = max((place for place, name in enumerate(header) if name.strip()), default=0)
    if request.table is not None:
        return header
    return [name if name.strip() or place > last else f"column{place}" for place, name in enumerate(header)]


def without_margins(raw: RawTable, written: list[str]) -> RawTable:
    """The table less the columns that were given a name and hold nothing. `written` is the file's header."""
    data = raw.data
    for name in set(raw.header).difference(written).intersection(data.column_names):
        if not any(str(cell).strip() for cell in data[name].to_pylist() if cell is not None):
            data = data.drop_columns(name)
    return replace(raw, data=data)
