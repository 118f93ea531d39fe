"""Who attends a phase next, and for how long. Only `timing` calls this."""

from typing import NamedTuple

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.resources.ledger import Ledger
from routesel.kernels.resources.levels import level_at, next_above, next_within
from routesel.kernels.resources.model import WHOLE, Resources
from routesel.kernels.timetable.model import NEVER, NONE


class Request(NamedTuple):
    """So much `work` is left of a phase at a `time`. An answer from `too_late` on is of no use."""

    skill: int
    share: int
    time: int
    work: int
    too_late: int
    attending: int  # Who has had the step until now, or NONE.
    planned: int  # Who is to have it, or NONE,
    planned_from: int  # from when on, or NEVER.


@hot
def _shift_from(intervals: Records, hours: Records, load: Records, time: int) -> Records:
    """A person's first stretch at work that ends after a time."""
    place = load.near_shift
    while intervals[place].end <= time:
        place += 1
    while place > hours.first and intervals[place - 1].end > time:
        place -= 1
    load.near_shift = place
    return intervals[place]


@internal
def _next_stint(
    intervals: Records,
    levels: Records,
    hours: Records,
    load: Records,
    share: int,
    time: int,
    work: int,
    least: int,
    too_late: int,
) -> tuple[int, int, bool]:
    """A person's first free stretch from a time on, and whether it lasts to the end of the work or the shift.

    One that does not must have the `least` length. It starts at NEVER if there is none in time.
    """
    while time < too_late:
        shift = _shift_from(intervals, hours, load, time)
        time = max(time, shift.start)
        if time >= too_late:
            break
        until = min(shift.end, too_late)
        place = next_within(levels, level_at(levels, load, time), WHOLE - share, until)
        time = max(time, levels[place].start)
        if time >= until:
            continue
        wanted = min(time + work, shift.end)
        end = min(levels[next_above(levels, place, WHOLE - share, wanted)].start, wanted)
        if end == wanted or end - time >= least:
            return time, end, end == wanted
        time = end
    return NEVER, NEVER, False


@hot
def _stint_of(
    resources: Resources, ledger: Ledger, person: int, asked: Request, time: int, least: int, too_late: int
) -> tuple[int, int, bool]:
    hours, load = resources.people[person], ledger.loads[person]
    return _next_stint(
        resources.intervals, ledger.levels, hours, load, asked.share, time, asked.work, least, too_late
    )


@hot
def _is_planned_elsewhere(resources: Resources, person: int, start: int, end: int) -> bool:
    low, high = resources.people[person].busy_first, resources.people[person].busy_end - 1
    while low < high:
        middle = (low + high) >> 1
        if resources.intervals[middle].end <= start:
            low = middle + 1
        else:
            high = middle
    return bool(resources.intervals[low].start < end)


@hot
def _has_skill(resources: Resources, person: int, skill: int) -> bool:
    found = False
    for number in range(resources.skills[skill].first, resources.skills[skill].end):
        found |= resources.skilled[number] == person
    return found


@hot
def _planned_stint(resources: Resources, ledger: Ledger, asked: Request) -> tuple[int, int]:
    """When the planned person can come. A stint that was planned may be of any length."""
    person, since = asked.planned, max(asked.planned_from, asked.time)
    start, end = NEVER, NEVER
    if since < asked.too_late:
        start, end, _ = _stint_of(resources, ledger, person, asked, since, 0, since + 1)
    if start > asked.time:
        too_late = min(start, asked.too_late)
        other = _stint_of(resources, ledger, person, asked, asked.time, resources.least_stint, too_late)
        if other[0] < start:
            return other[0], other[1]
    return start, end


@hot
def next_attendant(resources: Resources, ledger: Ledger, asked: Request) -> tuple[int, int, int]:
    """The person, start and end of the next stint. It starts at NEVER if nobody comes in time.

    It goes to whoever can come first. Of those, the planned person comes first, and then the one who has had
    the step. Then it counts who has no other plans, who can stay, and who already tends another machine.
    """
    time, least, best, start, end = asked.time, resources.least_stint, NONE, NEVER, NEVER
    if asked.planned != NONE and _has_skill(resources, asked.planned, asked.skill):
        best, (start, end) = asked.planned, _planned_stint(resources, ledger, asked)
        if start == time:
            return best, start, end
    if asked.attending != NONE and _has_skill(resources, asked.attending, asked.skill):
        stint = _stint_of(resources, ledger, asked.attending, asked, time, least, time + 1)
        if stint[0] == time:
            return asked.attending, time, stint[1]
    if start < NEVER and start - time <= resources.patience:
        hours, load = resources.people[best], ledger.loads[best]
        if _shift_from(resources.intervals, hours, load, time).start <= time:
            return best, start, end

    least_faults = -1
    for number in range(resources.skills[asked.skill].first, resources.skills[asked.skill].end):
        person = resources.skilled[number]
        too_late = min(start + (least_faults > 0), asked.too_late)
        comes, leaves, stays = _stint_of(resources, ledger, person, asked, time, least, too_late)
        if comes == NEVER:
            continue
        faults = 4 * _is_planned_elsewhere(resources, person, comes, leaves) + 2 * (not stays)
        if asked.share < WHOLE:
            faults += ledger.levels[level_at(ledger.levels, ledger.loads[person], comes)].used == 0
        if comes < start or faults < least_faults:
            best, start, end, least_faults = person, comes, leaves, faults
            if start == time and not faults:
                break
    return best, start, end
