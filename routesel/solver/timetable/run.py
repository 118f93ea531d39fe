"""What every method with queues is handed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from routesel.settings import SolverSettings
from routesel.solver.search import SearchContext
from routesel.solver.timetable.relaxation import Relaxation
from routesel.solver.timetable.solution import Shop, Solution, Workspace, best_of

MapJobs = Callable[[Callable[[int], Any], Iterable[int]], Iterable[Any]]


@dataclass
class Run:
    """One solve. Work comes in two jobs, one for each workspace, however many threads `map_jobs` has."""

    shop: Shop
    relaxation: Relaxation
    settings: SolverSettings
    context: SearchContext
    workspaces: list[Workspace]
    map_jobs: MapJobs
    listener: Callable[[int, Solution], None]
    best: Solution | None = None
    most_moves: float = math.inf
    best_refused: Solution | None = None
    """The best solution that moved more steps than that."""

    def moves_too_many(self, solution: Solution) -> bool:
        return self.most_moves < math.inf and self.shop.moves(solution) > self.most_moves

    def context_for(self, share: float) -> SearchContext:
        """For a part of the search that may take a share of the time that is left."""
        if self.settings.generations is not None:
            return self.context
        return replace(self.context, seconds=self.context.elapsed + share * self.context.remaining)

    def offer(self, solution: Solution, generation: int = 0) -> Solution:
        """Keep a solution if it is the best valid one so far, and return the best.

        One that moves too many steps is kept only if it defers less.
        """
        if self.best is None or solution.score[:2] < self.best.score[:2]:
            self.best = solution
        elif self.moves_too_many(solution) and not self.moves_too_many(self.best):
            self.best_refused = best_of(solution, self.best_refused or solution)
        elif solution.score < self.best.score:
            self.best = solution
        self.listener(generation, self.best)
        return self.best

    @property
    def is_proven(self) -> bool:
        """Whether the best solution meets the bounds, and pays nothing for its order of work."""
        best = self.best
        return (
            best is not None
            and best.score == self.shop.goal.rank(best.figures)
            and self.relaxation.proves(best)
        )


@dataclass
class Outcome:
    """Valid solutions, best first. `optimal` says that the method has proven the first one best."""

    solutions: list[Solution]
    optimal: bool = False
    least_deferred: int = 0  # Of the orders that could be routed alone, no timetable defers less weight.
    least_minutes: float = 0.0  # No timetable for the orders of the first takes fewer.
    notes: tuple[str, ...] = ()
