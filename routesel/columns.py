"""Arrow tables that follow a schema."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

TEXT, NUMBER, COUNT, FLAG = pa.string(), pa.float64(), pa.int64(), pa.bool_()
INSTANT = pa.timestamp("us", "UTC")


def table_of(schema: pa.Schema, leading: Sequence[Any] = (), /, **named: Any) -> pa.Table:
    """A table from its first columns in order and others by name. The rest are null."""
    given = {**dict(zip(schema.names, leading, strict=False)), **named}
    if unknown := given.keys() - set(schema.names):
        raise ValueError(f"No such columns: {sorted(unknown)}")
    rows = len(next(iter(given.values())))
    columns = [given[each.name] if each.name in given else pa.nulls(rows, each.type) for each in schema]
    return pa.table(columns, schema=schema)


def add_missing_columns(record: object, schemas: Mapping[str, pa.Schema]) -> None:
    """Give a frozen record's tables the columns that they lack, as nulls.

    A table that was made or stored before a column existed thus keeps its meaning.
    """
    for name, schema in schemas.items():
        table = getattr(record, name)
        if table.schema.equals(schema):
            continue
        present = set(table.column_names)
        for column in schema:
            if column.name not in present:
                table = table.append_column(column, pa.nulls(len(table), column.type))
        object.__setattr__(record, name, table)


def microseconds(instants: pa.Array | pa.ChunkedArray) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Instants as microseconds since 1970, with 0 for null, and which of them are not null."""
    typed = instants if instants.type == INSTANT else instants.cast(INSTANT)
    times = typed.to_numpy(zero_copy_only=False)
    known = ~np.isnat(times)
    return np.where(known, times.view(np.int64), 0), known


def instants_from(micros: NDArray[np.float64], known: NDArray[np.bool_]) -> pa.Array:
    """Microseconds since 1970 as instants. Those that are not `known` are null."""
    return pa.array(np.where(known, micros, 0).astype(np.int64), mask=~known).view(INSTANT)


def with_column(table: pa.Table, name: str, values: Any) -> pa.Table:
    """The table with other values in one column."""
    place = table.schema.get_field_index(name)
    column = table.schema.field(place)
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, column.type)
    return table.set_column(place, column, values.cast(column.type))
