"""Room for the orders that have begun. Their work runs on past the period's end."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import NUMBER, with_column
from routesel.encoding import ticks
from routesel.encoding.encode import Encoding
from routesel.encoding.presolve import fastest_routes, without
from routesel.encoding.routing_index import flags, numbers
from routesel.encoding.warm_start import warm_start
from routesel.kernels.model import DEFERRED, NO_LIMIT, restrict
from routesel.problem import Problem, without_faulty_orders
from routesel.replan.progress import begun_rows
from routesel.solver.repair import make_valid


def with_room_for_begun_orders(problem: Problem, *, queues: bool) -> tuple[Problem, list[str]]:
    """The problem in which every begun order fits, and the machines that were given more minutes for that.

    An order that needs a machine which is out stays without a route.
    """
    machines = problem.machines
    has_no_limit = flags(machines, "outside") | (flags(machines, "from_shifts") & queues)
    if has_no_limit.all():
        return problem, []
    available = np.where(has_no_limit, np.inf, numbers(machines, "available_minutes"))
    needed = _loads(_begun_orders(without_faulty_orders(problem), available))
    short = needed > available
    minutes = pc.if_else(short, np.ceil(needed * 1000) / 1000, machines["available_minutes"])
    roomy = replace(problem, machines=with_column(machines, "available_minutes", minutes))
    return roomy, machines["machine"].filter(short).to_pylist()


def _begun_orders(problem: Problem, available: np.ndarray) -> Problem:
    begun = begun_rows(problem.progress)["order_id"].combine_chunks()
    orders = problem.orders.filter(pc.is_in(problem.orders["order_id"], begun))
    # To the routing model, a machine that is down and has no limit is down for good.
    limits = np.minimum(available, 1e9)
    limits[flags(problem.machines, "down") & ~(numbers(problem.machines, "available_minutes") > 0)] = 0
    return replace(
        problem,
        orders=with_column(orders, "due_minutes", pa.nulls(len(orders), NUMBER)),
        machines=with_column(problem.machines, "available_minutes", limits),
    )


def _loads(problem: Problem) -> np.ndarray:
    """Each machine's minutes, with orders on their current routes, moved only where that makes them fit."""
    encoding = Encoding(problem)
    model = without(encoding.model, encoding.closed)
    has_route = fastest_routes(model)[model.orders["first"]] != DEFERRED
    model = restrict(model, has_route)
    if not len(model.orders):
        return np.zeros(len(problem.machines))
    model.orders["due"] = NO_LIMIT
    routes, current = fastest_routes(model), warm_start(encoding, model, None)
    if current is not None:
        routes = np.where(current == DEFERRED, routes, current)
    fitted = make_valid(model, routes)
    chosen = model.options[np.where(fitted == DEFERRED, routes, fitted)]
    load = np.bincount(chosen["machine"], chosen["load"], len(model.capacity))[: len(problem.machines)]
    return np.asarray(load * encoding.tick / ticks.PER_MINUTE)
