"""One thread's share of a generation: making children and improving them by local search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from routesel.kernels.model import (
    PSEUDO_MACHINES,
    REAL_MACHINES,
    Assignment,
    Floats,
    Model,
)
from routesel.kernels.rng import new_rng
from routesel.kernels.routing.evaluate import residual_capacity
from routesel.kernels.routing.genetic_operators import cross, mutate
from routesel.kernels.routing.local_search import Candidate, improve, new_workspace
from routesel.kernels.routing.neighbourhood import NeighbourhoodStats, draw, grow_neighbourhood
from routesel.kernels.routing.reroute import repair_overload
from routesel.settings import SolverSettings
from routesel.solver.budget import Budget
from routesel.solver.ga.population import Member, Population, evaluate, merged

_CROSSOVER_RATE = 0.9
_MUTATION_RATE = 0.03
_MUTATED_SHARE = 0.3  # The share of crossed children that are mutated too.
_NEIGHBOURHOOD_SIZE = (3, 11)
_PASSES = 600  # Of rerouting, before an overload is given up on.
_PENALTY_RANGE = 1e9


class _PenaltySchedule(NamedTuple):
    """How overload penalties change after a pass of rerouting.

    The slower they grow, the more it is the cheapest moves that get made. Where they fall again on the other
    machines, the multipliers still count; where they rise there too, orders soon move only into free time.
    """

    growth: float  # On an overloaded machine.
    others: float  # The power of `growth` that applies to the rest.
    passes: int  # What the pass counts as.


_STEADY = _PenaltySchedule(1.15, 0.0, _PASSES // 120)
_QUICK = _PenaltySchedule(4.0, 0.8, _PASSES // 12)
_ROUGH = _PenaltySchedule(2.0, 0.5, _PASSES // 16)
_LAST = _PenaltySchedule(1.0, 0.0, _PASSES)


def penalty_scale(model: Model, multipliers: Floats) -> Floats:
    """A fair charge for a unit of overload on each machine, whatever the size of the shop's numbers."""
    scale = multipliers + np.median(multipliers[REAL_MACHINES]) + 0.1
    scale[PSEUDO_MACHINES] = (
        multipliers[PSEUDO_MACHINES] + model.penalty_weight[PSEUDO_MACHINES] + model.options["cost"].mean()
    )
    return scale


class OffspringWorker:
    """Works on one candidate at a time, which may take it many generations."""

    def __init__(
        self,
        model: Model,
        stats: NeighbourhoodStats,
        settings: SolverSettings,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._stats, self._budget, self._rng = model, stats, budget, rng
        self._workspace = new_workspace(model, new_rng(rng))
        self._scale = penalty_scale(model, stats.multipliers)
        self.crossover_rate = _CROSSOVER_RATE if settings.crossover_rate is None else settings.crossover_rate
        self._mutation_rate = _MUTATION_RATE if settings.mutation_rate is None else settings.mutation_rate
        self._parent: Member | None = None
        self._candidate: Candidate | None = None
        self._repair_work = 0.0

    def repaired(self, genes: Assignment, thorough: bool) -> Assignment:
        """The plan rerouted until nothing is overloaded, or else as near to that as it came.

        A `thorough` try takes many more passes, and succeeds in tighter shops. A plan must come of this even
        when time is short, so then it takes fewer passes.
        """
        careful = _PenaltySchedule(self._rng.uniform(1.1, 1.3), -0.25, 1) if thorough else _STEADY
        return self._repair_overload(
            self._model, genes, 0.03, lambda: _QUICK if self._budget.is_short_of_time else careful
        )

    def roughly_repaired(self, model: Model, genes: Assignment) -> Assignment:
        """As `repaired`, in a few passes, within another model's capacities. It gives up when time is up."""
        return self._repair_overload(
            model, genes, 0.1, lambda: _ROUGH if self._budget.context.remaining else _LAST
        )

    def _repair_overload(
        self, model: Model, genes: Assignment, first_penalty: float, schedule: Callable[[], _PenaltySchedule]
    ) -> Assignment:
        paths, rng = self._workspace.paths, self._workspace.rng
        genes = genes.copy()
        residual = residual_capacity(model, genes)
        penalties = floor = first_penalty * self._scale
        nearest, least_overload, passes = genes, np.inf, 0
        while residual.min() < 0 and passes < _PASSES and (penalties < _PENALTY_RANGE * floor).all():
            paths.work[0] = 0.0
            repair_overload(model, self._stats.multipliers, penalties, genes, residual, paths, rng)
            self._repair_work += max(10 * len(model.steps) + 10_000, paths.work[0])
            growth, others, counts_as = schedule()
            passes += counts_as
            penalties = np.maximum(penalties * growth ** np.where(residual < 0, 1.0, others), floor)
            overload = float(np.maximum(-residual, 0) @ self._scale)
            if overload < least_overload:
                nearest, least_overload = genes.copy(), overload
        return nearest

    def start(self, genes: Assignment, tries: Floats | None = None) -> None:
        """Make a copy of the plan the candidate."""
        tries = self._stats.stall_limit if tries is None else tries
        residual = residual_capacity(self._model, genes)
        # A cap on deferrals is the very thing that is being tried, so it gives way last.
        penalties = self._scale + 1e4 * self._model.penalty_weight
        self._candidate = Candidate(genes.copy(), residual, tries.copy(), penalties, np.zeros(len(residual)))
        self._parent = None

    def improve(self, gap: float, work: float) -> float:
        """Improve the candidate. Gives the work left over, which is above zero once it has finished."""
        assert self._candidate is not None
        return improve(self._model, self._stats, self._candidate, gap, work, self._workspace)

    def current(self) -> list[Member]:
        """A copy of the candidate as it stands, if there is one and it is valid."""
        member = self._candidate and evaluate(self._model, self._candidate.assignment.copy())
        return [member] if member else []

    def finish(self) -> Candidate:
        """Hand the candidate over, which leaves the worker free."""
        candidate, self._candidate = self._candidate, None
        assert candidate is not None
        return candidate

    def improved_locally(
        self, model: Model, genes: Assignment, before: Assignment, gap: float, work: float
    ) -> Assignment:
        """A plan briefly improved where it differs from `before`, within another model's capacities."""
        residual = residual_capacity(model, genes)
        tries = self._stats.stall_limit * (residual != residual_capacity(model, before))
        candidate = Candidate(genes.copy(), residual, tries, self._scale.copy(), np.zeros(len(residual)))
        improve(model, self._stats, candidate, gap, work, self._workspace)
        return candidate.assignment

    def make_children(
        self, population: Population, origin: Assignment | None, gap: float, work: float
    ) -> list[Member]:
        """Do one generation's work, and give the children finished. They start from `origin`, if given."""
        children = []
        while work > 0:
            if self._candidate is None:
                if origin is None:
                    self._breed(population)
                else:
                    self._repair_work = 0.0
                    self.start(self.repaired(origin, thorough=not population.members))
                    work -= self._repair_work
                work -= 30 * len(self._model.steps) + 30_000
            work = self.improve(gap, max(work, 0.0))
            if work > 0 and (child := evaluate(self._model, self.finish().assignment)):
                children.append(merged(self._model, child, self._parent) if self._parent else child)
        return children

    def _breed(self, population: Population) -> None:
        """Start on a child of two members, crossed and mutated within one neighbourhood."""
        model, workspace, rng = self._model, self._workspace, self._rng
        neighbourhood, multipliers = workspace.neighbourhood, self._stats.multipliers
        parent, other = population.parents(rng)
        seed = max(draw(self._stats.stall_limit, workspace.rng), 0)
        size = int(rng.integers(*_NEIGHBOURHOOD_SIZE))
        grow_neighbourhood(model, self._stats, seed, size, neighbourhood, workspace.weights, workspace.rng)
        genes = parent.genes.copy()
        if rng.random() < self.crossover_rate:
            cross(model, genes, other.genes, neighbourhood)
        if np.array_equal(genes, parent.genes) or rng.random() < _MUTATED_SHARE:
            # Tried again at a higher rate where the neighbourhood has so few steps that none was hit.
            for rate in (self._mutation_rate, 4 * self._mutation_rate):
                mutate(model, multipliers, genes, neighbourhood, rate, workspace.paths, workspace.rng)
                if not np.array_equal(genes, parent.genes):
                    break
        changed = residual_capacity(model, genes) != residual_capacity(model, parent.genes)
        self.start(genes, self._stats.stall_limit * changed)
        self._parent = parent
