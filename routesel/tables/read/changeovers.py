"""The setups that depend on what a machine made before."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.tables.arrays import differs_from_previous
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.parts import Parts


@dataclass(frozen=True)
class Changeovers:
    """A row for each machine and pair of families. A family is the position of its first part; -1 is any."""

    machine: Ints
    before: Ints
    after: Ints
    minutes: Floats

    def to_arrow(self, machines: Machines, parts: Parts, ordered: Mask) -> pa.Table:
        """The rows that can apply to the ordered parts."""
        families = parts.families
        used = np.append(np.isin(families.codes, families.codes[ordered]), True)
        rows = used[self.before] & used[self.after]
        keys = (machines.names, self.machine), (families, self.before), (families, self.after)
        names = [known.to_arrow().take(pa.array(at[rows], mask=at[rows] < 0)) for known, at in keys]
        return table_of(SCHEMAS["changeovers"], [*names, self.minutes[rows]])


def read_changeovers(
    table: TypedTable, machines: Machines, parts: Parts, routings: TypedTable | None
) -> Changeovers | None:
    """Check the changeovers, and expand groups to machines. A machine's own row beats its group's."""
    place, sound = machines.places_or_any(table)
    before, after = (_families(table, column, parts, routings) for column in ("from_family", "to_family"))
    for column, family in (("from_family", before), ("to_family", after)):
        sound &= (family >= 0) | (table.names[column].codes < 0)
    sound &= ~table.repeats({"machine": place, "from_family": before, "to_family": after}, sound)
    named, anywhere = np.flatnonzero(sound & (place >= 0)), np.flatnonzero(sound & (place < 0))
    if (count := machines.sizes[place[named]].sum()) > limits.ROWS:
        message = f"its groups expand to {count:,} rows; the limit is {limits.ROWS:,}."
        table.findings.fault("changeovers", "limit", table.raw.origin, message)
        return None
    parent, machine = machines.expand(place[named])
    row, machine = np.append(anywhere, named[parent]), np.append(np.full(len(anywhere), -1), machine)
    order = np.lexsort((machines.breadth(place[row]), after[row], before[row], machine))
    order = order[differs_from_previous(machine[order], before[row[order]], after[row[order]])]
    row = row[order]
    return Changeovers(machine[order], before[row], after[row], table.numbers["setup_minutes"][row])


def _families(table: TypedTable, column: str, parts: Parts, routings: TypedTable | None) -> Ints:
    table.allow_any(column, parts.families)
    names = table.names[column]
    family, part = names.rows_in(parts.families), names.rows_in(parts.names)

    def cause(row: int) -> str:
        if part[row] >= 0:
            return f"is a part of the family {parts.families[part[row]]!r}. Name the family."
        return f"is no family in parts, nor a part without one.{parts.families.suggest(names[row])}"

    is_unknown = (family < 0) & (names.codes >= 0)
    if routings and table.findings.defers:  # A part that has only lost its row defers its orders for that.
        is_unknown &= (part >= 0) | (names.rows_in(routings.every_period.names["part"]) < 0)
    table.fault(is_unknown, column, "unknown family", cause)
    return family
