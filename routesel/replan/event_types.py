"""What an event can say: a type for each, with its own fields. A field with no default must be given."""

from dataclasses import dataclass
from datetime import datetime

from routesel.text import minutes

_DAY_AND_TIME = "%a %Y-%m-%d %H:%M"


@dataclass(frozen=True)
class Breakdown:
    machine: str
    at: datetime | None = None
    until: datetime | None = None
    minutes: float | None = None
    replaces: str | None = None

    def __str__(self) -> str:
        length = f" for {minutes(self.minutes)} minutes" if self.minutes else ""
        return f"{self.machine} down{_when('from', self.at)}{_when('until', self.until)}{length}"


@dataclass(frozen=True)
class Repair:
    machine: str
    at: datetime | None = None

    def __str__(self) -> str:
        return f"{self.machine} repaired{_when('at', self.at)}"


@dataclass(frozen=True)
class Absence:
    person: str
    at: datetime | None = None
    until: datetime | None = None
    replaces: str | None = None

    def __str__(self) -> str:
        return f"{self.person} absent{_when('from', self.at)}{_when('until', self.until)}"


@dataclass(frozen=True)
class Return:
    person: str
    at: datetime | None = None

    def __str__(self) -> str:
        return f"{self.person} back{_when('at', self.at)}"


@dataclass(frozen=True)
class OrdersChanged:
    at: datetime | None = None
    machine: str | None = None  # It has no effect, but senders may give one.

    def __str__(self) -> str:
        return "orders changed"


@dataclass(frozen=True)
class Pin:
    order_id: str
    step: int
    machine: str
    at: datetime | None = None
    before: str | None = None

    def __str__(self) -> str:
        place = f" before {self.before}" if self.before else _when("at", self.at)
        return f"{self.order_id} step {self.step} pinned to {self.machine}{place}"


@dataclass(frozen=True)
class Unpin:
    order_id: str
    step: int

    def __str__(self) -> str:
        return f"{self.order_id} step {self.step} unpinned"


@dataclass(frozen=True)
class Priority:
    order_id: str
    priority: float

    def __str__(self) -> str:
        return f"priority of {self.order_id} set to {self.priority:g}"


@dataclass(frozen=True)
class PriorityReset:
    order_id: str

    def __str__(self) -> str:
        return f"priority of {self.order_id} reset"


@dataclass(frozen=True)
class Started:
    order_id: str
    step: int
    machine: str | None = None
    at: datetime | None = None

    def __str__(self) -> str:
        return f"{self.order_id} step {self.step} started{_on(self.machine)}{_when('at', self.at)}"


@dataclass(frozen=True)
class _WithPieces:
    order_id: str
    step: int
    good: int | None = None
    scrap: int | None = None
    machine: str | None = None
    at: datetime | None = None

    def _in_words(self, verb: str) -> str:
        counts = {"good": self.good, "scrap": self.scrap}
        pieces = " and ".join(f"{number:,} {kind}" for kind, number in counts.items() if number is not None)
        words = f"{self.order_id} step {self.step} {verb}{_on(self.machine)}{_when('at', self.at)}"
        return f"{words} ({pieces})" if pieces else words


@dataclass(frozen=True)
class Counted(_WithPieces):
    def __str__(self) -> str:
        return self._in_words("counted")


@dataclass(frozen=True)
class Finished(_WithPieces):
    def __str__(self) -> str:
        return self._in_words("finished")


@dataclass(frozen=True)
class Withdrawal:
    event_id: str

    def __str__(self) -> str:
        return f"report {self.event_id} undone"


@dataclass(frozen=True)
class Undone:
    event_id: str

    def __str__(self) -> str:
        return f"decision {self.event_id} undone"


@dataclass(frozen=True)
class ExtraShift:
    """Of a machine or a group. It has either both times, or only the `minutes` that its period gains."""

    machine: str
    at: datetime | None = None
    until: datetime | None = None
    minutes: float | None = None

    def __str__(self) -> str:
        if self.at and self.until:
            return f"an extra shift on {self.machine} {from_until(self.at, self.until)}"
        return f"{minutes(self.minutes or 0)} more minutes on {self.machine}"


@dataclass(frozen=True)
class Overtime:
    """Of a person or a team."""

    person: str
    at: datetime
    until: datetime

    def __str__(self) -> str:
        return f"overtime for {self.person} {from_until(self.at, self.until)}"


@dataclass(frozen=True)
class ExtraMachine:
    machine: str
    name: str

    def __str__(self) -> str:
        return f"one more machine like {self.machine}, named {self.name}"


@dataclass(frozen=True)
class ExtraTool:
    tool: str
    quantity: int  # With the new one, so that it is not counted again once the source has it.

    def __str__(self) -> str:
        return f"one more {self.tool}"


@dataclass(frozen=True)
class NewSkill:
    """Of a person or a team."""

    person: str
    skill: str

    def __str__(self) -> str:
        return f"{self.person} has the skill {self.skill} from now on"


@dataclass(frozen=True)
class MovedDelivery:
    material: str
    amount: float
    expected: datetime
    at: datetime

    def __str__(self) -> str:
        dates = f"on {self.at:{_DAY_AND_TIME}}, not on {self.expected:{_DAY_AND_TIME}}"
        return f"{self.amount:,.10g} of {self.material} comes {dates}"


@dataclass(frozen=True)
class ExtraDelivery:
    material: str
    amount: float
    supplied: float  # The material's total without it, when this was decided.
    at: datetime | None = None

    def __str__(self) -> str:
        comes = f" on {self.at:{_DAY_AND_TIME}}" if self.at else ""
        return f"{self.amount:,.10g} more of {self.material}{comes}"


@dataclass(frozen=True)
class Hold:
    """An order that the source does not have yet. It is released `at`, and lapses at `until`."""

    order_id: str
    part: str
    quantity: int
    due: datetime
    until: datetime
    priority: float
    at: datetime | None = None

    def __str__(self) -> str:
        lot = f"{self.quantity:,} of {self.part}"
        return f"{self.order_id} reserved ({lot}, due {self.due:%Y-%m-%d %H:%M})"


OfMachine = Breakdown | Repair
OfPerson = Absence | Return
GoesOut = Breakdown | Absence
ComesBack = Repair | Return
OfStep = Started | Counted | Finished
Undo = Unpin | PriorityReset
OfOrder = Pin | Priority | Undo
ShopChange = (
    ExtraShift | Overtime | ExtraMachine | ExtraTool | NewSkill | MovedDelivery | ExtraDelivery | Hold
)
Decision = OfOrder | ShopChange | Undone
Content = OfMachine | OfPerson | OrdersChanged | Decision | OfStep | Withdrawal

BY_NAME: dict[str, type[Content]] = {
    "machine.down": Breakdown,
    "machine.repaired": Repair,
    "orders.changed": OrdersChanged,
    "step.pinned": Pin,
    "step.unpinned": Unpin,
    "priority.changed": Priority,
    "priority.reset": PriorityReset,
    "step.started": Started,
    "step.counted": Counted,
    "step.finished": Finished,
    "report.withdrawn": Withdrawal,
    "person.absent": Absence,
    "person.back": Return,
    "decision.undone": Undone,
    "shift.added": ExtraShift,
    "overtime.added": Overtime,
    "machine.added": ExtraMachine,
    "tool.added": ExtraTool,
    "skill.taught": NewSkill,
    "delivery.moved": MovedDelivery,
    "delivery.added": ExtraDelivery,
    "order.reserved": Hold,
}


def from_until(at: datetime, until: datetime) -> str:
    return f"from {at:{_DAY_AND_TIME}} until {until:{_DAY_AND_TIME}}"


def _on(machine: str | None) -> str:
    return f" on {machine}" if machine else ""


def _when(word: str, instant: datetime | None) -> str:
    return f" {word} {instant:%Y-%m-%d %H:%M}" if instant else ""
