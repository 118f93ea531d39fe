"""The extra shifts that remove the most lateness.

Each off-shift stretch of the worst bottlenecks is a candidate. All are tried quickly with the sequence left
as it is, and the most promising get a real replan.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.errors import InputError
from routesel.text import minutes
from routesel.what_if.comparison import COUNTS_EXTRA_SHIFTS, figures, harm
from routesel.what_if.questions import HelpfulShift, Stretch, WhatWouldHelp
from routesel.what_if.situation import Situation
from routesel.what_if.trial import earliest_extra_time, with_shift

SHIFT_MINUTES = 480
_LEAST_MINUTES = 120
_MACHINES, _STRETCHES, _SOLVED, _SOLVED_FOR_ONE_MACHINE, _LISTED = 4, 6, 5, 2, 3


def what_would_help(situation: Situation) -> WhatWouldHelp:
    usual, version = situation.problem, situation.in_force.plan.version or 0
    before = figures(situation.plan)
    if not (before.late_orders or before.deferred_orders):
        notes = ["No order is late or deferred."]
        return WhatWouldHelp(
            period=situation.period, version=version, notes=notes, before=before, replanned=before, shifts=[]
        )

    control, found = situation.view.plan(situation.searched()), []
    without, searched = harm(situation.plan, usual), harm(control, usual)
    promising = _most_promising(situation)
    for shift, changed in promising:
        after = changed.replanned()
        if (left := harm(after, usual)) < min(without, searched):
            at = shift.at if isinstance(shift.at, datetime) else None
            until = at and at + timedelta(minutes=shift.minutes or 0)
            helps = HelpfulShift(
                machine=shift.machine, at=at, until=until, minutes=shift.minutes or 0, after=figures(after)
            )
            found.append((left, helps))
    notes = []
    if not found:
        notes.append(
            "None of the extra shifts that were tried helps."
            if promising
            else "No machine that these orders need could work longer in the time that is left."
        )
    if searched < without:
        notes.append("A new search does better even with no extra shift. `routesel plan --fresh` makes one.")
    found = sorted(found, key=lambda each: (each[0], each[1].minutes))[:_LISTED]
    if any(left[1] < shift.after.weighted_late_minutes - 1 for left, shift in found):
        counted = ", ".join(minutes(round(left[1])) for left, _ in found)
        notes.append(f"{COUNTS_EXTRA_SHIFTS} In today's shifts, the weighted lateness is {counted} minutes.")
    return WhatWouldHelp(
        period=situation.period,
        version=version,
        notes=notes,
        before=before,
        replanned=figures(control),
        shifts=[shift for _, shift in found],
    )


def _most_promising(situation: Situation) -> list[tuple[Stretch, Situation]]:
    trials = []
    for machine in _suspects(situation):
        for shift in _free_stretches(situation, machine):
            with suppress(InputError):  # The machine is down then.
                trials.append((shift, with_shift(situation, shift)[0]))
    if situation.plan.with_queues and len(trials) > _SOLVED:
        trials.sort(key=lambda each: harm(each[1].plan, situation.problem))
    # Other machines come before a third shift on the same one.
    seen: Counter[str] = Counter()
    repeats = []
    for shift, _ in trials:
        repeats.append(seen[shift.machine] >= _SOLVED_FOR_ONE_MACHINE)
        seen[shift.machine] += 1
    return [trials[place] for place in np.argsort(repeats, kind="stable")[:_SOLVED]]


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


def _free_stretches(situation: Situation, machine: str) -> Iterator[Stretch]:
    """A shift in each of the machine's next breaks: after work, or on a free day at the usual start."""
    problem, calendar = situation.problem, situation.calendar
    if not problem.zone or not calendar.hours[machine].lasting_shifts:
        yield Stretch(machine=machine, minutes=SHIFT_MINUTES)
        return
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
    yield from shifts[:_STRETCHES]
