"""What an event can say: a type for each, with its own fields. A field with no default must be given."""

from dataclasses import dataclass
from datetime import datetime

from routesel.text import minutes


@dataclass(frozen=True)
class Breakdown:
    machine: str
    at: datetime | None = None
    until: datetime | None = None
    minutes: float | None = None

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

    def __str__(self) -> str:
        return f"{self.order_id} step {self.step} pinned to {self.machine}"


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


OfMachine = Breakdown | Repair
OfPerson = Absence | Return
GoesOut = Breakdown | Absence
ComesBack = Repair | Return
OfStep = Started | Counted | Finished
Undo = Unpin | PriorityReset
Decision = Pin | Priority | Undo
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
}


def _on(machine: str | None) -> str:
    return f" on {machine}" if machine else ""


def _when(word: str, instant: datetime | None) -> str:
    return f" {word} {instant:%Y-%m-%d %H:%M}" if instant else ""
