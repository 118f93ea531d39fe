"""A finished timetable played in many futures: each order's chance, its ends, and what threatens it."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from routesel.encoding.timetable.outlook import Outlook
from routesel.encoding.timetable.scatter import sigma_of
from routesel.kernels.futures.play import QUANTILE_BITS, Delays, Draws, play
from routesel.kernels.model import Floats, Ints
from routesel.kernels.timetable.model import NONE
from routesel.solver.timetable.resource_workspace import ResourceWorkspace
from routesel.solver.timetable.risk.staffed import play_with_resources
from routesel.solver.timetable.risk.waiting import worth_waiting
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.solution import Shop, Solution, Workspace

# The futures are as many as make so many steps in all, within a range.
_STEPS_TO_PLAY, _FUTURES = 4_000_000, (125, 1000)
_STEPS_WITH_RESOURCES, _FUTURES_WITH_RESOURCES = 300_000, (20, 400)


@cache
def _quantiles() -> Floats:
    return np.asarray(ndtri((np.arange(2**QUANTILE_BITS) + 0.5) / 2**QUANTILE_BITS))


def outlook_of(run: Run, solution: Solution) -> Outlook:
    shop = run.shop
    ends, delays = play_futures(run, solution, futures_for(shop))
    ends.sort(axis=0)
    late = np.count_nonzero(ends > shop.model.orders["due"], axis=0)
    chances = np.where(shop.routed(solution.assignment), 1 - late / len(ends), 1.0)
    threats = _threats(shop, solution, delays, late)
    return Outlook(ends, chances, threats, worth_waiting(run, solution))


def futures_for(shop: Shop) -> int:
    steps, bounds = (
        (_STEPS_WITH_RESOURCES, _FUTURES_WITH_RESOURCES) if shop.resources else (_STEPS_TO_PLAY, _FUTURES)
    )
    # In coarse stages, so that the chances do not change just because a step has ended.
    return int(
        np.clip(bounds[1] / 2 ** np.ceil(np.log2(bounds[1] * (len(shop.order_of) + 1) / steps)), *bounds)
    )


def playing_seconds(shop: Shop) -> float:
    """About how long `outlook_of` takes on two cores."""
    return futures_for(shop) * len(shop.order_of) * (400e-9 if shop.resources else 15e-9)


def play_futures(run: Run, solution: Solution, futures: int) -> tuple[Ints, Delays]:
    """Each order's end in each future. A machine keeps its order of work, and starts as soon as it can."""
    shop, scatter, options = run.shop, run.shop.scatter, solution.assignment
    assert scatter
    means, spreads = (np.append(each, 0.0)[options] for each in (scatter.means, scatter.spreads))
    draws = Draws(scatter.keys, means, sigma_of(spreads), _quantiles())
    ends, sums = np.zeros((futures, len(shop.model.orders)), np.int64), np.zeros((2, 2, len(options)))

    def play_half(number: int) -> None:
        workspace, first = run.workspaces[number], number * (futures // 2)
        rows = ends[first:] if number else ends[: futures // 2]
        method = play_with_resources if isinstance(workspace, ResourceWorkspace) else _play
        method(workspace, solution, draws, first, rows, Delays(*sums[number]))

    list(run.map_jobs(play_half, range(2)))
    return ends, Delays(*sums.sum(axis=0))


def _play(
    workspace: Workspace, solution: Solution, draws: Draws, first: int, ends: Ints, delays: Delays
) -> None:
    shop, spare = workspace.shop, np.zeros((3, len(solution.assignment)), np.int64)
    workspace.lay_out(solution.assignment, solution.sequence)
    whole = shop.whole(solution)
    play(shop.model, workspace.schedule.tasks, whole, draws, first, ends, delays, spare)


def _threats(shop: Shop, solution: Solution, delays: Delays, late_futures: Ints) -> Ints:
    """The machine that each order waits for longest when it is late, unless its own steps overrun by more.

    A wait counts in full, since any minute less of it would have helped.
    """
    options, count = shop.model.options[solution.assignment], late_futures[shop.order_of]
    overrun = np.add.reduceat(delays.running - count * options["process"].astype(float), shop.first_steps)
    longest = np.lexsort((-delays.queueing, shop.order_of))[shop.first_steps]
    is_to_blame = np.add.reduceat(delays.queueing, shop.first_steps) > np.maximum(overrun, 0)
    return np.where(is_to_blame & shop.routed(solution.assignment), options["machine"][longest], NONE)
