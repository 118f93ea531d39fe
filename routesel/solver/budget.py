"""How much of its time, or of its generations, a search has used."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from routesel.solver.search import SearchContext

_SHORT_OF_TIME_FROM = 0.7


class Budget:
    """Shares of the budget count in generations where those are given, so that a run can repeat exactly."""

    def __init__(self, context: SearchContext, generations: int | None) -> None:
        self.context, self.generations, self.generation = context, generations, 0
        self._pace = 0.0
        self._short_from = _SHORT_OF_TIME_FROM

    @property
    def used(self) -> float:
        if self.context.remaining <= self._pace / 2:
            return 1.0
        if self.generations is None:
            return self.context.elapsed / self.context.seconds
        return self.generation / self.generations if self.generations else 1.0

    @property
    def is_short_of_time(self) -> bool:
        """Whether the clock is so far on that work in hand must be cut short."""
        return not self.context.remaining or self.context.elapsed > self._short_from * self.context.seconds

    @contextmanager
    def ending_at(self, end: float) -> Iterator[None]:
        """Time is short from `end` on, for a level that must leave time for the next."""
        self._short_from = end if self.generations is None else _SHORT_OF_TIME_FROM
        try:
            yield
        finally:
            self._short_from = _SHORT_OF_TIME_FROM

    def next_generation(self, began: float) -> None:
        """Count a generation that started at `began` on the run's clock."""
        self.generation += 1
        self._pace = self.context.elapsed - began

    def ahead(self, share: float, end: float = 1.0) -> float:
        """The point that lies this share of the way from here to `end`."""
        return self.used + share * max(end - self.used, 0.0)

    def timer(self, share: float) -> Callable[[], bool]:
        """A test that holds for this share of the time left. For work that is not counted in generations."""
        reserve = (1 - share) * self.context.remaining if self.generations is None else 0.0
        return lambda: self.context.remaining > reserve
