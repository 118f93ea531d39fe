"""In a replan, an order that has a route does not lose it to one that weighs the same and is due later."""

import numpy as np

from routesel.kernels.model import DEFERRED, Assignment, Flags, Floats, Model, parent_index
from routesel.kernels.routing.evaluate import residual_capacity, score
from routesel.kernels.routing.reroute import best_insertion
from routesel.kernels.routing.shortest_path import new_paths
from routesel.solver.repair import relaxed

_MOST_TRIES = 20_000


def with_earlier_orders_kept(model: Model, plan: Assignment, was_routed: Flags, due: Floats) -> Assignment:
    """Exchange each order that was routed and is now deferred for a routed one that is due later, if it fits.

    Other orders stay where they are, or are routed anew around it if that is what it takes. `was_routed`
    and `due` are for each of the model's orders.
    """
    orders, order_of = model.orders, parent_index(model.orders)
    free, tries = relaxed(model), 0
    paths, no_prices = new_paths(free), np.zeros(len(model.capacity))
    machines_of = np.split(model.options["machine"], model.steps["first"][orders["first"]][1:])

    def exchanged(earlier: int, later: int, *, around: bool) -> Assignment | None:
        trial = np.where(order_of == later, DEFERRED, plan).astype(np.int32)
        shares = (trial != DEFERRED) & np.isin(model.options["machine"][trial], machines_of[earlier])
        others = np.unique(order_of[shares]) if around else np.zeros(0, np.int64)
        trial[np.isin(order_of, others)] = DEFERRED
        turn = np.array([earlier, *others], np.int64)
        best_insertion(free, turn, no_prices, trial, residual_capacity(free, trial), paths)
        is_whole = (trial[orders["first"][turn]] != DEFERRED).all()
        return trial if is_whole and score(model, trial).late <= score(model, plan).late else None

    waiting = np.flatnonzero(was_routed & (plan[orders["first"]] == DEFERRED)).tolist()
    while waiting and tries < _MOST_TRIES:
        waiting.sort(key=lambda order: -due[order])
        earlier = waiting.pop()
        in_its_way = (plan != DEFERRED) & np.isin(model.options["machine"][plan], machines_of[earlier])
        rivals = np.unique(order_of[in_its_way])
        rivals = rivals[
            (orders["weight"][rivals] == orders["weight"][earlier]) & (due[rivals] > due[earlier])
        ]
        rivals = rivals[np.argsort(-due[rivals], kind="stable")].tolist()
        # Routing the others anew moves many steps, so it is only for a rival that is new to the plan.
        for later, around in [(x, False) for x in rivals] + [(x, True) for x in rivals if not was_routed[x]]:
            tries += 1 + len(plan) // 1000
            if (trial := exchanged(earlier, later, around=around)) is not None:
                plan = trial
                waiting += [later] if was_routed[later] else []
                break
    return plan
