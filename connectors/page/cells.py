"""Columns as the lists that the page's scripts read."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

Row = dict[str, Any]


def cells(column: Any) -> list[Any]:
    """Numbers to two decimals, and whole ones with no point."""
    column = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column)
    if pa.types.is_timestamp(column.type):
        return list(pc.divide(column.cast(pa.int64()), 1000).to_pylist())  # Milliseconds since 1970.
    if not pa.types.is_floating(column.type):
        return list(column.to_pylist())
    return [int(x) if x is not None and x.is_integer() else x for x in pc.round(column, 2).to_pylist()]
