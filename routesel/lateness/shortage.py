"""Where more work is due by some time than there are hours until then. A *worker* is a machine or a person.

Times are moments, and amounts of time are microseconds.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from routesel.calendar.machine_hours import Ints
from routesel.calendar.spans import Floats, Spans, between, covered
from routesel.calendar.wall_clock import MINUTE

_LEAST = 60 * MINUTE


class Work(NamedTuple):
    """The work that a plan gives out, a row for each step or stint. `due` is its order's, or infinite."""

    worker: Ints
    order: Ints
    amount: Floats
    due: Floats
    end: Floats


class Shortage(NamedTuple):
    """Some workers have `amount` more `work` that is due `by` a moment than they have time until then.

    `late` are the rows of theirs that end after they are due.
    """

    workers: list[int]
    amount: float
    work: float
    by: float
    late: Ints

    @property
    def for_each(self) -> float:
        return self.amount / len(self.workers)


def shortages(
    work: Work, can_do: Sequence[frozenset[Hashable]], hours: Callable[[int], Spans], now: float
) -> list[Shortage]:
    """Those of at least an hour, with no worker in two. `can_do` has each worker's kinds of work.

    `hours` must keep what it returns.

    Workers who can do just the same count as one. Others that are short and share a kind of work are joined
    where that gives a larger shortage.
    """
    alike = defaultdict(list)
    for worker, kinds in enumerate(can_do):
        alike[kinds].append(worker)
    has_late_work = set(work.worker[work.end > work.due].tolist())
    measure = _Measure(work, hours, now)
    alone = [
        (shortage, kinds)
        for kinds, workers in alike.items()
        if has_late_work.intersection(workers) and (shortage := measure.shortage(workers))
    ]
    joined: list[tuple[Shortage, frozenset[Hashable]]] = []
    for shortage, kinds in sorted(alone, key=lambda each: -each[0].amount):
        for place, (larger, its_kinds) in enumerate(joined):
            if not kinds.isdisjoint(its_kinds):
                both = measure.shortage(sorted(larger.workers + shortage.workers))
                if both and both.amount > larger.amount:
                    joined[place] = both, kinds | its_kinds
                    break
        else:
            joined.append((shortage, kinds))
    return [shortage for shortage, _ in joined]


class _Measure:
    def __init__(self, work: Work, hours: Callable[[int], Spans], now: float) -> None:
        self._work, self._hours, self._now = work, hours, now
        rows = np.flatnonzero((work.amount > 0) & np.isfinite(work.due))
        self._rows = rows[np.argsort(work.worker[rows], kind="stable")]
        self._workers, self._last_due = work.worker[self._rows], work.due[rows].max(initial=now)
        self._curves: dict[int, tuple[Floats, Floats]] = {}  # Moments, and the time worked until each.

    def shortage(self, workers: list[int]) -> Shortage | None:
        work = self._work
        edges = np.searchsorted(self._workers, [[worker, worker + 1] for worker in workers])
        rows = np.concatenate([self._rows[first:end] for first, end in edges.tolist()])
        rows = rows[np.argsort(work.due[rows], kind="stable")]
        late = rows[work.end[rows] > work.due[rows]]
        # With a worker for each order nothing need queue, and a late lot is only a long one.
        firsts = np.sort(np.unique(work.order[rows], return_index=True)[1])
        if len(firsts) <= len(workers) or not len(late):
            return None
        due, needed = np.maximum(work.due[rows], self._now), np.cumsum(work.amount[rows])
        due, needed = due[firsts[len(workers)] :], needed[firsts[len(workers)] :]
        lack = needed - self._time_until(workers, due)
        worst = int(lack.argmax())
        if lack[worst] < _LEAST:
            return None
        return Shortage(workers, float(lack[worst]), float(needed[worst]), float(due[worst]), late)

    def _time_until(self, workers: list[int], moments: Floats) -> Floats:
        """Many workers have the very same hours, which are then counted once."""
        hours, total = list(map(self._hours, workers)), np.zeros(len(moments))
        for key, sharing in Counter(map(id, hours)).items():
            if key not in self._curves:
                spans = between(next(x for x in hours if id(x) == key), self._now, self._last_due)
                edges = np.append(self._now, np.column_stack(spans))
                self._curves[key] = edges, covered(spans, edges)
            total += sharing * np.interp(moments, *self._curves[key])
        return total
