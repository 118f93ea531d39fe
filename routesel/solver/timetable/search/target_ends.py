"""Which orders a shop with a backlog should have on time, and when it should end the others.

This is a Lagrangian relaxation. Work on a machine has a price, which falls with time, and each order ends
when its priced work and its lateness cost least. Where more work then ends by some time than the machine can
have done, the price falls more steeply there. So the orders that yield are those that take much of the scarce
machines for their priority, wherever in their routes those lie.
"""

import numpy as np

from routesel.kernels.model import Floats, Ints, Records, parent_index
from routesel.kernels.timetable.model import NEVER, Singles, links
from routesel.kernels.timetable.target_ends import BUYER, Market, choose_ends
from routesel.solver.timetable.assemblies import parts_first
from routesel.solver.timetable.search.capacity import Capacity
from routesel.solver.timetable.solution import Shop, Solution

_BUCKETS = 128
_FIRST_ROUNDS, _LATER_ROUNDS = 60, 16
_FIRST_RISE, _LATER_RISE, _LAST_RISE = 5.0, 1.5, 0.2  # Of the log of a slope, for all its work in excess.
_MOST_CHANGE, _LEAST_SLOPE = 0.7, 1e-4
_EARLY_DAMPING = 0.1  # Of all buckets. The first few hold too little work to steer by.
_SHARES_PACE = 0.25
_WORK_PRICE = 0.05  # What a tick of work costs on an idle machine, against one of lateness at priority 1.
_LATENESS_BESIDE_LATE_ORDERS, _EXCESS_WEIGHT = 0.02, 30


class TargetEnds:
    """Each call of `find` goes on from the last one's prices. `work` and `later_work` are for each step."""

    def __init__(self, shop: Shop, start: Solution, alone: Ints, work: Floats, later_work: Floats) -> None:
        model, routed = shop.model, shop.routed(start.assignment)
        self._shop, self._step_of = shop, parent_index(model.steps)
        late_ends = start.order_ends[shop.lateness(start) > 0]
        horizon = min(1.25 * late_ends.max(initial=0), 1.02 * shop.last_end(start))
        self._width = width = max(horizon, shop.step_ticks) / (_BUCKETS - 1)
        self._capacity = Capacity(shop, start, (np.arange(_BUCKETS) + 0.5) * width)

        # A component goes with the assembly that it is needed for, and ends when that begins.
        self._root, self._order_leads = np.arange(len(routed)), np.zeros(len(routed))
        lengths, (follower, needed) = (later_work + work)[shop.first_steps], links(model)
        is_live = routed[follower]
        turn = np.argsort(parts_first(model, np.zeros(len(routed))))
        for link in np.flatnonzero(is_live)[np.argsort(-turn[follower[is_live]], kind="stable")].tolist():
            self._root[needed[link]] = self._root[follower[link]]
            self._order_leads[needed[link]] = self._order_leads[follower[link]] + lengths[follower[link]]
        self._leads = (later_work + self._order_leads[shop.order_of]) / width

        steps = start.sequence.astype(np.int64)
        self._steps = steps[np.argsort(self._root[shop.order_of[steps]], kind="stable")]
        self._buyers = self._new_buyers(alone)
        self._heads = (alone[shop.order_of] - later_work).clip(0, NEVER)[self._step_of] / width
        self._shares = (1 / np.bincount(self._step_of)[self._step_of]).astype(np.float32)
        self._slopes: Floats | None = None
        self._prices, self._ends = np.ones((self._capacity.count, _BUCKETS)), np.zeros(len(routed))

    def _new_buyers(self, alone: Ints) -> Records:
        shop, orders, buyers = self._shop, self._shop.model.orders, np.zeros(len(alone), BUYER)
        counts = np.bincount(self._root[shop.order_of[self._steps]], minlength=len(alone))
        buyers["end"] = np.cumsum(counts)
        buyers["first"], buyers["earliest"] = buyers["end"] - counts, alone.clip(0) / self._width
        buyers["due"], buyers["limit"] = orders["due"] / self._width, orders["limit"] / self._width
        buyers["lateness"] = weight = orders["priority"] / shop.mean_priority
        if shop.goal.late_orders:
            buyers["lateness"] = _LATENESS_BESIDE_LATE_ORDERS * weight
            buyers["late_order"] = _BUCKETS / 2 * weight
        buyers["excess"] = _EXCESS_WEIGHT * (weight + buyers["late_order"])
        return buyers

    def find(self, flow: float, margin: float, efficiency: float) -> Floats:
        """Each order's end in ticks.

        An order's later steps take `flow` times their work. Machines lose `margin` ticks at the start, and
        then get the share `efficiency` of their time used.
        """
        model, capacity, width = self._shop.model, self._capacity, self._width
        leads = np.minimum(np.rint(flow * self._leads), _BUCKETS).astype(np.int64)
        amounts = (capacity.amounts / width).astype(np.float32)
        fixed = (_WORK_PRICE * amounts[:, 0] + 1e-9).astype(np.float32)
        before = np.arange(leads.max(initial=0), 0, -1)
        ends, costs = np.zeros(len(self._buyers)), np.zeros(_BUCKETS, np.float32)

        work = np.bincount(self._step_of, amounts[:, 0] * self._shares)[self._steps].sum()
        usual = len(np.unique(self._root)) / max(work, 1e-9)  # The slope at which a mean order yields.
        rises = np.linspace(_LATER_RISE, _LAST_RISE, _LATER_ROUNDS)
        if self._slopes is None:
            load = self._released(amounts)[:, -1]
            use = np.minimum(load / np.maximum(capacity.until_each_time()[:, -1] / width, 1e-9), 1)
            self._slopes = usual * np.outer((use / max(use.max(), 1e-9)) ** 2, np.linspace(1, 0.05, _BUCKETS))
            rises = np.linspace(_FIRST_RISE, _LAST_RISE, _FIRST_ROUNDS)
        released, slopes = self._released(amounts), self._slopes
        for rise in rises:
            self._prices = prices = np.cumsum(slopes[:, ::-1], 1)[:, ::-1]
            table = np.hstack([prices[:, :1] + slopes[:, :1] * before, prices]).astype(np.float32)
            market = Market(
                self._buyers, self._steps, leads, capacity.items, amounts, fixed, self._shares, table
            )
            loads = np.zeros(slopes.shape, np.float32)
            choose_ends(model, market, _SHARES_PACE, ends, loads, costs)
            capacity.follow_prices(prices[:, 0] + _WORK_PRICE)
            excess = _excess(
                np.cumsum(loads, 1), released, capacity.until_each_time() / width, margin / width, efficiency
            )
            slopes = slopes * np.exp(np.clip(rise * excess, -_MOST_CHANGE, _MOST_CHANGE))
            slopes = slopes.clip(_LEAST_SLOPE * usual, usual / _LEAST_SLOPE)
        self._slopes, self._ends = slopes, ends

        due = model.orders["due"]
        ends = np.where(self._buyers["due"] >= _BUCKETS - 1, np.minimum(due, NEVER / 2), ends * width)
        return ends[self._root] - flow * self._order_leads

    def _released(self, amounts: Singles) -> Floats:
        """For each item, the work that could have ended by each bucket if no order waited."""
        is_wanted = np.zeros(len(self._shop.order_of), bool)
        is_wanted[self._steps] = True
        cell = (
            self._capacity.items * _BUCKETS + np.minimum(self._heads, _BUCKETS - 1).astype(np.int64)[:, None]
        )
        work = amounts * (self._shares * is_wanted[self._step_of])[:, None]
        released = np.bincount(cell.ravel(), work.ravel(), self._capacity.count * _BUCKETS)
        return np.cumsum(released.reshape(-1, _BUCKETS), 1)

    def option_prices(self, at_targets: bool) -> Floats:
        """What each option's work costs: when its order is to end, or else at the start."""
        order = self._root[self._shop.order_of[self._step_of]]
        bucket = np.minimum(self._ends[order], _BUCKETS - 1).astype(np.int64) * at_targets
        prices = self._prices[self._capacity.items, bucket[:, None]]
        amounts = self._capacity.amounts
        return np.einsum("ij,ij->i", amounts, prices) + _WORK_PRICE * amounts[:, 0]


def _excess(loads: Floats, released: Floats, capacity: Floats, margin: float, efficiency: float) -> Floats:
    """The share by which the work that is to end by each bucket exceeds what can be done."""
    capacity = np.minimum(capacity, 1e9) * efficiency
    pace = capacity[:, -1:] / _BUCKETS
    # Time in which a machine has nothing to work on is lost. Once all its work is done, it has time to spare.
    idle = np.where(released < 0.98 * released[:, -1:], capacity - released, 0)
    lost = np.maximum(np.maximum.accumulate(idle, 1), margin * pace)
    return (loads + lost - capacity) / (capacity + _EARLY_DAMPING * _BUCKETS * pace + 1e-9)
