"""What a plan says of the pins that it cannot keep."""

from collections.abc import Sequence

import numpy as np

from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.pins import StepPin
from routesel.encoding.timetable.times import Times
from routesel.kernels.timetable.model import NONE


def with_pin_notes(notes: Sequence[str], timetable: TimetableEncoding, times: Times) -> list[str]:
    """Each such pin gets one note, in place of the one that its machine is down now."""
    own = tuple(f"The pin of {pin.name} " for pin in timetable.pins)
    faults = ((pin, _fault(pin, timetable, times)) for pin in timetable.pins)
    gave_way = [f"The pin of {pin.name} gives way: {fault}." for pin, fault in faults if fault]
    return [*(note for note in notes if not note.startswith(own)), *gave_way]


def _fault(pin: StepPin, timetable: TimetableEncoding, times: Times) -> str | None:
    problem, model, describe = timetable.problem, timetable.model, timetable.clock.describe
    if not times.routed[pin.step]:
        return "its order is deferred"
    machine_of = np.where(times.routed, model.options["site"][times.assignment], NONE)
    machine, start = problem.machines["machine"][pin.machine].as_py(), times.start_at[pin.step]
    if machine_of[pin.step] != pin.machine:
        return f"{machine} is down"
    if pin.tick != NONE:
        cause = "has passed" if pin.moment < timetable.clock.now else "cannot be kept"
        return (
            None
            if start == pin.moment
            else f"{describe(pin.moment)} {cause}, and it starts {describe(start)}"
        )
    rivals = (model.steps["order"] == pin.before) & (machine_of == pin.machine)
    is_behind = (times.start_at[rivals & (times.end_at > timetable.clock.now)] < start).any()
    return f"{problem.orders['order_id'][pin.before]} goes first on {machine}" if is_behind else None
