"""The setup that a step takes after another on the same machine."""

from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.problem import Problem
from routesel.validation.columns import Floats, Ints, find, floats, rows_in


class Changeovers:
    """A problem's changeovers. `family` is each part's, and `stated` a machine's, or -1.

    In a key, -1 stands for any.
    """

    def __init__(self, problem: Problem) -> None:
        rows, names = problem.changeovers, pc.coalesce(problem.parts["family"], problem.parts["part"])
        families = pa.chunked_array([*names.chunks, *problem.machines["family"].chunks], pa.string())
        families = families.drop_null().unique()
        self.stated = rows_in(problem.machines["family"], families)
        self.family, self._radix = rows_in(names, families), len(families) + 1
        known = {"machine": problem.machines["machine"], "to_family": families, "from_family": families}
        keys = [rows_in(rows[column], among) for column, among in known.items()]
        applies = np.ones(len(rows), bool)
        for key, column in zip(keys, known, strict=True):
            applies &= (key >= 0) | np.asarray(rows[column].is_null())
        self._keys, first = np.unique(self._key(*keys)[applies], return_index=True)
        self._minutes = floats(rows["setup_minutes"])[applies][first]

    def __bool__(self) -> bool:
        return len(self._keys) > 0

    @property
    def longest(self) -> float:
        return float(self._minutes.max(initial=0))

    def _key(self, machine: Ints, family: Ints, previous: Ints) -> Ints:
        return ((machine + 1) * self._radix + family + 1) * self._radix + previous + 1

    def setup(self, machine: Ints, previous: Ints, family: Ints, usual: Floats) -> Floats:
        """The setup for `family` after `previous`. The `usual` one after -1, or where no row matches."""
        if not self:
            return usual
        setup, anything = usual, np.full(len(machine), -1)
        # From the least specific row to the most, each overruling those before.
        for keys in product(*((anything, named) for named in (machine, family, previous))):
            row = find(self._key(*keys), self._keys)
            setup = np.where((row >= 0) & (previous >= 0), self._minutes[row], setup)
        return setup
