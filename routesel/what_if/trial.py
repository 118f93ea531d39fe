"""Try some changes against the current plan."""

from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from routesel.errors import InputError
from routesel.plan import Plan
from routesel.plant_time import end_instants
from routesel.problem import Problem
from routesel.replan.diff import moves
from routesel.replan.events import Event
from routesel.replan.remaining import Remaining
from routesel.text import count, did_you_mean, minutes
from routesel.what_if import comparison
from routesel.what_if.more_capacity import with_extra_shift, with_more_minutes, with_twin
from routesel.what_if.new_orders import NO_DATES, instant_of, with_new_order
from routesel.what_if.promise import local
from routesel.what_if.questions import Changes, NewOrder, RushOrder, Stretch, WhatIf
from routesel.what_if.situation import Situation

RUSH_PRIORITY = 10  # Times the highest.
_FURTHEST_SHIFT = timedelta(days=120)


def try_changes(situation: Situation, changes: Changes) -> WhatIf:
    """`situation.source` has the parts of the rush orders."""
    source, calendar, words = situation.source, situation.calendar, []
    for name in changes.extra_machines:
        source, calendar, twin = with_twin(source, calendar, _machines(source, name)[0])
        words.append(f"one more machine like {name}, named {twin}")
    rush, priority = {}, RUSH_PRIORITY * (pc.max(situation.remaining.problem.orders["priority"]).as_py() or 1)
    for order in changes.rush_orders:
        is_asap = situation.settings.queues and order.due is None and order.due_minutes is None
        asked = order.model_copy(update={"due_minutes": 0}) if is_asap else order
        source, name = with_new_order(source, asked, priority, "rush order")
        rush[name] = order
        words.append(f"a rush order for {order.quantity:,} of {order.part}")
    outages = [event for stretch in changes.outages for event in _breakdowns(situation, stretch)]
    words += [event.describe() for event in outages]

    changed = situation.changed(source, calendar, outages)
    remaining = changed.remaining
    for stretch in changes.extra_shifts:
        problem, said = with_shift(changed, remaining, stretch)
        remaining = remaining._replace(problem=problem)
        words.append(said)

    usual, before, after = situation.remaining.problem, situation.plan, changed.replanned(remaining.problem)
    was, control = (comparison.figures(plan, usual) for plan in (before, situation.replanned(usual)))
    notes = []
    if comparison.harm(control) < comparison.harm(was):
        notes.append(
            f"Part of any gain comes from searching again. A replan with no change has "
            f"{count(control.late_orders, 'late order')}, {minutes(round(control.late_minutes))} minutes "
            f"late in all, and {control.deferred_orders:,} deferred."
        )
    return WhatIf(
        period=usual.period,
        version=situation.in_force.plan.version or 0,
        notes=notes,
        changes=words,
        before=was,
        after=comparison.figures(after, usual, rush),
        moved_steps=len(moves(before.steps, after.steps).drop_null()),
        orders=comparison.order_changes(
            comparison.lateness(before, usual), comparison.lateness(after, usual, rush)
        ),
        rush_orders=[_rush_order(after, name, order) for name, order in rush.items()],
    )


def with_shift(situation: Situation, remaining: Remaining, shift: Stretch) -> tuple[Problem, str]:
    """The remaining problem with an extra shift, and that shift in words."""
    problem, zone = remaining.problem, situation.calendar.zone
    machines = _machines(problem, shift.machine)
    if not (shift.until or shift.minutes):
        raise InputError("An extra shift needs an end: give until, or minutes.")
    if not problem.zone or not (shift.at or shift.until):
        if not shift.minutes or shift.at:
            raise InputError(NO_DATES.format(period=problem.period, instead="only the shift's minutes"))
        rows = problem.machines.filter(pc.is_in(problem.machines["machine"], pa.array(machines)))
        if situation.settings.queues and pc.any(rows["from_shifts"]).as_py():
            raise InputError(f"{shift.machine} works in shifts, so say when the extra one starts.")
        for machine in machines:
            problem = with_more_minutes(problem, machine, shift.minutes)
        return problem, f"{minutes(shift.minutes)} more minutes on {shift.machine}"

    earliest = earliest_extra_time(situation)
    at = instant_of(shift.at, zone) if shift.at else earliest
    until = (
        instant_of(shift.until, zone, ending=True)
        if shift.until
        else at + timedelta(minutes=shift.minutes or 0)
    )
    at = max(at, earliest).astimezone(zone)
    if until <= at:
        raise InputError(
            f"The extra shift must end after {at:%Y-%m-%d %H:%M}, the earliest that it can start."
        )
    if until - earliest > _FURTHEST_SHIFT:
        raise InputError(f"The extra shift ends over {_FURTHEST_SHIFT.days} days from now. Check its dates.")
    gain = 0.0
    for machine in machines:
        problem, added = with_extra_shift(problem, situation.calendar, remaining.outages, machine, at, until)
        gain += added
    times = f"from {at:%a %Y-%m-%d %H:%M} until {until:%a %Y-%m-%d %H:%M}"
    if not gain:
        raise InputError(f"{shift.machine} gains no time {times}: it is on shift then, or down.")
    return problem, f"an extra shift on {shift.machine} {times}"


def earliest_extra_time(situation: Situation) -> datetime:
    """Now, or the period's start. In a period that has ended, the moment that its plan has reached."""
    problem = situation.remaining.problem
    dates = situation.calendar.periods[problem.period]
    if situation.now < dates.end:
        return max(situation.now.replace(second=0, microsecond=0), dates.start)
    if problem.now_minutes or problem.plant_time["start_minutes"][0].as_py() < 0:
        return max(dates.start, end_instants(problem.plant_time, [problem.now_minutes or 0])[0].as_py())
    return dates.start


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
