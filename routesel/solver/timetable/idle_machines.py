"""Give a machine that would stand idle a lot that is waiting beside it."""

import numpy as np

from routesel.calendar.wall_clock import MINUTE
from routesel.encoding.step_states import StepState
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Flags, Ints
from routesel.kernels.timetable.model import NONE
from routesel.solver.timetable.solution import Solution, Workspace, without_times

_LEAST_IDLE = 15 * MINUTE
_MOST_TRIES = 5  # On one machine.


def fill_idle_machines(
    timetable: TimetableEncoding, workspace: Workspace, solution: Solution, just_freed: Ints
) -> tuple[Solution, Ints]:
    """The solution with lots brought forward, and their steps.

    A machine counts if it is one of those `just_freed`, or if its next lot comes later than was planned.
    """
    model, brought = workspace.shop.model, []
    machine_of = np.where(solution.assignment == NONE, NONE, model.options["machine"][solution.assignment])
    is_free = model.machines["queued"].copy()
    is_free[machine_of[model.steps["frozen"] & (machine_of != NONE)]] = False
    machines, place = np.unique(machine_of[solution.sequence], return_index=True)
    next_steps = solution.sequence[place]
    is_news = np.isin(machines, just_freed) | (solution.ends > model.steps["planned_end"])[next_steps]
    is_waiting = _waiting(timetable, workspace, solution)
    is_idle = is_free[machines] & is_news & ~is_waiting[next_steps]
    for machine, first in zip(machines[is_idle], next_steps[is_idle], strict=True):
        beside = solution.sequence[(is_waiting & (machine_of == machine))[solution.sequence]]
        for step in beside[:_MOST_TRIES]:
            sequence = np.concatenate([[step], solution.sequence[solution.sequence != step]]).astype(np.int32)
            trial = workspace.evaluate(solution.assignment, sequence, without_times(solution, step))
            if _is_worth_it(timetable, workspace, solution, trial, first, step):
                solution = trial
                brought.append(step)
                break
    return solution, np.array(brought, np.int64)


def _waiting(timetable: TimetableEncoding, workspace: Workspace, solution: Solution) -> Flags:
    """The steps whose lot is at their machine now, with all that comes before them done."""
    shop, is_done = workspace.shop, timetable.routes.step_states.state == StepState.DONE
    orders, (now,) = shop.model.orders, timetable.axis.ticks(np.array([timetable.clock.now]))
    is_next = np.roll(is_done, 1)
    is_made = np.logical_and.reduceat(
        is_done | np.append(timetable.routes.skips, False)[solution.assignment], shop.first_steps
    )
    unmade = np.append(0, np.cumsum(~is_made[shop.model.links]))
    is_next[shop.first_steps] = unmade[orders["needs_end"]] == unmade[orders["needs_first"]]
    return np.asarray(is_next & ~shop.model.steps["frozen"] & (solution.arrivals <= now))


def _is_worth_it(
    timetable: TimetableEncoding, workspace: Workspace, old: Solution, new: Solution, first: int, step: int
) -> bool:
    """No order gets later, and the idle time is no less than the next lot's delay, or the added setups."""
    shop = workspace.shop
    machine = np.full(2, shop.model.options["machine"][old.assignment[step]])
    since = timetable.axis.starts(np.array([new.starts[step], old.starts[first]]))
    until = timetable.axis.starts(np.array([old.starts[first], new.starts[first]]))
    idle, delay = timetable.hours.worked(machine, since, until)
    added = _work(workspace, new) - _work(workspace, old)
    is_harmless = not new.score.overrun and (shop.lateness(new) <= shop.lateness(old)).all()
    is_harmless = is_harmless and new.score.deferred == old.score.deferred and new.ends[step] < old.ends[step]
    is_harmless = is_harmless and (shop.misses(new) <= shop.misses(old)).all()
    return bool(is_harmless and idle >= max(_LEAST_IDLE, delay, added))


def _work(workspace: Workspace, solution: Solution) -> int:
    workspace.lay_out(solution.assignment, solution.sequence)
    return int(workspace.schedule.tasks["work"][solution.sequence].sum())
