"""What every method is handed, and what it hands back."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from routesel.kernels.model import Assignment, Floats


@dataclass
class SearchResult:
    """What a search found.

    `plans` are distinct and valid, best `Score` first, and all share the first one's deferred orders. There
    is always one, even if it defers every order. `bound` is a proven limit on the cost of any plan for
    the same routed orders, with the same ones late.
    """

    plans: list[Assignment]
    bound: float | None = None
    least_deferred: int = 0  # No plan defers less weight than this.
    optima_complete: bool = False
    multipliers: Floats | None = None  # What a tick of each machine is worth, if the method knows.
    notes: tuple[str, ...] = ()  # For the planner.


class BreakOff(threading.Event):
    """A `stop` from someone who then has no use for the plan. A solve with queues raises `BrokenOff`."""


class BrokenOff(Exception):
    pass


@dataclass
class SearchContext:
    """A search's clock, its warm start, and its line to whoever is watching."""

    seconds: float
    stop: threading.Event = field(default_factory=threading.Event)
    start: Assignment | None = None  # It may overload machines, and may defer orders that would fit.
    listener: Callable[[int, Assignment | None, float | None], None] | None = None
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining(self) -> float:
        """Seconds left; none once the user has asked to stop."""
        return 0.0 if self.stop.is_set() else max(self.seconds - self.elapsed, 0.0)

    def report(self, generation: int, best: Assignment | None, bound: float | None = None) -> None:
        """Tell of the best valid plan so far. Cheap while `best` stays the same array."""
        if self.listener:
            self.listener(generation, best, bound)
