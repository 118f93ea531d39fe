"""When each order would end if it paid a price for the time of the machines, and could have all that it buys.

Times are in *buckets*, which are equal stretches of the time ahead.
"""

from typing import NamedTuple

import numpy as np

from routesel.kernels.jit import hot, kernel, vectorised
from routesel.kernels.model import Floats, Ints, Records
from routesel.kernels.timetable.model import Singles, TimetableModel

_LEAST_SHARE = 0.02  # An option with less of its step adds nothing to the price.

# An order with its components. Its steps are a run of `Market.steps`.
BUYER = np.dtype(
    [
        ("first", "i8"),
        ("end", "i8"),
        ("earliest", "f8"),
        ("due", "f8"),
        ("limit", "f8"),
        ("lateness", "f8"),  # What it pays for each bucket past `due`,
        ("late_order", "f8"),  # for being late at all,
        ("excess", "f8"),  # and for each bucket past `limit`.
    ]
)


class Market(NamedTuple):
    """An option takes its row of `amounts` of its row of `items`: a machine, and perhaps skills and a tool.

    A step's work is divided among its options by their `shares`. It ends `leads` buckets before its order.
    `prices` has a row for each item. Its first columns lie before the start, as many as the longest lead.
    """

    buyers: Records
    steps: Ints
    leads: Ints
    items: Ints
    amounts: Singles
    fixed_costs: Singles
    shares: Singles
    prices: Singles


@vectorised
def _add_up_prices(model: TimetableModel, market: Market, buyer: Records, costs: Singles) -> None:
    """What an order's work costs for each end."""
    for bucket in range(len(costs)):
        costs[bucket] = 0
    for place in range(buyer.first, buyer.end):
        step = market.steps[place]
        first = np.uint64(market.prices.shape[1] - len(costs) - market.leads[step])
        for option in range(model.steps[step].first, model.steps[step].end):
            for use in range(market.items.shape[1] if market.shares[option] > _LEAST_SHARE else 0):
                item, amount = market.items[option, use], market.amounts[option, use] * market.shares[option]
                for bucket in range(len(costs) if amount else 0):
                    costs[bucket] += amount * market.prices[item, first + np.uint64(bucket)]


@hot
def _cost_at(buyer: Records, costs: Singles, end: float) -> float:
    bucket = min(int(end), len(costs) - 2)
    cost = costs[bucket] + (end - bucket) * (costs[bucket + 1] - costs[bucket])
    cost += buyer.lateness * max(end - buyer.due, 0) + buyer.late_order * (end > buyer.due)
    return float(cost + buyer.excess * max(end - buyer.limit, 0))


@hot
def _best_end(buyer: Records, costs: Singles) -> float:
    """Prices only fall with time. So an order ends when due, at its limit, or where delay stops paying."""
    last = len(costs) - 1.0
    on_time = min(max(buyer.due, buyer.earliest), last)
    at_limit = min(max(buyer.limit, on_time), last)
    least, best = np.inf, 0
    for bucket in range(int(on_time) + 1, int(at_limit) + 1):
        if costs[bucket] + buyer.lateness * bucket < least:
            least, best = costs[bucket] + buyer.lateness * bucket, bucket
    late = max(float(best), on_time)
    if 0 < best < last:  # The lowest point of a parabola through it and its neighbours.
        before = costs[best - 1] - costs[best] - buyer.lateness
        after = costs[best + 1] - costs[best] + buyer.lateness
        if before + after > 0:
            late += min(max((before - after) / (before + after), -1.0), 1.0) / 2
            late = min(max(late, on_time), at_limit)
    end = late if _cost_at(buyer, costs, late) < _cost_at(buyer, costs, on_time) else on_time
    least = _cost_at(buyer, costs, end)
    for bucket in range(int(at_limit), len(costs) if at_limit < last else 0):
        later = max(float(bucket), at_limit)
        cost = _cost_at(buyer, costs, later)
        if cost < least:
            least, end = cost, later
    return float(end)


@hot
def _price_of(market: Market, option: int, column: int) -> float:
    price = market.fixed_costs[option]
    for use in range(market.items.shape[1]):
        price += market.amounts[option, use] * market.prices[market.items[option, use], column]
    return float(price)


@hot
def _appeal(least: float, price: float) -> float:
    """An option that costs a tenth more than the cheapest gets a fifth as much of the work."""
    ratio = least / price
    for _ in range(4):
        ratio *= ratio
    return ratio


@kernel
def choose_ends(
    model: TimetableModel, market: Market, pace: float, ends: Floats, loads: Singles, costs: Singles
) -> None:
    """Fill in each buyer's end, and add its work to the `loads` by item and bucket. `costs` is for scratch.

    The shares move towards the options that are cheapest at those times, by `pace` of the way.
    """
    for number, buyer in enumerate(market.buyers):
        _add_up_prices(model, market, buyer, costs)
        ends[number] = _best_end(buyer, costs)
        for place in range(buyer.first, buyer.end):
            step = market.steps[place]
            first, stop = model.steps[step].first, model.steps[step].end
            end = max(ends[number] - market.leads[step], 0.0)
            bucket, least, total = min(int(end), len(costs) - 2), np.inf, 0.0
            column = market.prices.shape[1] - len(costs) + bucket
            for option in range(first, stop):
                least = min(least, _price_of(market, option, column))
            for option in range(first, stop):
                total += _appeal(least, _price_of(market, option, column))
            for option in range(first, stop):
                wanted = _appeal(least, _price_of(market, option, column)) / total
                market.shares[option] += pace * (wanted - market.shares[option])
                for use in range(market.items.shape[1]):
                    item, amount = market.items[option, use], market.amounts[option, use]
                    loads[item, bucket] += amount * market.shares[option] * (bucket + 1 - end)
                    loads[item, bucket + 1] += amount * market.shares[option] * (end - bucket)
