"""A driver's Python values as an Arrow column that the readers of cells understand."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa

from routesel.tables import limits
from routesel.tables.parse.raw import column_of

_EXACT_IN_A_FLOAT = 10**15


def as_column(values: Sequence[Any]) -> pa.Array:
    """Each value keeps its own type, since SQLite and JSON mix them in one column."""
    types = set(map(type, values)) - {type(None)}
    if types == {list}:
        lists = [x and [str(_plain(item)) for item in x if item is not None] for x in values]
        return pa.array(lists, pa.list_(pa.string()))
    if types == {bool}:
        return pa.array(values, pa.bool_())
    return column_of([_plain(value) for value in values])


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        is_long_id = value.is_finite() and abs(value) >= _EXACT_IN_A_FLOAT and value == int(value)
        return int(value) if is_long_id else float(value)
    if isinstance(value, bytes | bytearray | memoryview):
        value = _text_or_hex(bytes(value))
    elif isinstance(value, dict | list):
        value = json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, str) and len(value) > limits.CELL_LENGTH:
        return value.strip()[: limits.CELL_LENGTH + 1]  # Enough to show that it is too long.
    return value


def _text_or_hex(data: bytes) -> str:
    """Bytes are text in a binary collation, or else a key such as a packed UUID."""
    text = data.rstrip(b"\0").decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else data.hex()
