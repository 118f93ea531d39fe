"""How far real process times scatter: the column `spread` of `machines` and `routings`."""

import numpy as np

from routesel.tables.parse.raw import Floats, Ints
from routesel.tables.parse.typed_table import TypedTable


def spreads_of(routings: TypedTable, machines: TypedTable, row: Ints, machine: Ints) -> Floats:
    """For rows of `routings`, each on the machine beside it: its own, or else the machine's, or NaN."""
    if "spread" not in {*routings.positions, *machines.positions}:
        return np.broadcast_to(np.nan, len(row))
    own = routings.numbers["spread"][row]
    return np.where(np.isnan(own), machines.numbers["spread"][machine], own)


def explain_spreads(table: TypedTable) -> None:
    """Say how the column is read, since a plant may have one of that name for something else."""
    if "spread" not in table.positions:
        return
    values = table.numbers["spread"]
    way_out = f'set spread = "" under [source.tables.{table.name}.columns] in routesel.toml.'
    if "spread" not in table.settings.columns and len(large := np.flatnonzero(values > 1)):
        table.findings.warn(
            f"{table.where(large[0])}: spread {table.cell('spread', large[0])!r} is read as process times "
            f"that scatter by {values[large[0]]:.0%}, which few shops have. Write 30% as 0.3. If the column "
            f"holds something else, {way_out} Mapping it there confirms it."
        )
    elif not np.isnan(values).all():
        table.findings.assume(
            f"{table.raw.origin}: spread is how far real process times scatter, with 0.3 for 30%. "
            f"If it is not, {way_out}"
        )
