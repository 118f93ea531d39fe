"""When a step has its pieces and its material. Only `timing` and the searches' bounds call this."""

from typing import NamedTuple

from routesel.kernels.jit import hot, internal
from routesel.kernels.model import Records
from routesel.kernels.resources.ledger import Ledger
from routesel.kernels.resources.model import RUN, Resources
from routesel.kernels.timetable.bookings import booked_arrival
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel
from routesel.kernels.timetable.timing import Mode, arrival, departure, latest_start, mode_of, with_work


class Lot(NamedTuple):
    """When the lot or its first pieces arrive, when the run may begin, and when which material is there."""

    arrives: int
    run_from: int
    supplied: int
    material: int


@hot
def _batches_up_to(need: Records, piece: int) -> int:
    """The batches that a step has yet to make, to get to a piece."""
    return int((piece - need.gone + need.batch - 1) // need.batch)


@hot
def is_sent_ahead(resources: Resources, origin: int, target: int) -> bool:
    """Whether a lot comes in several transfer lots, to a step that takes time for each piece."""
    need = resources.needs[target]
    return bool(0 < resources.needs[origin].send_ahead < need.pieces and need.batch_ticks > 0)


@internal
def sent_pieces(
    model: TimetableModel, resources: Resources, ledger: Ledger, step: int, mode: Mode
) -> tuple[int, int]:
    """`arrives` and `run_from` for a step that is sent its pieces in transfer lots.

    A run that begins no earlier finds each transfer lot there in time, since people can only slow it down.
    """
    before = ledger.slots[step - 1]
    sender, need = resources.needs[before.option], resources.needs[mode.option]
    leaving, process = mode_of(model, step - 1, before.option, 0), model.options[mode.option].process
    trip = model.trip[model.options[before.option].row + model.options[mode.option].column]
    arrives = mode.release if model.steps[step - 1].frozen else max(mode.release, before.start)
    size, run_from, span, later_work = sender.send_ahead, 0, before.stop - 1, 0
    for earlier in range((need.pieces - 1) // size * size, -1, -size):
        made = sender.pieces - max(need.pieces - earlier - size, 0)  # Those that a yield costs come first.
        left = (_batches_up_to(sender, sender.pieces) - _batches_up_to(sender, made)) * sender.batch_ticks
        while span >= before.first and ledger.spans[span].phase == RUN:
            length = ledger.spans[span].end - ledger.spans[span].start
            if later_work + length > left:
                break
            span, later_work = span - 1, later_work + length
        is_past = left > 0 and (span < before.first or ledger.spans[span].phase != RUN)
        if is_past and need.is_running:
            break
        done = before.arrives if is_past else ledger.spans[span].end if left else before.end
        leaves = departure(model, leaving, done - (left - later_work))
        there = arrival(model, mode, before.option, leaves, sender.send_trips * trip)
        if is_past:  # That time is only the latest that it can have been.
            there = min(there, resources.planned_starts[step])

        rest = (_batches_up_to(need, need.pieces) - (earlier - need.gone) // need.batch) * need.batch_ticks
        if earlier == 0:
            arrives = max(arrives, there)
        run_from = max(run_from, latest_start(model, with_work(mode, max(process - rest, 0)), there))
    return arrives, run_from


@hot
def supplied_at(resources: Resources, ledger: Ledger, option: int) -> tuple[int, int]:
    """From when on an option finds its materials, or NEVER; and the one that comes last."""
    need, time, last = resources.needs[option], 0, NONE
    for number in range(need.materials_first, need.materials_end):
        use, comes = resources.uses[number], NEVER
        for supply in range(
            resources.materials[use.item].end - 1, resources.materials[use.item].first - 1, -1
        ):
            if ledger.spare[supply] < use.amount:
                break
            comes = resources.supplies[supply].time
        if comes > time:
            time, last = comes, use.item
    return time, last


@internal
def lot_for(model: TimetableModel, resources: Resources, ledger: Ledger, step: int, mode: Mode) -> Lot:
    """After the booked step before it. It arrives at NEVER if a component is missing."""
    is_first = step == model.orders[model.steps[step].order].first
    if not is_first and is_sent_ahead(resources, ledger.slots[step - 1].option, mode.option):
        arrives, run_from = sent_pieces(model, resources, ledger, step, mode)
    else:
        arrives, run_from = booked_arrival(model, ledger.bookings, step, mode), 0
    supplied, material = supplied_at(resources, ledger, mode.option)
    return Lot(arrives, run_from, supplied, material)
