"""What moved between two plans, and what that cost."""

import math

import pyarrow as pa
import pyarrow.compute as pc

_SAME_TIME = 1e-3


def moves(before: pa.Table, after: pa.Table) -> pa.Table:
    """The steps whose machine differs between two plans' `steps`, by order and then by step.

    The columns are order_id, step, from_machine and to_machine. A null `from_machine` is a step that is
    newly routed; a null `to_machine` is one that is no longer routed.
    """
    keys = ["order_id", "step"]
    old = before.select([*keys, "machine"]).rename_columns([*keys, "from_machine"])
    new = after.select([*keys, "machine"]).rename_columns([*keys, "to_machine"])
    both = old.join(new, keys, join_type="full outer", use_threads=False)
    differs = pc.fill_null(pc.not_equal(both["from_machine"], both["to_machine"]), True)
    return both.filter(differs).sort_by([(key, "ascending") for key in keys])


def added_minutes(before: pa.Table, after: pa.Table) -> float:
    """What a change costs, from two plans' `orders`.

    Only orders that both route are counted, or deferring one would look like a gain.
    """
    columns = ["order_id", "total_minutes"]
    both = before.select(columns).join(
        after.select(columns), "order_id", join_type="inner", right_suffix="_2", use_threads=False
    )
    return round(math.fsum(pc.subtract(both["total_minutes_2"], both["total_minutes"]).to_pylist()), 6)


def added_late_minutes(before: pa.Table, after: pa.Table) -> float:
    """The same for the sum of priority times minutes late."""
    both = before.select(["order_id", "late_minutes"]).join(
        after.select(["order_id", "late_minutes", "priority"]),
        "order_id",
        join_type="inner",
        right_suffix="_2",
        use_threads=False,
    )
    later = pc.subtract(both["late_minutes_2"], both["late_minutes"])
    return round(math.fsum(pc.multiply(later, both["priority"]).to_pylist()), 6)


def shifted(before: pa.Table, after: pa.Table) -> pa.Table:
    """The steps whose start or end differs between two plans' `timetable`, by order and then by step.

    The columns are those of the later timetable, with `from_start_minutes` and `from_end_minutes`.
    """
    keys, times = ["order_id", "step"], ["start_minutes", "end_minutes"]
    old = before.select([*keys, *times]).rename_columns([*keys, *(f"from_{name}" for name in times)])
    both = after.join(old, keys, join_type="inner", use_threads=False)
    start, end = (pc.abs(pc.subtract(both[name], both[f"from_{name}"])) for name in times)
    differs = pc.greater(pc.max_element_wise(start, end), _SAME_TIME)
    return both.filter(differs).sort_by([(key, "ascending") for key in keys])


def lateness_changes(before: pa.Table, after: pa.Table) -> tuple[list[str], list[str]]:
    """From two plans' `orders`: those that are newly late, and those that are newly on time."""
    was_late = pc.greater(before["late_minutes"], 0).take(pc.index_in(after["order_id"], before["order_id"]))
    was_late, is_late = was_late.fill_null(False), pc.greater(after["late_minutes"], 0)
    names = after["order_id"]
    return names.filter(pc.and_not(is_late, was_late)).to_pylist(), names.filter(
        pc.and_not(was_late, is_late)
    ).to_pylist()
