"""The genetic algorithm's loop, on one model."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from routesel.kernels.plans import room_left
from routesel.kernels.regions import Guide, new_guide
from routesel.kernels.routes import new_paths
from routesel.methods.ga.breeder import Breeder
from routesel.methods.ga.budget import Budget
from routesel.methods.ga.population import Member, Population, judge, merged
from routesel.methods.ga.proof import SMALL, Enumeration, TooLarge
from routesel.model import DEFERRAL, Floats, Genes, Model
from routesel.prices import find_prices, meets
from routesel.settings import SolverSettings

_WORK = 6e6  # A breeder's work in one generation: about a fiftieth of a second.
_POPULATION = 6
_MOST_STEPS_FOR_STRANGERS = 3000  # Beyond this, a fresh start takes too long to catch up.
_DISTANCE = 0.2  # Between members, at first, as a share of the best plan's distance from the priced routes.


class Evolution:
    """Prices a model on creation, and then evolves plans for it.

    `target` gives the cost that a plan must reach to count as better than one of a given cost.
    """

    def __init__(
        self,
        model: Model,
        settings: SolverSettings,
        budget: Budget,
        pool: Executor | None,
        rng: np.random.Generator,
        target: Callable[[float], float] = lambda cost: cost - 1,
        start_prices: Floats | None = None,
    ) -> None:
        self.model, self._settings, self._budget, self._pool = model, settings, budget, pool
        self._rng, self._target = rng, target
        self.prices = find_prices(model, budget.timer(0.3), start_prices, pool=pool)
        self.bound = self.prices.proven
        self.population = Population(settings.population or _POPULATION)
        self._founder: Floats | None = None  # The founder's tries, while it is under education.
        self._strangers = 2 * self.population.size if len(model.steps) <= _MOST_STEPS_FOR_STRANGERS else 0
        self._generations = 0
        self._proof: Enumeration | None = None
        self._too_wide = np.inf  # A gap at which a proof is not worth another try.

    @cached_property
    def guide(self) -> Guide:
        return new_guide(self.model, self.prices.values, new_paths(self.model))

    @cached_property
    def breeders(self) -> list[Breeder]:
        # Two even on one core, so that the plan is the same on one and on two.
        streams = self._rng.spawn(max(self._settings.threads, 2))
        return [Breeder(self.model, self.guide, self._settings, self._budget.run, rng) for rng in streams]

    @property
    def best(self) -> Member | None:
        return self.population.best

    @property
    def goal(self) -> float:
        """The cost that would be an improvement."""
        return self._target(self.best.cost) if self.best else self.prices.ceiling

    @property
    def proven(self) -> bool:
        """Whether nothing better exists. With no plan, that means that there is none."""
        return self.bound > self.goal or (self.best is not None and meets(self.bound, self.best.cost))

    @property
    def gap(self) -> float:
        """How far the best plan is from the prices' bound, for each machine that has a price."""
        cost = self.best.cost if self.best else 1.01 * self.prices.bound
        return max(cost - self.prices.bound, 1.0) / max(
            int(np.count_nonzero(self.prices.values[:DEFERRAL])), 2
        )

    def found(self, starts: list[Genes]) -> None:
        """Take the best of the given plans and the priced routes, each relieved of overload, as founder."""
        for genes in [] if self.proven else [*starts, self.prices.genes]:
            member = judge(self.model, genes) or judge(self.model, self.breeders[0].relieved(genes))
            if member and (not self.best or member.cost < self.best.cost):
                self.population.members, self._founder = [member], np.full(len(self.model.capacity), np.inf)
            if self.proven:
                break

    def evolve(self, keep_going: Callable[[], bool], report: Callable[[], None]) -> None:
        """Run generations until the best plan is proven or `keep_going` fails."""
        report()
        self._try_proof()
        while not self.proven and keep_going():
            work, began = _WORK + 60 * len(self.model.steps), self._budget.run.elapsed
            if self._founder is None:
                self._breed(work)
            else:
                self._educate_founder(self._founder, work)
            self._generations += 1
            self._budget.next_generation(began)
            self._try_proof()
            report()

    def _each(self, job: Callable[[Breeder], list[Member]]) -> list[Member]:
        return [
            child for brood in (self._pool.map if self._pool else map)(job, self.breeders) for child in brood
        ]

    def _educate_founder(self, tries: Floats, work: float) -> None:
        """All breeders work on copies of the one plan, and their gains are merged."""
        founder, gap, tries = self.population.members[0], self.gap, np.minimum(tries, self.guide.patience)

        def job(breeder: Breeder) -> list[Member]:
            breeder.enrol(founder.genes, tries)
            breeder.teach(gap, work)
            return [pupil] if breeder.pupil and (pupil := judge(self.model, breeder.pupil.genes)) else []

        best = founder
        for pupil in self._each(job):
            best = merged(self.model, pupil, best)
        left = [breeder.pupil.tries for breeder in self.breeders if breeder.pupil]
        changed = room_left(self.model, best.genes) != room_left(self.model, founder.genes)
        tries = np.where(
            changed & (best.cost < founder.cost),
            np.max(left, axis=0),
            tries - sum(np.maximum(tries - own, 0) for own in left),
        )
        self.population.members, self._founder = [best], tries if tries.max() > 0 else None
        for breeder in self.breeders:
            breeder.pupil = None

    def _breed(self, work: float) -> None:
        population, gap = self.population, self.gap
        fresh = not population.members or (self._strangers > 0 and len(population.members) < population.size)
        origin = self.prices.genes if fresh else None
        for child in self._each(lambda breeder: breeder.raise_children(population, origin, gap, work)):
            self._strangers -= fresh
            self._admit(child)
        # A long education should not hide a plan that is the best already.
        for breeder in self.breeders:
            pupil = breeder.pupil and judge(self.model, breeder.pupil.genes)
            if pupil and (not self.best or pupil.cost < self.best.cost):
                self._admit(Member(pupil.cost, pupil.genes.copy()))

    def _admit(self, child: Member) -> None:
        best = self.best or child
        distance = _DISTANCE * np.count_nonzero(best.genes != self.prices.genes) * (1 - self._budget.used)
        self.population.add(child, distance)
        if self.breeders[0].crossover_rate > 0:
            both = merged(self.model, child, best)
            if both.cost < min(child.cost, best.cost):
                self.population.add(both, distance)

    def _try_proof(self) -> None:
        """Search the tree for a better plan, with a number of nodes that grows with the generations."""
        small, count = len(self.model.orders) <= SMALL, self._generations
        if self.proven or not self._budget.run.remaining or count & (count - 1):
            return
        nodes = (500_000 if small else 20_000) * max(count, 1)
        keep_going = self._budget.timer(0.3)
        if self._proof is None or self.goal < self._proof.limit:
            if self.goal - self.prices.bound >= self._too_wide:
                return
            try:
                self._proof = Enumeration(self.model, self.prices, self.goal, 1)
            except TooLarge:
                self._too_wide = 0.8 * (self.goal - self.prices.bound)
                return
        self._proof.search(nodes, keep_going)
        if self._proof.plans:
            self.population.add(self._proof.plans[0])
        if self._proof.finished:
            self.bound = self._proof.limit + 1 if self.best else np.inf
