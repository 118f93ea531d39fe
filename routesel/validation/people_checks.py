"""The stints of a plan: who attends what, and whether that gets each phase done."""

import numpy as np
import pyarrow as pa

from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import (
    Flags,
    Floats,
    Ints,
    differs,
    find,
    floats,
    ints,
    level_at_start,
    rows_in,
)
from routesel.validation.demands import PHASES, RUN, SETUP
from routesel.validation.order_steps import RUNNING
from routesel.validation.route_checks import Routes, Rules
from routesel.validation.timetable_checks import Timetable
from routesel.validation.violations import Violations, figure
from routesel.validation.work import Stints, Work

_SHARE_TOLERANCE = 1e-5


def read_stints(
    rules: Rules, routes: Routes, table: pa.Table, listed: Ints, violations: Violations
) -> Stints | None:
    """A plan's `people`, with their columns checked. `listed` is each step's row in its `steps`."""
    if not (demands := rules.demands):
        if len(table):
            violations.note("It has stints, but no step is planned with people.")
        return None

    def label(t: int) -> str:
        return f"The stint of {table['person'][t]} at step {table['step'][t]} of order {table['order_id'][t]}"

    choice = np.full(len(rules.orders) + 1, -1)
    choice[routes.order] = routes.choice
    choice = choice[rows_in(table["order_id"], rules.orders)]
    step = np.where(choice >= 0, find(rules.steps.step_of(choice, ints(table["step"])), routes.step), -1)
    person, phase = rows_in(table["person"], demands.people), rows_in(table["phase"], pa.array(PHASES))
    start, end = rules.clock.span(table)
    violations.fatal(step < 0, lambda t: f"{label(t)} belongs to no step of the plan.")
    violations.fatal(person < 0, lambda t: f"{label(t)} names someone whom the shop does not have.")
    violations.fatal(phase < 0, lambda t: f"{label(t)} states phase {table['phase'][t]}.")
    violations.fatal(
        ~(np.isfinite(start) & np.isfinite(end) & (start <= end)), lambda t: f"{label(t)} is no span of time."
    )

    row = rules.steps.routing_row(routes.step[step], routes.machine[step])
    skill = demands.skill[phase, row]
    violations.fatal(skill < 0, lambda t: f"{label(t)} is for a {PHASES[phase[t]]} that needs nobody.")
    share = np.where(phase == RUN, demands.attention[row], 1)
    wrong = {
        "machine": differs(table["machine"], rules.machines.take(routes.machine[step])),
        "skill": differs(table["skill"], demands.skills.take(skill)),
        "attention": ~(np.abs(floats(table["attention"]) - share) <= _SHARE_TOLERANCE),
        **{
            f"{x}_at": rules.clock.misdated(table[f"{x}_at"], floats(table[f"{x}_minutes"]))
            for x in ("start", "end")
        },
    }
    for name, marks in wrong.items():
        violations.add(marks, lambda t, name=name: f"{label(t)} states a wrong {name}: {table[name][t]}.")  # type: ignore[misc]
    violations.add(
        ~demands.has_skill[person, skill],
        lambda t: f"{label(t)} needs the skill {demands.skills[skill[t]]}, which that person lacks.",
    )
    onwards = np.diff(listed[step])
    violations.add(
        (onwards < 0) | ((onwards == 0) & (np.diff(start) < 0)),
        lambda t: f"{label(t + 1)} is listed after one that it should precede.",
    )
    by = np.lexsort((end, start, step))
    return Stints(step[by], person[by], phase[by], start[by], end[by])


def check_stints(timetable: Timetable, work: Work, violations: Violations) -> None:
    """Each stint is in the hours of its person, its machine and its step, and nobody has too much."""
    rules, demands, (step, person, phase, start, end) = timetable.rules, work.demands, work.stints

    def label(t: int) -> str:
        return (
            f"{timetable.name(step[t])} with {demands.people[person[t]]} at its {PHASES[phase[t]]} "
            f"from {timetable.shown(start[t])} to {timetable.shown(end[t])}"
        )

    follows = np.append(False, step[1:] == step[:-1])[: len(step)]
    share = np.where(phase == RUN, demands.attention[work.row[step]], 1)
    wrong = {
        "that person is not at work throughout": ~demands.at_work.covers(person, start, end),
        "the machine does not work throughout": ~rules.working_time.covers(
            timetable.routes.machine[step], start, end
        ),
        f"the time is already {timetable.shown(rules.now)}": start < rules.now - TOLERANCE,
        "that is outside the step's own time": (start < timetable.start[step] - TOLERANCE)
        | (end > timetable.end[step] + TOLERANCE),
        "the stint before it is not over": follows & (start < np.roll(end, 1) - TOLERANCE),
        "the run has already begun": follows & (phase < np.roll(phase, 1)),
        "that person's shares then add up to more than 1": level_at_start(
            person, start, end - TOLERANCE, share
        )
        > 1 + _SHARE_TOLERANCE,
    }
    for cause, marks in wrong.items():
        violations.add(marks, lambda t, cause=cause: f"{label(t)}, but {cause}.")  # type: ignore[misc]


def check_phases(timetable: Timetable, work: Work, violations: Violations) -> None:
    """Each phase gets its minutes, and a step that needs people reaches from its first work to its last."""
    hours, machine, stints = timetable.rules.working_time, timetable.routes.machine, work.stints
    given, count = np.zeros((2, *work.minutes.shape))
    np.add.at(given, (stints.phase, stints.step), stints.end - stints.start)
    np.add.at(count, (stints.phase, stints.step), 1)
    for phase, name in enumerate(PHASES):
        has, needs = given[phase], work.minutes[phase]
        violations.add(
            (work.skill[phase] >= 0) & (np.abs(has - needs) > TOLERANCE * (1 + count[phase] / 10)),
            lambda s, name=name, has=has, needs=needs: (  # type: ignore[misc]
                f"{timetable.name(s)}, whose {name} is attended for {figure(has[s])} minutes, "
                f"not {figure(needs[s])}."
            ),
        )

    attended, running, (setup, process) = work.attended, timetable.state == RUNNING, work.minutes
    first_stint, last_stint = np.fmin(*work.first), np.fmax(*work.last)
    begin = np.where(running & (timetable.before >= 0), timetable.end[timetable.before], work.begin)
    opens_attended = attended[SETUP] | (attended[RUN] & (setup <= TOLERANCE))
    closes_attended = attended[RUN] | (attended[SETUP] & (process <= TOLERANCE))

    def worked(since: Floats, until: Floats) -> Floats:
        since, until = np.fmin(since, timetable.end), np.fmin(until, timetable.end)
        return hours.worked(machine, until) - hours.worked(machine, since)

    spare = worked(work.last[SETUP], timetable.end) - process
    wrong: dict[str, Flags] = {
        "does not start with its first work": opens_attended & ~running & (first_stint > begin + TOLERANCE),
        "goes on before the step ahead of it ends": running & (first_stint < begin - TOLERANCE),
        "does not end with its last work": closes_attended & (last_stint < timetable.end - TOLERANCE),
        "runs before its setup is over": attended[RUN]
        & ~attended[SETUP]
        & (worked(begin, work.first[RUN]) < setup - TOLERANCE),
        "its run does not fill the machine's working time from the setup to that end": attended[SETUP]
        & ~closes_attended
        & ((spare < -TOLERANCE) | ((spare > TOLERANCE) & ~timetable.may_wait)),
    }
    for cause, marks in wrong.items():
        violations.add(marks, lambda s, cause=cause: f"{timetable.when(s)}, but {cause}.")  # type: ignore[misc]
