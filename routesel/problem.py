"""One period of a shop, as clean Arrow tables."""

from dataclasses import dataclass, field

import pyarrow as pa

_TEXT, _NUMBER, _COUNT = pa.string(), pa.float64(), pa.int64()

SCHEMAS: dict[str, pa.Schema] = {
    # A null limit takes any part. `table_width` is set only beside `table_size`, the table's length.
    # `down` marks a machine that is out right now or for the rest of the period.
    "machines": pa.schema(
        {
            "machine": _TEXT,
            "machine_group": _TEXT,
            "table_size": _NUMBER,
            "table_width": _NUMBER,
            "max_height": _NUMBER,
            "max_weight": _NUMBER,
            "available_minutes": _NUMBER,
            "down": pa.bool_(),
        }
    ),
    # A null measure fits anywhere. A part may be turned, so where there is a width, `size` and
    # `table_size` hold the longer side. A null `trip_quantity` moves the whole lot in one trip.
    "parts": pa.schema(
        {
            "part": _TEXT,
            "size": _NUMBER,
            "width": _NUMBER,
            "height": _NUMBER,
            "weight": _NUMBER,
            "trip_quantity": _COUNT,
        }
    ),
    "routings": pa.schema(
        {
            "part": _TEXT,
            "step": _COUNT,
            "machine": _TEXT,
            "process_minutes": _NUMBER,
            "setup_minutes": _NUMBER,
        }
    ),
    # A null `due_minutes` is no due date; a negative one has passed. `priority` is above 0.
    "orders": pa.schema(
        {"order_id": _TEXT, "part": _TEXT, "quantity": _COUNT, "due_minutes": _NUMBER, "priority": _NUMBER}
    ),
    # Directed, between machines. A row with a part beats one without. A pair with no row takes no time.
    "transport": pa.schema(
        {"from_machine": _TEXT, "to_machine": _TEXT, "part": _TEXT, "trip_minutes": _NUMBER}
    ),
    # `state` is done, running or pinned. `machine` is one of the step's candidates.
    "progress": pa.schema(
        {"order_id": _TEXT, "step": _COUNT, "machine": _TEXT, "state": _TEXT, "quantity_done": _COUNT}
    ),
    # The plan that a replan starts from. Rows that no longer match an order's step are ignored.
    "current": pa.schema({"order_id": _TEXT, "step": _COUNT, "machine": _TEXT}),
}


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Everything that decides a period's plan. `build_problem` makes one from raw tables.

    The tables follow `SCHEMAS` and have been checked: keys are unique, names resolve, and numbers are
    finite. `parts` and `routings` hold only what the period's orders need.
    """

    period: str
    machines: pa.Table
    parts: pa.Table
    routings: pa.Table
    orders: pa.Table
    transport: pa.Table = field(default_factory=SCHEMAS["transport"].empty_table)
    progress: pa.Table = field(default_factory=SCHEMAS["progress"].empty_table)
    current: pa.Table = field(default_factory=SCHEMAS["current"].empty_table)

    def __repr__(self) -> str:
        return f"<Problem {self.period!r}: {len(self.orders)} orders, {len(self.machines)} machines>"
