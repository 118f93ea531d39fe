"""A plan's stints as people's lists have them."""

import pyarrow as pa
import pyarrow.compute as pc

BY_TIME = [("start_at", "ascending"), ("start_minutes", "ascending")]
"""Instants come first, since all moments between two of the plant's shifts are the same minute."""


def with_lots(stints: pa.Table, steps: pa.Table) -> pa.Table:
    """Rows of a plan's `people`, with each order's `part` and `quantity` from its `steps`."""
    lots = steps.take(pc.index_in(stints["order_id"], steps["order_id"].combine_chunks()))
    return stints.append_column("part", lots["part"]).append_column("quantity", lots["quantity"])
