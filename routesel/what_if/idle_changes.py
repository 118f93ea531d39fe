"""The changes of which a plan makes no use, and why. What such a plan gains is the search's luck."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.spans import Spans, between, merged, shared, without
from routesel.calendar.wall_clock import moment_of
from routesel.columns import with_column
from routesel.plan import Plan
from routesel.problem import Problem, routed_parts
from routesel.text import comma_list
from routesel.what_if.asked_times import extra_time
from routesel.what_if.machine_changes import machines_named
from routesel.what_if.people_changes import people_named
from routesel.what_if.questions import Changes, PersonStretch, Stretch, Times
from routesel.what_if.situation import Situation
from routesel.what_if.staff import Staff, length


def idle_changes(
    usual: Situation, changed: Situation, changes: Changes, plan: Plan
) -> Iterator[tuple[object, str]]:
    """Each such change, with a sentence. Only a shop with people, tools or material has any."""
    if not (plan.with_queues and changed.problem.has_resources):
        return
    use = _Use(usual, changed, plan.whole or plan)
    for shift in changes.extra_shifts:
        if plan.zone and (shift.at or shift.until) and (why := use.of_shift(shift)):
            yield shift, why
    for overtime in changes.overtime:
        if why := use.of_overtime(overtime):
            yield overtime, why
    for each in changes.training:
        if not len(_where(use.stints_of(each.person), "skill", [each.skill])):
            yield each, f"The replan gives {each.person} no work with the skill {each.skill}."
    for tool in dict.fromkeys(changes.extra_tools):
        (had,) = _where(usual.source.tools, "tool", [tool])["count"].to_pylist()
        if use.most_in_use(tool) <= had:
            yield tool, f"The replan never has more than {had:,} of {tool} in use, as the shop has now."


class _Use:
    def __init__(self, usual: Situation, changed: Situation, plan: Plan) -> None:
        self._usual, self._problem, self._plan = usual, changed.problem, plan
        self._was, self._staff = Staff(usual.problem), Staff(changed.problem)

    def of_shift(self, shift: Stretch) -> str | None:
        staff, window = self._staff, self._window(shift)
        machines = machines_named(self._problem, shift.machine)
        known = [x for x in machines if x in self._was.needs]
        added = {
            x: without(between(staff.works(x), *window), np.column_stack(self._was.works(x))) for x in known
        }
        lacking: set[str] = set()
        for name in machines:
            for first, last in zip(*added.get(name, between(staff.works(name), *window)), strict=True):
                lacking.update(staff.lacking(name, first, last))
                steps = self._spans(_where(self._plan.timetable, "machine", [name]))
                if length(between(steps, first, last)) and not staff.stands_still(name, first, last):
                    return None
        if not lacking:
            return f"The replan gives {shift.machine} no work in the extra shift."
        return (
            f"The extra shift on {shift.machine} brings nothing: nobody with the skill "
            f"{' or '.join(sorted(lacking))} is at work then. Try it with overtime for someone who has it."
        )

    def of_overtime(self, overtime: PersonStretch) -> str | None:
        staff, window, name = self._staff, self._window(overtime), overtime.person
        people, stints = people_named(self._problem, name), self.stints_of(name)
        added = {
            x: without(between(staff.at_work(x), *window), np.column_stack(self._was.at_work(x)))
            for x in people
        }
        if any(length(shared(self._spans(_where(stints, "person", [x])), added[x])) for x in people):
            return None
        skills = {skill for person in people for skill in staff.skills[person]}
        time = merged(map(np.column_stack, added.values()))
        machines = [x for x in staff.needs if staff.skills_for(x) & skills]
        if not machines or any(length(shared(staff.works(x), time)) for x in machines):
            return f"The replan gives {name} no work in the overtime."
        return (
            f"The overtime brings nothing: no machine that needs {name} works then. "
            f"Try it with an extra shift on one of them: {comma_list(machines, 5)}."
        )

    def stints_of(self, name: str) -> pa.Table:
        return _where(self._plan.people, "person", people_named(self._problem, name))

    def most_in_use(self, tool: str) -> int:
        starts, ends = self._staff.clock.of_steps(self._plan.timetable)
        held = _held(self._problem, self._plan, tool) * (ends > np.maximum(starts, self._staff.clock.now))
        steps = np.concatenate([held, -held])
        return int(np.cumsum(steps[np.lexsort((steps, np.concatenate([starts, ends])))]).max(initial=0))

    def _window(self, asked: Times) -> tuple[int, int]:
        at, until = extra_time(self._usual, asked, "It")
        return moment_of(at), moment_of(until)

    def _spans(self, rows: pa.Table) -> Spans:
        return merged([np.column_stack(self._staff.clock.of_steps(rows))])


def _held(problem: Problem, plan: Plan, tool: str) -> np.ndarray:
    """How many of a tool each of a plan's steps holds."""
    keys = ["part", "step", "machine"]
    needs = {
        tuple(row[key] for key in keys): row["tools"].count(tool)
        for row in problem.routings.select([*keys, "tools"]).to_pylist()
        if tool in (row["tools"] or ())
    }
    steps = with_column(plan.steps, "part", routed_parts(problem, plan.steps["order_id"])).select(keys)
    return np.array([needs.get(x, 0) for x in zip(*steps.to_pydict().values(), strict=True)], int)


def _where(rows: pa.Table, column: str, values: list[str]) -> pa.Table:
    return rows.filter(pc.is_in(rows[column], pa.array(values, pa.string())))
