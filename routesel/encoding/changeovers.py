"""The changeovers table as each option's setups."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.encoding import ticks
from routesel.encoding.routing_index import numbers, positions
from routesel.kernels.model import Flags, Ints, Records
from routesel.kernels.timetable.model import CHANGEOVER, NEVER, NONE
from routesel.problem import Problem

_ANY = -1


class Changeovers:
    """Families are numbers. Those that no changeover mentions behave alike, so they share the last.

    `of_part` is each part's family, and `of_machine` the one that the problem says a machine is set up for.
    """

    def __init__(self, problem: Problem) -> None:
        rows = problem.changeovers
        mentioned = pa.chunked_array([*rows["from_family"].chunks, *rows["to_family"].chunks], pa.string())
        names = pa.chunked_array([mentioned.drop_null().unique()])
        self._families = len(names) + 1

        def numbered(families: pa.ChunkedArray) -> Ints:
            return np.where(families.is_valid(), positions(families, names) % self._families, NONE)

        self.of_part = numbered(pc.coalesce(problem.parts["family"], problem.parts["part"]))
        self.of_machine = numbered(problem.machines["family"])
        columns = (
            positions(rows["machine"], problem.machines["machine"]),
            positions(rows["to_family"], names),
            positions(rows["from_family"], names),
            ticks.round_up(numbers(rows, "setup_minutes")),
        )
        # The setups by machine and next family, and then by previous family.
        self._rules: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
        for machine, to_family, from_family, setup in zip(*(each.tolist() for each in columns), strict=True):
            self._rules[machine, to_family][from_family] = setup

    def setup(self, machine: int, before: int, family: int, usual: int) -> int:
        """The ticks of a family's setup after another."""
        setups = self._setups(machine, family)
        return setups.get(before, setups.get(_ANY, usual))

    def apply(self, options: Records, sets_up: Flags) -> Records:
        """Give the options that `sets_up` marks their setups after each family. Returns the runs of those."""
        options["other_setup"] = options["least_setup"] = options["first_setup"]
        if not self._rules:
            return np.zeros(0, CHANGEOVER)

        affected = np.flatnonzero(sets_up)
        machine = options["machine"][affected].astype(np.int64)
        machine[~np.isin(machine, [machine for machine, _ in self._rules])] = _ANY
        keys = machine * self._families + options["family"][affected]
        pairs, pair_of = np.unique(keys, return_inverse=True)
        entries: list[tuple[int, int]] = []
        found = np.zeros((len(pairs), 4), np.int64)
        for number, pair in enumerate(pairs.tolist()):
            setups = self._setups(*divmod(pair, self._families))
            least, other = min(setups.values(), default=NEVER), setups.pop(_ANY, NEVER)
            found[number] = len(entries), len(entries) + len(setups), other, least
            entries += sorted(setups.items())

        first, end, other_setup, least_setup = found[pair_of].T
        own = options["first_setup"][affected]
        options["changeovers_first"][affected], options["changeovers_end"][affected] = first, end
        options["other_setup"][affected] = np.where(other_setup == NEVER, own, other_setup)
        options["least_setup"][affected] = np.minimum(own, least_setup)
        # One more entry, so that the table is empty only where no setup depends on the step before.
        return np.array([*entries, (_ANY, 0)], CHANGEOVER)

    def _setups(self, machine: int, family: int) -> dict[int, int]:
        """A family's setups on a machine, by previous family. A more particular rule comes later and wins."""
        setups: dict[int, int] = {}
        for key in ((_ANY, _ANY), (_ANY, family), (machine, _ANY), (machine, family)):
            rule = self._rules.get(key, {})
            setups = dict(rule) if _ANY in rule else setups | rule
        return setups
