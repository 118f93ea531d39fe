"""Setting aside what no plan can use, before the search begins."""

import numpy as np

from routesel.encoding.encode import Encoding
from routesel.kernels.model import (
    DEFERRED,
    NO_LIMIT,
    REAL_MACHINES,
    Assignment,
    Flags,
    Model,
    allowing,
    fastest,
    parent_index,
    restrict,
)
from routesel.kernels.routing.reroute import route_alone
from routesel.kernels.routing.shortest_path import fill_times_after, new_paths

# With `allow_late`, a minute of an order that cannot be on time counts as this many of the others'.
URGENCY = 100


def without(model: Model, options: Flags) -> Model:
    """The model without the marked options."""
    if not options.any():
        return model
    model = restrict(model, options=~options)
    fill_times_after(model)
    return model


def presolve(encoding: Encoding, allow_late: bool, too_slow: Flags | None = None) -> Model:
    """The model of the orders that could be routed if each had the shop to itself.

    An order that may be late and has no route on time loses its due time, since no plan can do better.
    `too_slow` marks options that cannot be on time, because their machine works too little until then.
    """
    model = encoding.model
    too_big = model.options["load"] > model.capacity[model.options["machine"]]
    model = without(model, encoding.closed | too_big)
    if too_slow is not None:
        model = _without_slow_options(model, too_slow[model.options["source"]])

    least = fastest(model)
    has_route = least < NO_LIMIT
    keeps_due_time = (least <= model.orders["due"]) | model.orders["may_be_late"]
    model = restrict(model, has_route & keeps_due_time)

    if model.orders["may_be_late"].any():
        overdue = model.orders["may_be_late"] & ~_routable(model)
        model = _without_due_times(model, overdue, urgent=allow_late)
    # What is left to catch is a route that comes back to a machine which cannot take both steps.
    return restrict(model, _routable(allowing(model, deferred=0, late=1)))


def _without_slow_options(model: Model, too_slow: Flags) -> Model:
    """An order that may be late keeps them if it has no route on time without them."""
    if too_slow.any() and model.orders["may_be_late"].any():
        overdue = model.orders["may_be_late"] & ~_routable(without(model, too_slow))
        too_slow = too_slow & ~overdue[parent_index(model.orders)][parent_index(model.steps)]
    return without(model, too_slow)


def _without_due_times(model: Model, overdue: Flags, urgent: bool) -> Model:
    """The model in which the marked orders have no due time and, if `urgent`, their minutes count more."""
    if not overdue.any():
        return model
    orders, steps, options = model.orders.copy(), model.steps.copy(), model.options.copy()
    orders["due"][overdue] = NO_LIMIT
    if urgent:
        urgent_steps = overdue[parent_index(orders)]
        urgent_options = urgent_steps[parent_index(steps)]
        steps["arc_cost"][urgent_steps] *= URGENCY
        options["cost"][urgent_options] += (URGENCY - 1.0) * options["time"][urgent_options]
    return model._replace(orders=orders, steps=steps, options=options)


def _routable(model: Model) -> Flags:
    return _routes_alone(model)[model.orders["first"]] != DEFERRED


def fastest_routes(model: Model) -> Assignment:
    """Each order's fastest route, capacity and due times aside. One that has none is deferred."""
    model = allowing(in_minutes(model), deferred=0, late=0)._replace(orders=model.orders.copy())
    model.capacity[REAL_MACHINES] = model.orders["due"] = NO_LIMIT
    return _routes_alone(model)


def _routes_alone(model: Model) -> Assignment:
    assignment, orders = np.zeros(len(model.steps), np.int32), np.arange(len(model.orders))
    route_alone(model, orders, model.penalty_weight, assignment, model.capacity.copy(), new_paths(model))
    return assignment


def in_minutes(model: Model) -> Model:
    """The model whose cost is time alone, with no change penalty or urgency. It is `model`, if that is so."""
    plain_options = np.array_equal(model.options["cost"], model.options["time"])
    if plain_options and np.array_equal(model.steps["arc_cost"], model.steps["trips"]):
        return model
    steps, options = model.steps.copy(), model.options.copy()
    steps["arc_cost"], options["cost"] = steps["trips"], options["time"]
    return model._replace(steps=steps, options=options)
