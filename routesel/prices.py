"""Machine prices, and the lower bound that they prove.

With a price `p[m] >= 0` on each tick of each machine, orders no longer compete, and

    bound(p) = sum over orders of its cheapest priced route - sum over machines of p[m] * capacity[m]

is at most the cost of any valid plan. The bound is concave in `p`, and its slope is the overload.
"""

import contextlib
import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from routesel.kernels.rerouting import route_alone
from routesel.kernels.routes import new_paths
from routesel.methods.repair import dearest_plan
from routesel.model import NO_LIMIT, Floats, Genes, Model

_SHARED_FROM = 2000  # With fewer orders, handing half of them to another thread costs more than it saves.


@dataclass
class Prices:
    """The best prices found, their bound, and the cheapest routes under them, which may overload machines."""

    values: Floats
    bound: float
    genes: Genes

    @property
    def proven(self) -> float:
        """The bound as a whole cost, with a margin for the error of floating-point sums."""
        return whole_bound(self.bound)


def whole_bound(bound: float) -> float:
    """Costs are whole numbers, so a bound may be rounded up."""
    return float(math.ceil(bound - 1e-11 * abs(bound) - 1e-6)) if math.isfinite(bound) else bound


class _Enough(Exception):
    pass


def find_prices(
    model: Model,
    keep_going: Callable[[], bool],
    start: Floats | None = None,
    evaluations: int = 400,
    pool: Executor | None = None,
) -> Prices:
    """Maximise the bound with L-BFGS-B. An infinite bound proves that the model has no valid plan."""
    count = len(model.orders)
    shares = np.array_split(np.arange(count), 2 if count >= _SHARED_FROM else 1)
    spaces = [new_paths(model) for _ in shares]
    limited = (model.capacity > 0) & (model.capacity < NO_LIMIT)
    capacity = np.where(limited, model.capacity, 0)
    ceiling = dearest_plan(model) + model.fee @ np.minimum(model.capacity, model.orders["weight"].sum())
    genes = np.zeros(len(model.steps), np.int32)
    best = Prices(np.zeros(len(capacity)), -np.inf, genes)
    # Variables are scaled so that a step of 1 means about as much on every machine.
    typical = max(float(model.options["cost"].mean()), 1.0) * len(model.steps) / max(limited.sum(), 1)
    scale = np.where(limited, np.sqrt(typical / np.maximum(capacity, 1)), 0.0)
    scale[-2:] = np.where(limited[-2:], typical / np.maximum(capacity[-2:], 1), 0.0) * 0.1
    left = evaluations

    def evaluate(point: Floats) -> tuple[float, Floats]:
        nonlocal best, left
        prices = point * scale

        def route_share(share: int) -> tuple[float, Floats]:
            room = np.zeros_like(capacity)
            return route_alone(model, shares[share], prices, genes, room, spaces[share]), room

        parts = list((pool.map if pool and len(shares) > 1 else map)(route_share, range(len(shares))))
        bound = sum(value for value, _ in parts) - float(prices @ capacity)
        if bound > best.bound:
            best = Prices(prices, bound if bound <= ceiling + 1 else np.inf, genes.copy())
        left -= 1
        if left <= 0 or best.bound == np.inf or not keep_going():
            raise _Enough
        return -bound / typical, (capacity + sum(room for _, room in parts)) * scale / typical

    point = np.zeros(len(scale)) if start is None else np.divide(start, scale, where=limited, out=scale * 0)
    with contextlib.suppress(_Enough):
        # The bound has kinks, where a line search gives up. A fresh start from the best point goes on.
        while True:
            before = best.bound
            options = {"ftol": 0, "gtol": 0, "maxcor": 30}
            minimize(
                evaluate, point, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(point), options=options
            )
            point = np.divide(best.values, scale, where=limited, out=scale * 0)
            if best.bound <= before:
                break
    return best
