"""What remains of a period that has no queues or no dates, and so is planned by its minutes."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.calendar.problem_tables import shifted
from routesel.calendar.spans import without
from routesel.columns import TEXT, with_column
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS, Problem
from routesel.replan.events import Event
from routesel.replan.outages import Outage, absences_of, moment_in, outages_of
from routesel.replan.progress import InForce, begun_rows, planned_steps, reported_rows, steps_of, where
from routesel.replan.used_stock import with_used_stock

Span = tuple[float, float]
ALWAYS: Span = (0, math.inf)


def remaining(
    problem: Problem,
    calendar: Calendar,
    events: Sequence[Event],
    now: datetime,
    queues: bool,
    in_force: InForce | None,
) -> tuple[Problem, tuple[Outage, ...], list[str], bool]:
    """The problem, its outages, notes on it, and whether it counts from a moment within the period.

    With no progress rows, all work is planned against the availability less outages. With them, machines keep
    only the time that remains, and due dates count from now.
    """
    dates, is_reported = calendar.periods.get(problem.period), len(reported_rows(problem.progress)) > 0
    moment, since, notes = dates and moment_in(dates, events, now), None, []
    if dates and moment and is_reported:
        # In whole minutes, so that a rerun a few seconds later finds nothing new.
        since = max(moment.replace(second=0, microsecond=0), dates.start, key=datetime.timestamp)
        shares = [calendar.share_left(name, dates, since) for name in problem.machines["machine"].to_pylist()]
        left = pc.round(pc.multiply(problem.machines["available_minutes"], pa.array(shares, pa.float64())), 6)
        problem = replace(problem, machines=with_column(problem.machines, "available_minutes", left))
        problem = _on_later_clock(problem, calendar.working_minutes(None, dates.start, since))
    elif is_reported and not (dates and now < dates.start):
        problem = _less_done_work(problem)
    elif moment == now and in_force:
        notes.append(
            "The source reports no progress, so this plan, which has no queues, starts with the period, "
            "not now."
        )

    if queues:
        problem = _with_people_and_stock(
            problem, absences_of(events, calendar, problem.period, now), in_force
        )
    outages = outages_of(events, calendar, problem.period, moment if since and moment else now, since=since)
    lost: dict[str, float] = defaultdict(float)
    for outage in outages:
        lost[outage.machine] += math.inf if outage.minutes is None else outage.minutes
    gaps = gaps_of(problem, outages) if queues else _gaps_without_queues(problem, outages, moment or now)
    down = {outage.machine for outage in outages if outage.minutes is None or outage.holds(moment or now)}
    return take_out(with_gaps(problem, gaps), lost, down), outages, notes, since is not None


def _with_people_and_stock(problem: Problem, absences: pa.Table, in_force: InForce | None) -> Problem:
    problem = replace(problem, absences=pa.concat_tables([problem.absences, absences]))
    if not (in_force and len(in_force.problem.supplies)):
        return problem
    steps, earlier = (steps_of(begun_rows(each.progress)) for each in (problem, in_force.problem))
    return with_used_stock(problem, in_force.problem, steps, earlier, planned_steps(in_force))


def gaps_of(problem: Problem, outages: Sequence[Outage]) -> dict[str, list[Span]]:
    """Each machine's outages in the plant's working minutes. With no dates, they follow on from the start."""
    gaps: dict[str, list[Span]] = defaultdict(list)
    for outage in outages:
        own = gaps[outage.machine]
        if outage.minutes is None and outage.until is None:
            own.append(ALWAYS)
        elif len(problem.plant_time):
            start, end = minutes_at(problem.plant_time, [outage.start, outage.until]).round(6).tolist()
            own.append((start, math.inf if outage.until is None else end))
        else:
            start = own[-1][1] if own else 0
            own.append((start, start + (outage.minutes or 0)))
    return gaps


def _gaps_without_queues(problem: Problem, outages: Sequence[Outage], now: datetime) -> dict[str, list[Span]]:
    """The gaps that decide which machines can make a lot by its due time.

    A machine with an outage still to end also loses the time that has passed, or an order could seem to fit
    in before the outage.
    """
    if not len(problem.plant_time):
        return {}
    (passed,) = minutes_at(problem.plant_time, [now]).round(6)
    gaps = {}
    for machine, own in gaps_of(problem, outages).items():
        if ALWAYS not in own:  # Such a machine has no minutes at all.
            is_under_way = 0 < passed < (problem.end_minutes or 0) and any(end > passed for _, end in own)
            gaps[machine] = [(0, math.floor(passed)), *own] if is_under_way else own
    return gaps


def with_gaps(problem: Problem, gaps: Mapping[str, Sequence[Span]]) -> Problem:
    """The problem with these spans cut out of each machine's working time."""
    table, rows = problem.working_time, []
    for machine, own in gaps.items():
        listed = where(table, machine=machine)
        spans = listed["start_minutes"].to_numpy(), listed["end_minutes"].fill_null(math.inf).to_numpy()
        starts, ends = without(spans if len(listed) else (np.zeros(1), np.full(1, np.inf)), own)
        rows += [
            {"machine": machine, "start_minutes": start, "end_minutes": None if end == math.inf else end}
            for start, end in list(zip(starts, ends, strict=True)) or [(0, 0)]
        ]
    others = table.filter(pc.invert(pc.is_in(table["machine"], pa.array(gaps, TEXT))))
    return replace(problem, working_time=pa.concat_tables([others, pa.Table.from_pylist(rows, table.schema)]))


def take_out(problem: Problem, lost: Mapping[str, float], down: Collection[str]) -> Problem:
    """The problem with the `lost` minutes taken off each machine, and those in `down` marked as down."""
    rows = problem.machines.to_pylist()
    for row in rows:
        available, minutes = row["available_minutes"], lost.get(row["machine"], 0.0)
        # A subcontractor has no limit to lose minutes from.
        if row["machine"] in lost and (available is not None or minutes == math.inf):
            row["available_minutes"] = max(0.0, (available or 0.0) - minutes)
            row["down"] = bool(row["down"]) or not row["available_minutes"] or row["machine"] in down
    return replace(problem, machines=pa.Table.from_pylist(rows, SCHEMAS["machines"]))


def _on_later_clock(problem: Problem, passed: float) -> Problem:
    """The problem with all its times counted from so many minutes into the period."""
    problem = with_gaps(
        problem, {name: [(-1, passed)] for name in problem.working_time["machine"].unique().to_pylist()}
    )
    return shifted(problem, passed)


def _less_done_work(problem: Problem) -> Problem:
    """With no clock to go by, the time that has passed is the time that the work done so far took."""
    keys = ["part", "step", "machine"]
    routings = problem.routings.select([*keys, "batch_size", "process_minutes", "setup_minutes"])
    begun = (
        begun_rows(reported_rows(problem.progress))
        .join(problem.orders.select(["order_id", "part"]), "order_id", use_threads=False)
        .join(routings, keys, join_type="inner", use_threads=False)
    )
    pieces = pc.fill_null(begun["quantity_done"], 0).cast(pa.float64())
    batches = pc.ceil(pc.divide(pieces, pc.fill_null(begun["batch_size"], 1)))
    minutes = pc.add(pc.multiply(batches, begun["process_minutes"]), begun["setup_minutes"])
    # Several whole routings may have the same step on the same machine.
    begun = (
        begun.append_column("minutes", minutes)
        .group_by(["order_id", "step", "machine"], use_threads=False)
        .aggregate([("minutes", "min")])
    )

    def less(table: pa.Table, key: str, column: str) -> pa.ChunkedArray:
        sums = begun.group_by(key, use_threads=False).aggregate([("minutes_min", "sum")])
        spent = pc.take(sums["minutes_min_sum"], pc.index_in(table[key], sums[key].combine_chunks()))
        # Rounded, because the order of a sum, and so its last digit, depends on the order of the rows.
        return pc.subtract(table[column], pc.round(pc.fill_null(spent, 0.0), 6))

    left = pc.max_element_wise(less(problem.machines, "machine", "available_minutes"), 0.0, skip_nulls=False)
    return replace(
        problem,
        machines=with_column(problem.machines, "available_minutes", left),
        orders=with_column(problem.orders, "due_minutes", less(problem.orders, "order_id", "due_minutes")),
    )
