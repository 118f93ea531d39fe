"""Which reported times can be believed. A finish may be forgotten, or tapped together with the start."""

import numpy as np
import pyarrow as pa

from routesel.actuals.shrinkage import Flags, Floats, Ints
from routesel.calendar.spans import as_seconds

_MOST_RATIO = 10
_LEAST_OVERLAP_MINUTES, _LEAST_OVERLAP_SHARE = 5, 0.1
_MOST_DEVIATIONS, _LEAST_TO_AGREE = 3, 3
_USUAL_DEVIATION, _AS_REPORTS = 0.25, 5


def had_its_machine(steps: pa.Table, machine: Ints) -> Flags:
    """False where another lot began on the machine well before a step was reported to end."""
    start, end = as_seconds(steps["started_at"]), as_seconds(steps["ended_at"])
    by = np.lexsort((-end, start, machine))
    following = np.full(len(by), np.inf)
    following[by[:-1]] = np.where(machine[by[1:]] == machine[by[:-1]], start[by[1:]], np.inf)
    slack = np.fmax(_LEAST_OVERLAP_SHARE * steps["run_minutes"].to_numpy(), _LEAST_OVERLAP_MINUTES)
    return np.asarray(end - following <= 60 * slack)


def is_possible(ratio: Floats) -> Flags:
    return (ratio >= 1 / _MOST_RATIO) & (ratio <= _MOST_RATIO)


def is_usual(logs: Floats, row: Ints, machine: Ints) -> Flags:
    """False for a log ratio far from its routing row's median. Where too few agree, the machine's counts."""
    of_machine = _medians(logs, machine, np.full(len(logs), np.median(logs)))
    deviations = 1.4826 * np.abs(logs - of_machine)
    of_plant = _blend(np.median(deviations), len(logs), _USUAL_DEVIATION, _AS_REPORTS)
    own = _medians(deviations, machine, np.full(len(logs), of_plant))
    deviation = _blend(own, np.bincount(machine)[machine], of_plant, 10 * _AS_REPORTS)
    near_row, near_machine = (
        np.abs(logs - median) <= _MOST_DEVIATIONS * deviation
        for median in (_medians(logs, row, of_machine), of_machine)
    )
    return np.where(np.bincount(row, near_row)[row] >= _LEAST_TO_AGREE, near_row, near_machine)


def _blend(own: Floats | float, reports: Ints | int, other: Floats | float, as_reports: int) -> Floats:
    return np.asarray(np.sqrt((reports * own**2 + as_reports * other**2) / (reports + as_reports)))


def _medians(values: Floats, group: Ints, otherwise: Floats) -> Floats:
    """For each value, the median of its group, if that is large enough."""
    ordered, sizes = values[np.lexsort((values, group))], np.bincount(group)
    first, size = (np.cumsum(sizes) - sizes)[group], sizes[group]
    median = (ordered[first + (size - 1) // 2] + ordered[first + size // 2]) / 2
    return np.where(size >= _LEAST_TO_AGREE, median, otherwise)
