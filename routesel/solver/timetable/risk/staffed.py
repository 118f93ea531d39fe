"""Playing a timetable with people, tools and material in many futures."""

import copy

import numpy as np

from routesel.kernels.futures.play import Delays, Draws, add_delays, draw_process_times
from routesel.kernels.model import Ints
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.timetable.resource_workspace import ResourceWorkspace
from routesel.solver.timetable.solution import Shop, Solution, Workspace


def play_with_resources(
    original: Workspace, solution: Solution, draws: Draws, first: int, ends: Ints, delays: Delays
) -> None:
    """Fill a row of `ends` for each future.

    The steps get their people and tools in the order of their planned starts, each as soon as it can. No
    machine closes for good. An unbroken step that has become too long for any stretch of work pauses.
    """
    workspace = ResourceWorkspace(_changeable(original.shop), original.generator)
    model, needs = workspace.shop.model, workspace.resources.needs
    steps = np.flatnonzero(solution.assignment != NONE)
    options, process = solution.assignment[steps], np.zeros(len(solution.assignment), np.int64)
    batch_share = needs["batch_ticks"][options] / np.maximum(model.options["process"][options], 1)
    unbroken = needs["unbroken"].copy()
    for row in range(len(ends)):
        draw_process_times(draws, first + row, process)
        model.options["process"][options] = process[steps]
        needs["batch_ticks"][options] = batch_share * process[steps]
        for needs["unbroken"] in (unbroken, False):
            ends[row], waits = workspace.soonest_ends(solution)
            if (ends[row] < NEVER).all():
                break
        add_delays(model, waits, process, ends[row], delays)


def _changeable(shop: Shop) -> Shop:
    assert shop.resources
    own, machines = copy.copy(shop), shop.model.machines.copy()
    machines["closes"] = NEVER
    own.model = shop.model._replace(options=shop.model.options.copy(), machines=machines)
    resources = shop.resources.model
    own.resources = shop.resources._replace(model=resources._replace(needs=resources.needs.copy()))
    return own
