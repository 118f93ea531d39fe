"""The one sum by which timetables compare when times vary, and a sample of futures to estimate it in.

Being late is phased in round the due time, so that a small sample can tell which way is better. With the
objective `late-orders`, a late order counts for so much that lateness only breaks ties. The expected minutes
past `most_late_minutes`, and those within the `due_buffer`, are added to the sum.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from routesel.encoding import ticks
from routesel.encoding.timetable.scatter import sigma_of
from routesel.kernels.futures.energy import RISK_WEIGHTS
from routesel.kernels.futures.lanes import LANES, new_table
from routesel.kernels.futures.sample import POOL_ROWS, Sample
from routesel.kernels.model import Flags, Floats, Ints, Records
from routesel.kernels.timetable.model import NEVER
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import BUFFER_SHARE, Shop, Solution, Workspace

_SIGMA_UNIT = 0.02  # The search tells spreads apart no more finely than this.
# `RISK_WEIGHTS` says what these mean. Times are in mean steps.
_RAMP_RISE, _LEAST_RAMP, _MOST_RAMP, _RAMP_LEAD = 0.2, 0.02, 2.0, 0.7
_SOFTNESS, _TOLERANCE, _CAUTION, _DOUBT = 2.0, 0.001, 0.7, 0.8
_STEPS_FOR_FULL_RAMP = 100  # A smaller shop has futures enough for a steeper one.
_END = (
    0.05  # What a minute of any order's end counts for: work that is done early leaves room for new orders.
)


@cache
def _normal_pool() -> Floats:
    """Standard normal numbers, in Latin squares: each row, and each lane of a square, has all strata."""
    generator, squares = np.random.default_rng(0), POOL_ROWS // LANES
    turns = np.add.outer(np.arange(LANES), np.arange(LANES)) % LANES
    strata = [generator.permutation(LANES)[turns[:, generator.permutation(LANES)]] for _ in range(squares)]
    within = generator.permuted(np.tile(np.arange(squares), (LANES, 1)), axis=1)
    places = np.concatenate([each * squares + within[each, number] for number, each in enumerate(strata)])
    return np.asarray(ndtri((places + 0.5) / POOL_ROWS))


def new_sample(workspace: Workspace) -> Sample:
    shop, scatter = workspace.shop, workspace.shop.scatter
    assert scatter
    levels = np.ceil(sigma_of(scatter.searched_share * scatter.spreads) / _SIGMA_UNIT - 0.5).astype(np.int64)
    is_used = np.bincount(levels, minlength=1) > 0
    factors = np.exp(np.multiply.outer(np.flatnonzero(is_used) * _SIGMA_UNIT, _normal_pool()))
    factors /= factors.mean(axis=(1, 2), keepdims=True)
    tasks = len(workspace.schedule.tasks)
    return Sample(
        factors.reshape(-1, LANES).astype(np.float32, "C"),
        ((np.cumsum(is_used) - 1)[levels] * POOL_ROWS).astype(np.int32),
        (scatter.means / shop.step_ticks).astype(np.float32),
        1 / shop.step_ticks,
        np.zeros(len(shop.order_of), np.int32),
        new_table(tasks),
        new_table(tasks),
        new_table(tasks),
        new_table(2 * len(workspace.segment.old_times)),
        new_table(1),
        new_table(2),
    )


def risk_weights(run: Run, per_step: float, solution: Solution) -> Records:
    """The weights of a sample's times, where a mean step of work counts for `per_step`.

    With the objective `finish`, the search aims below this solution's last end.
    """
    shop, goal, weights = run.shop, run.shop.goal, np.zeros(1, RISK_WEIGHTS)
    lateness = per_step * run.settings.late_cost
    excess, late_order = goal.level_weights(1.0, len(shop.order_of))
    weights["lateness"], weights["excess"] = lateness, lateness * excess
    weights["buffer_lateness"] = lateness * BUFFER_SHARE * goal.buffer
    late_order += run.settings.late_order_minutes * ticks.PER_MINUTE / shop.step_ticks
    weights["late_order"] = lateness * late_order
    if goal.finish:  # The ends that could be the last stand for it.
        weights["finish"] = lateness
        weights["target"] = shop.last_end(solution) / shop.step_ticks - 1
    weights["now"] = solution.starts[solution.sequence].min(initial=NEVER) / shop.step_ticks
    weights["ramp_rise"], weights["ramp_lead"], weights["least_ramp"] = _RAMP_RISE, _RAMP_LEAD, _LEAST_RAMP
    weights["most_ramp"] = max(_MOST_RAMP * min(len(shop.order_of) / _STEPS_FOR_FULL_RAMP, 1), _LEAST_RAMP)
    weights["overrun"] = 3 * lateness * max(1, excess, late_order) * shop.mean_priority
    weights["softness"], weights["end"] = _SOFTNESS, per_step * _END
    weights["caution"], weights["tolerance"], weights["doubt"] = _CAUTION, _TOLERANCE, _DOUBT
    return weights


def blend_of(shop: Shop, order_ends: Ints, routed: Flags, all_weights: Records) -> float:
    """What the routed orders' ends count for, as a mean over futures."""
    weights, orders, ends = all_weights[0], shop.model.orders[routed], order_ends[:, routed] / shop.step_ticks
    due, buffer, limit = (orders[name] / shop.step_ticks for name in ("due", "buffer", "limit"))
    ramp = np.clip((due - weights["now"]) * weights["ramp_rise"], weights["least_ramp"], weights["most_ramp"])
    each = weights["late_order"] * np.clip((ends - due) / ramp + weights["ramp_lead"], 0, 1)
    for name, time in {"lateness": due, "buffer_lateness": due - buffer, "excess": limit}.items():
        each += weights[name] * np.maximum(ends - time, 0)
    others = weights["finish"] * np.maximum(ends - weights["target"], 0) + weights["end"] * ends
    return float((each @ orders["priority"] + others.sum(axis=1)).mean())
