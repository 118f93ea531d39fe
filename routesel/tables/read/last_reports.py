"""The finished steps of the orders that leave a running plan by their status.

An ERP often closes an order in the same export that reports its last step. Without these rows, plan against
actual would never learn that it ended. They plan nothing, so one that makes no sense is passed over.
"""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from routesel.calendar.spans import as_instants
from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.tables.arrays import as_integers
from routesel.tables.parse.identifiers import names_of
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.calendar import LATEST, end_of_days
from routesel.tables.read.job_cards import has_state, sum_cards
from routesel.tables.read.machines import Machines
from routesel.tables.read.running_orders import KnownOrder


def last_reports(
    rows: TypedTable, leaving: Sequence[KnownOrder], machines: Machines, zone: ZoneInfo
) -> pa.Table:
    """The `progress` of the orders that are `leaving`, from the rows that a status has left out."""
    order = rows.names["order_id"].rows_in(names_of([each["listed_as"] for each in leaving]))
    rows, order = rows.take(order >= 0), order[order >= 0]
    periods = [leaving[n]["listed_period"] for n in order]
    is_own = np.array([x is None or rows.names["period"][n] in ("", x) for n, x in enumerate(periods)], bool)
    rows, kept, _ = sum_cards(rows.take(is_own), order[is_own])
    place, step = machines.place_named(rows.names["machine"]), rows.numbers["step"]
    is_used = has_state(rows, "done") & (place >= 0) & (step >= 0) & (step <= limits.NUMBER)
    rows, order = rows.take(is_used), order[is_own][kept][is_used]
    parent, machine = machines.expand(place[is_used])
    first_machine = machine[np.searchsorted(parent, np.arange(len(rows)))]

    def within(column: str, most: float) -> np.ndarray:
        values = rows.numbers[column]
        return np.where((values > 0) & (values <= most), values, np.nan)

    def pieces(column: str) -> pa.Array:
        values = within(column, limits.NUMBER)
        return pa.array(as_integers(values), mask=np.isnan(values))

    ended = within("ended_at", LATEST)
    return table_of(
        SCHEMAS["progress"],
        order_id=[leaving[n]["order_id"] for n in order],
        step=as_integers(rows.numbers["step"]),
        machine=machines.names.take(first_machine).to_arrow(),
        state=["done"] * len(rows),
        quantity_done=[leaving[n]["quantity"] for n in order],
        quantity_scrapped=pieces("quantity_scrapped"),
        quantity_counted=pieces("quantity_done"),
        started_at=as_instants(within("started_at", LATEST)),
        ended_at=as_instants(end_of_days(ended, rows.whole_day["ended_at"] & ~np.isnan(ended), zone)),
    )
