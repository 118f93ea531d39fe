"""Rows that have lost their name or their columns, made fit to be set aside like any other faulty row."""

from dataclasses import replace

import numpy as np

from routesel.tables.findings import BROKEN_ROW, Fault
from routesel.tables.parse.raw import CellStatus, Mask
from routesel.tables.parse.typed_table import TypedTable


def with_doubtful_rows(table: TypedTable) -> TypedTable:
    """Note whose each broken row is. An order with no name is named by its place, and keeps its fault."""
    if (is_broken := table.is_broken).any():
        _without_slipped_periods(table, is_broken)
    if table.name == "orders" and table.findings.defers and "order_id" in table.positions:
        names = table.names["order_id"]
        if (nameless := np.flatnonzero(names.codes < 0)).size:
            named = names.with_texts([f"({table.where(row)})" for row in nameless.tolist()])
            codes = names.codes.copy()
            codes[nameless] = named.codes[len(table) :]
            table.names = table.names | {"order_id": replace(named, codes=codes)}

    def describe(row: int) -> Fault:
        return table.raw.broken_rows[table.index[row]]

    table.note_owners(np.flatnonzero(is_broken), BROKEN_ROW, describe)
    return table


def _without_slipped_periods(table: TypedTable, is_broken: Mask) -> None:
    """A broken row's period counts only if a sound row has it too. Else the row is shown in every period."""
    if (periods := table.names.get("period")) is not None:
        has_slipped = is_broken & ~np.isin(periods.codes, periods.codes[~is_broken])
        table.names = table.names | {
            "period": replace(periods, codes=np.where(has_slipped, -1, periods.codes))
        }
        table.statuses["period"][has_slipped] = CellStatus.BLANK
