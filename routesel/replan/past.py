"""The steps that have begun. A store keeps them for good, also when their order has left the plan."""

from typing import NamedTuple

import pyarrow as pa

from routesel.columns import COUNT, FLAG, INSTANT, TEXT
from routesel.reports import REPORTS

# A row for each step. An order is known by its `order_id` and `period` in the source, and an open order has
# no period. `quantity` is the order's, and `is_last` marks its last step. `first_period` is as in
# `routesel.reports.Lot`. The other columns are those of a problem's `progress`.
PAST = pa.schema(
    {
        "order_id": TEXT,
        "period": TEXT,
        "part": TEXT,
        "quantity": COUNT,
        "step": COUNT,
        "machine": TEXT,
        "state": TEXT,
        "quantity_done": COUNT,
        "quantity_scrapped": COUNT,
        "quantity_counted": COUNT,
        "assumed": FLAG,
        "started_at": INSTANT,
        "ended_at": INSTANT,
        "is_last": FLAG,
        "first_period": TEXT,
        "from_floor": FLAG,
        "start_guessed": FLAG,
        "end_guessed": FLAG,
    }
)


class History(NamedTuple):
    """What a store has for a run, besides the plan in force.

    `past` has the steps of orders which that plan lacks: those that are back in the source, and those with
    a new report. A row with no state is a step that was only planned. `reports` has those on all the orders.
    `learned_times` are set where the plant plans with them.
    """

    past: pa.Table = PAST.empty_table()
    reports: pa.Table = REPORTS.empty_table()
    learned_times: pa.Table | None = None
