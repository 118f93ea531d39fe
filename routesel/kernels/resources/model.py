"""What the options of a `TimetableModel` need besides their machines.

With these, an option for each step and a sequence no longer fix the times: it also matters who gets a person
first. So a solution states its times, as the *spans* in which each step is worked on.
"""

from typing import NamedTuple

import numpy as np

from routesel.kernels.model import Assignment, Ints, Records
from routesel.kernels.timetable.model import NONE

WHOLE = 1_000_000  # All of a person's attention, and one unit of a material.
SETUP, RUN = range(2)
# What held up the start of a step, besides its lot and its machine.
PERSON, TOOL, MATERIAL, STRETCH, PIECES = range(5)

NEED = np.dtype(
    [
        ("setup_skill", "i4"),  # NONE is nobody.
        ("run_skill", "i4"),
        ("attention", "i4"),
        ("tools_first", "i4"),  # A run of `uses`, whose items are rows of `limits`.
        ("tools_end", "i4"),
        ("materials_first", "i4"),  # A run of `uses`, whose items are rows of `materials`.
        ("materials_end", "i4"),
        ("unbroken", "?"),
        ("is_running", "?"),
        ("is_barred", "?"),  # It could not be done even in an empty shop.
        ("pieces", "i8"),  # The whole lot, with the pieces that are made.
        ("gone", "i8"),  # Those that an unfinished step has behind it. Its batches begin after them.
        ("batch", "i8"),
        ("batch_ticks", "i8"),
        ("send_ahead", "i8"),  # The size of a transfer lot, or 0.
        ("send_trips", "i8"),  # The trips that move one.
    ],
    align=True,
)
USE = np.dtype([("item", "i8"), ("amount", "i8")])
RANGE = np.dtype([("first", "i8"), ("end", "i8")])
# Two runs of `intervals`: when a person is at work, and when the current timetable keeps that person busy.
# Each ends with an interval that starts at NEVER.
HOURS = np.dtype([("first", "i4"), ("end", "i4"), ("busy_first", "i4"), ("busy_end", "i4")])
SUPPLY = np.dtype([("time", "i8"), ("total", "i8")])  # All that has come by a time. The first is the stock.
SPAN = np.dtype([("start", "i8"), ("end", "i8"), ("person", "i4"), ("phase", "i4")])  # NONE is nobody.


class Resources(NamedTuple):
    """`needs` has a row for each option. `limits` has one for each person, and then one for each tool.

    Each of `skills` is a run of `skilled`: its people, those first who can best be spared. Each of
    `materials` is a run of `supplies`.
    """

    needs: Records
    uses: Records
    skills: Records
    skilled: Ints
    people: Records
    intervals: Records
    limits: Ints
    materials: Records
    supplies: Records
    planned_starts: Ints  # Each step's start in the current timetable, or NEVER.
    horizon: int  # The calendar's end.
    least_stint: int  # Nobody is sent to a machine for less, unless the phase or the shift ends then.
    patience: int  # How long a step waits for its own person, rather than take another.


class Pattern(NamedTuple):
    """A timetable to keep close to. A step's spans are `spans[firsts[step] : firsts[step + 1]]`."""

    assignment: Assignment
    starts: Ints
    firsts: Ints
    spans: Records


def no_pattern(steps: int) -> Pattern:
    return Pattern(
        np.full(steps, NONE, np.int32),
        np.zeros(steps, np.int64),
        np.zeros(steps + 1, np.int64),
        np.zeros(0, SPAN),
    )
