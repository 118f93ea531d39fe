"""A machine's `efficiency` applies only to the routing rows that name its group."""

import numpy as np

from routesel.tables.parse.raw import Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines


def warn_of_unused_efficiency(
    table: TypedTable, machines: Machines, row: Ints, machine: Ints, by_group: Mask, is_beside_group: Mask
) -> None:
    """The arrays are for each candidate. A machine's own row beside a group's is an exception on purpose."""
    differs = np.nan_to_num(machines.table.numbers["efficiency"], nan=1) != 1
    missed = np.flatnonzero(differs[machine] & ~is_beside_group & (table.index[row] >= 0))
    if differs.any() and not (differs[machine] & by_group).any():
        table.findings.warn(
            f"{machines.table.raw.origin}: efficiency has no effect. It applies only to routing rows that "
            "name a group."
        )
    elif len(missed):
        table.findings.warn(
            f"{table.where(row[missed[0]])}: the efficiency of {machines.names[machine[missed[0]]]!r} is not "
            "applied, since the row names the machine and not a group. Its time counts as it is written "
            f"(rows like this: {len(np.unique(row[missed])):,}). To confirm that, give the step a row for "
            "the machine's group too, with - as its time."
        )
