"""An event as it is sent and logged: one flat record, whose `content` is one of `event_types`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import MISSING, fields
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, Self
from uuid import uuid4

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from routesel.errors import InputError
from routesel.replan.event_types import (
    BY_NAME,
    ComesBack,
    Content,
    Decision,
    GoesOut,
    OfMachine,
    OfOrder,
    OfPerson,
    OfStep,
    ShopChange,
)
from routesel.reports import KnownLot

LONGEST_NOTE = 500
_YEARS = range(1970, 2200)
_NAME = r"^[^\x00]*$"  # PostgreSQL's text cannot hold a NUL
_CONTENT_FIELDS = {field.name: None for kind in BY_NAME.values() for field in fields(kind)}

SentType = Literal[
    "machine.down",
    "machine.repaired",
    "orders.changed",
    "step.pinned",
    "step.unpinned",
    "priority.changed",
    "priority.reset",
    "step.started",
    "step.counted",
    "step.finished",
    "report.withdrawn",
    "person.absent",
    "person.back",
    "decision.undone",
]
AcceptedType = Literal[
    "shift.added",
    "overtime.added",
    "machine.added",
    "tool.added",
    "skill.taught",
    "delivery.moved",
    "delivery.added",
    "order.reserved",
]
"""These come only from a what-if that is accepted or a promise that is reserved, which check them."""


def _rare(**limits: Any) -> Any:
    """A field that most events lack, and that is then left out of their JSON."""
    return Field(default=None, exclude_if=lambda value: value is None, **limits)


class RefusedError(InputError):
    """The error is in the event itself, so sending it again is of no use."""


class ReusedIdError(RefusedError):
    """The event's id is in the log for an event of another type, machine, person or order."""


class Report(BaseModel):
    """Word of a machine, a person, the orders or a step, or a planner's decision, as it is sent."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    id: str = Field(default_factory=lambda: uuid4().hex, min_length=1, max_length=200, pattern=_NAME)
    """The sender's name for this event. A repeated id changes nothing."""

    type: SentType

    period: str | None = Field(default=None, min_length=1, max_length=1000, pattern=_NAME)
    """The period to replan. Default: the one that its time falls in."""

    machine: str | None = Field(default=None, min_length=1, max_length=1000, pattern=_NAME)

    at: datetime | None = None
    """When it takes effect; with no offset, in the plant's time zone. Default: when it is reported."""

    until: datetime | None = None
    """When a breakdown or an absence ends. Default: when the repair or the return is reported."""

    minutes: float | None = Field(default=None, gt=0, le=1e6)
    """Instead of `until`: the working minutes that a breakdown takes."""

    reported_at: datetime | None = Field(default=None, json_schema_extra={"readOnly": True})
    """When it was reported. routesel sets this."""

    order_id: str | None = Field(default=None, min_length=1, max_length=1000, pattern=_NAME)
    """The order of a pin, of a priority or of a report on a step."""

    step: int | None = Field(default=None, ge=0, le=10**9)
    """The step to pin to `machine`, to free again, or to report on."""

    priority: float | None = Field(default=None, ge=0.001, le=1e6)
    """The order's new priority. Higher counts for more."""

    good: int | None = Field(default=None, ge=0, le=10**9)
    """The good pieces made since the step's last count."""

    scrap: int | None = Field(default=None, ge=0, le=10**9)
    """The pieces scrapped since the step's last count."""

    event_id: str | None = Field(default=None, min_length=1, max_length=200, pattern=_NAME)
    """The id of the report to withdraw, or of the decision to undo."""

    person: str | None = Field(default=None, min_length=1, max_length=1000, pattern=_NAME)
    """Who is absent or back, as the people table names them."""

    replaces: str | None = _rare(min_length=1, max_length=200, pattern=_NAME)
    """The id of a breakdown or an absence that this one corrects."""

    before: str | None = _rare(min_length=1, max_length=1000, pattern=_NAME)
    """The order that a pinned step goes ahead of on its machine. A pin may have this, or a start `at`."""

    note: str | None = _rare(max_length=LONGEST_NOTE, pattern=_NAME)
    """Why, in the sender's words."""

    @model_validator(mode="before")
    @classmethod
    def _with_whole_last_day(cls, given: Any) -> Any:
        """Someone who is absent until a day with no time is absent on that day too."""
        if isinstance(given, dict) and given.get("type") == "person.absent":
            with suppress(ValueError, OverflowError):
                if re.fullmatch(r"\d{4}-\d\d-\d\d", day := str(given.get("until"))):
                    return given | {"until": datetime.combine(date.fromisoformat(day) + timedelta(1), time())}
        return given

    @field_validator("at", "until", "reported_at")
    @classmethod
    def _is_plausible(cls, instant: datetime | None) -> datetime | None:
        if instant is not None and instant.year not in _YEARS:
            raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
        return instant

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        is_needed = {field.name: field.default is MISSING for field in fields(BY_NAME[self.type])}
        for name in _CONTENT_FIELDS:
            if getattr(self, name, None) is None and is_needed.get(name):
                raise ValueError(f"{self.type} needs {'a machine' if self.is_of_machine else name}")
            if getattr(self, name, None) is not None and name not in is_needed:
                raise ValueError(f"{self.type} takes no {name}")
        if self.until and self.minutes:
            raise ValueError("give until or minutes, not both")
        if self.at and self.before:
            raise ValueError("give at or before, not both")
        if self.type == "step.counted" and self.good is None and self.scrap is None:
            raise ValueError("a count needs a number of good pieces, of scrap, or of both")
        return self

    @property
    def content(self) -> Content:
        kind = BY_NAME[self.type]
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)})

    @property
    def is_of_machine(self) -> bool:
        return issubclass(BY_NAME[self.type], OfMachine)

    @property
    def is_of_person(self) -> bool:
        return issubclass(BY_NAME[self.type], OfPerson)

    @property
    def goes_out(self) -> bool:
        """Whether it is a breakdown or an absence."""
        return issubclass(BY_NAME[self.type], GoesOut)

    @property
    def comes_back(self) -> bool:
        """Whether it is a repair or a person's return."""
        return issubclass(BY_NAME[self.type], ComesBack)

    @property
    def is_of_outage(self) -> bool:
        """Whether it begins or ends a machine's outage or a person's."""
        return self.goes_out or self.comes_back

    @property
    def is_of_step(self) -> bool:
        return issubclass(BY_NAME[self.type], OfStep)

    @property
    def is_of_order(self) -> bool:
        """Whether it sets or clears a pin or a priority."""
        return issubclass(BY_NAME[self.type], OfOrder)

    @property
    def changes_shop(self) -> bool:
        return issubclass(BY_NAME[self.type], ShopChange)

    @property
    def is_decision(self) -> bool:
        return issubclass(BY_NAME[self.type], Decision)

    @property
    def is_floor_report(self) -> bool:
        """Whether it is a report on a step, or the withdrawal of any report."""
        return self.is_of_step or self.type == "report.withdrawn"

    @property
    def takes_back(self) -> str | None:
        """The id of the event that it withdraws, undoes or replaces."""
        return self.event_id or self.replaces

    def in_period(self, period: str) -> "Event":
        return Event.model_validate({**dict(self), "period": period})

    def check_repeats(self, logged: "Event") -> None:
        """Raise `ReusedIdError` unless this is the logged event of its id, sent again."""
        subject = ("type", "machine", "person", "order_id", "step", "priority", "good", "scrap", "event_id")
        if any(getattr(self, name) != getattr(logged, name) for name in subject):
            raise ReusedIdError(
                f"The id {self.id!r} is in the log for another event ({logged.describe()}), so this one "
                f"({self.describe()}) is not logged. Send it with a new id."
            )

    def describe(self, undone: "Report | None" = None) -> str:
        """The event in a few words, such as "G3-M5 down for 90 minutes". An undo names what is `undone`."""
        return f'undo of "{undone.content}"' if undone else str(self.content)


class Event(Report):
    """A report with its period."""

    period: str = Field(min_length=1, max_length=1000, pattern=_NAME)
    """The period to replan."""

    type: Literal[SentType, AcceptedType]  # type: ignore[assignment]

    # `event_types` says what these mean.
    name: str | None = _rare()
    tool: str | None = _rare()
    skill: str | None = _rare()
    material: str | None = _rare()
    part: str | None = _rare()
    quantity: int | None = _rare()
    amount: float | None = _rare()
    supplied: float | None = _rare()
    expected: datetime | None = _rare()
    due: datetime | None = _rare()

    def as_report_on(self, known: KnownLot) -> dict[str, Any]:
        """A report on a step as a row of `routesel.reports.REPORTS`."""
        assert self.reported_at
        at = min(self.at or self.reported_at, self.reported_at, key=datetime.timestamp)
        named = {"event_id": self.id, "type": self.type.removeprefix("step."), "at": at}
        copied = self.model_dump(include={"step", "machine", "good", "scrap"})
        return (
            known.lot._asdict() | named | copied | {"quantity": known.quantity, "heard_at": self.reported_at}
        )


def are_reports(events: Sequence[Event]) -> bool:
    """Whether there are events, and each is a report on a step or a withdrawal."""
    return bool(events) and all(event.is_floor_report for event in events)


def not_withdrawn(events: Sequence[Event]) -> tuple[Event, ...]:
    withdrawn = {event.takes_back for event in events}
    return tuple(event for event in events if event.id not in withdrawn)
