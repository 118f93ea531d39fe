"""How the process time of each option of a timetable's model varies."""

from typing import NamedTuple
from zlib import crc32

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.special import log_ndtr

from routesel.encoding.routing_index import numbers
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Floats

# Futures keep every queue's order. Where the floor reports, later searches mend much of what goes wrong in
# them, and to plan for all of it takes slower machines for nothing.
_SHARE_WHERE_THE_FLOOR_REPORTS = 0.6


class Scatter(NamedTuple):
    """Each option's process time is lognormal, with a mean in ticks and a spread.

    A step's key stays the same from plan to plan.
    """

    means: Floats
    spreads: Floats
    keys: NDArray[np.uint64]
    searched_share: float  # Of each spread: how much of it the search plans for.


def sigma_of(spreads: Floats) -> Floats:
    """The standard deviation of a lognormal factor's logarithm."""
    return np.sqrt(np.log1p(spreads**2))


def scatter_of(timetable: TimetableEncoding, spread: float) -> Scatter:
    """`spread` counts for the routings that have none."""
    routes, model, problem = timetable.routes, timetable.model, timetable.problem
    means = model.options["process"].astype(float)
    spreads = np.nan_to_num(numbers(problem.routings, "spread"), nan=spread)
    spreads = np.where(means > 0, spreads[routes.routings.source[routes.options.row]], 0.0)
    if routes.begun:
        step = routes.options.choice_step
        has_run = np.flatnonzero((routes.begun.run[step] > 0) & (spreads > 0))
        rest, spreads[has_run] = _rest_of_run(
            routes.begun.uncounted[step[has_run]], spreads[has_run], routes.begun.run[step[has_run]]
        )
        means[has_run] = np.maximum(means[has_run], rest)

    names = np.array([crc32(name.encode()) for name in problem.orders["order_id"].to_pylist()], np.uint64)
    order = model.steps["order"]
    place = (np.arange(len(order)) - model.orders["first"][order]).astype(np.uint64)
    progress = problem.progress
    is_reported = pc.and_not(pc.not_equal(progress["state"], "pinned"), progress["assumed"].fill_null(False))
    follows_reports = problem.is_running_plan and len(problem.current) and pc.any(is_reported).as_py()
    share = _SHARE_WHERE_THE_FLOOR_REPORTS if follows_reports else 1.0
    return Scatter(means, spreads, (names[order] << np.uint64(32)) + place, share)


def _rest_of_run(planned: Floats, spreads: Floats, run: Floats) -> tuple[Floats, Floats]:
    """The mean and spread of what is left of a lognormal time, given that it is longer than `run`."""
    sigma, run = sigma_of(spreads), run / np.maximum(planned, 1)
    normal = np.minimum(np.log(run) / sigma + sigma / 2, 8)  # Past that, rounding would decide.
    run = np.exp(sigma * (normal - sigma / 2))
    mean, mean_square = (np.exp(log_ndtr(power * sigma - normal) - log_ndtr(-normal)) for power in (1, 2))
    rest = np.maximum(mean - run, 1e-9)
    deviation = np.sqrt(np.maximum(mean_square * np.exp(sigma**2) - mean**2, 0))
    return rest * planned, np.minimum(deviation / rest, 2 + spreads)
