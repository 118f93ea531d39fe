"""The steps that have begun. A store keeps them for good, also when their order has left the plan."""

import pyarrow as pa

from routesel.columns import COUNT, FLAG, INSTANT, TEXT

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
