"""Working hours, asked about one moment at a time. Moments are as in `routesel.calendar.wall_clock`."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from math import inf

import numpy as np

from routesel.calendar.spans import Spans, between, merged, shared


class Timeline:
    """The stretches in which someone works, from the moment `first` on."""

    def __init__(self, spans: Spans, first: float) -> None:
        self._spans, self._first = between(spans, first, inf), first
        self._opens: list[float] = self._spans[0].tolist()
        self._closes: list[float] = self._spans[1].tolist()
        self._before = [0.0, *accumulate((self._spans[1] - self._spans[0]).tolist())]

    def __or__(self, other: "Timeline") -> "Timeline":
        return Timeline(merged(map(np.column_stack, (self._spans, other._spans))), self._first)

    def __and__(self, other: "Timeline") -> "Timeline":
        return Timeline(shared(self._spans, other._spans), self._first)

    def open_until(self, moment: float) -> float:
        """The end of the stretch that holds a moment. Between two stretches, the moment itself."""
        span = bisect_right(self._opens, moment) - 1
        return max(self._closes[span], moment) if span >= 0 else moment

    def next_change(self, moment: float) -> float:
        """When a stretch next begins or ends."""
        span = bisect_right(self._closes, moment)
        if span == len(self._opens):
            return inf
        return self._opens[span] if self._opens[span] > moment else self._closes[span]

    def worked(self, since: float, until: float) -> float:
        """The working time between two moments. It is negative if `until` comes first."""
        return self._worked_by(until) - self._worked_by(since)

    def after(self, since: float, work: float) -> float:
        """When so much time has been worked."""
        if work <= 0:
            return since
        goal = self._worked_by(since) + work
        span = bisect_left(self._before, goal) - 1
        return self._opens[span] + (goal - self._before[span]) if span < len(self._opens) else inf

    def _worked_by(self, moment: float) -> float:
        span = bisect_right(self._opens, moment) - 1
        if span < 0:
            return 0.0
        return self._before[span] + (min(moment, self._closes[span]) - self._opens[span])
