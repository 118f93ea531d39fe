"""When a step starts and ends, among all that is booked. Every layout, search and bound asks `time_slot`.

It takes a machine's hours, moves and waits from `timetable.timing`, and adds these stages:

    the lot's pieces and material (`lots`) -> tools -> setup and run, span by span (`staffing`)
"""

from typing import NamedTuple

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.resources.ledger import FIRST_FREE_SPAN, IS_FULL, Ledger
from routesel.kernels.resources.levels import level_at, next_above, next_within
from routesel.kernels.resources.lots import Lot
from routesel.kernels.resources.model import (
    MATERIAL,
    PERSON,
    PIECES,
    RUN,
    SETUP,
    STRETCH,
    TOOL,
    WHOLE,
    Pattern,
    Resources,
)
from routesel.kernels.resources.staffing import Request, next_attendant
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import Mode, latest_start, with_work, working_stretch


class Terms(NamedTuple):
    """The machine is `free` from a time on, and the step must end `by` another.

    The step prefers the people that it has in the pattern. If it `keeps_times`, it also starts no earlier
    than there, and pauses where it did.
    """

    step: int
    free: int
    by: int
    keeps_times: bool


@hot
def _held_up(slot: Records, cause: int, item: int, since: int, until: int) -> int:
    """Note the longest delay of a start, and return when the step can go on."""
    if until - since > slot.delay:
        slot.cause, slot.item, slot.delay = cause, item, until - since
    return max(since, until)


@hot
def _tools_free_from(resources: Resources, ledger: Ledger, slot: Records, time: int) -> int:
    need, since = resources.needs[slot.option], -NEVER
    while since < time < NEVER:
        since = time
        for number in range(need.tools_first, need.tools_end):
            use = resources.uses[number]
            place = level_at(ledger.levels, ledger.loads[use.item], min(time, NEVER - 1))
            place = next_within(ledger.levels, place, resources.limits[use.item] - use.amount, NEVER)
            time = _held_up(slot, TOOL, use.item, time, ledger.levels[place].start)
    return time


@hot
def _tools_free_until(resources: Resources, ledger: Ledger, slot: Records) -> int:
    """When one of its tools is first needed elsewhere, or else its end."""
    need, time = resources.needs[slot.option], slot.end
    for number in range(need.tools_first, need.tools_end):
        use = resources.uses[number]
        place = level_at(ledger.levels, ledger.loads[use.item], slot.holds_from)
        place = next_above(ledger.levels, place, resources.limits[use.item] - use.amount, time)
        if ledger.levels[place].start < time:
            time = max(ledger.levels[place].start, slot.holds_from)
            _held_up(slot, TOOL, use.item, slot.holds_from, time)
    return time


@hot
def _add_span(ledger: Ledger, slot: Records, start: int, end: int, person: int, phase: int) -> None:
    last = ledger.spans[slot.stop - 1]
    if slot.stop > slot.first and last.end == start and last.person == person and last.phase == phase:
        last.end = end
    elif slot.stop == len(ledger.spans):
        ledger.counts[IS_FULL] = 1
    else:
        span = ledger.spans[slot.stop]
        span.start, span.end, span.person, span.phase = start, end, person, phase
        slot.stop += 1


@hot
def _planned_span(pattern: Pattern, step: int, phase: int, time: int) -> tuple[int, int, int]:
    """The person, start and end of a phase's next span in the pattern. After the last, its person alone."""
    person = NONE
    for number in range(pattern.firsts[step], pattern.firsts[step + 1]):
        span = pattern.spans[number]
        if span.phase == phase and span.person != NONE:
            person = span.person
            if span.end > time:
                return person, span.start, span.end
    return person, NEVER, NEVER


@hot
def _work_through(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    mode: Mode,
    terms: Terms,
    slot: Records,
    time: int,
) -> int:
    """Give the slot its spans from a time on. An unbroken step that would pause returns when to try again."""
    need, setup = resources.needs[slot.option], max(mode.work - model.options[slot.option].process, 0)
    done, person = 0, NONE
    slot.stop, slot.end = slot.first, NEVER
    while done < mode.work:
        phase = SETUP if done < setup else RUN
        work = (setup if phase == SETUP else mode.work) - done
        skill, too_late = (
            need.setup_skill if phase == SETUP else need.run_skill,
            terms.by - mode.work + done + 1,
        )
        start, end = working_stretch(model, mode, time)
        if need.unbroken and done and start > time:
            return _held_up(slot, STRETCH, NONE, slot.start, start)
        slot.start = slot.start if done else start
        if start >= too_late or ledger.counts[IS_FULL]:
            return NONE
        attendant, comes = NONE, start
        if skill != NONE:
            planned, planned_from, planned_until = _planned_span(pattern, terms.step, phase, start)
            if terms.keeps_times and planned_from < NEVER and not need.unbroken:
                comes, end = max(start, planned_from), min(end, planned_until)
            if comes == start:
                share = WHOLE if phase == SETUP else need.attention
                # A setter who stayed for the run would be missed at the other machines.
                person = NONE if done == setup and need.setup_skill != skill else person
                asked = Request(skill, share, start, work, too_late, person, planned, planned_from)
                attendant, comes, leaves = next_attendant(resources, ledger, asked)
                end = min(end, leaves)
            if comes == NEVER:
                _held_up(slot, PERSON, skill, start, too_late)
                slot.start = slot.start if done else too_late
                return NONE
            if comes > start and (need.unbroken or not done):
                _held_up(slot, PERSON, skill, start, comes)
                if done:
                    return comes - done
            if attendant == NONE or comes >= end:
                time = comes
                continue
        slot.start, person = slot.start if done else comes, attendant
        time = min(end, comes + work)
        _add_span(ledger, slot, comes, time, person, phase)
        done += time - comes
    slot.end = time if time <= terms.by else NEVER
    return NONE


@internal
def time_slot(
    model: TimetableModel,
    resources: Resources,
    ledger: Ledger,
    pattern: Pattern,
    mode: Mode,
    lot: Lot,
    terms: Terms,
    slot: Records,
) -> None:
    """Fill a trial slot with the earliest times of a mode. Its spans are not yet kept.

    It ends at NEVER if it cannot end in time, and no later try then starts before its `start`.
    """
    need = resources.needs[mode.option]
    slot.option, slot.work, slot.arrives = mode.option, mode.work, lot.arrives
    slot.cause, slot.item, slot.delay = NONE, NONE, 0
    slot.first = slot.stop = ledger.counts[FIRST_FREE_SPAN]
    free = time = max(lot.arrives, terms.free)
    if lot.run_from > time:
        setup = with_work(mode, max(mode.work - model.options[mode.option].process, 0))
        time = _held_up(slot, PIECES, NONE, time, latest_start(model, setup, lot.run_from))
    time = _held_up(slot, MATERIAL, lot.material, time, lot.supplied)
    if terms.keeps_times and not need.is_running:
        time = max(time, pattern.starts[terms.step])
    slot.holds_from = slot.start = slot.end = time
    if mode.work == 0:
        slot.end = time if time <= terms.by else NEVER
        return
    # Past the calendar's end all hours seem to be working hours, which any unbroken step would fit into.
    by = min(terms.by, model.machines[mode.machine].closes, resources.horizon if need.unbroken else NEVER)
    terms = Terms(terms.step, free, by, terms.keeps_times)
    while True:
        free = _tools_free_from(resources, ledger, slot, free if need.is_running else time)
        slot.start, slot.end = max(free, time), NEVER
        if slot.start >= terms.by:
            return
        again = _work_through(model, resources, ledger, pattern, mode, terms, slot, slot.start)
        if again != NONE:
            time = again
            continue
        if slot.end == NEVER:
            return
        slot.holds_from = free if need.is_running else slot.start
        free = time = _tools_free_until(resources, ledger, slot)
        if time == slot.end:
            return
