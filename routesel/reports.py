"""What the floor has reported of its steps. A store keeps every report for good."""

from typing import NamedTuple

import pyarrow as pa

from routesel.columns import COUNT, INSTANT, TEXT

OPEN = ""
"""The `first_period` of an order that had no period."""


class Lot(NamedTuple):
    """An order for good: its name in the source, the period that it was first listed in, and its part."""

    order_id: str
    first_period: str
    part: str


class KnownLot(NamedTuple):
    """An order that can be reported on. `machines` has each step's candidates, as far as they are known."""

    lot: Lot
    quantity: int
    machines: dict[int, set[str]]


# A row for each report. `type` is started, counted or finished. `at` is when that happened, and `heard_at` is
# when it was reported. `quantity` is the order's at that time.
# A report that was undone has `withdrawn_at`, and no longer counts.
REPORTS = pa.schema(
    {
        "event_id": TEXT,
        "order_id": TEXT,
        "first_period": TEXT,
        "part": TEXT,
        "quantity": COUNT,
        "step": COUNT,
        "type": TEXT,
        "machine": TEXT,
        "good": COUNT,
        "scrap": COUNT,
        "at": INSTANT,
        "heard_at": INSTANT,
        "withdrawn_at": INSTANT,
    }
)
