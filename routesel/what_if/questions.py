"""What a planner can ask, and the answers. The command line and HTTP both use these."""

from datetime import date, datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from routesel.plan import Deferral
from routesel.replan.events import LONGEST_NOTE

_YEARS = range(1970, 2200)


def _plausible(moment: date) -> date:
    if moment.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return moment


def _day_or_instant(value: object) -> object:
    """Pydantic alone would take a day for its first moment, and a number for seconds since 1970."""
    if not isinstance(value, str | date):
        raise ValueError("give a date, such as 2026-03-06, or a date and time")
    if isinstance(value, str):
        return date.fromisoformat(value) if len(value) <= 10 else datetime.fromisoformat(value)
    return value


def _as_a_source_has_it(name: str) -> str:
    if name != name.strip() or not name.isprintable():
        raise ValueError("an id is one line of text, with no space at either end")
    return name


Moment = Annotated[datetime | date, BeforeValidator(_day_or_instant), AfterValidator(_plausible)]
Name = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]
OrderId = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_as_a_source_has_it)]
Note = Annotated[str, Field(max_length=LONGEST_NOTE, pattern=r"^[^\x00]*$")]
Minutes = Annotated[float, Field(ge=0, le=1e7)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class NewOrder(_Model):
    """An order that is not in the source. A time with no offset is the plant's."""

    part: Name
    quantity: int = Field(ge=1, le=10**9)
    release: Moment | None = None
    """Its earliest start. A day alone is its beginning. Default: now."""
    due: Moment | None = None
    """A day alone is its end."""
    release_minutes: Minutes | None = None
    """In place of `release`: working minutes from the period's start."""
    due_minutes: Minutes | None = None
    chance: float | None = Field(default=None, gt=0, le=0.99, allow_inf_nan=False)
    """For a promise where times vary: give the end that the order makes with this chance."""

    @model_validator(mode="after")
    def _says_each_once(self) -> Self:
        for name in ("release", "due"):
            if getattr(self, name) and getattr(self, f"{name}_minutes") is not None:
                raise ValueError(f"give {name} or {name}_minutes, not both")
        return self


class Reservation(NewOrder):
    """A promise to keep."""

    order_id: OrderId
    """The name under which the order will reach the source."""
    note: Note | None = None
    end: Moment | None = None
    """The end that was shown. Nothing is reserved if the order would now end later."""


class Acceptance(_Model):
    trial: Name
    """As in the what-if's answer."""
    note: Note | None = None
    order_id: OrderId | None = None
    """The name under which its one rush order will reach the source."""


class StepMove(_Model):
    """A step on a machine: at a time, ahead of another order, or where it falls."""

    order_id: Name
    step: int = Field(ge=0, le=10**9)
    machine: Name
    at: Annotated[datetime, AfterValidator(_plausible)] | None = None
    before: Name | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.at and self.before:
            raise ValueError("give at or before, not both")
        return self


class Times(_Model):
    at: Moment | None = None
    """Default: now."""
    until: Moment | None = None
    minutes: float | None = Field(default=None, gt=0, le=1e6)
    """In place of `until`."""

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.until and self.minutes:
            raise ValueError("give until or minutes, not both")
        return self


class Stretch(Times):
    """Some time of a machine, or of every machine in a group."""

    machine: Name


class PersonStretch(Times):
    """Some time of a person, or of everyone in a team. Its `minutes` pass on the wall clock."""

    person: Name


class Training(_Model):
    """A person who has one more skill from now on."""

    person: Name
    skill: Name


class Delivery(_Model):
    """A delivery that comes at another time, or with `amount` one more delivery."""

    material: Name
    at: Moment | None = None
    """When it would come. A day alone is its beginning. Default: now."""
    expected: Moment | None = None
    """The date that it has in supplies. Default: the first delivery after `at`."""
    amount: float | None = Field(default=None, gt=0, le=1e9)

    @model_validator(mode="after")
    def _is_moved_or_added(self) -> Self:
        if self.expected and self.amount:
            raise ValueError("give expected or amount, not both")
        return self


class Changes(_Model):
    """What to try. All of it is tried together."""

    extra_shifts: list[Stretch] = Field(default=[], max_length=50)
    extra_machines: list[Name] = Field(default=[], max_length=20)
    """For each name, one more machine like that one."""
    outages: list[Stretch] = Field(default=[], max_length=50)
    """One with no end lasts for good."""
    rush_orders: list[NewOrder] = Field(default=[], max_length=20)
    absences: list[PersonStretch] = Field(default=[], max_length=50)
    """One with no end lasts for good."""
    overtime: list[PersonStretch] = Field(default=[], max_length=50)
    """Machines keep their hours, unless they get an extra shift too."""
    training: list[Training] = Field(default=[], max_length=50)
    extra_tools: list[Name] = Field(default=[], max_length=20)
    """For each name, one more of that tool."""
    deliveries: list[Delivery] = Field(default=[], max_length=20)

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if not any(dict(self).values()):
            raise ValueError(
                "name an extra shift, an extra machine, an outage, a rush order, an absence, overtime, "
                "training, an extra tool or a delivery"
            )
        if any(order.chance for order in self.rush_orders):
            raise ValueError("a rush order takes no chance: only a promise does")
        return self


class TimedStep(_Model):
    """`start` and `end` are null where the period has no dates."""

    step: int
    machine: str
    start_minutes: float
    end_minutes: float
    start: datetime | None
    end: datetime | None


class MovedStep(TimedStep):
    """A step of another order that would change its machine or its time."""

    order_id: str
    from_machine: str | None
    """Null where its order would take another whole routing."""
    from_start_minutes: float | None


class LaterOrder(_Model):
    """An order that would be late, or later than it is."""

    order_id: str
    late_minutes: float
    was_late_minutes: float
    late_by: float | None = None
    """Minutes on the wall clock from its due time to its end, where there are dates."""
    was_late_by: float | None = None


class Forced(_Model):
    """What it would take to meet the due date. Where even this misses it, `meets_due` is false."""

    meets_due: bool
    end_minutes: float
    end: datetime | None
    late: list[LaterOrder]


class _Answer(_Model):
    period: str
    version: int
    """The version that the answer starts from."""
    notes: list[str]


class Reserved(_Model):
    """The hold, and the version that has it."""

    order_id: str
    due: datetime
    lapses: datetime
    version: int
    event_id: str


class Accepted(_Model):
    """The version that was published, and the events that were logged with it."""

    version: int
    event_ids: list[str]


class Promise(_Answer):
    """The earliest end found for a new order that makes no other order late, or later than it is."""

    part: str
    quantity: int
    end_minutes: float | None = None
    """Null when the order cannot be routed. `deferral` then says why."""
    end: datetime | None = None
    """By the planned times. If a `chance` was asked for, it is the safe end."""
    safe_chance: float | None = None
    """With a spread: the `chance` that was asked for, or 0.9."""
    safe_end_minutes: float | None = None
    safe_end: datetime | None = None
    """The end that the order makes with that chance."""
    proven: bool = False
    """True when no timetable ends it earlier."""
    route: list[str] = []
    steps: list[TimedStep] = []
    moves: list[MovedStep] = []
    deferral: Deferral | None = None
    due_minutes: float | None = None
    due: datetime | None = None
    meets_due: bool | None = None
    chance_of_due: float | None = None
    """With a spread and a due time."""
    forced: Forced | None = None
    """Given when the due date is not met."""
    reserved: Reserved | None = None


class Figures(_Model):
    """How a plan does. Rush orders count only in `total_minutes`, which is the work that is left."""

    late_orders: int
    late_minutes: float
    weighted_late_minutes: float
    deferred_orders: int
    total_minutes: float
    expected_late_orders: float | None = None
    """With a spread, the sum of the routed orders' chances of being late."""


class OrderChange(_Model):
    """An order that is late or deferred in either plan. Null minutes mean that it is deferred."""

    order_id: str
    late_minutes_before: float | None
    late_minutes_after: float | None
    late_by_before: float | None = None
    """Minutes on the wall clock from its due time to its end, where it is late in a timetable with dates."""
    late_by_after: float | None = None


class RushOrder(_Model):
    part: str
    quantity: int
    route: list[str] = []
    end_minutes: float | None = None
    """Null without queues."""
    end: datetime | None = None
    late_minutes: float | None = None
    """Null when it has no due date."""
    deferral: Deferral | None = None


class WhatIf(_Answer):
    """The current plan beside a replan with the changes."""

    changes: list[str]
    before: Figures
    after: Figures
    moved_steps: int
    orders: list[OrderChange]
    """The largest difference first."""
    rush_orders: list[RushOrder]
    trial: str | None = None
    """The name under which `routesel serve` remembers this plan, to accept it."""
    accepted: Accepted | None = None

    def has_outcome_of(self, other: "WhatIf") -> bool:
        """Whether the changes and the rush orders are the same, and the same orders are as late."""

        def outcome(answer: WhatIf) -> tuple[object, ...]:
            late = {x.order_id: x.late_minutes_after for x in answer.orders if x.late_minutes_after != 0}
            return answer.changes, answer.rush_orders, late

        return outcome(self) == outcome(other)

    def moved_on(self) -> Self:
        """As the answer to an acceptance that has come too late."""
        why = "The plan has moved on, so nothing was accepted. These are the new figures."
        return self.model_copy(update={"notes": [why, *self.notes]})


class MovedOrder(_Model):
    """An order that would end at another time. Null minutes mean that it is deferred."""

    order_id: str
    end_before: datetime | None
    end_after: datetime | None
    late_minutes_before: float | None
    late_minutes_after: float | None


class MovePreview(_Answer):
    """The current plan beside itself with one step moved, and the other work put round it."""

    refusal: str | None = None
    """Why the step cannot be there. Nothing would move then."""
    earliest: datetime | None = None
    """With a refusal: the first time after the one that was asked for at which it can start."""
    before: Figures
    after: Figures
    orders: list[MovedOrder] = []
    moves: list[MovedStep] = []


class HelpfulShift(_Model):
    """An extra shift, and the plan that a solve found with it. With no dates, it has only `minutes`."""

    machine: str
    at: datetime | None
    until: datetime | None
    minutes: float
    after: Figures


class Suggestion(_Model):
    """A change that helps, and the plan that a solve found with it. A what-if takes its `changes`."""

    text: str
    changes: Changes
    after: Figures
    saved_late_minutes: float
    """The weighted lateness, in today's shifts, that it saves on the best plan with no change."""


class WhatWouldHelp(_Answer):
    """Changes, each tried alone, the best first. Each beats `replanned`, a replan with no change."""

    before: Figures
    replanned: Figures
    shifts: list[HelpfulShift]
    """Those of the suggestions that are one extra shift and nothing else."""
    suggestions: list[Suggestion] = []
