"""What came of one run."""

from math import inf
from typing import NamedTuple

from routesel.calendar.wall_clock import MINUTE
from routesel.simulation.floor import Floor


class Outcome(NamedTuple):
    """`orders` are those that count, and `unfinished` of them were not done when the run ended."""

    orders: int
    late_orders: int
    unfinished: int
    weighted_late_minutes: float
    machining_minutes: float
    changed_places: int | None = None


def late_minutes(floor: Floor, due_by: float = inf, ended: float | None = None) -> dict[str, float]:
    """For each order that was open at the start and is due by a moment, in the plant's working minutes.

    One that is not done is late, by the time until the run `ended`.
    """
    shop, late = floor.shop, {}
    for name, order in shop.orders.items():
        end = floor.ends.get(name, inf)
        if order.due <= due_by and order.due < inf and end > shop.start:
            until = end if end < inf else ended or floor.now
            late[name] = max(shop.plant.worked(order.due, until) / MINUTE, 1) if end > order.due else 0.0
    return late


def outcome_of(floor: Floor, due_by: float = inf, ended: float | None = None) -> Outcome:
    late = late_minutes(floor, due_by, ended)
    return Outcome(
        orders=len(late),
        late_orders=sum(minutes > 0 for minutes in late.values()),
        unfinished=len(late.keys() - floor.ends.keys()),
        weighted_late_minutes=sum(floor.shop.orders[name].priority * x for name, x in late.items()),
        machining_minutes=floor.machining / MINUTE,
    )
