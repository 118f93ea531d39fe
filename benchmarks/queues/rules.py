"""The textbook dispatch rules, played on a shop with a backlog. They share no code with routesel."""

import heapq

import numpy as np

from benchmarks.planting import SHIFT
from benchmarks.queues.backlogs import CHANGEOVER, SETUP, SHORT_SETUP, Backlog, Order
from routesel.kernels.model import Floats

_LOOK_AHEADS = 0, 2, 20, 200  # In mean steps, for apparent tardiness cost. 0 is weighted modified due date.
_SETUP_WEIGHTS = 0.3, 1, 3, 10  # With changeovers: what a change of family counts for.


def best_rule(shop: Backlog, orders: list[Order]) -> float:
    """The least weighted lateness of any rule, with any of its settings."""
    weights = _SETUP_WEIGHTS if shop.kind == "changeovers" else (0,)
    return min(play_rule(shop, orders, ahead, weight) for ahead in _LOOK_AHEADS for weight in weights)


def play_rule(shop: Backlog, orders: list[Order], look_ahead: float, setup_weight: float = 0) -> float:
    return _Floor(shop, orders, look_ahead, setup_weight).play()


def _on_one_shift(start: float, minutes: float) -> float:
    """The end of some work on a machine that works the first of every two shifts."""
    shifts, rest = divmod(start % (2 * SHIFT) + minutes - 0.5, SHIFT)
    return start - start % (2 * SHIFT) + 2 * SHIFT * shifts + rest + 0.5


class _Floor:
    """Whenever a machine and a person are free, the most urgent lot that could start does."""

    def __init__(self, shop: Backlog, orders: list[Order], look_ahead: float, setup_weight: float) -> None:
        self._shop, self._orders, self._setup_weight = shop, orders, setup_weight
        self._scale = look_ahead * np.mean([SETUP + step[1] for order in orders for step in order.steps])
        self._due, self._priority, self._family = np.array([(x.due, x.priority, x.family) for x in orders]).T
        self._left = np.array([sum(SETUP + step[1] for step in order.steps) for order in orders], float)
        self._done, self._waits_at = np.zeros(len(orders), int), np.full(len(orders), -1)
        self._free_from, self._set_for = np.zeros(2 * shop.groups), np.full(2 * shop.groups, -1)
        self._events = [(float(order.release), number) for number, order in enumerate(orders)]
        heapq.heapify(self._events)

    def play(self) -> float:
        lateness = 0.0
        while self._events:
            now = self._events[0][0]
            while self._events and self._events[0][0] == now:
                if (number := heapq.heappop(self._events)[1]) < 0:
                    continue
                steps = self._orders[number].steps
                if self._done[number] < len(steps):
                    self._waits_at[number] = steps[self._done[number]][0]
                else:
                    lateness += self._priority[number] * max(now - self._due[number], 0)
            while np.count_nonzero(self._free_from > now) < self._shop.people and (
                choice := self._choose(now)
            ):
                self._start(now, *choice[1:])
            if self._shop.kind == "shifts" and (self._waits_at >= 0).any():
                morning = (now // (2 * SHIFT) + 1) * 2 * SHIFT, -1
                if morning not in self._events:
                    heapq.heappush(self._events, morning)
        return lateness

    def _ranks(self, now: float, lots: np.ndarray, machine: int) -> Floats:
        left, slack, priority = self._left[lots], self._due[lots] - now, self._priority[lots]
        changes = (
            self._setup_weight * (self._family[lots] != self._set_for[machine]) if self._setup_weight else 0
        )
        if not self._scale:
            return np.log(np.maximum(left, slack) / priority) + changes
        return np.maximum(slack - left, 0) / self._scale - np.log(priority / left) + changes

    def _choose(self, now: float) -> tuple[float, int, int] | None:
        choices = []
        for machine in np.flatnonzero(self._free_from <= now).tolist():
            is_off = self._shop.kind == "shifts" and machine % 2 and now % (2 * SHIFT) >= SHIFT
            if not is_off and len(lots := np.flatnonzero(self._waits_at == machine // 2)):
                ranks = self._ranks(now, lots, machine)
                choices.append((float(ranks.min()), machine, int(lots[ranks.argmin()])))
        return min(choices, default=None)

    def _start(self, now: float, machine: int, number: int) -> None:
        pieces, setup = self._orders[number].steps[self._done[number]][1], SETUP
        if self._shop.kind == "changeovers" and self._set_for[machine] >= 0:
            setup = SHORT_SETUP if self._set_for[machine] == self._family[number] else CHANGEOVER
        is_part_time = self._shop.kind == "shifts" and machine % 2
        end = _on_one_shift(now, setup + pieces) if is_part_time else now + setup + pieces
        self._free_from[machine], self._set_for[machine] = end, self._family[number]
        self._waits_at[number], self._done[number] = -1, self._done[number] + 1
        self._left[number] -= SETUP + pieces
        heapq.heappush(self._events, (end, number))
