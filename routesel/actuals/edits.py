"""Which reports an edit of the routings has overtaken. A planner's correction must not be made twice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from routesel.actuals.shrinkage import Flags, Floats, Ints

_LEAST_EDITS = 3


@dataclass(frozen=True)
class Editions:
    """An *edition* is a routing row with certain times. `row` and `machine` are numbers from 0.

    `first` and `last` are the ends of its reported steps, or infinite. The source has the `listed` ones.
    """

    row: Ints
    machine: Ints
    first: Floats
    last: Floats
    listed: Flags

    def _most_of_row(self, values: Floats) -> Floats:
        most = np.full(len(self.row), -np.inf)
        np.maximum.at(most, self.row, values)
        return most[self.row]

    @cached_property
    def is_replaced(self) -> Flags:
        """Those that have reports, and whose row has other times now."""
        newness = np.where(self.listed, np.inf, self.last)
        return np.isfinite(self.last) & (newness < self._most_of_row(newness))

    @cached_property
    def is_edited(self) -> Flags:
        """Those whose row had other times before, or has had them in between."""
        newness = np.where(np.isfinite(self.last), self.last, np.inf)
        oldest = -self._most_of_row(np.where(np.isfinite(self.last), -self.last, -np.inf))
        return ~self.is_replaced & (
            (newness > oldest) | (self._most_of_row(self.is_replaced.astype(float)) > 0)
        )

    def corrections(self, machines: int) -> tuple[Flags, Flags]:
        """The machines of which most rows were edited, and their editions that may be from before that."""
        until = self._machines_corrected_until(machines)[self.machine]
        is_new, sure = self.is_edited & (self.first >= until), np.full(machines, np.inf)
        np.minimum.at(sure, self.machine[is_new], self.first[is_new])
        is_current = ~self.is_replaced & (self.listed | (self.last >= sure[self.machine]))
        return np.bincount(self.machine, np.isfinite(until), machines) > 0, np.isfinite(until) & ~is_current

    def _machines_corrected_until(self, machines: int) -> Floats:
        """For each such machine, about when its old times were last reported on. For others, -inf."""
        is_replaced, until = self.is_replaced, np.full(machines, -np.inf)
        if len(np.unique(self.machine[is_replaced])) >= _LEAST_EDITS:  # The whole plant's may have been.
            until[:] = self._corrected_until(np.ones(len(self.row), bool), is_replaced)
        for machine in np.unique(self.machine[is_replaced]).tolist():
            until[machine] = max(until[machine], self._corrected_until(self.machine == machine, is_replaced))
        return until

    def _corrected_until(self, among: Flags, is_replaced: Flags) -> float:
        """Of a row that has not been seen since, it is not known whether it was edited."""
        ends = self.last[among & is_replaced]
        until = float(np.quantile(ends, 0.9, method="higher"))
        earlier = among & ~is_replaced & ~self.is_edited & (self.first <= until)
        seen_since = self.last > max(until, self.first[among & self.is_edited].min(initial=np.inf))
        kept = np.count_nonzero(earlier & (self.listed | seen_since))
        is_most = len(ends) > (kept if len(ends) >= _LEAST_EDITS else np.count_nonzero(earlier))
        return until if is_most else -np.inf
