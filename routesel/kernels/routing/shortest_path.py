"""An order's cheapest routes, as shortest paths through its steps."""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, internal, kernel
from routesel.kernels.model import (
    DEFERRAL,
    DEFERRED,
    FORBIDDEN,
    LATENESS,
    NO_LIMIT,
    Assignment,
    Floats,
    Ints,
    Model,
    Records,
)

# Only a long route with a tight due date, or one that comes back to full machines, can need more nodes.
_NODE_LIMIT = 20_000

_NODE = np.dtype(
    [("node_cost", "f8"), ("cost_to_go", "f8"), ("estimate", "f8"), ("outside", "?"), ("dead_end", "?")],
    align=True,
)
# `conflict_set` has a bit for each earlier level that helped to rule an option out. Deep ones share the last.
_LEVEL = np.dtype([("option", "i8"), ("value", "f8"), ("time", "i8"), ("conflict_set", "i8")])
_LAST_BIT = 61


class PenaltyCosts(NamedTuple):
    """What it costs to defer one order, and to have it late. An infinite cost forbids that."""

    deferral: float
    lateness: float


class Paths(NamedTuple):
    """One thread's workspace for `cheapest_routes`: the caller sets the node costs, and reads the routes."""

    # One for each option. An infinite cost bars it. Of a step's `outside` options, only one is tried.
    nodes: Records
    levels: Records
    routes: Assignment  # A row for each route found.
    values: Floats  # Their node costs and arc costs, ascending.
    ranks: Ints  # The row of each value.
    floor: Floats  # floor[0]: no route that was not returned has a lower value.
    work: Floats  # work[0]: the options looked at, since the caller last cleared it.


def new_paths(model: Model, most: int = 1) -> Paths:
    """A workspace for up to `most` routes of any order."""
    first, end = model.orders["first"], model.orders["end"]
    steps = int((end - first).max(initial=1))
    options = int((model.steps["end"][end - 1] - model.steps["first"][first]).max(initial=1))
    return Paths(
        np.zeros(options, _NODE),
        np.zeros(steps, _LEVEL),
        np.zeros((most, steps), np.int32),
        np.zeros(most),
        np.zeros(most, np.int64),
        np.zeros(1),
        np.zeros(1),
    )


@hot
def move_cost(step: Records, trip: int) -> float:
    """What it costs to come to a step by a trip of the model's table."""
    return np.inf if trip == FORBIDDEN else step.arc_cost * trip


@hot
def is_skip(model: Model, option: int) -> bool:
    return model.options[option].machine == len(model.capacity) + LATENESS


@kernel
def fill_times_after(model: Model) -> None:
    """Work out each option's least remaining time."""
    for order in model.orders:
        for s in range(order.end - 2, order.first - 1, -1):
            after = model.steps[s + 1]
            for a in range(model.steps[s].first, model.steps[s].end):
                time_after = NO_LIMIT if after.end > after.first else 0
                for b in range(after.first, after.end):
                    option = model.options[b]
                    trip = model.trip[model.options[a].row + option.column]
                    if trip != FORBIDDEN:
                        time_after = min(time_after, after.trips * trip + option.time + option.time_after)
                model.options[a].time_after = time_after


@internal
def option_span(model: Model, o: int) -> tuple[int, int]:
    """The first option of an order, and the end of its options."""
    return model.steps[model.orders[o].first].first, model.steps[model.orders[o].end - 1].end


@internal
def set_node_costs(model: Model, o: int, multipliers: Floats, paths: Paths) -> None:
    """Charge each option its cost, and its load at the machine's multiplier."""
    base, end = option_span(model, o)
    for k in range(base, end):
        option = model.options[k]
        paths.nodes[k - base].node_cost = option.cost + multipliers[option.machine] * option.load
        paths.nodes[k - base].outside = False


@internal
def deferral_and_lateness_costs(model: Model, o: int, multipliers: Floats, residual: Ints) -> PenaltyCosts:
    """What deferring an order costs, and what its lateness does: infinite where no more is allowed."""
    order = model.orders[o]
    deferral = (multipliers[DEFERRAL] + model.penalty_weight[DEFERRAL]) * order.weight
    lateness = multipliers[LATENESS] + model.penalty_weight[LATENESS]
    return PenaltyCosts(
        deferral if order.weight <= residual[DEFERRAL] else np.inf,
        lateness if order.may_be_late and residual[LATENESS] > 0 else np.inf,
    )


@internal
def fill_cost_to_go(model: Model, o: int, nodes: Records) -> None:
    """The backward pass: each option's node cost plus the cheapest way on from it, due date aside."""
    order, options = model.orders[o], model.options
    base = model.steps[order.first].first
    for s in range(order.end - 1, order.first - 1, -1):
        for a in range(model.steps[s].first, model.steps[s].end):
            cost_to_go = 0.0
            if s + 1 < order.end and nodes[a - base].node_cost < np.inf:
                after, cost_to_go = model.steps[s + 1], np.inf
                for b in range(after.first, after.end):
                    arc_cost = move_cost(after, model.trip[options[a].row + options[b].column])
                    cost_to_go = min(cost_to_go, arc_cost + nodes[b - base].cost_to_go)
            nodes[a - base].cost_to_go = nodes[a - base].node_cost + cost_to_go


@internal
def _insert(paths: Paths, count: int, most: int, value: float) -> int:
    """Make a place for a route among the `count` found, pushing the worst out if need be. Gives its row."""
    place = min(count, most - 1)
    row = count if count < most else paths.ranks[place]
    while place > 0 and paths.values[place - 1] > value:
        paths.values[place], paths.ranks[place] = paths.values[place - 1], paths.ranks[place - 1]
        place -= 1
    paths.values[place], paths.ranks[place] = value, row
    return row


@internal
def _capacity_conflict(model: Model, k: int, depth: int, residual: Ints, levels: Records) -> int:
    """A bit for each earlier level on an option's machine, if it cannot take them all; otherwise none."""
    option = model.options[k]
    load, bits = option.load, 0
    for d in range(depth):
        if model.options[levels[d].option].machine == option.machine:
            load += model.options[levels[d].option].load
            bits |= 1 << min(d, _LAST_BIT)
    return bits if load > residual[option.machine] else 0


@internal
def _backjump(model: Model, step: Records, base: int, depth: int, residual: Ints, paths: Paths) -> int:
    """The level to go back to: the last in the conflict set, where capacity alone rules a step out.

    A route that comes back to a full machine would otherwise be tried with every choice in between.
    """
    conflict_set = paths.levels[depth].conflict_set
    for k in range(step.first, step.end):
        if paths.nodes[k - base].cost_to_go < np.inf and not paths.nodes[k - base].dead_end:
            bits = _capacity_conflict(model, k, depth, residual, paths.levels)
            if not bits:
                return depth - 1
            conflict_set |= bits
    for d in range(depth - 1, -1, -1):
        if conflict_set >> min(d, _LAST_BIT) & 1:
            paths.levels[d].conflict_set |= conflict_set & ((1 << min(d, _LAST_BIT + 1)) - 1)
            paths.nodes[paths.levels[d].option - base].dead_end = True
            return d
    return -1


@internal
def cheapest_routes(
    model: Model,
    o: int,
    residual: Ints,
    penalty_costs: PenaltyCosts,
    margin: float,
    most: int,
    paths: Paths,
) -> int:
    """Find an order's `most` cheapest routes that fit `residual` and lie within `margin` of the cheapest.

    A depth-first search, cheapest branch first, that the backward tables of cost and time prune. Being
    deferred counts as a route. Of equal routes, those with earlier machines win. Gives the number found.
    """
    order, options, nodes, levels = model.orders[o], model.options, paths.nodes, paths.levels
    base, end = option_span(model, o)
    for k in range(base, end):
        if options[k].load > residual[options[k].machine]:
            nodes[k - base].node_cost = np.inf
    fill_cost_to_go(model, o, nodes)

    length = order.end - order.first
    count, cutoff = 0, np.inf  # A route must cost less than `cutoff` to be of use.
    if penalty_costs.deferral < np.inf:
        row = _insert(paths, count, most, penalty_costs.deferral)
        for d in range(length):
            paths.routes[row, d] = DEFERRED
        count, cutoff = 1, penalty_costs.deferral + (margin if most > 1 else 0.0)

    depth, visits = 0, 0
    entering = True  # Whether the search has just come down to this level, rather than back up.
    conflict_seen = False
    least = np.inf  # Of the estimates of all options tried: the floor, if the search is cut short.
    work = (end - base) ** 2 / length
    while depth >= 0 and visits < _NODE_LIMIT + 50 * most:
        step = model.steps[order.first + depth]
        value, time, row = 0.0, 0, 0
        if depth:
            value, time = levels[depth - 1].value, levels[depth - 1].time
            row = options[levels[depth - 1].option].row

        # Pick the step's most promising option. One that has been tried has an infinite estimate.
        pick, lowest = -1, cutoff
        work += step.end - step.first + 0.5 * depth
        for k in range(step.first, step.end):
            node = nodes[k - base]
            if entering:
                trip = model.trip[row + options[k].column] if depth else 0
                node.estimate = value + move_cost(step, trip) + node.cost_to_go
                node.dead_end = False
                if time + step.trips * trip + options[k].time + options[k].time_after > order.due:
                    node.estimate += penalty_costs.lateness
            if node.estimate < lowest:
                pick, lowest = k, node.estimate
        if entering:
            levels[depth].conflict_set, entering = 0, False
        if pick < 0:
            depth = _backjump(model, step, base, depth, residual, paths) if conflict_seen else depth - 1
            continue

        # Extend the route by it, unless its machine cannot take the route's earlier steps as well.
        visits += 1
        least = min(least, lowest)
        nodes[pick - base].estimate = np.inf
        option = options[pick]
        if _capacity_conflict(model, pick, depth, residual, levels):
            conflict_seen = True
            continue
        if nodes[pick - base].outside:
            for k in range(step.first, step.end):
                if nodes[k - base].outside:
                    nodes[k - base].estimate = np.inf
        trip = model.trip[row + option.column] if depth else 0
        levels[depth].option = pick
        levels[depth].value = value + step.arc_cost * trip + nodes[pick - base].node_cost
        levels[depth].time = time + step.trips * trip + option.time
        if depth + 1 < length:
            depth, entering = depth + 1, True
            continue

        # The route is whole.
        row = _insert(paths, count, most, lowest)
        for d in range(length):
            paths.routes[row, d] = levels[d].option
        count = min(count + 1, most)
        cutoff = paths.values[0] + margin
        if count == most:
            cutoff = min(cutoff, paths.values[most - 1])

    paths.work[0] += work
    paths.floor[0] = cutoff if depth < 0 else least
    while count > 1 and paths.values[count - 1] > paths.values[0] + margin:
        count -= 1
    return count
