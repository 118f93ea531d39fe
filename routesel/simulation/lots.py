"""An order on its way through the floor, and the work on one of its steps."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from routesel.simulation.shop import Machine, Option, Order, Person, Step

SETUP, RUN = 0, 1


class Load(NamedTuple):
    """Pieces that stand at a machine, and may be moved from a moment on."""

    order: Order
    at: Machine
    leaves: float


@dataclass(eq=False)
class Lot:
    """`place` counts the finished ones of its `steps`, and `made` the pieces that a stopped step has made.

    `loads` are what its step needs moved: itself, or an assembly's components. Raw material is at hand
    anywhere. Once it is sent to a machine, it has an `option`, and a moment at which it `arrives`.
    """

    order: Order
    steps: list[Step]
    place: int = 0
    made: int = 0
    loads: list[Load] = field(default_factory=list)
    option: Option | None = None
    arrives: float = inf
    has_begun: bool = False
    has_material: bool = False

    @property
    def step(self) -> Step:
        return self.steps[self.place]

    @property
    def pieces(self) -> int:
        """Those that its step has yet to make."""
        return max(self.step.pieces - self.made, 0)


@dataclass(eq=False)
class Work:
    """A lot that holds a machine. `planned` and `worked` are by phase, and nobody knows when it will end.

    While it advances, `since` is the moment from which `worked` has yet to be counted.
    """

    lot: Lot
    option: Option
    planned: tuple[float, float]
    worked: list[float] = field(default_factory=lambda: [0.0, 0.0])
    phase: int = SETUP
    since: float | None = None
    person: Person | None = None

    @property
    def need(self) -> tuple[str | None, float]:
        return need_of(self.option, self.phase)

    def worked_by(self, now: float) -> float:
        return sum(self.worked) + (0.0 if self.since is None else now - self.since)


def need_of(option: Option, phase: int) -> tuple[str | None, float]:
    """The skill that a phase needs, and the share of a person."""
    return option.skills[phase], 1.0 if phase == SETUP else option.attention
