"""The one way in for an event, whoever sends it: check it, then write it to the store's log."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from pydantic import ValidationError

from connectors import clock, list_periods, read_calendar
from connectors.errors import TransientError
from connectors.store import LogEntry, NotFoundError, Store
from connectors.store.running import default_period
from flows.config.loader import describe_error
from flows.config.settings import Settings
from flows.periods.default import period_in
from flows.periods.lots import LotFinder
from flows.periods.running import live_period, newest
from flows.periods.source_summary import SourceSummary, SourceSummaryCache
from routesel import RouteselError
from routesel.calendar import Calendar, Hours
from routesel.replan.decisions import check_decision
from routesel.replan.event_types import BY_NAME, Decision
from routesel.replan.events import Event, RefusedError, Report, not_withdrawn
from routesel.replan.outages import affected_periods, effective_time, ends_something, touches
from routesel.replan.report_checks import (
    KnownLots,
    check_step,
    check_taking_back,
    check_time,
    check_withdrawal,
)
from routesel.text import comma_list, did_you_mean
from routesel.what_if.questions import StepMove

PREFIX = "routesel."
EVENTS_IN = tuple(PREFIX + name for name, kind in BY_NAME.items() if not issubclass(kind, Decision))

_NO_RUNNING_PLAN = (
    "Reports from the floor need a running plan, and there is none. It takes queues, carry_over and a "
    "periods table that reaches to today, as `routesel init` writes them. Then run `routesel plan`."
)
_NO_TIMETABLE = "{period} is planned without queues, and so without people. This counts once it has queues."


class _Checked(NamedTuple):
    entry: LogEntry
    warning: str | None = None


@dataclass
class _Sending:
    """What is looked up once for all events that are sent together. `known` has those whose ids they name."""

    known: dict[str, Event]
    summary: SourceSummary | None = None
    live: str | None = None
    lots: KnownLots | None = None


class Intake:
    """Takes events for one source and store. Threads may share it."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.source = SourceSummaryCache(settings.need_source())
        self._settings = settings
        self._store = store
        self._lots = LotFinder(settings, store)

    def accept(self, event: Event, reported_at: datetime | None = None) -> bool:
        """Check an event and log it for good. False for a repeat, which changes nothing."""
        if self.logged(event):
            return False
        # If it is not new after all, another sender has just taken its id.
        return self._store.record_events([self.check(event, reported_at)])[0] or not self.logged(event)

    def accept_all(
        self, reports: Sequence[Report], reported_at: Sequence[datetime] = ()
    ) -> list[tuple[Event, bool, str | None]]:
        """Log all of these or none. Gives each event, whether it is new, and any warning for its sender.

        They count as reported now, unless `reported_at` has a time for each.
        """
        now, checked, sending = clock.now(), {}, self._sending(reports)
        # An undo may stand before its report.
        for place, report in sorted(enumerate(reports), key=lambda each: bool(each[1].event_id)):
            try:
                checked[place] = self._placed(report, reported_at[place] if reported_at else now, sending)
            except RefusedError as error:
                if len(reports) == 1:
                    raise
                raise type(error)(f"Event {place + 1} of {len(reports)}: {error} None is stored.") from None
            sending.known.setdefault(report.id, checked[place].entry.event)
        logged = self._store.record_events([each.entry for each in checked.values()])
        are_new = dict(zip(checked, logged, strict=True))
        return [(checked[n].entry.event, are_new[n], checked[n].warning) for n in range(len(reports))]

    def logged(self, event: Report) -> Event | None:
        """The event that this one repeats. Raises `ReusedIdError` if its id belongs to another."""
        try:
            earlier = self._store.event(event.id).event
        except NotFoundError:
            return None
        event.check_repeats(earlier)
        return earlier

    def place(self, report: Report, reported_at: datetime | None = None) -> tuple[Event, str | None]:
        """The event in its period, and a warning if it is odd, or cannot touch that period."""
        if earlier := self.logged(report):
            return earlier, None
        entry, warning = self._placed(report, reported_at or clock.now(), self._sending([report]))
        return report.in_period(entry.event.period), warning

    def check(self, event: Event, reported_at: datetime | None = None) -> LogEntry:
        """The event as it would be logged. Raises `RefusedError`."""
        return self._checked(event, reported_at or clock.now(), self._sending([event])).entry

    def _sending(self, reports: Sequence[Report]) -> _Sending:
        try:
            return _Sending(
                self._store.events_by_id([x for each in reports for x in (each.id, each.takes_back) if x])
            )
        except NotFoundError:  # The first event makes the store.
            return _Sending({})

    def _placed(self, report: Report, now: datetime, sending: _Sending) -> _Checked:
        if earlier := sending.known.get(report.id):
            report.check_repeats(earlier)
            return _Checked(LogEntry(earlier))
        period = report.period or self._period_at(report, now, sending)
        return self._checked(report.in_period(period), now, sending)

    def _checked(self, event: Event, now: datetime, sending: _Sending) -> _Checked:
        summary = self._look_up(event, now, sending)
        calendar = summary.calendar
        if event.period not in summary.periods:
            raise _unknown("period", event.period, summary.periods)
        if event.machine is not None and event.machine not in calendar.hours:
            raise _unknown("machine", event.machine, calendar.machines)
        if event.person is not None:
            _check_person(event, calendar)

        times = {"at": event.at, "until": event.until, "reported_at": now}
        event = event.model_copy(
            update={name: _in_plant_zone(at, calendar) for name, at in times.items() if at}
        )
        live = sending.live
        if event.is_floor_report:
            if live is None:
                raise RefusedError(_NO_RUNNING_PLAN)
            return self._from_floor(event.model_copy(update={"period": live}), calendar, sending)
        earlier = self._taken_back(event, sending) if event.takes_back else None
        if earlier and event.replaces:
            event = _in_place_of(earlier, event, calendar)
        event, others = self._with_reach(event, summary, live)
        if earlier:
            others = [*others, *affected_periods(earlier, calendar), *self._others_with_a_plan(earlier, now)]
        if event.comes_back and not self._ends_something(event, calendar, sending):
            return _Checked(LogEntry(event, others), _not_out(event))
        if event.person and not self._has_timetable(event.period, live):
            return _Checked(LogEntry(event, others), _NO_TIMETABLE.format(period=event.period))
        if live or touches(event, calendar, event.period):
            return _Checked(LogEntry(event, others))
        acts = (
            f"It acts on {comma_list(others, 5)}."
            if others
            else "It falls in no other period that is still open."
        )
        warning = f"{event.describe()} does not fall in {event.period}, and changes nothing there. {acts}"
        return _Checked(LogEntry(event, others), warning)

    def _taken_back(self, event: Event, sending: _Sending) -> Event:
        if not (earlier := sending.known.get(event.takes_back or "")):
            raise RefusedError(f"There is no decision or outage with the id {event.takes_back!r}.")
        period, in_force = sending.live or earlier.period, None
        with suppress(NotFoundError):
            in_force = [each.id for each in self._store.decisions(self._last_planned(period)).items]
        check_taking_back(event, earlier, in_force)
        return earlier

    def _last_planned(self, period: str) -> str:
        """The period whose version is in force. A running plan may not have reached this one yet."""
        version = newest(self._store.current_versions())
        return version.period if version else period

    def _others_with_a_plan(self, event: Event, now: datetime) -> list[str]:
        """Where an earlier event may still act: its own period, and for a decision the later ones too."""
        open_periods = (x for x in self._store.periods() if x.version and (not x.end or x.end > now))
        return [x.period for x in open_periods if x.period == event.period or (x.end and event.is_decision)]

    def _ends_something(self, repair: Event, calendar: Calendar, sending: _Sending) -> bool:
        period = self._last_planned(repair.period)
        planned = {each.period: each.version for each in self._store.current_versions()}
        log = self._store.position(period, (period, planned[period]) if period in planned else None).events
        return ends_something(repair, not_withdrawn([*log, *sending.known.values()]), calendar)

    def _has_timetable(self, period: str, live: str | None) -> bool:
        """Whether the next plan of a period is likely to have one."""
        with suppress(NotFoundError):
            return bool(live) or self._settings.solver.queues or self._store.settings(period).queues
        return False

    def _from_floor(self, event: Event, calendar: Calendar, sending: _Sending) -> _Checked:
        assert event.reported_at
        if event.event_id:
            if not (withdrawn := sending.known.get(event.event_id)):
                raise RefusedError(
                    f"There is no report with the id {event.event_id!r}, so nothing is undone."
                )
            check_withdrawal(withdrawn, event.reported_at)
            return _Checked(LogEntry(event))
        assert event.order_id
        check_time(event)
        at = event.at or event.reported_at
        sending.lots = sending.lots or self._lots.in_plan()
        known = self._lots.find(sending.lots, event.order_id, event.period, calendar, at, event.reported_at)
        return _Checked(LogEntry(event, lot=known), check_step(event, known))

    def _with_reach(self, event: Event, summary: SourceSummary, live: str | None) -> tuple[Event, list[str]]:
        """An event of a machine, a person, the orders or a planner, and the other periods that it reaches."""
        assert event.reported_at
        calendar = summary.calendar
        named, running = calendar.periods.get(event.period), calendar.period_at(event.reported_at)
        if event.is_of_order:
            self._check_decision(event)
        is_under_way = running or (
            live and any(x.has_ended(event.reported_at) for x in calendar.periods.values())
        )
        if (
            event.is_of_outage
            and not event.at
            and named
            and is_under_way
            and not named.holds(event.reported_at)
        ):
            # It has happened now, whichever period the sender had before them.
            event = event.model_copy(update={"at": event.reported_at})
        start = effective_time(event, calendar)
        if event.until and event.until <= start:
            raise RefusedError(
                f"The {'absence' if event.person else 'breakdown'} would end "
                f"({event.until:%Y-%m-%d %H:%M}) no later than it begins "
                f"({start.astimezone(calendar.zone):%Y-%m-%d %H:%M}). Give a later until, or an earlier at."
            )
        if event.period in calendar.periods:
            return event, [
                *affected_periods(event, calendar),
                *([live] if live and live != event.period else []),
            ]
        if not event.is_of_outage or event.until or event.minutes:
            return event, []
        return event, self._planned_later(event.period, summary.periods)

    def _check_decision(self, event: Event) -> None:
        try:
            problem = self._store.problem(event.period)
        except NotFoundError:
            raise RefusedError(f"{event.period} has no plan yet. Run `routesel plan` first.") from None
        check_decision(
            problem,
            event,
            self._store.position(
                event.period, (event.period, self._store.current_version(event.period))
            ).events,
        )
        if event.at or event.before:
            from flows.periods.advisor import Advisor  # This loads Numba.

            move = StepMove.model_validate(event.model_dump(include=set(StepMove.model_fields)))
            advisor = Advisor(self._settings, self._store, now=event.reported_at)
            if refusal := advisor.move(event.period, move, seconds=0).refusal:
                raise RefusedError(refusal)

    def _period_at(self, report: Report, reported_at: datetime, sending: _Sending) -> str:
        """A running plan's period. Else that of the event's time, the one in the settings, or the nearest."""
        summary = self._look_up(report, reported_at, sending)
        calendar = summary.calendar
        at = _in_plant_zone(reported_at if report.is_decision else report.at or reported_at, calendar)
        if sending.live:
            return sending.live
        running = calendar.period_at(at)
        found = running.name if running else self._settings.period or period_in(calendar, summary.periods, at)
        if found is None:
            raise RefusedError(
                "No period is given, and the source has several with no dates. Name the period."
            )
        return found

    def _look_up(self, event: Report, now: datetime, sending: _Sending) -> SourceSummary:
        """Give the sending a summary for this event, and with it the running plan's period."""
        if not (sending.summary and _knows_names_in(sending.summary, event)):
            sending.summary = self._with_added_machines(self._summary(event), event)
            sending.live = live_period(sending.summary.calendar, self._store, now)
        return sending.summary

    def _with_added_machines(self, summary: SourceSummary, event: Report) -> SourceSummary:
        """A machine that an accepted what-if has added can break down and be reported on like any other."""
        if not event.machine or event.machine in summary.calendar.hours:
            return summary
        hours = dict(summary.calendar.hours)
        for version in self._store.current_versions()[-1:]:
            for each in (x.event for x in self._store.decisions(version.period).items):
                if each.name and each.machine:
                    hours[each.name] = hours.get(each.machine, Hours())
        return replace(summary, calendar=replace(summary.calendar, hours=hours))

    def _summary(self, event: Report) -> SourceSummary:
        """What to check an event against. A source that cannot be read just now is no reason to lose it."""
        try:
            summary = self.source.summary()
            return summary if _knows_names_in(summary, event) else self.source.summary(fresh=True)
        except RouteselError as error:
            is_transient = isinstance(error, TransientError)
            known = self.source.last or self._stored_summary(event.period)
            if known and _knows_names_in(known, event):
                return known
            if not is_transient:
                raise
        source = self._settings.need_source()  # This one waits for the lock.
        return SourceSummary(read_calendar(source), list_periods(source))

    def _stored_summary(self, period: str | None) -> SourceSummary | None:
        with suppress(NotFoundError):
            period = period or default_period(self._store) or self._settings.period or ""
            periods = [known.period for known in self._store.periods()]
            if stored := self._store.source_input(period):
                return SourceSummary(
                    stored.calendar, list(dict.fromkeys([*periods, *stored.calendar.periods]))
                )
            hours = {load.machine: Hours() for load in self._store.loads(period).items}
            return SourceSummary(Calendar(self._settings.need_source().zone, hours=hours), periods)
        return None

    def _planned_later(self, period: str, periods: Collection[str]) -> list[str]:
        """With no times to go by, later periods are those first planned after this one, or not yet at all."""
        first = {
            known.period: self._store.versions(known.period, limit=1)[0].created_at
            for known in self._store.periods()
            if known.version
        }
        planned_after = {name for name in first if period in first and first[name] > first[period]}
        return [name for name in periods if name not in first or name in planned_after]


def make_report(fields: Mapping[str, object]) -> Report:
    """An event from the fields that were given. Raises `RefusedError`."""
    try:
        return Report.model_validate({name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        details = (": ".join([*map(str, detail["loc"]), describe_error(detail)]) for detail in error.errors())
        raise RefusedError(f"The event is refused: {' '.join(details)}") from None


def _knows_names_in(summary: SourceSummary, event: Report) -> bool:
    knows_period = not event.period or event.period in summary.periods
    knows_person = not event.person or event.person in summary.calendar.people
    return knows_period and knows_person and (not event.machine or event.machine in summary.calendar.hours)


def _in_place_of(earlier: Event, event: Event, calendar: Calendar) -> Event:
    """A correction keeps the start and the note that it does not give anew."""
    start = effective_time(earlier, calendar).astimezone(calendar.zone) if calendar.periods else earlier.at
    return event.model_copy(update={"at": event.at or start, "note": event.note or earlier.note})


def _not_out(event: Event) -> str:
    state, word = ("absent", "return") if event.person else ("down", "repair")
    when = f"at {event.at:%Y-%m-%d %H:%M}" if event.at else "now"
    return f"{event.person or event.machine} is not reported as {state} {when}, so this {word} ends nothing."


def _check_person(event: Event, calendar: Calendar) -> None:
    """The refusal lists no other names, since any sender may read it."""
    assert event.person
    if event.person not in calendar.people:
        hint = did_you_mean(event.person, calendar.people) if calendar.people else " It has no people table."
        raise RefusedError(f"The source has no person {event.person!r}.{hint}")
    if event.period not in calendar.periods and (event.at or event.until):
        raise RefusedError(
            f"{event.period} has no dates, so its plan cannot tell when {event.person} leaves or comes back. "
            "Give no time: an absence then lasts until the person is reported back."
        )


def _in_plant_zone(instant: datetime, calendar: Calendar) -> datetime:
    return instant.astimezone(calendar.zone) if instant.tzinfo else instant.replace(tzinfo=calendar.zone)


def _unknown(kind: str, name: str, known: Collection[str]) -> RefusedError:
    hint = did_you_mean(name, known) or f" It has: {comma_list(list(known), 10) or 'none'}."
    return RefusedError(f"The source has no {kind} {name!r}.{hint}")
