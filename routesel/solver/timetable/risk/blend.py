"""The one sum by which timetables compare when times vary, and a sample of futures to estimate it in."""

import os
from functools import cache

import numpy as np
from scipy.special import ndtri

from routesel.encoding.timetable.scatter import sigma_of
from routesel.kernels.futures.energy import RISK_WEIGHTS
from routesel.kernels.futures.lanes import LANES, new_table
from routesel.kernels.futures.sample import POOL_ROWS, Sample
from routesel.kernels.model import Floats, Records
from routesel.solver.timetable.solution import BUFFER_SHARE, Shop, Workspace


def T(name, value):
    return type(value)(os.environ.get(name, value))


LATE_ORDER_STEPS = T("L", 10.0)
_SIGMA_UNIT = 0.02  # The search tells spreads apart no more finely than this.
_SOFTNESS = T("SOFT", 0.5)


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
    levels = np.ceil(sigma_of(scatter.spreads) / _SIGMA_UNIT - 0.5).astype(np.int64)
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
        new_table(len(workspace.segment.old_times)),
        new_table(2),
    )


def risk_weights(shop: Shop, per_step: float, late_cost: float) -> Records:
    """The weights of a sample's times, where a mean step of work counts for `per_step`."""
    weights, goal, lateness = np.zeros(1, RISK_WEIGHTS), shop.goal, per_step * late_cost
    excess, late_order = goal.level_weights(1.0, len(shop.order_of))
    weights["lateness"], weights["excess"] = lateness, lateness * excess
    weights["buffer_lateness"] = lateness * BUFFER_SHARE * goal.buffer
    weights["late_order"] = lateness * LATE_ORDER_STEPS * shop.mean_priority
    weights["late_priority"] = lateness * late_order
    weights["ramp"], weights["ramp_from"] = T("RAMP", 1.0), T("RFROM", 0.5)
    weights["overrun"] = 3 * lateness * max(1, excess, late_order) * shop.mean_priority
    weights["softness"], weights["end"] = _SOFTNESS, per_step * T("END", 0.0)
    weights["caution"], weights["optimism"] = T("CAUT", 0.3), T("OPT", 0.1)
    weights["tolerance"] = T("TOL", 0.01)
    return weights
