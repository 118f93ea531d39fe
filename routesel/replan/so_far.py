"""What a timetable has done by some moment, as progress. For a plant that reports none."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.columns import TEXT, table_of, with_column
from routesel.plan import Plan
from routesel.problem import SCHEMAS, Problem
from routesel.validation.clocks import TOLERANCE, WorkingTime

_Flags = NDArray[np.bool_]
_STEP = ["order_id", "step"]


def begun_rows(progress: pa.Table) -> pa.Table:
    return progress.filter(pc.not_equal(progress["state"], "pinned"))


def reported_rows(progress: pa.Table) -> pa.Table:
    """The rows that come from the shop floor."""
    return progress.filter(pc.invert(progress["assumed"].fill_null(False)))


def progress_at(
    problem: Problem, plan: Plan, minute: float, stops: Mapping[str, float] | None = None
) -> pa.Table:
    """The progress at a minute, if the plan of this problem has been followed.

    `stops` has the minute from which a machine has not followed it. What waits for such work has not begun.
    """
    steps = _with_details(problem, plan)
    start, end, process = (steps[f"{name}_minutes"].to_numpy() for name in ("start", "end", "process"))
    until = np.array([min((stops or {}).get(name, minute), minute) for name in steps["machine"].to_pylist()])
    was_done, was_running = (_is(steps["state"], state) for state in ("done", "running"))
    done = was_done | (end <= until + TOLERANCE)
    may_begin = _may_begin(problem, steps, done, was_done | was_running)
    done &= may_begin
    running = may_begin & ~done & (was_running | (start < until - TOLERANCE))
    interrupted = ~done & ~running & (_is(steps["earlier"], "running") | _is(steps["earlier"], "interrupted"))

    hours, machine = (
        WorkingTime(problem),
        pc.index_in(steps["machine"], problem.machines["machine"]).to_numpy(),
    )
    left = hours.worked(machine, end) - hours.worked(machine, np.minimum(until, end))
    left = np.minimum(left, process + steps["setup_minutes"].to_numpy())
    process_left = np.minimum(left, process)
    each, batch = steps["each"].to_numpy(), steps["batch_size"].fill_null(1).to_numpy()

    def batches(minutes: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(
            np.ceil(np.divide(minutes - TOLERANCE, each, out=np.zeros(len(each)), where=each > 0))
        )

    pieces = steps["quantity_done"].fill_null(0).to_numpy()
    pieces = pieces + running * batch * np.maximum(batches(process) - np.maximum(batches(process_left), 1), 0)
    rows = table_of(
        SCHEMAS["progress"],
        steps.select(_STEP).columns,
        machine=pc.if_else(interrupted, steps["earlier_machine"], steps["machine"]),
        state=np.select([done, running], ["done", "running"], "interrupted"),
        quantity_done=np.where(done, steps["quantity"].to_numpy(), pieces).astype(np.int64),
        quantity_scrapped=steps["quantity_scrapped"],
        process_minutes_left=pa.array(np.round(process_left, 7), mask=~running),
        setup_minutes_left=pa.array(np.round(left - process_left, 7), mask=~running),
    )
    # A deferred order stays where it was.
    earlier = begun_rows(problem.progress)
    waiting = earlier.filter(
        pc.invert(pc.is_in(earlier["order_id"], plan.orders["order_id"].combine_chunks()))
    )
    return as_assumed(pa.concat_tables([rows.filter(done | running | interrupted), waiting]))


def as_assumed(progress: pa.Table) -> pa.Table:
    return with_column(progress, "assumed", pa.repeat(True, len(progress)))


def that_fits(assumed: pa.Table, before: Problem, problem: Problem) -> pa.Table:
    """The rows for one problem that still fit another's orders and routings.

    Where an order's quantity has changed, the pieces that are left say how long its running step takes.
    """
    old, new = (
        each.orders.take(pc.index_in(assumed["order_id"], each.orders["order_id"]))
        for each in (before, problem)
    )
    same_lot = pc.equal(old["quantity"], new["quantity"])
    for column in ("process_minutes_left", "setup_minutes_left"):
        assumed = with_column(assumed, column, pc.if_else(same_lot, assumed[column], None))
    is_known = pc.is_in(
        _key(new["part"], assumed["step"], assumed["machine"]),
        _key(*problem.routings.select(["part", "step", "machine"]).columns).combine_chunks(),
    )
    return assumed.filter(pc.and_(is_known, pc.equal(old["part"], new["part"])))


def laid_over(progress: pa.Table, rows: pa.Table) -> pa.Table:
    """The progress with these rows in place of any for the same steps, by order and step."""
    keys = [_key(*table.select(_STEP).columns) for table in (progress, rows)]
    kept = progress.filter(pc.invert(pc.is_in(keys[0], keys[1].combine_chunks())))
    return pa.concat_tables([kept, rows]).sort_by([(name, "ascending") for name in _STEP])


def begun_steps(steps: pa.Table, progress: pa.Table) -> pa.Table:
    """The rows of a table by order and step that are done or running."""
    state = _matching(progress, _STEP, steps.select(_STEP))["state"]
    return steps.filter(_is(state, "done") | _is(state, "running"))


def work_left(plan: Plan, progress: pa.Table) -> pa.Table:
    """For each step of a plan, the `load_minutes` and `total_minutes` that assumed progress leaves of it."""
    steps = plan.steps
    rows = _matching(progress, _STEP, steps.select(_STEP))
    is_ahead = ~_is(rows["state"], "done") & ~_is(rows["state"], "running")
    rest = pc.add(rows["process_minutes_left"], rows["setup_minutes_left"]).fill_null(0).to_numpy()
    load = is_ahead * pc.add(steps["process_minutes"], steps["setup_minutes"]).to_numpy() + rest
    total = load + is_ahead * steps["transport_minutes"].to_numpy()
    return pa.table({"machine": steps["machine"], "load_minutes": load, "total_minutes": total})


def _with_details(problem: Problem, plan: Plan) -> pa.Table:
    """The plan's steps with their times, their routing's rows and the progress that the plan began from."""
    steps = plan.steps
    routing = plan.orders["routing"].take(pc.index_in(steps["order_id"], plan.orders["order_id"]))
    keys = ["part", "step", "machine", "routing"]
    rows = _matching(problem.routings, keys, steps.append_column("routing", routing).select(keys))
    earlier = _matching(begun_rows(problem.progress), _STEP, steps.select(_STEP))
    added = {
        "start_minutes": plan.timetable["start_minutes"],
        "end_minutes": plan.timetable["end_minutes"],
        "each": rows["process_minutes"],
        "batch_size": rows["batch_size"],
        "earlier": earlier["state"],
        "earlier_machine": earlier["machine"],
        "quantity_done": earlier["quantity_done"],
        "quantity_scrapped": earlier["quantity_scrapped"],
    }
    return pa.table({**dict(zip(steps.column_names, steps.columns, strict=True)), **added})


def _may_begin(problem: Problem, steps: pa.Table, done: _Flags, begun: _Flags) -> _Flags:
    """The steps that have `begun`, or wait for no unfinished step of their order or of its parts."""
    order = pc.index_in(steps["order_id"], problem.orders["order_id"]).to_numpy()
    opens = np.append(True, order[1:] != order[:-1])[: len(order)]
    first = np.maximum.accumulate(np.where(opens, np.arange(len(order)), 0))
    after = problem.orders["after"].combine_chunks()
    assembly = pc.list_parent_indices(after).to_numpy()
    part = pc.index_in(pc.list_flatten(after), problem.orders["order_id"]).to_numpy()
    waits = np.zeros(len(order), bool)
    while True:
        unfinished = ~done | waits
        before: NDArray[np.int64] = np.cumsum(unfinished) - unfinished
        held = np.isin(order, assembly[np.isin(part, order[unfinished])]) & opens
        now_waits = ((before > before[first]) | held) & ~begun
        if np.array_equal(now_waits, waits):
            return ~waits
        waits = now_waits


def _matching(table: pa.Table, keys: list[str], wanted: pa.Table) -> pa.Table:
    """For each wanted row, the table's row with the same keys, or nulls."""
    return table.take(pc.index_in(_key(*wanted.columns), _key(*table.select(keys).columns).combine_chunks()))


def _key(*columns: pa.ChunkedArray) -> pa.ChunkedArray:
    """Several columns as one. No name holds a line break."""
    return pc.binary_join_element_wise(*(column.cast(TEXT).fill_null("") for column in columns), "\n")


def _is(states: pa.ChunkedArray, state: str) -> _Flags:
    return np.asarray(pc.equal(states, state).fill_null(False), bool)
