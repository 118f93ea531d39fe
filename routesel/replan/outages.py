"""The outages of machines and the absences of people that the events from the shop floor add up to.

Outages are worked out from the whole set of events, never by applying one event after another. That is
why a repeated event, or another order of arrival, cannot change them.

A repair ends every breakdown of its machine that had begun by then, and leaves one that is announced for
later. Where no period has run in between, as on a Sunday or with no dates, it withdraws the breakdown. With
no dates, a breakdown of some minutes costs only its own period, and one with no end costs every period that
is planned before its repair.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa
from pydantic import BaseModel, ConfigDict

from routesel import text
from routesel.calendar import Calendar, Period
from routesel.columns import with_column
from routesel.problem import SCHEMAS, Problem
from routesel.replan.events import Event

_NEVER = datetime(9000, 1, 1, tzinfo=UTC)
REMEMBERED = timedelta(days=14)
"""How long an event is still read after it has ceased to act, since a late report may bear on it."""


class Outage(BaseModel):
    """A stretch of time for which a machine is out, and what that costs a plan."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    machine: str

    start: datetime | None = None

    until: datetime | None = None
    """Null: until the machine is repaired."""

    minutes: float | None = None
    """The working minutes lost. Null: all of them."""

    @property
    def is_negligible(self) -> bool:
        """Whether it costs under a minute, as a breakdown does that was withdrawn at once."""
        return self.until is not None and self.minutes is not None and round(self.minutes) == 0

    def holds(self, instant: datetime) -> bool:
        start, until = (each and each.timestamp() for each in (self.start, self.until))
        return (start or 0) <= instant.timestamp() < (until or _NEVER.timestamp())

    def minutes_lost(self, calendar: Calendar, first: datetime, last: datetime) -> float:
        """The working minutes that it takes between two instants."""
        start, until = (
            max(self.start or first, first, key=datetime.timestamp),
            min(self.until or last, last, key=datetime.timestamp),
        )
        return max(round(calendar.working_minutes(self.machine, start, until), 6), 0)

    def describe(self, now: datetime | None = None) -> str:
        """Such as "G3-M5 is down until repaired". An outage that lies after `now` gives its dates."""
        is_ahead = now and not self.holds(now)
        if is_ahead and self.until:
            return (
                f"{self.machine} is down from {self.start:%Y-%m-%d %H:%M} until {self.until:%Y-%m-%d %H:%M}"
            )
        if self.until is None:
            is_ahead = is_ahead or self.minutes is not None
            since = f" from {self.start:%Y-%m-%d %H:%M}" if is_ahead and self.start else ""
            return f"{self.machine} is down{since} until repaired"
        lost = (
            "all its"
            if self.minutes is None
            else text.minutes(round(self.minutes, 1 if self.minutes < 10 else 0))
        )
        return f"{self.machine} loses {lost} minutes"


class _Span(NamedTuple):
    """A breakdown or an absence, in UTC: times in one zone compare wrongly when the clocks go back."""

    name: str
    start: datetime
    until: datetime
    period: str
    event_id: str


def outages_of(
    events: Iterable[Event], calendar: Calendar, period: str, now: datetime, *, since: datetime | None = None
) -> tuple[Outage, ...]:
    """The outages of a period, by machine and then by time. Those that overlap are joined.

    Minutes count from `since`, by default the period's start. A period that the calendar has no times for
    gets the outages reported for it, and every machine that is still down.
    """
    bounds = _period_bounds(calendar, period)
    spans = _of_machines(events, calendar)
    if bounds is None:
        spans = _without_dates(spans, period, now)
    outages = []
    for span in _joined(spans):
        machine, start, until = span.name, span.start, span.until
        is_open = until == _NEVER
        if bounds is None:
            minutes = None if is_open else round(calendar.working_minutes(machine, start, until), 6)
        else:
            first, end = since or bounds[0], bounds[1]
            if until <= first or start >= end:
                continue
            minutes = _minutes_lost(span, calendar, (first, end), now)
        outages.append(_outage(span, calendar, minutes))
    return tuple(outages)


def outages_from(events: Iterable[Event], calendar: Calendar, now: datetime) -> tuple[Outage, ...]:
    """The outages that are not over, whatever their period. Minutes count from now."""
    ahead = (_outage(x, calendar, None) for x in _joined(_of_machines(events, calendar)) if x.until > now)
    return tuple(
        each.model_copy(update={"minutes": each.minutes_lost(calendar, now, each.until)})
        if each.until
        else each
        for each in ahead
    )


def stops_of(events: Iterable[Event], calendar: Calendar) -> pa.Table:
    """All outages, as a problem's `stops`."""
    return _as_table(_of_machines(events, calendar), SCHEMAS["stops"], "outage")


def absences_of(events: Iterable[Event], calendar: Calendar, period: str | None, now: datetime) -> pa.Table:
    """All absences, as a problem's `absences`. In a period with no dates, one lasts until the return."""
    spans = sorted(_spans((event for event in events if event.is_of_person), calendar))
    if period is None or period in calendar.periods:
        return _as_table(spans, SCHEMAS["absences"], "absence")
    lasting = [span for span in _without_dates(spans, period, now) if span.until == _NEVER]
    rows = _as_table(lasting, SCHEMAS["absences"], "absence")
    return with_column(rows, "start_at", [None] * len(rows))


def absence_notes(problem: Problem) -> list[str]:
    """A sentence for each reported absence that is not over."""
    notes, zone, now = [], ZoneInfo(problem.zone or "UTC"), problem.now_at
    for row in problem.absences.to_pylist():
        start, end = (row[edge] and row[edge].astimezone(zone) for edge in ("start_at", "end_at"))
        if row["kind"] == "absence" and not (end and now and end <= now):
            since = f" from {start:%Y-%m-%d %H:%M}" if start and now and start > now else ""
            until = f"{end:%Y-%m-%d %H:%M}" if end else "reported back"
            notes.append(f"{row['person']} is absent{since} until {until}.")
    return notes


def _as_table(spans: Sequence[_Span], schema: pa.Schema, kind: str) -> pa.Table:
    rows = (
        (x.name, x.start, None if x.until == _NEVER else x.until, kind, x.event_id) for x in _joined(spans)
    )
    return pa.Table.from_pylist([dict(zip(schema.names, row, strict=True)) for row in rows], schema)


def _without_dates(spans: Sequence[_Span], period: str, now: datetime) -> list[_Span]:
    return [x for x in spans if x.period == period or (x.until == _NEVER and x.start <= now)]


def still_acting(events: Sequence[Event], calendar: Calendar, since: datetime) -> list[Event]:
    """The events of outages that bear on the time after an instant, and each one's last repair or return."""
    events, since = [event for event in events if event.is_of_outage], since - REMEMBERED
    ids = {span.event_id for span in _spans(events, calendar) if span.until > since}
    ids |= {*{(x.machine, x.person): x.id for x in events if x.comes_back}.values()}
    ids |= {x.id for x in events if x.comes_back and x.at and x.at > since}
    return [event for event in events if event.id in ids or _reported(event) > since]


def not_over(events: Sequence[Event], calendar: Calendar, period: str, now: datetime) -> set[str]:
    """The ids of the breakdowns and absences that are under way or lie ahead, as a period sees it."""
    spans = list(_spans((x for x in events if x.is_of_outage and x.reported_at), calendar))
    if period not in calendar.periods:
        return {x.event_id for x in _without_dates(spans, period, now) if x.until > now}
    return {span.event_id for span in spans if span.until > now}


def ends_something(repair: Event, events: Sequence[Event], calendar: Calendar) -> bool:
    """Whether a repair or a return shortens any of these events' breakdowns or absences."""
    subject = repair.machine, repair.person
    own = [x for x in events if x.is_of_outage and x.reported_at and (x.machine, x.person) == subject]
    return set(_spans(own, calendar)) != set(_spans([*own, repair], calendar))


def moment_in(period: Period, events: Sequence[Event], now: datetime) -> datetime | None:
    """How far a period has got: the clock while it runs, and afterwards the time of its last event."""
    if not period.has_ended(now):
        return now.astimezone(UTC) if period.holds(now) else None
    happened = (event for event in events if event.period == period.name and not event.is_decision)
    times = [event.at.astimezone(UTC) for event in happened if event.at]
    return max(filter(period.holds, times), default=None)


def _outage(span: _Span, calendar: Calendar, minutes: float | None) -> Outage:
    until = None if span.until == _NEVER else span.until.astimezone(calendar.zone)
    return Outage(machine=span.name, start=span.start.astimezone(calendar.zone), until=until, minutes=minutes)


def affected_periods(event: Event, calendar: Calendar) -> list[str]:
    """The periods, besides its own, whose availability an event can change.

    One that has ended is included only when the event says that it ends there or later, so that a
    breakdown reported for an old period does not replan all history.
    """
    if not event.is_of_outage:
        return []
    start = effective_time(event, calendar)
    until = _planned_end(event, start, calendar)
    if until == _NEVER:
        start = max(start, _reported(event))
    return [
        name
        for name, period in calendar.periods.items()
        if name != event.period and period.end > start and period.start < until
    ]


def touches(event: Event, calendar: Calendar, period: str) -> bool:
    """Whether an event's time can change a period. A repair frees the machine in all later ones too."""
    bounds = _period_bounds(calendar, period)
    if bounds is None or not event.is_of_outage:
        return True
    start = effective_time(event, calendar)
    if event.comes_back and event.at is None:
        return True  # It may withdraw a breakdown.
    return start < bounds[1] and _planned_end(event, start, calendar) > bounds[0]


def effective_time(event: Event, calendar: Calendar) -> datetime:
    """When an event takes effect.

    One that gives no time does so when it is reported, except a breakdown or an absence that is reported
    while its period is not running: that counts from the period's start.
    """
    if event.at:
        return event.at.astimezone(UTC)
    reported, bounds = _reported(event), _period_bounds(calendar, event.period)
    if event.goes_out and bounds and not bounds[0] <= reported < bounds[1]:
        return bounds[0]
    return reported


def _period_bounds(calendar: Calendar, period: str) -> tuple[datetime, datetime] | None:
    """A period's start and end in UTC, if the calendar has them."""
    times = calendar.periods.get(period)
    return (times.start.astimezone(UTC), times.end.astimezone(UTC)) if times else None


def _minutes_lost(
    span: _Span, calendar: Calendar, bounds: tuple[datetime, datetime], now: datetime
) -> float | None:
    """The working minutes that a breakdown takes out of a stretch of time. None: all of them."""
    first, end = bounds
    covers_period = span.start <= first and span.until >= end
    # What a machine could have done before it broke is of no use to work that is planned now.
    is_down_until_repaired = span.until == _NEVER and span.start <= now < end
    if covers_period or is_down_until_repaired:
        return None
    return round(calendar.working_minutes(span.name, max(span.start, first), min(span.until, end)), 6)


def _reported(event: Event) -> datetime:
    if event.reported_at is None:
        raise ValueError(f"event {event.id!r} has no reported_at")
    return event.reported_at.astimezone(UTC)


def _planned_end(event: Event, start: datetime, calendar: Calendar) -> datetime:
    if event.minutes:
        return calendar.after_working(event.machine, start, event.minutes).astimezone(UTC)
    return event.until.astimezone(UTC) if event.until else _NEVER


def _of_machines(events: Iterable[Event], calendar: Calendar) -> list[_Span]:
    return sorted(_spans((event for event in events if event.is_of_machine), calendar))


def _spans(events: Iterable[Event], calendar: Calendar) -> Iterator[_Span]:
    """Each breakdown or absence, up to its own end or the first repair or return that applies to it."""
    unique: dict[str, Event] = {}
    for event in sorted(events, key=_reported):
        unique.setdefault(event.id, event)
    repairs = defaultdict(list)
    for event in unique.values():
        if event.comes_back:
            repairs[event.machine, event.person].append(event)
    for event in unique.values():
        if event.goes_out:
            start = effective_time(event, calendar)
            ends = _repair_times(event, start, repairs[event.machine, event.person], calendar)
            until = min([_planned_end(event, start, calendar), *ends])
            if until > start:
                yield _Span(event.machine or event.person or "", start, until, event.period, event.id)


def _repair_times(
    down: Event, start: datetime, repairs: Sequence[Event], calendar: Calendar
) -> Iterator[datetime]:
    """The times at which repairs would end a breakdown. Its own start means that it is withdrawn."""
    reported = _reported(down)
    keeps_its_time = bool(down.at and calendar.periods)  # Even once its period has left the calendar.
    for repair in repairs:
        at, follows = effective_time(repair, calendar), _reported(repair) >= reported
        # Where neither's period ran between the two reports, the clock says nothing about the outage.
        both = [_period_bounds(calendar, event.period) for event in (down, repair)]
        idle = all((reported >= x[1] or at <= x[0]) if x else not keeps_its_time for x in both)
        if repair.at is None and follows and idle:
            yield start
        elif at >= start and (follows or down.at or at > reported):
            yield at
        elif down.at is None and at >= reported:
            yield start


def _joined(spans: Sequence[_Span]) -> Iterator[_Span]:
    """Join the sorted spans of each machine or person where they touch."""
    for _, (joined, *rest) in groupby(spans, key=lambda span: span.name):
        for span in rest:
            if span.start > joined.until:
                yield joined
                joined = span
            else:
                joined = joined._replace(until=max(joined.until, span.until))
        yield joined
