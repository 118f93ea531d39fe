"""Outages as gaps in the machines' working time, which is how a timetable knows of them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import TEXT, with_column
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS, Problem
from routesel.replan.outages import Outage
from routesel.validation.clocks import TOLERANCE, WorkingTime

Span = tuple[float, float]
ALWAYS: Span = (0, math.inf)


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


def first_stops(problem: Problem, outages: Sequence[Outage]) -> dict[str, float]:
    """For each machine, the minute at which the first outage begins that a dated problem does not know of."""
    hours, names = WorkingTime(problem), problem.machines["machine"].to_pylist()
    stops: dict[str, float] = {}
    for outage in outages:
        if outage.machine in names:
            span = np.nan_to_num(minutes_at(problem.plant_time, [outage.start, outage.until]), nan=1e12)
            span = np.maximum(span, problem.now_minutes or 0)
            machine = np.full(2, names.index(outage.machine))
            before, after = hours.worked(machine, span)
            if after - before > TOLERANCE:
                # An outage that has only grown longer stops no work before its earlier end.
                resumes = hours.end_of(machine[:1], span[:1], np.array([10 * TOLERANCE]))[0] - 10 * TOLERANCE
                stops.setdefault(outage.machine, round(float(resumes), 6))
    return stops


def on_later_clock(problem: Problem, passed: float) -> Problem:
    """The problem with all its times counted from so many minutes into the period."""

    def earlier(table: pa.Table, *columns: str, least: float = -math.inf) -> pa.Table:
        for column in columns:
            minutes = pc.max_element_wise(pc.subtract(table[column], passed), least, skip_nulls=False)
            table = with_column(table, column, minutes)
        return table

    intervals = earlier(problem.working_time, "start_minutes", "end_minutes", least=0)
    is_over = pc.equal(intervals["end_minutes"], 0).fill_null(False)
    ahead = intervals.filter(pc.invert(is_over))
    idle = sorted(set(intervals["machine"].to_pylist()) - set(ahead["machine"].to_pylist()))
    never = pa.table([idle, [0] * len(idle), [0] * len(idle)], schema=intervals.schema)
    return replace(
        problem,
        orders=earlier(earlier(problem.orders, "due_minutes"), "release_minutes", least=0),
        working_time=pa.concat_tables([ahead, never]),
        plant_time=earlier(problem.plant_time, "start_minutes"),
        clock=earlier(problem.clock, "end_minutes"),
    )


def with_gaps(problem: Problem, gaps: Mapping[str, Sequence[Span]]) -> Problem:
    """The problem with these spans cut out of each machine's working time."""
    if not gaps:
        return problem
    table = problem.working_time
    rows = []
    for machine, own in gaps.items():
        listed = table.filter(pc.equal(table["machine"], machine))
        ends = listed["end_minutes"].fill_null(math.inf).to_pylist()
        spans = list(zip(listed["start_minutes"].to_pylist(), ends, strict=True)) or [ALWAYS]
        for gap in own:
            spans = without_span(spans, gap)
        rows += [
            {"machine": machine, "start_minutes": start, "end_minutes": None if end == math.inf else end}
            for start, end in spans or [(0, 0)]
        ]
    others = table.filter(pc.invert(pc.is_in(table["machine"], pa.array(gaps, TEXT))))
    changed = pa.Table.from_pylist(rows, SCHEMAS["working_time"])
    return replace(problem, working_time=pa.concat_tables([others, changed]))


def without_span(spans: list[Span], gap: Span) -> list[Span]:
    stops, resumes = gap
    if stops >= resumes:  # It lies outside the plant's working time.
        return spans
    pieces = (
        piece for start, end in spans for piece in [(start, min(end, stops)), (max(start, resumes), end)]
    )
    return [(start, end) for start, end in pieces if start < end]
