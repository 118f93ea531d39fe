"""What each step of a timetable holds, takes and gets: tools, material, pieces and an unbroken stretch."""

import numpy as np

from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import find, level_at_start
from routesel.validation.demands import PER_PIECE
from routesel.validation.order_steps import DONE, RUNNING
from routesel.validation.people_checks import check_phases, check_stints
from routesel.validation.timetable_checks import Timetable
from routesel.validation.transfer_lots import TransferLots
from routesel.validation.violations import Violations, figure
from routesel.validation.work import Work


def check_resources(timetable: Timetable, violations: Violations) -> None:
    work, lots = timetable.work, timetable.transfer_lots
    if work is None or lots is None:
        return
    check_stints(timetable, work, violations)
    check_phases(timetable, work, violations)
    _check_tools(timetable, work, violations)
    _check_material(timetable, work, violations)
    _check_pieces(timetable, lots, violations)
    violations.add(
        work.demands.unbroken[work.row]
        & timetable.rules.steps.ahead[timetable.routes.step]
        & (timetable.end - timetable.start > work.minutes.sum(axis=0) + 2 * TOLERANCE),
        lambda s: f"{timetable.when(s)} with a pause, but the step is unbroken.",
    )


def _check_tools(timetable: Timetable, work: Work, violations: Violations) -> None:
    """Running steps may be reported with more tools than there are. They then take turns."""
    demands, unfinished = work.demands, np.flatnonzero(timetable.state != DONE)
    place, tool, copies = demands.tools_of(work.row[unfinished])
    step = unfinished[place]
    end, running = timetable.end[step] - TOLERANCE, timetable.state[step] == RUNNING
    in_use = level_at_start(tool, work.begin[step], end, copies)
    if running.any():
        in_use = np.where(running, level_at_start(tool, work.first_work()[step], end, copies), in_use)
    violations.add(
        in_use > demands.tool_count[tool],
        lambda n: (
            f"{timetable.when(step[n])}, but then {figure(in_use[n])} of {demands.tools[tool[n]]} are "
            f"in use, and there are {demands.tool_count[tool[n]]}."
        ),
    )


def _check_material(timetable: Timetable, work: Work, violations: Violations) -> None:
    demands, routes = work.demands, timetable.routes
    step, material, each = demands.materials_of(routes.choice)
    step = find(step, routes.step)
    taken = np.maximum(each - PER_PIECE, 0) * routes.lot_size[step]
    supplied, arrives, quantity = demands.supplies
    owner, change = np.append(material, supplied), np.append(taken, -quantity)
    time = np.append(timetable.start[step] + TOLERANCE, arrives)
    lacking = np.zeros(len(owner))
    by = np.lexsort((change, time, owner))
    for rows in np.split(
        by, np.flatnonzero(np.diff(owner[by])) + 1
    ):  # Quantities differ too much for one sum.
        lacking[rows] = np.cumsum(change[rows])
    violations.add(
        (taken > 0) & (lacking[: len(step)] > 1e-12 * taken),
        lambda n: (
            f"{timetable.when(step[n])}, but {demands.materials[material[n]]} is then {lacking[n]:.4g} short."
        ),
    )


def _check_pieces(timetable: Timetable, lots: TransferLots, violations: Violations) -> None:
    late = np.flatnonzero(lots.come_too_late())
    step, first = np.unique(lots.step[late], return_index=True)
    number, arrives = lots.number[late[first]] + 1, lots.arrives[late[first]]
    violations.add(
        step >= 0,
        lambda n: (
            f"{timetable.when(step[n])}, but works on transfer lot {number[n]} before it arrives at "
            f"{timetable.shown(arrives[n])}."
        ),
    )
