"""The answers that only HTTP gives. All others are the client's records, as they are."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from connectors.store import Failure, Move, Period, Version
from routesel import Deferral
from routesel.plan import QueueFigures

# Framed by another site, a button could be clicked by trickery. The rest of the policy is in each page.
NO_FRAMES = {"Content-Security-Policy": "frame-ancestors 'none'"}


class _Response(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Refusal(_Response):
    """Why a request was refused, or failed."""

    detail: str


class Health(_Response):
    model_config = ConfigDict(extra="allow")

    status: str
    """`ok`, or else the answer has status 503."""


class Periods(_Response):
    items: list[Period]


class Versions(_Response):
    """Published versions, oldest first. For the rest, pass `next` as `since`."""

    period: str
    version: int
    """The current version."""
    items: list[Version]
    next: int | None


class LateOrder(_Response):
    order_id: str
    late_minutes: float
    reason: str | None = None
    """With queues, why it is late."""


class Bottleneck(_Response):
    machine: str
    hour_saves_minutes: float
    causes_late_minutes: float | None = None
    """With queues, the weighted lateness that comes from waiting for it."""


class StepMinutes(_Response):
    start_minutes: float
    end_minutes: float


class _Times(StepMinutes):
    start: datetime | None = None
    end: datetime | None = None


class Attendance(_Times):
    """A stretch in which one person attends a step."""

    person: str | None
    """Null for a reader who gets no names."""
    phase: Literal["setup", "run"]


class StepTimes(_Times):
    """`start` and `end` are there where the source has periods, and `people` where the plan has any."""

    people: list[Attendance] = []


class AlternativePlan(_Response):
    """Another valid plan, as what differs from the chosen one. A key that does not apply is left out."""

    total_minutes: float
    changes: dict[str, list[str]]
    routings: dict[str, str] = {}
    with_queues: QueueFigures | None = None
    timetable: dict[str, list[StepMinutes]] = {}


class WholePlan(_Response):
    """A plan as the commands print it. The last three keys are left out where they do not apply."""

    period: str
    version: int
    status: Literal["optimal", "feasible", "partial"]
    total_minutes: float
    lower_bound: float | None
    solve_seconds: float
    routes: dict[str, list[str]]
    deferred: list[Deferral]
    late: list[LateOrder]
    alternatives: list[AlternativePlan]
    optima_complete: bool
    bottlenecks: list[Bottleneck]
    notes: list[str]
    unhandled_events: int
    """Reported events that the current version does not yet reflect."""
    failure: Failure | None
    """Why the last run failed, if it did."""
    routings: dict[str, str] = {}
    """The whole routing that each order takes, where that has a name."""
    timetable: dict[str, list[StepTimes]] = {}
    """With queues, each order's times, step for step."""
    with_queues: QueueFigures | None = None


class Receipt(_Response):
    """The event is in the store. `GET /events/{id}` names the version that applies it."""

    id: str
    period: str
    new: bool
    """False when the id was already in the log, so that nothing changed."""
    warning: str | None = None
    """Given when the event is odd, as is the repair of a machine that is not down."""


class Preview(_Response):
    """What an event would do to the current version."""

    period: str
    from_version: int
    total_minutes: float
    added_minutes: float
    """Over the orders that both plans route."""
    moved_steps: int
    late_orders: int
    newly_deferred: list[Deferral]
    newly_routed: list[str]
    moves: list[Move]
    """The first of the steps that would change machine."""
    notes: list[str]
