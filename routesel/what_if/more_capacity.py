"""A problem with one more machine, or with an extra shift."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Hours
from routesel.columns import INSTANT, table_of, with_column
from routesel.plant_time import end_instants, minutes_at, start_instants
from routesel.problem import SCHEMAS, Problem
from routesel.replan.outages import Outage
from routesel.replan.working_time import Span, with_gaps, without_span


def with_twin(problem: Problem, calendar: Calendar, machine: str) -> tuple[Problem, Calendar, str]:
    """Add a copy of a machine, which stands beside it. Returns the copy's name last."""
    names = problem.machines["machine"].to_pylist()
    twin = next(x for number in range(2, len(names) + 3) if (x := f"{machine} ({number})") not in names)

    def copied(table: pa.Table, column: str = "machine") -> pa.Table:
        rows = table.filter(pc.equal(table[column], machine))
        return pa.concat_tables([table, with_column(rows, column, [twin] * len(rows))])

    tables = {
        name: copied(getattr(problem, name))
        for name in ("machines", "routings", "changeovers", "working_time")
    }
    transport = copied(copied(problem.transport, "from_machine"), "to_machine")
    hours = {**calendar.hours, twin: calendar.hours.get(machine, Hours())}
    return replace(problem, **tables, transport=transport), replace(calendar, hours=hours), twin


def with_more_minutes(problem: Problem, machine: str, minutes: float) -> Problem:
    machines = problem.machines
    added = pc.if_else(pc.equal(machines["machine"], machine), float(minutes), 0.0)
    available = pc.add(machines["available_minutes"], added)
    return replace(problem, machines=with_column(machines, "available_minutes", available))


def with_extra_shift(
    problem: Problem,
    calendar: Calendar,
    outages: Sequence[Outage],
    machine: str,
    at: datetime,
    until: datetime,
) -> tuple[Problem, float]:
    """A dated problem in which a machine also works between two instants, unless it is down; and its gain."""
    first, last = at.timestamp(), until.timestamp()
    spans = [(first, last)]
    stops = [*calendar.hours.get(machine, Hours()).downtime]
    for outage in outages:
        if outage.machine == machine and outage.start:
            stops.append((outage.start.timestamp(), outage.until.timestamp() if outage.until else math.inf))
    for stop in stops:
        spans = without_span(spans, stop)

    problem, gain = _with_plant_open(problem, spans), 0.0
    (row,) = problem.machines.filter(pc.equal(problem.machines["machine"], machine)).to_pylist()
    for span in spans:
        start, end = minutes_at(problem.plant_time, _instants(span)).round(6).tolist()
        problem, added = _with_interval(problem, machine, (start, end))
        # Where a row in availability limits the machine, any shift adds to that.
        gain += added if row["from_shifts"] else end - start
    return with_more_minutes(problem, machine, gain), gain


def _instants(seconds: Sequence[float] | np.ndarray) -> pa.Array:
    return pa.array(np.rint(np.array(seconds) * 1e6).astype(np.int64), INSTANT)


def _with_interval(problem: Problem, machine: str, span: Span) -> tuple[Problem, float]:
    table = problem.working_time
    is_own = pc.equal(table["machine"], machine)
    own = table.filter(is_own)
    if not len(own):  # It always works.
        return problem, 0.0
    spans = list(
        zip(own["start_minutes"].to_pylist(), own["end_minutes"].fill_null(math.inf).to_pylist(), strict=True)
    )
    inside = sum(max(min(end, span[1]) - max(start, span[0]), 0) for start, end in spans)
    starts, ends = _joined([*spans, span])
    rows = table_of(
        SCHEMAS["working_time"], [[machine] * len(starts), starts, pa.array(ends, mask=np.isinf(ends))]
    )
    working_time = pa.concat_tables([table.filter(pc.invert(is_own)), rows])
    return replace(problem, working_time=working_time), span[1] - span[0] - inside


def _joined(spans: Sequence[Span]) -> tuple[np.ndarray, np.ndarray]:
    starts, ends = np.array(sorted(span for span in spans if span[0] < span[1]), float).T
    reach = np.maximum.accumulate(ends)
    opens = np.append(True, starts[1:] > reach[:-1] + 1e-6)
    return starts[opens], reach[np.append(opens[1:], True)]


def _with_plant_open(problem: Problem, spans: Sequence[Span]) -> Problem:
    """The problem on the clock of a plant that is also open in these spans, with no machine at work in them.

    More working minutes now pass before every later moment, so all times in minutes are counted anew.
    """
    old = problem.plant_time
    usual = list(
        zip(*(old[edge].cast(pa.int64()).to_numpy() / 1e6 for edge in ("start_at", "end_at")), strict=True)
    )
    added = list(spans)
    for span in [*usual, (usual[-1][0], math.inf)]:
        added = without_span(added, span)
    if not added:
        return problem
    opens, closes = _joined([*usual, *added])
    before = (np.cumsum(closes - opens) - (closes - opens)) / 60 + old["start_minutes"][0].as_py()
    new = table_of(SCHEMAS["plant_time"], [before, _instants(opens), _instants(closes)])

    def counted(table: pa.Table, **edges: bool) -> pa.Table:
        """Each named column, which holds ends if true and otherwise starts."""
        for column, is_end in edges.items():
            minutes = table[column].to_numpy()
            values = minutes_at(new, (end_instants if is_end else start_instants)(old, minutes)).round(6)
            table = with_column(table, column, pa.array(values, mask=np.isnan(values)))
        return table

    orders = counted(problem.orders, due_minutes=True, release_minutes=False)
    dates = problem.order_dates.take(
        pc.index_in(orders["order_id"], problem.order_dates["order_id"].combine_chunks())
    )
    for kind in ("due", "release"):
        # A date between two shifts may lie before, in or after the extra time.
        exact = minutes_at(new, dates[f"{kind}_at"]).round(6)
        is_later = (problem.orders[f"{kind}_minutes"].to_numpy() > 0) & ~np.isnan(exact)
        orders = with_column(
            orders, f"{kind}_minutes", pc.if_else(is_later, exact, orders[f"{kind}_minutes"])
        )
    at_once = pc.equal(problem.orders["release_minutes"], 0)
    orders = with_column(orders, "release_minutes", pc.if_else(at_once, 0.0, orders["release_minutes"]))

    # Extra time never lies in the past, so the clock and the work that has begun keep their minutes.
    moved = replace(
        problem,
        orders=orders,
        plant_time=new,
        clock=counted(problem.clock, end_minutes=True),
        working_time=_never_kept(
            problem.working_time, counted(problem.working_time, start_minutes=False, end_minutes=True)
        ),
        current=counted(problem.current, start_minutes=False, end_minutes=True),
    )
    gaps = [tuple(minutes_at(new, _instants(span)).round(6).tolist()) for span in added]
    return with_gaps(moved, dict.fromkeys(problem.machines["machine"].to_pylist(), gaps))


def _never_kept(old: pa.Table, new: pa.Table) -> pa.Table:
    """A machine that never works has a row that ends where it starts."""
    never = pc.equal(old["start_minutes"], old["end_minutes"]).fill_null(False)
    for column in ("start_minutes", "end_minutes"):
        new = with_column(new, column, pc.if_else(never, old[column], new[column]))
    return new
