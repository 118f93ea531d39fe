"""The genetic algorithm of Lee, Moon and Kim, as published.

It knows no multipliers and no local search, and proves no bound. It departs from the paper only where the
paper would not end: repair is bounded, and a shop for which repair fails has some of its orders deferred.

Its alternatives are the distinct chromosomes that it has seen at the best value.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routesel.encoding.encode import Encoding
from routesel.errors import InputError
from routesel.kernels.model import DEFERRED, Assignment, Model, Score, parent_index
from routesel.kernels.rng import new_rng
from routesel.kernels.routing import paper_operators
from routesel.kernels.routing.evaluate import durations, residual_capacity, score
from routesel.settings import SolverSettings
from routesel.solver.ranking import best_first, sort_key
from routesel.solver.repair import make_valid
from routesel.solver.search import SearchContext, SearchResult

POPULATION, CROSSOVER_RATE, MUTATION_RATE, GENERATIONS = 20, 0.3, 0.02, 1000

REPAIR_FAILED = (
    "The paper's random repair found no plan with every order on time, so the search began from plans in "
    "which orders were routed one by one where they fit. The default method, ga, may do better."
)

# Repair gives up after this many draws for each gene: for a random chromosome, and for a child.
_DRAWS_AT_START, _DRAWS_FOR_CHILD = 10_000, 100
_MOST_DRAWS = 20_000_000
_DRAWS_AT_ONCE = 500_000  # Between two looks at the clock.


class Chromosome(NamedTuple):
    fitness: Score
    genes: Assignment


def refuse_what_it_cannot_model(encoding: Encoding) -> None:
    """The paper's genes are independent: any machine of a step may follow any of the step before."""
    choices = encoding.choices
    uses = {
        "a choice between whole routings": (np.bincount(choices.order[encoding.progress.allowed]) > 1).any(),
        "moves that transport marks as never": encoding.trips.any_forbidden,
        "yields that differ between a step's machines": encoding.options.sizes_differ.any(),
    }
    if used := [name for name, is_used in uses.items() if is_used]:
        raise InputError(f"The method paper-ga cannot model {' or '.join(used)}. Use the default method, ga.")


def search(model: Model, settings: SolverSettings, context: SearchContext) -> SearchResult:
    """Evolve for the set number of generations, and give every chromosome seen at the best value."""
    operators = _PaperOperators(model, settings, context)
    population, notes = operators.start()
    best, at_best = population[0], dict[bytes, Assignment]()
    for generation in range(1 + (GENERATIONS if settings.generations is None else settings.generations)):
        if generation:
            population = list(operators.mutated(operators.crossed(operators.selected(population))))
        for chromosome in population:
            if chromosome.fitness < best.fitness:
                best, at_best = chromosome, {}
            if chromosome.fitness == best.fitness:
                at_best[sort_key(chromosome.genes)] = chromosome.genes
        if len(at_best) > 2 * settings.alternatives + len(population):
            at_best = {key: at_best[key] for key in sorted(at_best)[: settings.alternatives + 1]}
        context.report(generation, best.genes)
        if not context.remaining:
            break
    plans = best_first(model, at_best.values())
    filled = make_valid(model, plans[0])  # Mutation may have made room for a deferred order.
    return SearchResult(plans if np.array_equal(filled, plans[0]) else [filled], notes=notes)


class _PaperOperators:
    """The paper's operators. When time is up, each gives what it has so far."""

    def __init__(self, model: Model, settings: SolverSettings, context: SearchContext) -> None:
        self._model, self._context = model, context
        self._size = settings.population or POPULATION
        self._crossover_rate = CROSSOVER_RATE if settings.crossover_rate is None else settings.crossover_rate
        self._mutation_rate = MUTATION_RATE if settings.mutation_rate is None else settings.mutation_rate
        self._rng = np.random.default_rng(settings.seed)
        self._rng_state, self._users = new_rng(self._rng), paper_operators.new_users(model)
        # The paper knows no lateness, so every due date binds for as long as repair can meet them all.
        self._rules = model._replace(orders=model.orders.copy())
        self._rules.orders["may_be_late"] = False

    def start(self) -> tuple[list[Chromosome], tuple[str, ...]]:
        """Random chromosomes, repaired, and a note if none could be. A warm start is the first of them."""
        context = self._context
        repaired: list[Assignment] = []
        failed: list[Assignment] = []
        for place in range(self._size):
            genes = self._rng.integers(self._model.steps["first"], self._model.steps["end"], dtype=np.int32)
            if place == 0 and context.start is not None:
                genes = np.where(context.start == DEFERRED, genes, context.start)
            (repaired if self._repair(genes, starting=True) else failed).append(genes)
            if self._out_of_time(starting=True):
                break
        if repaired:
            return [self._chromosome(genes) for genes in repaired], ()

        self._rules, made_valid = self._model, []
        for genes in failed:
            late = durations(self._model, genes) > self._model.orders["due"]
            genes[late[parent_index(self._model.orders)]] = DEFERRED
            made_valid.append(self._chromosome(make_valid(self._model, genes)))
        return made_valid, (REPAIR_FAILED,)

    def selected(self, population: list[Chromosome]) -> list[Chromosome]:
        """Shuffle, pair off and keep each pair's better one, until the population is full."""
        winners: list[Chromosome] = []
        while len(winners) < self._size:
            shuffled = [population[place] for place in self._rng.permutation(len(population))]
            pairs = zip(shuffled[::2], shuffled[1::2], strict=False)
            winners += [b if b.fitness < a.fitness else a for a, b in pairs] or shuffled
        return winners[: self._size]

    def crossed(self, parents: list[Chromosome]) -> list[Chromosome]:
        """Pairs swap the genes of one random order. A child beyond repair gives way to its parent."""
        children = parents.copy()
        for pair in np.flatnonzero(self._rng.random(len(parents) // 2) < self._crossover_rate):
            order = self._model.orders[self._rng.integers(len(self._model.orders))]
            route = slice(order["first"], order["end"])
            for own, other in ((2 * pair, 2 * pair + 1), (2 * pair + 1, 2 * pair)):
                genes = parents[own].genes.copy()
                genes[route] = parents[other].genes[route]
                if self._context.remaining and self._repair(genes, starting=False):
                    children[own] = self._chromosome(genes)
        return children

    def mutated(self, population: list[Chromosome]) -> Iterator[Chromosome]:
        for chromosome in population:
            if self._context.remaining:
                genes = chromosome.genes.copy()
                paper_operators.mutate(
                    self._rules,
                    genes,
                    residual_capacity(self._model, genes),
                    self._mutation_rate,
                    self._rng_state,
                )
                yield self._chromosome(genes)
            else:
                yield chromosome

    def _repair(self, genes: Assignment, starting: bool) -> bool:
        residual = residual_capacity(self._model, genes)
        draws_for_each = _DRAWS_AT_START if starting else _DRAWS_FOR_CHILD
        for left in range(min(draws_for_each * len(genes), _MOST_DRAWS), 0, -_DRAWS_AT_ONCE):
            if paper_operators.repair(
                self._rules, self._users, genes, residual, min(left, _DRAWS_AT_ONCE), self._rng_state
            ):
                return True
            if starting:
                self._context.report(0, None)
            if self._out_of_time(starting):
                break
        return False

    def _out_of_time(self, starting: bool) -> bool:
        """The first population may take half of the time."""
        return not self._context.remaining or (starting and self._context.remaining < self._context.elapsed)

    def _chromosome(self, genes: Assignment) -> Chromosome:
        return Chromosome(score(self._model, genes), genes)
