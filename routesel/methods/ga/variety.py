"""Alternatives for a large shop: near-best plans that each lean less on some of the busy machines."""

from collections.abc import Callable

import numpy as np

from routesel.kernels.plans import room_left
from routesel.methods.ga.evolution import Evolution
from routesel.methods.ga.population import Member, judge
from routesel.model import DEFERRAL, Genes

_SPARED_SHARE = 0.15  # Of the loaded machines.
_FIRST_CUT = 0.4  # The share of their load that they are asked to give up. It halves while that is too dear.
_LEAST_CUT = 0.02
_LEAST_DIFFERENCE = 0.01  # The share of steps in which any two plans must differ; and never fewer than three.
_MOST_FAILURES = 12
_WORK = 2e6


def varied_plans(
    evolution: Evolution,
    best: Member,
    count: int,
    limit: float,
    rng: np.random.Generator,
    keep_going: Callable[[], bool],
) -> list[Member]:
    """The best plan and up to `count - 1` others that cost at most `limit`."""
    model, breeder = evolution.model, evolution.breeders[0]
    load = (model.capacity - room_left(model, best.genes))[:DEFERRAL]
    movable = model.steps["end"] - model.steps["first"] > 1
    busy = np.unique(model.options["machine"][best.genes[movable]])
    busy = busy[load[busy] > 0]
    plans, spared, failures, cut = [best], np.zeros(len(load)), 0, _FIRST_CUT

    def is_new(genes: Genes) -> bool:
        least = max(3, _LEAST_DIFFERENCE * movable.sum())
        return all(np.count_nonzero(genes != plan.genes) >= least for plan in plans)

    while len(plans) < count and len(busy) and failures < _MOST_FAILURES and keep_going():
        # Machines that were spared least often go first, and the busier of those are likelier.
        turn = spared[busy] + rng.random(len(busy)) ** (load[busy] / load[busy].mean())
        chosen = busy[np.argsort(turn)[: max(round(_SPARED_SHARE * len(busy)), 1)]]
        spared[chosen] += 1
        capacity = model.capacity.copy()
        capacity[chosen] = load[chosen] * (1 - cut)
        leaner = model._replace(capacity=capacity)
        genes = breeder.roughly_relieved(leaner, best.genes)
        if judge(leaner, genes):
            genes = breeder.touched_up(leaner, genes, best.genes, evolution.gap, _WORK)
        # Where a group cannot give up that much, the overload that is left goes back to the spared machines.
        plan = judge(model, genes) or judge(model, breeder.roughly_relieved(model, genes))
        if plan and plan.cost <= limit and is_new(plan.genes):
            plans.append(plan)
            failures = 0
        else:
            failures += 1
            too_dear = not plan or plan.cost > limit
            cut = max(cut / 2, _LEAST_CUT) if too_dear else min(1.5 * cut, 1.0)
    for member in evolution.population.members:
        if len(plans) < count and member.cost <= limit and is_new(member.genes):
            plans.append(member)
    return plans
