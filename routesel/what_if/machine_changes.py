"""A situation with an extra shift, one more machine or an outage."""

from collections.abc import Sequence
from datetime import datetime

import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.errors import InputError
from routesel.problem import Problem
from routesel.replan.outages import Outage, outages_from
from routesel.text import did_you_mean, minutes
from routesel.what_if.asked_times import NO_DATES, extra_time, from_until, lost_time
from routesel.what_if.more_capacity import with_extra_shift, with_more_minutes, with_times_held, with_twin
from routesel.what_if.questions import Stretch
from routesel.what_if.situation import Situation


def with_machine(situation: Situation, name: str) -> tuple[Situation, str]:
    """The copy needs the same skills and tools."""
    source = situation.source
    source, calendar, twin = with_twin(source, situation.calendar, machines_named(source, name)[0])
    return situation.changed(source, calendar), f"one more machine like {name}, named {twin}"


def with_outage(situation: Situation, outage: Stretch) -> tuple[Situation, str]:
    at, until = lost_time(situation, outage, "The outage")
    times = {"type": "machine.down", "at": at, "until": until, "minutes": outage.minutes}
    names = machines_named(situation.source, outage.machine)
    return situation.with_events([times | {"machine": name} for name in names])


def with_shift(situation: Situation, shift: Stretch) -> tuple[Situation, str]:
    """The situation with an extra shift, and that shift in words. It also adds to a row in availability."""
    source, calendar = situation.source, situation.calendar
    machines = machines_named(source, shift.machine)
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

    at, until = extra_time(situation, shift, "The extra shift")
    source = source if source.is_running_plan else with_times_held(source)
    gain, outages = 0.0, outages_from(situation.events, calendar, at)
    for machine in machines:
        had = _working_minutes(calendar, outages, machine, at, until) * (machine in by_shifts)
        calendar = with_extra_shift(calendar, machine, at, until)
        gain += (added := _working_minutes(calendar, outages, machine, at, until) - had)
        source = source if machine in by_shifts else with_more_minutes(source, machine, added)
    times = from_until(at, until)
    if gain < 1e-6:
        raise InputError(f"{shift.machine} gains no time {times}: it is on shift then, or down.")
    return situation.changed(source, calendar), f"an extra shift on {shift.machine} {times}"


def _working_minutes(
    calendar: Calendar, outages: Sequence[Outage], machine: str, at: datetime, until: datetime
) -> float:
    lost = (outage.minutes_lost(calendar, at, until) for outage in outages if outage.machine == machine)
    return calendar.working_minutes(machine, at, until) - sum(lost)


def machines_named(problem: Problem, name: str) -> list[str]:
    """The machine of that name, or else those of the group."""
    rows = problem.machines
    for column in ("machine", "machine_group"):
        if found := rows["machine"].filter(pc.equal(rows[column], name)).to_pylist():
            return list(found)
    known = {*rows["machine"].to_pylist(), *rows["machine_group"].drop_null().to_pylist()}
    raise InputError(f"There is no machine or group {name!r}.{did_you_mean(name, sorted(known))}")
