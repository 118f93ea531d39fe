"""Columns as the lists that the page's scripts read.

Every moment goes as a *time*: minutes since 1970 or, in a plan with no dates, since the period's start.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from routesel.calendar.spans import Spans
from routesel.calendar.wall_clock import MINUTE

Row = dict[str, Any]


def cells(column: Any) -> list[Any]:
    """Numbers to two decimals, and whole ones with no point."""
    column = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column)
    if not pa.types.is_floating(column.type):
        return list(column.to_pylist())
    return [int(x) if x is not None and x.is_integer() else x for x in pc.round(column, 2).to_pylist()]


def time_cells(moments: ArrayLike) -> list[float | None]:
    """Moments of a `WallClock` as times. What is not finite is null."""
    minutes = np.asarray(moments, float) / MINUTE
    return cells(pa.array(minutes, mask=~np.isfinite(minutes)))


def span_cells(spans: Spans) -> list[tuple[float | None, float | None]]:
    return list(zip(*map(time_cells, spans), strict=True))
