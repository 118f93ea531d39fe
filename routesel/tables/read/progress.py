"""What the shop floor reports as done, running or pinned.

A step that has begun in another whole routing than its order's other steps is taken too: the order follows
the routing of its furthest step. An order of an earlier period is planned in the period whose row reports on
it.
"""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from routesel.calendar.spans import as_instants
from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.tables.arrays import as_integers, differs_from_previous
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.begun_elsewhere import with_withdrawn_rows
from routesel.tables.read.calendar import LATEST, end_of_days
from routesel.tables.read.job_cards import Summed, sum_cards, warn_of_copies
from routesel.tables.read.machines import Machines
from routesel.tables.read.orders import Orders
from routesel.tables.read.progress_routes import Matches, of_order
from routesel.tables.read.routings import Routings
from routesel.text import did_you_mean

_STATES = ("done", "running", "pinned")
_DONE, _RUNNING, _PINNED = range(3)


class Reported(NamedTuple):
    """A problem's `progress`, with the routings and orders as that progress needs them."""

    progress: pa.Table
    routings: Routings
    orders: Orders


def read_progress(
    table: TypedTable,
    orders: Orders,
    machines: Machines,
    routings: Routings,
    zone: ZoneInfo,
    *,
    runs_on: bool = False,
) -> Reported:
    """Check progress against the orders and their routings. In a plan that `runs_on`, an order may shrink."""
    order = table.refer("order_id", orders.table.names["order_id"], "this period's orders")
    state = _states(table)
    place = _places(table, machines, state)
    table, rows, cards = _one_row_each(table, order, state, zone)
    order, state, place = order[rows], state[rows], place[rows]
    step, begun = as_integers(table.numbers["step"]), np.isin(state, (_DONE, _RUNNING))
    table.repeats({"order_id": order, "step": step}, (order >= 0) & (step >= 0))
    matches = Matches(order, step, place, orders, machines, routings)
    kept = matches.of_best_routes(table, begun, state == _RUNNING)

    lot = np.full(len(table), np.nan)
    quantity = orders.quantity[order[matches.row[kept]]]
    np.fmax.at(lot, matches.row[kept], routings.pieces(matches.position[kept], quantity, np.maximum))
    _limit_to_the_lot(table, "quantity_done", lot, (cards > 1) | runs_on, "the step counts as done")
    _limit_to_the_lot(table, "quantity_scrapped", lot, cards > 1, "all of them count as scrap")
    _check_quantities(table, state, lot)
    _warn_of_skipped_steps(table, matches, kept, order, state, routings)

    row, machine = _one_machine_each(table, *matches.machines_of_rows(kept), place, state, machines)
    machine_of_row, elsewhere = np.full(len(table), -1), np.flatnonzero(kept & ~matches.fits)
    machine_of_row[row] = machine
    strays = matches.row[elsewhere]
    if len(strays):
        orders = matches.held_to_their_routes(kept, begun)
    routings = with_withdrawn_rows(
        routings, machines, table, strays, matches.position[elsewhere], machine_of_row[strays]
    )

    by = np.lexsort((step[row], order[row]))
    by = by[state[row[by]] >= 0]
    row, machine, scrapped = row[by], machine[by], table.numbers["quantity_scrapped"][row[by]]
    columns = [
        orders.table.names["order_id"].take(order[row]).to_arrow(),
        step[row],
        machines.names.take(machine).to_arrow(),
        pa.array(_STATES).take(state[row]),
        np.maximum(as_integers(np.where(state == _DONE, lot, table.numbers["quantity_done"])), 0)[row],
        pa.array(as_integers(scrapped), mask=np.isnan(scrapped)),
    ]
    counted = table.numbers["quantity_done"][row]
    progress = table_of(
        SCHEMAS["progress"],
        columns,
        quantity_counted=pa.array(as_integers(counted), mask=~((counted > 0) & (state[row] == _DONE))),
        started_at=as_instants(table.numbers["started_at"][row]),
        ended_at=as_instants(table.numbers["ended_at"][row]),
    )
    return Reported(progress, routings, orders)


def _one_row_each(table: TypedTable, order: Ints, state: Ints, zone: ZoneInfo) -> Summed:
    """Check each row's times, and sum the rows of each step. Pins that differ stay apart."""
    started, ended = _times(table, state, zone)
    rows = np.flatnonzero(~(warn_of_copies(table, order) & (state == _PINNED)))
    table = table.take(rows)
    table.numbers = table.numbers | {"started_at": started[rows], "ended_at": ended[rows]}
    summed = sum_cards(table, order[rows])
    if (several := np.flatnonzero(summed.cards > 1)).size:
        table.findings.assume(
            f"{summed.table.where(several[0])}: the step has several rows, which are summed. It runs while "
            "one of them does, and is on the machine of the latest. A done row with no quantity_done stands "
            f"for the rest of the lot, unless another is running (steps like this: {len(several):,})."
        )
    return summed._replace(rows=rows[summed.rows])


def _limit_to_the_lot(table: TypedTable, column: str, lot: Floats, among: Mask, outcome: str) -> None:
    is_over = among & (table.numbers[column] > lot)
    if (over := np.flatnonzero(is_over)).size:
        table.findings.warn(
            f"{table.where(over[0])}: {column} is more than the {lot[over[0]]:.0f} pieces "
            f"{of_order(table, over[0])}, so {outcome} (rows like this: {len(over):,})."
        )
        table.numbers = table.numbers | {column: np.where(is_over, lot, table.numbers[column])}


def _times(table: TypedTable, state: Ints, zone: ZoneInfo) -> tuple[Floats, Floats]:
    """When each step began and ended, in seconds since 1970, or NaN. An export writes 1900 for none."""
    started, ended = (table.numbers[column] for column in ("started_at", "ended_at"))
    started = np.where((started > 0) & np.isin(state, (_DONE, _RUNNING)), started, np.nan)
    if (early := np.flatnonzero((ended > 0) & (state == _RUNNING))).size:
        table.findings.warn(f"{table.where(early[0])}: the step is running, so its ended_at is not used.")
    ended = np.where((ended > 0) & (state == _DONE), ended, np.nan)
    for column, seconds in (("started_at", started), ("ended_at", ended)):
        table.fault(seconds > LATEST, column, "limit", "is after the year 2200. For none, leave it blank.")
    started, ended = (np.where(each > LATEST, np.nan, each) for each in (started, ended))
    if (whole_day := table.whole_day["ended_at"] & ~np.isnan(ended)).any():
        table.findings.assume(f"{table.raw.origin}: an ended_at with no time of day is the end of that day.")
        ended = end_of_days(ended, whole_day, zone)
    table.fault(ended < started, "ended_at", "end before start", "is before started_at.")
    return started, ended


def _places(table: TypedTable, machines: Machines, state: Ints) -> Ints:
    """The place that each row names, or -1. Only a pin may name a group."""
    names = table.names["machine"]
    place, group = machines.place_named(names), names.rows_in(machines.groups)
    is_group = (place < 0) & (group >= 0)
    table.refer("machine", machines.listed, "machines", (place < 0) & ~is_group)
    cause = "is a group, which only a pin may name. Name the machine that has begun the step."
    table.fault(is_group & np.isin(state, (_DONE, _RUNNING)), "machine", "group has begun a step", cause)
    return np.where(is_group & (state == _PINNED), np.append(machines.group_place, -1)[group], place)


def _check_quantities(table: TypedTable, state: Ints, lot: Floats) -> None:
    for column in ("quantity_done", "quantity_scrapped"):
        table.fault(
            table.numbers[column] > lot,
            column,
            f"{column} is too large",
            lambda row: f"is more than the {lot[row]:.0f} pieces {of_order(table, row)}.",
        )
    accounted = table.numbers["quantity_done"] + np.nan_to_num(table.numbers["quantity_scrapped"])
    if (short := np.flatnonzero((state == _DONE) & (accounted < lot))).size:
        table.findings.assume(
            f"{table.where(short[0])}: a step that is done is done for the whole lot. With queues, the rest "
            "is planned where quantity_done is above 0."
        )


def _warn_of_skipped_steps(
    table: TypedTable, matches: Matches, kept: Mask, order: Ints, state: Ints, routings: Routings
) -> None:
    begun = kept & np.isin(state[matches.row], (_DONE, _RUNNING))
    row, position = matches.row[begun], matches.position[begun]
    key = order[row] * len(routings.step_starts) + position
    follows_on = np.isin(position, routings.route_starts) | np.isin(key - 1, key)
    if (skipped := np.setdiff1d(row, row[follows_on])).size:
        table.findings.warn(
            f"{table.where(skipped[0])}: the step has begun, but the one before it is neither done nor "
            f"running, so that one counts as done (rows like this: {len(skipped):,})."
        )


def _one_machine_each(
    table: TypedTable, row: Ints, machine: Ints, place: Ints, state: Ints, machines: Machines
) -> tuple[Ints, Ints]:
    """Deal out the begun steps that name like machines and not one of them. A pin keeps all its machines."""
    unsettled = np.isin(state[row], (_DONE, _RUNNING)) & ~machines.is_machine(place[row])
    if not unsettled.any():
        return row, machine
    lots = np.zeros((2, len(machines)), np.intp)  # Each machine's done and running steps.
    settled = np.isin(state[row], (_DONE, _RUNNING)) & ~unsettled
    np.add.at(lots, (state[row[settled]], machine[settled]), 1)
    keep, pairs = ~unsettled, np.flatnonzero(unsettled)
    for options in np.split(pairs, np.flatnonzero(differs_from_previous(row[pairs]))[1:]):
        counts = lots[state[row[options[0]]]]
        least_busy = options[np.argmin(counts[machine[options]])]
        keep[least_busy] = True
        counts[machine[least_busy]] += 1
    table.findings.assume(
        f"{table.raw.origin}: steps that like machines have begun are dealt out among them."
    )
    if (guessed := np.flatnonzero(unsettled & keep & (state[row] == _RUNNING))).size:
        at = row[guessed[0]]
        table.findings.warn(
            f"{table.where(at)}: {table.cell('machine', at)!r} is several machines, so the step is taken to "
            f"run on {machines.names[machine[guessed[0]]]!r}. Name the machine (rows like this: "
            f"{len(guessed):,})."
        )
    return row[keep], machine[keep]


def _states(table: TypedTable) -> Ints:
    names = table.names["state"]
    labels = [label.lower() for label in names.labels.to_pylist()]
    state: Ints = np.array([*(_STATES.index(x) if x in _STATES else -1 for x in labels), -1])[names.codes]
    table.fault(
        (state < 0) & (names.codes >= 0),
        "state",
        "unknown state",
        lambda row: f"is not done, running or pinned.{did_you_mean(names[row], _STATES)}",
    )
    return state
