"""A situation with an extra shift, one more machine or an outage."""

from routesel.errors import InputError
from routesel.problem import Problem
from routesel.replan.accepted.capacity import members, working_minutes, works_by_shifts
from routesel.replan.event_types import from_until
from routesel.replan.outages import outages_from
from routesel.text import did_you_mean
from routesel.what_if.asked_times import NO_DATES, extra_time, lost_time
from routesel.what_if.questions import Stretch
from routesel.what_if.situation import Situation


def with_machine(situation: Situation, name: str) -> tuple[Situation, str]:
    """The copy needs the same skills and tools."""
    first, taken = machines_named(situation.source, name)[0], situation.source.machines["machine"].to_pylist()
    twin = next(x for number in range(2, len(taken) + 3) if (x := f"{first} ({number})") not in taken)
    return situation.with_events([{"type": "machine.added", "machine": name, "name": twin}])


def with_outage(situation: Situation, outage: Stretch) -> tuple[Situation, str]:
    at, until = lost_time(situation, outage, "The outage")
    times = {"type": "machine.down", "at": at, "until": until, "minutes": outage.minutes}
    names = machines_named(situation.source, outage.machine)
    return situation.with_events([times | {"machine": name} for name in names])


def with_shift(situation: Situation, shift: Stretch) -> tuple[Situation, str]:
    """The situation with an extra shift, and that shift in words. It also adds to a row in availability."""
    source, calendar = situation.source, situation.calendar
    machines = machines_named(source, shift.machine)
    by_shifts = [machine for machine in machines if works_by_shifts(source, machine)]
    added = {"type": "shift.added", "machine": shift.machine}
    if not (shift.until or shift.minutes):
        raise InputError("An extra shift needs an end: give until, or minutes.")
    if not source.zone or not (shift.at or shift.until):
        if not shift.minutes or shift.at:
            raise InputError(NO_DATES.format(period=situation.period, instead="only the shift's minutes"))
        if situation.settings.queues and by_shifts:
            raise InputError(f"{shift.machine} works in shifts, so say when the extra one starts.")
        return situation.with_events([added | {"minutes": shift.minutes}])

    at, until = extra_time(situation, shift, "The extra shift")
    changed, words = situation.with_events([added | {"at": at, "until": until}])
    outages = outages_from(situation.events, calendar, at)
    has = sum(working_minutes(changed.calendar, outages, x, at, until) for x in machines)
    had = sum(working_minutes(calendar, outages, x, at, until) for x in by_shifts)
    if has - had < 1e-6:
        raise InputError(
            f"{shift.machine} gains no time {from_until(at, until)}: it is on shift then, or down."
        )
    return changed, words


def machines_named(problem: Problem, name: str) -> list[str]:
    """The machine of that name, or else those of the group."""
    rows = problem.machines
    if found := members(rows, "machine", "machine_group", name):
        return found
    known = {*rows["machine"].to_pylist(), *rows["machine_group"].drop_null().to_pylist()}
    raise InputError(f"There is no machine or group {name!r}.{did_you_mean(name, sorted(known))}")
