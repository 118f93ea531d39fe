"""The genetic algorithm, run once for each part of a plan's score that needs it."""

from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from math import ceil
from typing import Any

import numpy as np

from routesel.kernels.plans import score
from routesel.methods.ga.budget import Budget
from routesel.methods.ga.evolution import Evolution
from routesel.methods.ga.population import judge
from routesel.methods.ga.proof import SMALL, list_cheapest
from routesel.methods.ga.variety import varied_plans
from routesel.methods.ranking import best_first
from routesel.methods.repair import dearest_plan, make_valid, polish, routed_part
from routesel.methods.run import Outcome, Run
from routesel.model import DEFERRAL, DEFERRED, LATENESS, NO_LIMIT, Genes, Model, allowing
from routesel.settings import SolverSettings

_FIRST_PLAN_SHARE = 0.2  # Of the budget, to find a plan for all orders before any is deferred.
_FEE_RATIO = 20  # A fee is this many times the dearest plan, so that the bound on it can be rounded up.
_SECONDS_PER_STEP = 2e-6  # About what an alternative takes in a large shop.
_LISTING_NODES = 300_000_000  # For each limit, where no clock ends the listing.


def search(model: Model, settings: SolverSettings, run: Run) -> Outcome:
    """Route all orders in the least time; failing that, defer least, then be least late, then quickest."""
    with ThreadPoolExecutor(settings.threads) if settings.threads > 1 else nullcontext() as pool:
        return _Search(model, settings, run, pool).outcome()


class _Search:
    def __init__(self, model: Model, settings: SolverSettings, run: Run, pool: Executor | None) -> None:
        self._model, self._settings, self._run, self._pool = model, settings, run, pool
        self._budget, self._rng = Budget(run, settings.generations), np.random.default_rng(settings.seed)
        # The last part of the time goes to the alternatives.
        each = 0.01 + _SECONDS_PER_STEP * len(model.steps) / max(run.seconds, 1e-3)
        reserved = settings.alternatives and settings.generations is None
        self._end = 1 - min(0.02 + each * settings.alternatives, 0.3) if reserved else 1.0

    def outcome(self) -> Outcome:
        starts = [] if self._run.start is None else [self._run.start]
        evolution = self._evolution(self._model)
        evolution.found(starts)
        patience = 1.0 if self._settings.require_all else _FIRST_PLAN_SHARE
        self._evolve(evolution, self._end, give_up=patience * self._end)
        if evolution.best:
            return self._with_alternatives(evolution, evolution.best.genes, least_deferred=0)

        late = int(self._model.orders["may_be_late"].sum())
        least = int(evolution.proven and not late)
        valid = [
            make_valid(self._model, genes, evolution.prices.values)
            for genes in (*starts, evolution.prices.genes)
        ]
        genes = best_first(self._model, valid)[0]
        if least and self._settings.require_all:
            return Outcome([genes], least_deferred=least)
        genes, least = self._minimise(DEFERRAL, allowing(self._model, NO_LIMIT, late), genes, least)
        deferred = score(self._model, genes).deferred
        genes, _ = self._minimise(LATENESS, allowing(self._model, deferred, late), genes, 0)

        evolution = self._evolution(allowing(self._model, *score(self._model, genes)[:2]))
        evolution.found([genes])
        self._evolve(evolution, self._end)
        return self._with_alternatives(evolution, evolution.best.genes if evolution.best else genes, least)

    def _evolution(self, model: Model, **options: Any) -> Evolution:
        return Evolution(model, self._settings, self._budget, self._pool, self._rng, **options)

    def _evolve(self, evolution: Evolution, end: float, give_up: float = 1.0) -> None:
        """Evolve up to the share `end` of the budget, or up to `give_up` while there is no valid plan."""

        def report() -> None:
            bound = evolution.bound if evolution.best and not evolution.model.fee.any() else None
            self._run.report(self._budget.generation, evolution.best and evolution.best.genes, bound)

        evolution.evolve(lambda: self._budget.used < (end if evolution.best else min(end, give_up)), report)

    def _minimise(self, pseudo: int, model: Model, genes: Genes, least: int) -> tuple[Genes, int]:
        """Lower a valid plan's load on a pseudo-machine. Gives the plan, and a bound on that load."""
        if score(model, genes)[pseudo - DEFERRAL] <= least or not self._run.remaining:
            return genes, least
        dearest = dearest_plan(model)
        fee = model.fee[pseudo] = _FEE_RATIO * (dearest + 1)
        evolution = self._evolution(model, target=lambda cost: (cost // fee - 1) * fee + dearest)
        evolution.found([genes, make_valid(model, evolution.prices.genes, evolution.prices.values)])
        self._evolve(evolution, self._budget.ahead(0.5, self._end))
        found = [genes, make_valid(model, evolution.best.genes)] if evolution.best else [genes]
        bound = ceil((evolution.bound - dearest) / fee - 1e-9) if np.isfinite(evolution.bound) else 0
        return best_first(model, found)[0], max(least, bound)

    def _with_alternatives(self, evolution: Evolution, genes: Genes, least_deferred: int) -> Outcome:
        """Fix which orders are deferred and late, and find other plans for the rest."""
        genes, bound = polish(self._model, genes), evolution.bound
        model, shift = routed_part(self._model, genes)
        if not len(model.orders):
            return Outcome([genes], 0.0, least_deferred, optima_complete=True, prices=model.fee)
        if evolution.model is not self._model:
            evolution = self._evolution(model, start_prices=evolution.prices.values)
            bound = max(bound if np.isfinite(bound) else 0.0, evolution.bound)
        routed = genes != DEFERRED
        best = judge(model, genes[routed] + shift)
        assert best is not None

        count, limit = self._settings.alternatives + 1, best.cost * (1 + self._settings.tolerance)
        plans, complete = [best], False
        if len(model.orders) <= SMALL:
            nodes = np.inf if self._settings.generations is None else _LISTING_NODES
            if bound < best.cost:
                nodes = min(nodes, _LISTING_NODES / 100)
            plans, complete = list_cheapest(
                model, evolution.prices, best, count, limit, nodes, self._budget.timer(0.95)
            )
        if len(plans) < count and not complete:
            plans += varied_plans(evolution, best, count, limit, self._rng, self._budget.timer(0.95))

        whole = np.tile(genes, (len(plans), 1))
        whole[:, routed] = np.stack([plan.genes for plan in plans]) - shift
        ranked = best_first(self._model, whole)
        if not np.array_equal(ranked[0], genes):
            ranked = best_first(self._model, [polish(self._model, ranked[0]), *ranked])
        if complete:
            bound = plans[0].cost
        return Outcome(ranked, bound, least_deferred, complete, evolution.prices.values)
