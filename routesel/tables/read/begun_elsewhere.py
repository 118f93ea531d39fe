"""Steps that have begun on a machine which their routing does not know."""

from dataclasses import fields, replace

import numpy as np

from routesel.tables.arrays import concatenated_ranges, differs_from_previous
from routesel.tables.parse.raw import Ints
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.routings import Routings

_MOST_WARNINGS = 10


def with_withdrawn_rows(
    routings: Routings, machines: Machines, table: TypedTable, row: Ints, position: Ints, machine: Ints
) -> Routings:
    """The routings with a withdrawn row for each `row` of progress, at a step's `position` on a `machine`."""
    if not len(row):
        return routings
    model = _most_alike(routings, machines, position, machine)
    warned = np.unique(row, return_index=True)[1]
    for n in warned[:_MOST_WARNINGS]:
        at, name = row[n], machines.names[machine[n]]
        table.findings.warn(
            f"{table.where(at)}: step {table.cell('step', at)} of order {table.cell('order_id', at)!r} has "
            f"begun on {name!r}, which its routing does not have for that step. It is taken as reported, "
            f"with the times of {machines.names[routings.machine[model[n]]]!r}."
        )
    if len(warned) > _MOST_WARNINGS:
        table.findings.warn(
            f"{table.raw.origin}: in all, {len(warned):,} steps have begun on a machine that their routing "
            "does not have."
        )
    new = np.unique(position * len(machines) + machine, return_index=True)[1]
    source = np.append(np.arange(len(routings.part)), model[new])
    on = np.append(routings.machine, machine[new])
    by = np.lexsort((on, routings.step_of[source]))
    copied = Routings(*(getattr(routings, column.name)[source[by]] for column in fields(Routings)))
    return replace(copied, machine=on[by], withdrawn=by >= len(routings.part))


def _most_alike(routings: Routings, machines: Machines, position: Ints, machine: Ints) -> Ints:
    """For each step, its first row for a machine of the same group. An outside machine is like another."""
    sizes = np.diff(routings.step_starts, append=len(routings.part))
    parent, row = concatenated_ranges(routings.step_starts[position], sizes[position])
    own, other = machine[parent], routings.machine[row]
    differences = [each[own] != each[other] for each in (machines.group_place, machines.outside)]
    by = np.lexsort((row, *differences, parent))
    return row[by[differs_from_previous(parent[by])]]
