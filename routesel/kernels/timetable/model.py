"""The flat arrays that the timetable's methods search.

An order owns a run of steps, and a step owns a run of options, one for each machine that can do it. A
solution gives each step an option, and puts the steps in a *sequence* in which every step follows those that
it waits for. Each machine does its steps in that sequence, each as early as it can, which fixes the times.

Times are whole microseconds on the solve's time axis, called ticks. `timing` has the rules that give them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from routesel.kernels.model import Ints, Records
from routesel.next_lots import NEXT_LOTS

Singles = NDArray[np.float32]
# Numba compiles a function anew for each type of number that it is given, so callers widen theirs.
int64 = cast(Callable[[Any], int], np.int64)

NONE = -1
NEVER = 2**60  # As a due time or a limit: none. As a trip: no route makes this move.

ORDER = np.dtype(
    [
        ("first", "i4"),  # Its steps are first, ..., end - 1.
        ("end", "i4"),
        ("needs_first", "i4"),  # The orders that must end before it starts, as a run of `links`.
        ("needs_end", "i4"),
        ("feeds_first", "i4"),  # The orders that wait for it, likewise.
        ("feeds_end", "i4"),
        ("due", "i8"),
        ("buffer", "i8"),  # It had better end this long before it is due.
        ("limit", "i8"),  # It should end by then, even if that makes others later. NEVER if there is none.
        ("priority", "f8"),  # What a tick of its lateness counts for.
        ("weight", "i8"),  # What deferring it counts for.
    ],
    align=True,
)
STEP = np.dtype(
    [
        ("first", "i4"),  # Its options are first, ..., end - 1.
        ("end", "i4"),
        ("order", "i4"),
        # The step before it in the current timetable's queue, of those that have not begun. The first has
        # the head of that queue, and a step that is in no such queue has NONE.
        ("planned_before", "i4"),
        ("reorder_share", "f4"),  # The share of the change penalty that it pays for following another step.
        ("has_room_before", "?"),  # Its machine is idle for long before it, so new work may go there.
        ("has_begun", "?"),  # It is done or running.
        ("frozen", "?"),  # It has one option, keeps its place in the queue, and no free step goes before it.
        ("release", "i8"),  # It starts no earlier.
        ("interrupted_at", "i8"),  # When its lot stopped, if it has a `transfer` to make.
        ("planned_end", "i8"),  # Its end in the timetable that a replan starts from, or NONE.
    ],
    align=True,
)
OPTION = np.dtype(
    [
        ("machine", "i4"),
        ("site", "i4"),  # Where the lot stands. It is `machine`, except that a done step keeps its real one.
        ("family", "i4"),
        ("row", "i4"),  # The move between options a and b takes b.trips * trip[a.row + b.column].
        ("column", "i4"),
        ("changeovers_first", "i4"),  # Its setups after particular families, as a run of `changeovers`.
        ("changeovers_end", "i4"),
        ("transfer_from", "i4"),  # The machine at which an interrupted lot stands.
        # Where it ends a component's routing, the move to an assembly on the machine m takes
        # delivery_trips * trip[delivery_row + m]. That takes time, and is no part of the cost.
        ("delivery_row", "i4"),
        ("is_later", "?"),  # Its work belongs to a later period, and takes none of its machine's `capacity`.
        ("delivery_trips", "i8"),
        ("trips", "i8"),
        ("process", "i8"),
        ("first_setup", "i8"),  # Its setup as the machine's first step.
        ("other_setup", "i8"),  # Its setup after any family that is not in its run.
        ("least_setup", "i8"),
        ("transfer", "i8"),  # Bringing an interrupted lot here.
        ("wait", "i8"),  # Cooling or drying afterwards, on the wall clock.
        ("penalty", "i8"),  # What a replan charges for choosing it.
    ],
    align=True,
)
CHANGEOVER = np.dtype([("family", "i8"), ("setup", "i8")])  # Each run is sorted by family.
MACHINE = np.dtype(
    [
        ("first", "i4"),  # Its working intervals are first, ..., end - 1. With none, it always works.
        ("end", "i4"),
        ("shifts_first", "i4"),  # Its shifts, whatever stops it in them, as a run of `shifts`.
        ("shifts_end", "i4"),  # With none, it is always on shift. The last has no end.
        ("family", "i4"),  # What it is set up for at the start, or NONE.
        ("next_lots", "i4", NEXT_LOTS),  # Its next steps in the current timetable, filled up with NONE.
        ("queued", "?"),  # False where any number of lots can be at once.
        ("capacity", "i8"),
        ("closes", "i8"),  # It works no more after this.
    ],
    align=True,
)
# A machine's last interval has no end. Where the machine `closes`, that one only measures the overrun.
INTERVAL = np.dtype([("start", "i8"), ("end", "i8")])
# A stretch of the time axis: where it starts in ticks, and on the wall clock in microseconds.
PLANT_INTERVAL = np.dtype([("start", "i8"), ("wall", "i8")])


class TimetableModel(NamedTuple):
    """A shop with queues.

    `plant` is empty where the wall clock and the time axis are one, and `shifts` where no move ever pauses.
    """

    orders: Records
    steps: Records
    options: Records
    machines: Records
    intervals: Records
    changeovers: Records
    plant: Records
    shifts: Records
    trip: Ints
    links: Ints


def links(model: TimetableModel) -> tuple[Ints, Ints]:
    """Pairs of an order and one that must end before it starts."""
    counts = model.orders["needs_end"] - model.orders["needs_first"]
    return np.repeat(np.arange(len(counts)), counts), model.links[: counts.sum()]
