"""The genetic algorithm."""

import numpy as np

from routesel.kernels.jit import new_dice
from routesel.kernels.plans import room_left, score
from routesel.kernels.rerouting import relieve
from routesel.kernels.routes import new_paths
from routesel.methods.repair import make_valid, polish
from routesel.methods.run import Outcome, Run
from routesel.model import Model
from routesel.prices import find_prices
from routesel.settings import SolverSettings


def search(model: Model, settings: SolverSettings, run: Run) -> Outcome:
    """Reroute orders under machine prices, from many starts."""
    rng = np.random.default_rng(settings.seed)
    prices = find_prices(model, lambda: run.remaining > run.elapsed)
    paths, dice, found = new_paths(model), new_dice(rng), {}
    for generation in range(1 + (20 if settings.generations is None else settings.generations)):
        genes, penalties = prices.genes.copy(), np.full(len(model.capacity), 0.01)
        room, noisy = room_left(model, genes), prices.values + 1e-4 * rng.random(len(model.capacity))
        for _ in range(200):
            if room.min() >= 0 or not run.remaining:
                break
            relieve(model, noisy, penalties, genes, room, paths, dice)
            penalties[room < 0] *= 1.2
        genes = polish(model, make_valid(model, genes))
        found[score(model, genes), genes.tobytes()] = genes
        run.report(generation, found[min(found)], prices.proven if prices.bound < np.inf else None)
        if not run.remaining:
            break
    plans = [found[key] for key in sorted(found)]
    plans = [genes for genes in plans if np.array_equal(genes < 0, plans[0] < 0)]
    if score(model, plans[0])[:2] != (0, 0):
        return Outcome(plans, least_deferred=int(prices.bound == np.inf))
    return Outcome(plans, prices.proven, prices=prices.values)
