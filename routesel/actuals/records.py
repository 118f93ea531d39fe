"""What is kept for good of each order and step of a running plan. Times are seconds since 1970."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import pyarrow as pa

from routesel.columns import COUNT, INSTANT, NUMBER, TEXT
from routesel.reports import Lot

_MOST_EARLIER = 12

# A row for each step with a reported start and end. Where it shows no process time, `run_minutes` is null.
TIMED_STEPS = pa.schema(
    {
        "part": TEXT,
        "routing": TEXT,
        "step": COUNT,
        "machine": TEXT,
        "process_minutes": NUMBER,
        "setup_minutes": NUMBER,
        "listed_minutes": NUMBER,
        "run_minutes": NUMBER,
        "started_at": INSTANT,
        "ended_at": INSTANT,
    }
)


class Due(NamedTuple):
    """An order's due time, from the moment `since` on. None is no due time."""

    since: float
    at: float | None


class Planned(NamedTuple):
    """A step in the plan that it is measured against, from `since` on. `minutes` are for so many `pieces`."""

    since: float
    machine: str
    end: float
    minutes: float | None
    pieces: int


class RunTime(NamedTuple):
    """The first three are the source's routing row, by which a lot's pieces take `listed_minutes`.

    They really took `run_minutes`, unless an outage fell into the step's `shift_minutes`.
    """

    routing: str | None = None
    process_minutes: float | None = None
    setup_minutes: float | None = None
    listed_minutes: float | None = None
    run_minutes: float | None = None
    shift_minutes: float | None = None


@dataclass
class StepRecord:
    """`last_*` is where the plan had the step when its order last came, changed or left.

    `machine` and all after it are set once the step is reported done for the whole lot.
    """

    plans: list[Planned] = field(default_factory=list)
    last_machine: str | None = None
    last_start_at: float | None = None
    last_end_at: float | None = None
    machine: str | None = None
    started_at: float | None = None
    ended_at: float | None = None
    start_guessed: bool | None = None
    end_guessed: bool | None = None
    planned_machine: str | None = None
    planned_end_at: float | None = None
    on_planned_machine: bool | None = None
    on_planned_day: bool | None = None
    planned_minutes: float | None = None
    real_minutes: float | None = None
    run: RunTime = field(default_factory=RunTime)


@dataclass
class OrderRecord:
    """`period` and `listed_due_at` are the source's latest. `left_at` is None while the plan has the order.

    `ended_at` and the four after it are set once the order is reported to have ended. That is `wait_minutes`
    after its last step.
    """

    lot: Lot
    period: str | None
    quantity: int
    entered_at: float
    left_at: float | None = None
    is_deferred: bool = False
    last_step: int | None = None
    wait_minutes: float = 0.0
    dues: list[Due] = field(default_factory=list)
    first_due_at: float | None = None
    listed_due_at: float | None = None
    first_end_at: float | None = None
    ended_at: float | None = None
    end_guessed: bool | None = None
    good_pieces: int | None = None
    due_at: float | None = None
    on_time: bool | None = None
    steps: dict[int, StepRecord] = field(default_factory=dict)


_Entry = TypeVar("_Entry", Due, Planned)


def with_entry(entries: list[_Entry], new: _Entry) -> list[_Entry]:
    """The entries with a later one, if it says something else. The first and the latest few are kept."""
    if entries and entries[-1][1:] == new[1:]:
        return entries
    entries = [each for each in entries if each.since < new.since] + [new]
    return entries[:1] + entries[1:][-_MOST_EARLIER:]


def entry_before(entries: list[_Entry], moment: float) -> _Entry | None:
    """The entry that held just before a moment, or else the first."""
    return next((each for each in reversed(entries) if each.since < moment), entries[0] if entries else None)
