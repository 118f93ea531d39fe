"""Between the plant's working minutes and the wall clock, given a problem's `plant_time`.

The end of one shift and the start of the next are the same working minute. Work that ends then shows the
former, and work that starts then the latter. Before and after all intervals, every minute counts.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from routesel.columns import COUNT, INSTANT, TEXT, instants_from, microseconds

_MICROSECONDS, _DAY = 60_000_000, 86_400
# A time this near a change of shift is on it: sums of minutes carry rounding errors.
_NEAR_MINUTES = 1e-6
# A day inside the years 1 to 9999, which are all that Python's dates can show.
_FIRST, _LAST = -62_135_510_400e6, 253_402_214_400e6


def start_instants(plant_time: pa.Table, minutes: ArrayLike) -> pa.Array:
    """When work starts that starts at these minutes. Null for NaN, and where the period has no dates."""
    return _instants(plant_time, minutes, ending=False)


def end_instants(plant_time: pa.Table, minutes: ArrayLike) -> pa.Array:
    """When work ends that ends at these minutes. Minute 0 is the period's first working moment."""
    return _instants(plant_time, minutes, ending=True)


def minutes_at(
    plant_time: pa.Table, instants: pa.Array | pa.ChunkedArray | Sequence[datetime | None]
) -> NDArray[np.float64]:
    """The working minutes at instants, given as Arrow timestamps or as datetimes with a zone.

    NaN for null, and where the period has no dates.
    """
    given: Any = instants if isinstance(instants, pa.Array | pa.ChunkedArray) else pa.array(instants, INSTANT)
    at, known = microseconds(given)
    if not len(plant_time):
        return np.full(len(at), np.nan)
    before, opens, closes = _intervals(plant_time)
    row = np.maximum(np.searchsorted(opens, at, "right") - 1, 0)
    at = np.where(row == len(opens) - 1, at, np.minimum(at, closes[row]))
    return np.where(known, before[row] + (at - opens[row]) / _MICROSECONDS, np.nan)


def iso_times(instants: pa.ChunkedArray, zone: str) -> pa.ChunkedArray:
    """Instants as ISO 8601 text, to the nearest second, with the zone's offset."""
    local, micros = ZoneInfo(zone), instants.cast(COUNT)
    distinct = pc.unique(micros).drop_null()
    seconds = np.rint(distinct.to_numpy() / 1e6).astype(np.int64)

    def offset(second: int) -> tuple[int, str]:
        moment = datetime.fromtimestamp(second, local)
        return round((moment.utcoffset() or timedelta()).total_seconds()), moment.isoformat()[19:]

    # The zone is asked once for each day, and for each instant only on a day on which its clocks change.
    days, day = np.unique(seconds // _DAY * _DAY, return_inverse=True)
    is_steady = np.array([offset(first) == offset(first + _DAY - 1) for first in days.tolist()], bool)
    asked, row = np.unique(np.where(is_steady[day], days[day], seconds), return_inverse=True)
    offsets = [offset(second) for second in asked.tolist()]
    on_the_clock = (seconds + np.array([each[0] for each in offsets], np.int64)[row]).astype("datetime64[s]")
    suffixes = pa.array([each[1] for each in offsets], TEXT).take(row)
    texts = pc.binary_join_element_wise(pa.array(np.datetime_as_string(on_the_clock), TEXT), suffixes, "")
    return pa.chunked_array([texts], TEXT).take(pc.index_in(micros, distinct))


def _instants(plant_time: pa.Table, minutes: ArrayLike, ending: bool) -> pa.Array:
    values = np.asarray(minutes, np.float64)
    if not len(plant_time):
        return pa.nulls(len(values), INSTANT)
    known = np.isfinite(values)
    values = np.where(known, values, 0)
    before, opens, closes = _intervals(plant_time)
    nudge = np.where(ending & (np.abs(values) > _NEAR_MINUTES), -_NEAR_MINUTES, _NEAR_MINUTES)
    row = np.maximum(np.searchsorted(before, values + nudge, "right") - 1, 0)
    at = opens[row] + np.rint((values - before[row]) * _MICROSECONDS)
    at = np.where(row > 0, np.maximum(at, opens[row]), at)
    at = np.where(row < len(opens) - 1, np.minimum(at, closes[row]), at)
    return instants_from(at.clip(_FIRST, _LAST), known)


def _intervals(plant_time: pa.Table) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]:
    opens, closes = (microseconds(plant_time[edge])[0] for edge in ("start_at", "end_at"))
    return plant_time["start_minutes"].to_numpy(), opens, closes
