"""A version's cause: the net effect of the events that it applies."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from routesel.calendar import Calendar
from routesel.replan.decisions import standing
from routesel.replan.event_types import Absence
from routesel.replan.events import Event
from routesel.replan.outages import Outage, absences_of, effective_time, outages_from, outages_of
from routesel.text import first_few, minutes

_MOST_NAMED = 3
_NEGLIGIBLE = timedelta(seconds=30)


def net_effect(
    events: Sequence[Event],
    pending: Sequence[Event],
    undone: Mapping[str, Event],
    calendar: Calendar,
    period: str | None,
    now: datetime,
) -> str:
    """`pending` are the new ones among the events, and `undone` has those that they take back, by id.

    With no period, it is the effect on all time to come.
    """
    new = {event.id for event in pending}
    pending = [event for event in pending if event.id not in undone and event.event_id not in new]
    applied = [event for event in events if event.id not in new]
    since = min(effective_time(event, calendar) for event in pending) if pending and not period else now
    outages = [
        outages_of(log, calendar, period, now) if period else outages_from(log, calendar, since)
        for log in (applied, events)
    ]
    decided = [{(x.order_id, x.step): x.describe() for x in standing(log)} for log in (applied, events)]

    by_subject: dict[object, list[Event]] = defaultdict(list)
    reports = [event for event in pending if event.is_floor_report]
    words = []
    for event in (each for each in pending if not each.is_floor_report):
        if event.changes_shop or event.event_id:
            words.append(event.describe(undone.get(event.event_id or "")))
            continue
        subject = event.machine if event.is_of_machine else (event.person, event.order_id, event.step)
        by_subject[subject].append(event)
    for own in by_subject.values():
        last = own[-1]
        if last.is_of_machine:
            before, after = (
                [x for x in each if x.machine == last.machine and not x.is_negligible] for each in outages
            )
            words += _change_of_outages(own, before, after)
        elif last.person:
            was, has = (_absences(last.person, log, calendar, period, now) for log in (applied, events))
            new_ones = [str(each) for each in has if each not in was] if len(own) > 1 else []
            words += new_ones or ([last.describe()] if len(own) == 1 or was != has else [])
        elif not last.is_of_order or len({each.get((last.order_id, last.step)) for each in decided}) > 1:
            words.append(last.describe())
    if len(reports) > 1:
        words.append(f"{len(reports):,} reports from the floor")
    else:
        words += [event.describe(undone.get(event.event_id or "")) for event in reports]
    return "; ".join(first_few(words, _MOST_NAMED)) or "events that cancel out"


def _absences(
    person: str, events: Sequence[Event], calendar: Calendar, period: str | None, now: datetime
) -> list[Absence]:
    rows = absences_of([x for x in events if x.person == person], calendar, period, now).to_pylist()
    spans = ([x[edge] and x[edge].astimezone(calendar.zone) for edge in ("start_at", "end_at")] for x in rows)
    return [Absence(person, at, until) for at, until in spans if not until or until - at >= _NEGLIGIBLE]


def _change_of_outages(events: list[Event], before: list[Outage], after: list[Outage]) -> list[str]:
    if len(events) == 1:
        return [events[0].describe()]
    if before == after:
        return []
    was_down, is_down = (any(outage.until is None for outage in each) for each in (before, after))
    kind = "machine.down" if is_down else "machine.repaired"
    decisive = [event for event in events if event.type == kind and not (event.until or event.minutes)]
    if was_down != is_down and decisive:
        return [decisive[-1].describe()]
    lost = sum(outage.minutes or 0 for outage in after) - sum(outage.minutes or 0 for outage in before)
    if is_down or not round(lost):
        return [f"{events[0].machine} down at other times"]
    change = "down for" if lost > 0 else "back earlier by"
    return [f"{events[0].machine} {change} {minutes(round(abs(lost)))} minutes"]
