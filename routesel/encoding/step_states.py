"""What the shop floor has already done or fixed, for each step of each order."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routesel.kernels.model import Flags, Floats, Ints


class StepState(IntEnum):
    FREE = 0
    DONE = 1
    RUNNING = 2
    PINNED = 3
    INTERRUPTED = 4  # It was running on a machine that is down, so the unfinished pieces may move.


States = NDArray[np.int8]


def has_begun(state: States) -> Flags:
    """Whether the lot has reached the step."""
    return np.asarray((state != StepState.FREE) & (state != StepState.PINNED))


def sets_up(state: States) -> Flags:
    return np.asarray((state != StepState.DONE) & (state != StepState.RUNNING))


class StepStates(NamedTuple):
    """For each step of the model: its `state`, and its machine and moments in the current plan.

    `current` is -1 where there is no machine, and the moments are NaN where there is no timetable.
    """

    state: States
    current: Ints
    current_start: Floats
    current_end: Floats
    started: Flags  # For each order.
