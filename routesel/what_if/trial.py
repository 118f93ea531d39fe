"""Try some changes against the current plan."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.errors import InputError
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.diff import moves
from routesel.replan.events import Event
from routesel.replan.outages import Outage, moment_in, outages_from
from routesel.text import count, did_you_mean, minutes
from routesel.what_if import comparison
from routesel.what_if.more_capacity import with_extra_shift, with_more_minutes, with_times_held, with_twin
from routesel.what_if.new_orders import NO_DATES, instant_of, with_new_order
from routesel.what_if.promise import local
from routesel.what_if.questions import Changes, NewOrder, RushOrder, Stretch, WhatIf
from routesel.what_if.situation import Situation

RUSH_PRIORITY = 10  # Times the highest.
_FURTHEST_SHIFT = timedelta(days=120)


def try_changes(situation: Situation, changes: Changes) -> WhatIf:
    """`situation.source` has the parts of the rush orders."""
    changed, words = situation, []
    for name in changes.extra_machines:
        source, calendar, twin = with_twin(
            changed.source, changed.calendar, _machines(changed.source, name)[0]
        )
        changed = changed.changed(source, calendar)
        words.append(f"one more machine like {name}, named {twin}")
    rush, priority = {}, RUSH_PRIORITY * (pc.max(situation.problem.orders["priority"]).as_py() or 1)
    for order in changes.rush_orders:
        is_asap = situation.settings.queues and order.due is None and order.due_minutes is None
        asked = order.model_copy(update={"due_minutes": 0}) if is_asap else order
        changed, name = with_new_order(changed, asked, priority, "rush order")
        rush[name] = order
        words.append(f"a rush order for {order.quantity:,} of {order.part}")
    outages = [event for stretch in changes.outages for event in _breakdowns(situation, stretch)]
    words += [event.describe() for event in outages]
    changed = replace(changed, events=[*changed.events, *outages])
    for stretch in changes.extra_shifts:
        changed, said = with_shift(changed, stretch)
        words.append(said)

    usual, before, after = situation.problem, situation.plan, changed.replanned()
    notes, figures = [], comparison.figures(after, rush)
    if before.late or before.deferred:
        control = situation.view.plan(situation.searched())
        if comparison.harm(control, usual) < comparison.harm(before, usual):
            found = comparison.figures(control)
            notes.append(
                f"Part of any gain comes from searching again. A search with no change has "
                f"{count(found.late_orders, 'late order')}, {minutes(round(found.late_minutes))} minutes "
                f"late in all, and {found.deferred_orders:,} deferred."
            )
    if (counted := comparison.harm(after, usual, rush)[1]) < figures.weighted_late_minutes - 1:
        notes.append(
            f"{comparison.COUNTS_EXTRA_SHIFTS} In today's shifts, "
            f"the weighted lateness after the change is {minutes(round(counted))} minutes."
        )
    if changes.extra_shifts:
        notes += comparison.moved_due_times(before, after)
    return WhatIf(
        period=situation.period,
        version=situation.in_force.plan.version or 0,
        notes=notes,
        changes=words,
        before=comparison.figures(before),
        after=figures,
        moved_steps=len(moves(before.steps, after.steps).drop_null()),
        orders=comparison.order_changes(comparison.lateness(before), comparison.lateness(after, rush)),
        rush_orders=[_rush_order(after, name, order) for name, order in rush.items()],
    )


def with_shift(situation: Situation, shift: Stretch) -> tuple[Situation, str]:
    """The situation with an extra shift, and that shift in words. It also adds to a row in availability."""
    source, calendar, zone = situation.source, situation.calendar, situation.calendar.zone
    machines = _machines(source, shift.machine)
    by_shifts = set(
        source.machines["machine"].filter(source.machines["from_shifts"].fill_null(False)).to_pylist()
    )
    if not (shift.until or shift.minutes):
        raise InputError("An extra shift needs an end: give until, or minutes.")
    if not source.zone or not (shift.at or shift.until):
        if not shift.minutes or shift.at:
            raise InputError(NO_DATES.format(period=situation.period, instead="only the shift's minutes"))
        if situation.settings.queues and by_shifts.intersection(machines):
            raise InputError(f"{shift.machine} works in shifts, so say when the extra one starts.")
        for machine in machines:
            source = with_more_minutes(source, machine, shift.minutes)
        return situation.changed(source), f"{minutes(shift.minutes)} more minutes on {shift.machine}"

    earliest = earliest_extra_time(situation)
    at = instant_of(shift.at, zone) if shift.at else earliest
    until = (
        instant_of(shift.until, zone, ending=True)
        if shift.until
        else at + timedelta(minutes=shift.minutes or 0)
    )
    at, until = max(at, earliest).astimezone(zone), until.astimezone(zone)
    if until <= at:
        raise InputError(
            f"The extra shift must end after {at:%Y-%m-%d %H:%M}, the earliest that it can start."
        )
    if until - earliest > _FURTHEST_SHIFT:
        raise InputError(f"The extra shift ends over {_FURTHEST_SHIFT.days} days from now. Check its dates.")
    source = source if source.is_running_plan else with_times_held(source)
    gain, outages = 0.0, outages_from(situation.events, calendar, at)
    for machine in machines:
        had = _working_minutes(calendar, outages, machine, at, until) * (machine in by_shifts)
        calendar = with_extra_shift(calendar, machine, at, until)
        gain += (added := _working_minutes(calendar, outages, machine, at, until) - had)
        source = source if machine in by_shifts else with_more_minutes(source, machine, added)
    times = f"from {at:%a %Y-%m-%d %H:%M} until {until:%a %Y-%m-%d %H:%M}"
    if gain < 1e-6:
        raise InputError(f"{shift.machine} gains no time {times}: it is on shift then, or down.")
    return situation.changed(source, calendar), f"an extra shift on {shift.machine} {times}"


def _working_minutes(
    calendar: Calendar, outages: Sequence[Outage], machine: str, at: datetime, until: datetime
) -> float:
    lost = (outage.minutes_lost(calendar, at, until) for outage in outages if outage.machine == machine)
    return calendar.working_minutes(machine, at, until) - sum(lost)


def earliest_extra_time(situation: Situation) -> datetime:
    """Now, or the period's start. In a period that has ended, the moment that its plan has reached."""
    dates = situation.calendar.periods[situation.source.period]
    reached = moment_in(dates, situation.events, situation.now) or dates.start
    return situation.problem.now_at or reached.replace(second=0, microsecond=0)


def _machines(problem: Problem, name: str) -> list[str]:
    """The machine of that name, or else those of the group."""
    rows = problem.machines
    for column in ("machine", "machine_group"):
        if found := rows["machine"].filter(pc.equal(rows[column], name)).to_pylist():
            return list(found)
    known = {*rows["machine"].to_pylist(), *rows["machine_group"].drop_null().to_pylist()}
    raise InputError(f"There is no machine or group {name!r}.{did_you_mean(name, sorted(known))}")


def _breakdowns(situation: Situation, outage: Stretch) -> list[Event]:
    source, zone = situation.source, situation.calendar.zone
    at = instant_of(outage.at, zone) if outage.at else None
    until = instant_of(outage.until, zone, ending=True) if outage.until else None
    if source.zone:
        earliest = earliest_extra_time(situation).astimezone(zone)
        at = max(at or earliest, earliest)
    if until and until <= (at or situation.now):
        raise InputError(
            f"The outage must end after {(at or situation.now).astimezone(zone):%Y-%m-%d %H:%M}."
        )
    times = {"at": at, "until": until, "minutes": outage.minutes, "reported_at": situation.now}
    # In no period, so that it does not move on the clock of one that has ended.
    period = "what if" if source.zone else source.period
    return [
        Event.model_validate({"type": "machine.down", "period": period, "machine": machine, **times})
        for machine in _machines(source, outage.machine)
    ]


def _rush_order(plan: Plan, name: str, order: NewOrder) -> RushOrder:
    for row in plan.orders.filter(pc.equal(plan.orders["order_id"], name)).to_pylist():
        has_due = order.due is not None or order.due_minutes is not None
        return RushOrder(
            part=order.part,
            quantity=order.quantity,
            route=plan.routes[name],
            end_minutes=row["end_minutes"],
            end=local(row["end_at"], plan.zone),
            late_minutes=row["late_minutes"] if has_due else None,
        )
    deferral = next(each for each in plan.deferred if each.order_id == name)
    return RushOrder(part=order.part, quantity=order.quantity, deferral=deferral)
