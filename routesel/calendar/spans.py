"""Stretches of time, as two arrays: their starts and their ends, in any one unit."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from routesel.columns import instants_from, microseconds

Floats = NDArray[np.float64]
Spans = tuple[Floats, Floats]


def merged(tables: Iterable[Floats]) -> Spans:
    """The union of spans, each a row of start and end. It is in order, and no two of its spans touch."""
    spans = np.concatenate([np.zeros((0, 2)), *tables])
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return spans[:, 0], spans[:, 1]
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    starts = np.append(True, spans[1:, 0] > reach[:-1])
    return spans[starts, 0], reach[np.append(starts[1:], True)]


def without(spans: Spans, stops: Iterable[tuple[float, float]] | Floats) -> Spans:
    """What is left of merged spans once the stops are cut out."""
    gaps = np.column_stack([np.append(-np.inf, spans[1]), np.append(spans[0], np.inf)])
    rows = stops if isinstance(stops, np.ndarray) else np.array(list(stops), float)
    starts, ends = merged([gaps, rows.reshape(-1, 2)])
    starts, ends = np.append(-np.inf, ends), np.append(starts, np.inf)
    return starts[starts < ends], ends[starts < ends]


def shared(one: Spans, other: Spans) -> Spans:
    """What two sets of merged spans have in common."""
    return without(one, np.column_stack([np.append(-np.inf, other[1]), np.append(other[0], np.inf)]))


def between(spans: Spans, first: float, last: float) -> Spans:
    """The part of merged spans that lies between two moments."""
    starts, ends = np.maximum(spans[0], first), np.minimum(spans[1], last)
    return starts[starts < ends], ends[starts < ends]


def covered(spans: Spans, moments: Floats | float) -> Floats:
    """How much of the merged spans lies before each moment."""
    starts, ends = spans
    if not len(starts):
        return np.zeros(np.shape(moments))
    before = np.append(0, np.cumsum((ends - starts)[:-1]))
    span = np.maximum(np.searchsorted(starts, moments, "right") - 1, 0)
    return np.asarray(before[span] + np.clip(moments, starts[span], ends[span]) - starts[span])


def as_instants(seconds: ArrayLike) -> pa.Array:
    """Arrow's instants, to the microsecond. What is not finite is null."""
    values = np.asarray(seconds, float)
    return instants_from(np.rint(values * 1e6), np.isfinite(values))


def as_seconds(instants: pa.Array | pa.ChunkedArray) -> Floats:
    """Seconds since 1970. Null is NaN."""
    micros, known = microseconds(instants)
    return np.where(known, micros / 1e6, np.nan)
