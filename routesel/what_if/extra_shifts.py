"""The extra shifts that are worth a try: each off-shift stretch of the worst bottlenecks."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from routesel.what_if.asked_times import earliest_extra_time
from routesel.what_if.questions import Stretch
from routesel.what_if.situation import Situation

SHIFT_MINUTES = 480
_LEAST_MINUTES = 120
_MACHINES = 4


def extra_shifts(situation: Situation, most_for_a_machine: int) -> Iterator[Stretch]:
    for machine in _suspects(situation):
        yield from _free_stretches(situation, machine)[:most_for_a_machine]


def _suspects(situation: Situation) -> list[str]:
    """The machines that cause the most lateness; then the fullest that a late or deferred order could use."""
    plan, problem = situation.plan, situation.problem
    troubled = pa.array([*plan.late, *(each.order_id for each in plan.deferred)], pa.string())
    parts = problem.orders["part"].filter(pc.is_in(problem.orders["order_id"], troubled)).combine_chunks()
    needed = set(problem.routings["machine"].filter(pc.is_in(problem.routings["part"], parts)).to_pylist())
    loads = [row for row in plan.loads.to_pylist() if row["machine"] in needed and row["available_minutes"]]
    loads.sort(
        key=lambda row: (-(row["causes_late_minutes"] or 0), -row["load_minutes"] / row["available_minutes"])
    )
    return [row["machine"] for row in loads[:_MACHINES]]


def _free_stretches(situation: Situation, machine: str) -> list[Stretch]:
    """A shift in each of the machine's next breaks: after work, or on a free day at the usual start."""
    problem, calendar = situation.problem, situation.calendar
    if not problem.zone or not calendar.hours[machine].lasting_shifts:
        return [Stretch(machine=machine, minutes=SHIFT_MINUTES)]
    first = earliest_extra_time(situation).timestamp()
    last = max(
        calendar.periods[problem.period].end.timestamp(),
        first + 86_400 * (7 if problem.is_running_plan else 1),
    )
    opens, closes = calendar.spans(machine, first, last)
    usual_start = timedelta(minutes=min(start for _, start, _ in calendar.hours[machine].lasting_shifts))
    shifts = []
    for begins, ends in zip([first, *closes], [*opens, last], strict=True):
        at, end = (datetime.fromtimestamp(each, calendar.zone) for each in (begins, ends))
        midnight = at.replace(hour=0, minute=0, second=0, microsecond=0)
        mornings = (midnight + timedelta(days=day) + usual_start for day in range(1, (end - at).days + 1))
        for start in (at, *mornings):
            if (length := min((ends - start.timestamp()) / 60, SHIFT_MINUTES)) >= _LEAST_MINUTES:
                shifts.append(Stretch(machine=machine, at=start, minutes=length))
    return shifts
