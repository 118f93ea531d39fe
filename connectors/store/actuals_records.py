"""What the client answers with for plan against actual. Instants are in the plant's zone."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict


class _Figures(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class FinishedOrder(_Figures):
    """An order that was reported to end. `due` is the due time that it had then, and `first_due` its first.

    `first_planned_end` is null if no plan had work left for it. One with no due time is `on_time`. With
    `end_guessed`, it was reported done with no time. `good_pieces` is null where a yield leaves that unknown.
    """

    order_id: str
    part: str
    quantity: int
    good_pieces: int | None
    first_planned_end: datetime | None
    end: datetime
    end_guessed: bool
    first_due: datetime | None
    due: datetime | None
    on_time: bool


class TimeTaken(_Figures):
    """Real against planned working minutes of a machine's or a part's steps with a reported start and end."""

    name: str
    steps: int
    planned_minutes: float
    real_minutes: float


class Actuals(_Figures):
    """Plan against actual, for the orders and steps that were reported to end in a period.

    Of the `done_steps`, the `compared_steps` have a plan and a reported end, and the `timed_steps` are those
    in `machines` and `parts`. `share_as_planned` is `steps_as_planned`, on the planned machine and day, over
    the compared ones. `notes` say what was guessed or left out. Without a running plan, nothing is counted.
    """

    period: str
    has_running_plan: bool
    start: datetime | None = None
    end: datetime | None = None
    zone: str | None = None
    unhandled_events: int = 0
    finished_orders: int = 0
    on_time_orders: int = 0
    done_steps: int = 0
    compared_steps: int = 0
    steps_on_planned_machine: int = 0
    steps_as_planned: int = 0
    share_as_planned: float | None = None
    timed_steps: int = 0
    orders: list[FinishedOrder] = []
    machines: list[TimeTaken] = []
    parts: list[TimeTaken] = []
    notes: list[str] = []
