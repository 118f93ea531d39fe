"""The changes that remove the most lateness.

All candidates are tried quickly with the sequence left as it is, and the most promising get a real replan.
"""

from collections import Counter
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from routesel.errors import InputError
from routesel.plan import Plan
from routesel.settings import SolverSettings
from routesel.text import comma_list, minutes
from routesel.what_if.candidates import Candidate, candidates
from routesel.what_if.comparison import COUNTS_EXTRA_SHIFTS, Harm, figures
from routesel.what_if.idle_changes import idle_changes
from routesel.what_if.luck import LEAST_SHARE, NoChange
from routesel.what_if.questions import Changes, HelpfulShift, Suggestion, Times, WhatWouldHelp
from routesel.what_if.situation import Situation
from routesel.what_if.trial import with_changes

_SOLVED, _SOLVED_FOR_ONE_SUBJECT, _LISTED_SHIFTS = 5, 2, 3


class _Found(NamedTuple):
    left: Harm
    changes: Changes
    changed: Situation
    plan: Plan


def what_would_help(situation: Situation) -> WhatWouldHelp:
    version = situation.in_force.plan.version or 0
    before = figures(situation.plan)
    if not (before.late_orders or before.deferred_orders):
        notes = ["No order is late or deferred."]
        return WhatWouldHelp(
            period=situation.period, version=version, notes=notes, before=before, replanned=before, shifts=[]
        )

    no_change, promising = NoChange(situation), _most_promising(situation)
    found = [each for trial in promising if (each := _replanned(situation, *trial))]
    found = _without_surplus_shifts(sorted(found, key=lambda each: (each.left, _hours_asked(each.changes))))
    found = [each for each in found if no_change.is_beaten_again(each.changed, each.left)]
    for each in found:
        no_change.search_on_from(each.plan, each.left)
    found = [each for each in found if no_change.is_beaten_by(each.left)]
    suggestions = [
        Suggestion(
            text=_text(each.changes),
            changes=each.changes,
            after=figures(each.plan),
            saved_late_minutes=round(no_change.least.lateness - each.left.lateness, 1),
        )
        for each in found
    ]

    notes = [] if found else [_why_none(situation, bool(promising))]
    if found and (aims := _aims_before_lateness(situation.settings)):
        notes.append(f"The changes are ranked by {', then by '.join(aims)}, and then by weighted lateness.")
    if no_change.beats_current_plan:
        notes.append(
            "More search does better even with no change. Try `routesel plan` with a longer --time-limit."
            if situation.has_resources
            else "A new search does better even with no extra shift. `routesel plan --fresh` makes one."
        )
    if any(
        x.left.lateness < y.after.weighted_late_minutes - 1 for x, y in zip(found, suggestions, strict=True)
    ):
        counted = "; ".join(situation.length_text(each.left.lateness) for each in found)
        notes.append(f"{COUNTS_EXTRA_SHIFTS} In today's shifts, the weighted lateness is {counted}.")
    return WhatWouldHelp(
        period=situation.period,
        version=version,
        notes=notes,
        before=before,
        replanned=figures(no_change.plan),
        shifts=[_as_shift(x) for x in suggestions if x.changes.extra_shifts and not x.changes.overtime],
        suggestions=suggestions,
    )


def _aims_before_lateness(solver: SolverSettings) -> list[str]:
    aims = {
        "the lateness beyond most_late_minutes": solver.most_late_minutes is not None,
        "the priorities of the late orders": solver.objective == "late-orders",
    }
    return [aim for aim, is_set in aims.items() if is_set and solver.queues]


def _why_none(situation: Situation, has_tried: bool) -> str:
    if not situation.has_resources:
        if has_tried:
            return "None of the extra shifts that were tried helps."
        return "No machine that these orders need could work longer in the time that is left."
    if has_tried:
        return f"None of the changes that were tried reliably saves over {LEAST_SHARE:.0%} of the lateness."
    return "No shift, overtime, skill, tool or delivery was found that these orders wait for."


def _most_promising(situation: Situation) -> list[tuple[Candidate, Situation]]:
    trials = []
    for candidate in candidates(situation):
        with suppress(InputError):  # The machine is down then.
            trials.append((candidate, with_changes(situation, candidate.changes).situation))
    if situation.plan.with_queues and len(trials) > _SOLVED:
        trials.sort(key=lambda each: situation.harm(each[1].plan))
    # The best of each kind comes first, and other machines come before a third shift on the same one.
    seen: Counter[object] = Counter()
    ranks = []
    for (kind, subject, _), _ in trials:
        ranks.append(bool(seen[kind]) + (seen[kind, subject] >= _SOLVED_FOR_ONE_SUBJECT))
        seen.update([kind, (kind, subject)])
    solved = max(_SOLVED, len({candidate.kind for candidate, _ in trials}))
    return [trials[place] for place in np.argsort(ranks, kind="stable")[:solved]]


def _replanned(situation: Situation, candidate: Candidate, changed: Situation) -> _Found | None:
    """None where the replan makes no use of the change. Overtime that a shift can spare is left out."""
    after, changes = changed.replanned(), candidate.changes
    idle = [each for each, _ in idle_changes(situation, changed, changes, after)]
    if changes.extra_shifts:
        changes = changes.model_copy(update={"overtime": [x for x in changes.overtime if x not in idle]})
        idle = [each for each in idle if each in changes.extra_shifts]
    return None if idle else _Found(situation.harm(after), changes, changed, after)


def _without_surplus_shifts(found: list[_Found]) -> list[_Found]:
    """Of the shifts that start together on one machine, only the first stays."""
    kept, shifts = [], set[object]()
    for each in found:
        own = {(shift.machine, shift.at) for shift in each.changes.extra_shifts}
        if not own or (not own <= shifts and len(shifts) < _LISTED_SHIFTS):
            kept.append(each)
            shifts |= own
    return kept


def _edges(times: Times) -> tuple[datetime | None, datetime | None, float]:
    """The start, the end and the minutes of a candidate's stretch."""
    if not isinstance(times.at, datetime):
        return None, None, times.minutes or 0
    until = (
        times.until if isinstance(times.until, datetime) else times.at + timedelta(minutes=times.minutes or 0)
    )
    return times.at, until, (until - times.at) / timedelta(minutes=1)


def _hours_asked(changes: Changes) -> float:
    return sum(_edges(each)[2] for each in (*changes.extra_shifts, *changes.overtime))


def _as_shift(suggestion: Suggestion) -> HelpfulShift:
    (shift,) = suggestion.changes.extra_shifts
    at, until, length = _edges(shift)
    return HelpfulShift(machine=shift.machine, at=at, until=until, minutes=length, after=suggestion.after)


def _text(changes: Changes) -> str:
    """A candidate in a few words."""

    def day(moment: date | None) -> str:
        return f"{moment:%a %d %b %H:%M}".removesuffix(" 00:00")

    def when(times: Times) -> str:
        at, until, length = _edges(times)
        return f"{at:%a %d %b %H:%M} to {until:%H:%M}" if at else f"{minutes(length)} more minutes"

    crew = " and ".join(each.person for each in changes.overtime)
    for shift in changes.extra_shifts:
        return f"Extra shift on {shift.machine}, {when(shift)}" + (crew and f", with overtime for {crew}")
    for overtime in changes.overtime:
        return f"Overtime for {crew}, {when(overtime)}"
    for training in changes.training:
        return f"Teach {training.person} the skill {training.skill}"
    if tools := Counter(changes.extra_tools):
        return "Get " + " and ".join(f"{'one' if n == 1 else n} more {tool}" for tool, n in tools.items())
    deliveries = [
        f"{x.amount:,.10g} more of {x.material}"
        if x.amount
        else f"{x.material} on {day(x.at)}, not {day(x.expected)}"
        for x in changes.deliveries
    ]
    return f"Get {comma_list(deliveries, 3)}"
