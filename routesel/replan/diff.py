"""What moved between two plans, and what that cost."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.spans import as_seconds
from routesel.calendar.wall_clock import MINUTE, moments_of
from routesel.next_lots import NEXT_LOTS

_SAME_TIME = 1e-3
_MINUTES = ("process_minutes", "setup_minutes", "transport_minutes")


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
    """What a change costs, from two plans' `steps`.

    Only orders that both route are counted, or deferring one would look like a gain. So would the work that
    was done between the two plans, which is left out too.
    """

    def of_orders_in(steps: pa.Table, other: pa.Table) -> np.ndarray:
        shared = pc.is_in(steps["order_id"], other["order_id"].combine_chunks())
        return _step_minutes(steps.filter(shared))

    change = [of_orders_in(after, before), -of_orders_in(before, after), _done_between(before, after)]
    return round(math.fsum(np.concatenate(change)), 6) + 0.0


def _step_minutes(steps: pa.Table) -> np.ndarray:
    return np.sum([steps[name].to_numpy() for name in _MINUTES], axis=0)


def _done_between(before: pa.Table, after: pa.Table) -> np.ndarray:
    """The earlier plan's minutes that have been worked off since, for each step that has got further."""
    keys = ["order_id", "step"]
    old, new = (steps.select(keys).append_column("row", [np.arange(len(steps))]) for steps in (before, after))
    rows = old.join(new, keys, join_type="inner", right_suffix="_2", use_threads=False)
    old, new = before.take(rows["row"]), after.take(rows["row_2"])

    def made(steps: pa.Table) -> np.ndarray:
        return np.asarray(pc.subtract(steps["quantity"], steps["pieces_left"]).fill_null(0))

    is_begun = np.asarray(pc.is_in(new["state"], pa.array(["running", "done"])))
    left = np.maximum(old["quantity"].to_numpy() - made(old), 1)
    share = np.clip((made(new) - made(old)) / left, 0, 1)
    # An interrupted step starts afresh: its old setup and trip are spent, and the new ones are a cost.
    spent = _step_minutes(old) - (1 - share) * old["process_minutes"].to_numpy()
    return np.where(is_begun, _step_minutes(old) - _step_minutes(new), np.where(share > 0, spent, 0))


def added_late_minutes(before: pa.Table, after: pa.Table) -> float:
    """The change in priority times minutes late, from two plans' `orders`, over those that both route."""
    both = before.select(["order_id", "late_minutes"]).join(
        after.select(["order_id", "late_minutes", "priority"]),
        "order_id",
        join_type="inner",
        right_suffix="_2",
        use_threads=False,
    )
    later = pc.subtract(both["late_minutes_2"], both["late_minutes"])
    return round(math.fsum(pc.multiply(later, both["priority"]).to_pylist()), 6)


def shifted(before: pa.Table, after: pa.Table, *, or_moved: bool = False) -> pa.Table:
    """The steps whose start or end differs between two plans' `timetable`, by order and then by step.

    The columns are those of the later timetable, and the earlier one's `from_machine`, `from_start_minutes`,
    `from_end_minutes`, `from_start_at` and `from_end_at`. With `or_moved`, a change of machine counts too.
    """
    keys, kept = ["order_id", "step"], ["machine", "start_minutes", "end_minutes", "start_at", "end_at"]
    old = before.select([*keys, *kept]).rename_columns([*keys, *(f"from_{name}" for name in kept)])
    both = after.join(old, keys, join_type="inner", use_threads=False)
    differs = np.asarray(pc.not_equal(both["machine"], both["from_machine"])) & or_moved
    for edge in ("start", "end"):
        # Minutes are counted anew in each period and after an edit of the shifts, so instants decide.
        by_clock = (as_seconds(both[f"{edge}_at"]) - as_seconds(both[f"from_{edge}_at"])) / 60
        by_minutes = both[f"{edge}_minutes"].to_numpy() - both[f"from_{edge}_minutes"].to_numpy()
        differs |= np.abs(np.where(np.isnan(by_clock), by_minutes, by_clock)) > _SAME_TIME
    return both.filter(differs).sort_by([(key, "ascending") for key in keys])


class Lists(NamedTuple):
    """The machines or people whose next work is as it was, and the others, by name."""

    kept: list[str]
    changed: list[str]


def changed_lists(before: Mapping[str, pa.Table], after: Mapping[str, pa.Table]) -> Lists:
    """Compare each machine's next five lots, from two plans' `steps` and `timetable`.

    Those are the first that have not begun, in order of work. Steps that have begun by the later plan are
    taken out of both. A machine that has no lot ahead in either plan is in neither list.
    """
    begun = begun_steps(after["steps"])
    old = _next_lots(before["timetable"], begun | begun_steps(before["steps"]))
    new = _next_lots(after["timetable"], begun)
    machines = sorted(old.keys() | new.keys())
    return Lists(
        kept=[name for name in machines if old.get(name) == new.get(name)],
        changed=[name for name in machines if old.get(name) != new.get(name)],
    )


def begun_steps(steps: pa.Table) -> set[tuple[str, int]]:
    begun = steps.filter(pc.is_in(steps["state"], pa.array(["running", "done"])))
    return set(zip(begun["order_id"].to_pylist(), begun["step"].to_pylist(), strict=True))


def _next_lots(timetable: pa.Table, begun: set[tuple[str, int]]) -> dict[str, list[tuple[str, int]]]:
    rows = timetable.select(["machine", "order_id", "step"]).take(pc.sort_indices(timetable["position"]))
    lots: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for machine, order, step in zip(*rows.to_pydict().values(), strict=True):
        if (order, step) not in begun and len(lots[machine]) < NEXT_LOTS:
            lots[machine].append((order, step))
    return lots


def lateness_changes(before: pa.Table, after: pa.Table) -> tuple[list[str], list[str]]:
    """From two plans' `orders`: those that are newly late, and those that are newly on time."""
    was_late = pc.greater(before["late_minutes"], 0).take(pc.index_in(after["order_id"], before["order_id"]))
    was_late, is_late = was_late.fill_null(False), pc.greater(after["late_minutes"], 0)
    names = after["order_id"]
    return names.filter(pc.and_not(is_late, was_late)).to_pylist(), names.filter(
        pc.and_not(was_late, is_late)
    ).to_pylist()


def shifted_orders(before: pa.Table, after: pa.Table) -> pa.Table:
    """From two timetables' `orders`: those that end at another time, the largest change first."""
    was = before.take(pc.index_in(after["order_id"], before["order_id"]))
    later = (moments_of(after["end_at"]) - moments_of(was["end_at"])) / MINUTE
    in_minutes = after["end_minutes"].to_numpy() - was["end_minutes"].to_numpy()
    later = np.nan_to_num(np.where(np.isnan(later), in_minutes, later)).round(3)
    rows = after.select(["order_id", "end_minutes", "end_at"]).append_column("later_minutes", [later])
    return rows.take(np.argsort(-np.abs(later), kind="stable")[: np.count_nonzero(later)])
