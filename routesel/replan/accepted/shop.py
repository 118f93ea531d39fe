"""The shop that a plan is made for: the source's, with every accepted change that still holds.

A change holds until it is undone, or until:

- an extra shift or overtime is over;
- the source has a machine of the added one's name, the new count of a tool, or the taught skill;
- the source has no delivery on a moved delivery's old date, or its total shows an added one;
- the source lists a reserved order, or the hold lapses. The source's order then takes over its place and its
  progress, with the source's quantity, due date and priority.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from routesel.calendar import Calendar, Period
from routesel.problem import Problem
from routesel.replan.accepted import capacity, orders, supplies
from routesel.replan.event_types import (
    ExtraDelivery,
    ExtraMachine,
    ExtraShift,
    ExtraTool,
    Hold,
    MovedDelivery,
    NewSkill,
    Overtime,
)
from routesel.replan.events import Event
from routesel.replan.outages import REMEMBERED, moment_in, outages_from
from routesel.replan.progress import where
from routesel.text import comma_list

_IN_SOURCE = "The source has it now."
_GONE = "The source no longer has {}."


class Shop(NamedTuple):
    """`applied` are the changes that are in it. `notes` name those, and the ones that have ceased to hold."""

    problem: Problem
    calendar: Calendar
    applied: Sequence[Event] = ()
    notes: Sequence[str] = ()


def changed_shop(
    problem: Problem, calendar: Calendar, events: Sequence[Event], now: datetime, *, are_new: bool = False
) -> Shop:
    """The changes among the events, applied in turn. Unless they `are_new`, the problem is the source's."""
    shop, applied, notes = _Changing(problem, calendar, events, now, are_new), [], []
    period = calendar.periods.get(problem.period)
    reached = time_in(period, events, now)
    for event in (each for each in events if each.changes_shop and _bears_on(each, period, reached)):
        if ended := shop.apply(event):
            notes.append(f"No longer in force: {event.describe()}. {ended}")
        else:
            applied.append(event)
    if ahead := [event.describe() for event in applied if not is_over(event, reached)]:
        notes.append(f"Decided, and not in the source: {comma_list(ahead, 5)}.")
    if shop.calendar is not calendar:
        shop.problem = capacity.on_calendar(shop.problem, shop.calendar)
    return Shop(shop.problem, shop.calendar, applied, notes)


def time_in(period: Period | None, events: Sequence[Event], now: datetime) -> datetime:
    """Now, or the moment that a period which has ended had reached."""
    return (moment_in(period, events, now) or period.start) if period and period.has_ended(now) else now


def is_over(change: Event, now: datetime) -> bool:
    return change.until is not None and change.until <= now


def _bears_on(change: Event, period: Period | None, reached: datetime) -> bool:
    """Hours that are over stay in the calendar for as long as a late report may bear on them."""
    if period and change.period != period.name and period.has_ended(change.reported_at or reached):
        return False
    return change.type == "order.reserved" or not is_over(change, reached - REMEMBERED)


class _Changing:
    """Each method gives the reason why its change no longer holds, or None once it is applied."""

    def __init__(
        self, problem: Problem, calendar: Calendar, events: Sequence[Event], now: datetime, are_new: bool
    ) -> None:
        self.problem, self.calendar, self._events, self._now = problem, calendar, events, now
        self._source, self._may_be_listed = problem, not are_new

    def apply(self, event: Event) -> str | None:
        match change := event.content:
            case ExtraShift():
                return self._shift(change, is_own_period=event.period == self.problem.period)
            case ExtraMachine():
                return self._machine(change)
            case Overtime() | NewSkill():
                return self._people(change)
            case Hold():
                return self._hold(change)
            case ExtraTool():
                return self._take(supplies.with_tool(self.problem, change), _IN_SOURCE)
            case MovedDelivery():
                moved = supplies.with_moved_delivery(self.problem, change)
                return self._take(moved, _GONE.format("a delivery on the old date"))
            case ExtraDelivery():
                is_listed = self._may_be_listed and supplies.is_listed(self._source, change, self._now)
                added = None if is_listed else supplies.with_extra_delivery(self.problem, change)
                return self._take(added, "The source's figures have changed, and are taken to include it.")
        raise ValueError(f"{event.type} is no change of the shop")

    def _take(self, changed: Problem | None, otherwise: str) -> str | None:
        self.problem = changed or self.problem
        return None if changed else otherwise

    def _shift(self, shift: ExtraShift, *, is_own_period: bool) -> str | None:
        machines = capacity.members(self.problem.machines, "machine", "machine_group", shift.machine)
        if shift.at and shift.until and self.problem.zone and not self.problem.is_running_plan:
            self.problem = capacity.with_times_held(self.problem)
        for machine in machines:
            minutes = (shift.minutes or 0) * is_own_period
            if shift.at and shift.until and self.problem.zone:
                self.calendar = capacity.with_extra_shift(self.calendar, machine, shift.at, shift.until)
                minutes = self._more_available(machine, shift.at, shift.until)
            self.problem = capacity.with_more_minutes(self.problem, machine, minutes)
        return None if machines else _GONE.format(shift.machine)

    def _more_available(self, machine: str, at: datetime, until: datetime) -> float:
        """What a shift adds to a machine's row in availability for the problem's period."""
        period = self.calendar.periods[self.problem.period]
        at, until = max(at, period.start), min(until, period.end)
        if until <= at or capacity.works_by_shifts(self.problem, machine):
            return 0
        outages = outages_from(self._events, self.calendar, at)
        return capacity.working_minutes(self.calendar, outages, machine, at, until)

    def _machine(self, extra: ExtraMachine) -> str | None:
        if len(where(self.problem.machines, machine=extra.name)):
            return _IN_SOURCE
        if not (alike := capacity.members(self.problem.machines, "machine", "machine_group", extra.machine)):
            return _GONE.format(extra.machine)
        self.problem, self.calendar = capacity.with_twin(self.problem, self.calendar, alike[0], extra.name)
        return None

    def _people(self, change: Overtime | NewSkill) -> str | None:
        if not (people := capacity.members(self.problem.people, "person", "team", change.person)):
            return _GONE.format(change.person) if len(self.problem.people) else None
        if isinstance(change, NewSkill):
            return self._take(capacity.with_skill(self.problem, change), _IN_SOURCE)
        self.calendar = capacity.with_overtime(self.calendar, people, change)
        return None

    def _hold(self, hold: Hold) -> str | None:
        if orders.is_in_source(self.problem, hold.order_id):
            return "The source has the order now, and it is planned as it is listed there."
        if hold.until <= self._now:
            return f"The hold lapsed on {hold.until:%Y-%m-%d %H:%M}, with no such order in the source."
        if not self.problem.is_running_plan:
            return "A hold needs a running plan."
        has_routing = len(where(self.problem.routings, part=hold.part)) > 0
        if not (has_routing or orders.fault_of_part(self.problem, hold.part)):
            return _GONE.format(f"a routing for {hold.part}")
        self.problem = orders.with_hold(self.problem, self.calendar, hold)
        return None
