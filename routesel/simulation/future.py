"""What will really happen in one run. Only the floor reads it, and every way of running meets the same."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import exp, log1p, sqrt
from typing import NamedTuple

from routesel.simulation.shop import Option, Order


class Breakdown(NamedTuple):
    """When it begins, the fitter expects it to last until `expected_end`."""

    machine: str
    start: float
    end: float
    expected_end: float


@dataclass(frozen=True)
class Future:
    """`spread` is for the routings that have none. `errors` are lasting factors by part, step and machine."""

    seed: int
    spread: float
    breakdowns: Sequence[Breakdown] = ()
    errors: Mapping[tuple[str, int, str], float] = field(default_factory=dict)

    def factor(self, order: Order, step: int, option: Option) -> float:
        """A step's real process time over the routing's. Its luck is the same on every machine."""
        luck = random.Random(f"{self.seed} {step} {order.name}").gauss()
        spread = self.spread if option.spread is None else option.spread
        return lognormal(spread, luck) * self.errors.get((order.part, step, option.machine.name), 1.0)


def lognormal(spread: float, normal: float) -> float:
    """The factor for a standard normal number. Such factors have mean 1 and standard deviation `spread`."""
    variance = log1p(spread**2)
    return exp(sqrt(variance) * normal - variance / 2)
