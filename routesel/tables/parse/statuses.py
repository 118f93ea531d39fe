"""The column `status` of orders: which rows are planned, and how many each other value leaves out."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np

from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import CellStatus, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.text import comma_list, nearest, shorten

_MOST_VALUES = 12
_WHERE = "under [source.tables.orders] in routesel.toml"


def by_status(table: TypedTable, earlier: Mapping[str, TypedTable]) -> TypedTable:
    """Any table, less the orders whose status is not planned and less their progress.

    `earlier` has the tables that were read before it. The rows stay within reach as `left_out`, unchecked.
    """
    if table.name == "orders" and "status" in table.positions:
        return table.without(_of_other_statuses(table))
    if table.name == "progress" and (orders := earlier.get("orders")) is not None and orders.left_out:
        return table.without(_on_orders_left_out(table, orders.every_period, orders.left_out))
    return table


def status_counts(rows: TypedTable) -> dict[str, int]:
    """How many rows have each status, the most first. A blank is "", and a value has its first spelling."""
    names, spellings, counts = rows.names["status"], dict[str, str](), Counter[str]()
    codes, first, numbers = np.unique(names.codes, return_index=True, return_counts=True)
    for place in np.argsort(first).tolist():
        text = names[first[place]] if codes[place] >= 0 else ""
        counts[spellings.setdefault(_plain(text), text)] += int(numbers[place])
    return dict(counts.most_common())


def counts_text(counts: Mapping[str, int]) -> str:
    """Such as "12 'Closed', 1 blank"."""
    return comma_list(
        [f"{n:,} {repr(shorten(x)) if x else 'blank'}" for x, n in counts.items()], _MOST_VALUES
    )


def warn_of_components_left_out(table: TypedTable, row: Ints, names: Names) -> Mask:
    """Which of the `names` in `after` are orders that their status leaves out. `row` has the row of each."""
    if not table.left_out:
        return np.zeros(len(row), bool)
    component = names.rows_in(table.left_out.names["order_id"])
    is_left_out: Mask = (component >= 0) & (names.rows_in(table.every_period.names["order_id"]) < 0)
    if (found := np.flatnonzero(is_left_out)).size:
        table.findings.warn(
            f"{table.where(row[found[0]])}: after names {names[found[0]]!r}, whose status "
            f"{table.left_out.cell('status', component[found[0]])!r} is not planned, so it counts as "
            f"finished (names like this: {len(found):,})."
        )
    return is_left_out


def _plain(status: str) -> str:
    """Without case, spaces and joining marks. A data frame may write the code 2 as 2.0."""
    return re.sub(r"[\s_]+|(?<=\w)-|(?<=[0-9])\.0+$", "", unicodedata.normalize("NFKC", status).casefold())


def _of_other_statuses(table: TypedTable) -> Mask:
    names, statuses, listed = table.names["status"], table.statuses["status"], table.settings.plan_statuses
    if listed is None:
        if (names.codes >= 0).any():
            table.findings.warn(
                f"{table.raw.origin}: every order is planned, whatever its {table.headers['status'].strip()} "
                f"({counts_text(status_counts(table))}). List the values to plan as plan_statuses {_WHERE}."
            )
        statuses[:] = CellStatus.BLANK  # A cell that decides nothing can have no fault.
        return np.zeros(len(table), bool)
    planned = set(map(_plain, listed))
    is_other = np.array([_plain(x) not in planned for x in (*names.labels.to_pylist(), "")])[names.codes]
    # A status that cannot be read stays, and is reported as any other bad cell.
    is_other &= np.isin(statuses, (CellStatus.OK, CellStatus.BLANK)) & ~table.is_broken
    _warn_of_near_misses(table, listed, is_other)
    if len(table) and is_other.all():
        table.findings.warn(
            f"{table.raw.origin}: no order is planned, since none has a status in plan_statuses {_WHERE}."
        )
    return np.asarray(is_other)


def _warn_of_near_misses(table: TypedTable, listed: tuple[str, ...], is_other: Mask) -> None:
    """A listed value that no row has is usual. One that some rows nearly have may be mistyped."""
    names = table.names["status"]
    present, others = set(map(_plain, names.distinct())), names.take(is_other).distinct()[:1000]
    for status in (x for x in listed if x and _plain(x) not in present):
        if (near := nearest(status, others, 0.85)) and not _plain(near).endswith(_plain(status)):
            table.findings.warn(
                f"{table.raw.origin}: no order has the status {status!r}, and those with {near!r} are left "
                f"out. If they are to be planned, correct plan_statuses {_WHERE}."
            )


def _on_orders_left_out(progress: TypedTable, kept: TypedTable, left_out: TypedTable) -> Mask:
    """Where several periods use one name, a row's own period says which order it is on."""
    ids = progress.names["order_id"]
    is_left_out, is_kept = (ids.rows_in(each.names["order_id"]) >= 0 for each in (left_out, kept))
    if (unsure := np.flatnonzero(is_left_out & is_kept)).size:
        others = set(_keys(left_out)).difference(_keys(kept))
        is_kept[unsure] = [key not in others for key in _keys(progress.take(unsure))]
    return np.asarray(is_left_out & ~is_kept)


def _keys(table: TypedTable) -> list[tuple[str | None, str | None]]:
    return list(zip(*(table.names[x].to_arrow().to_pylist() for x in ("order_id", "period")), strict=True))
