"""What a running plan knows of the source's orders, and what it says of those that come and go."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Period
from routesel.calendar.spans import as_seconds, merged, without
from routesel.calendar.wall_clock import WallClock
from routesel.columns import TEXT
from routesel.problem import SCHEMAS, Problem
from routesel.replan.events import Event
from routesel.replan.outages import absences_of, stops_of
from routesel.replan.progress import InForce, begun_rows, followed_orders, has_reports, listed_orders, where
from routesel.tables.read.earlier_orders import Fate
from routesel.tables.read.running_orders import RunningPlan
from routesel.text import counted_list

_FATES = {
    Fate.FINISHED: "Finished before this period, and no longer shown",
    Fate.REMOVED: "Not known to be finished, but no longer in the source, so left out",
    Fate.LEFT_OUT: "No longer planned, as their status has changed",
    Fate.COPIED: "The source lists no earlier orders, so these are as last stored",
    Fate.CONTINUED: "Listed again in a later period, and taken for the same order",
    Fate.REPLACED: "Left out, because a later period has another part or quantity under the same name",
}


def known_to_plan(
    in_force: InForce | None,
    calendar: Calendar,
    events: Sequence[Event],
    period: Period,
    now: datetime,
    horizon_days: float,
) -> RunningPlan:
    """What the plan in force knows of the source's orders. It may be one from before the plan ran on."""
    if in_force is None:
        return RunningPlan(period, now, horizon_days, [], SCHEMAS["carried"].empty_table())
    (before, plan), dates, clock = (
        in_force,
        calendar.periods.get(in_force.problem.period, period),
        WallClock(in_force.problem),
    )
    orders, is_reported = listed_orders(before), has_reports(before)
    given = before.order_dates.take(
        pc.index_in(orders["order_id"], before.order_dates["order_id"].combine_chunks())
    )
    columns = dict(zip(orders.column_names, orders.columns, strict=True)) | {
        "due_at": clock.due_times(ending=True) / 1e6,
        "release_at": np.fmin(as_seconds(given["release_at"]), clock.releases() / 1e6),
        "routing_at": as_seconds(given["routing_at"]),
        **{name: given[name] for name in ("listed_due_minutes", "listed_release_minutes")},
    }
    ends = dict(
        zip(
            plan.orders["order_id"].to_pylist(),
            np.nan_to_num(as_seconds(plan.orders["end_at"]), nan=dates.end.timestamp()),
            strict=True,
        )
    )
    starts = dict(
        zip(
            plan.timetable["order_id"].to_pylist()[::-1],
            as_seconds(plan.timetable["start_at"])[::-1],
            strict=True,
        )
    )
    unfinished = set(
        plan.steps["order_id"].filter(pc.not_equal(plan.steps["state"], "done").fill_null(True)).to_pylist()
    )
    begun, carried = set(begun_rows(before.progress)["order_id"].to_pylist()), before.carried
    periods = (
        {}
        if before.is_running_plan
        else dict(zip(*carried.select(["order_id", "period"]).to_pydict().values(), strict=True))
    )
    known, finished = [], []
    followed = pc.is_in(orders["order_id"], followed_orders(before)["order_id"].combine_chunks())
    for order in pa.table(columns).filter(followed).to_pylist():
        name, start = order["order_id"], starts.get(order["order_id"], math.inf)
        if not before.is_running_plan and not order["is_open"]:
            order["listed_period"] = periods.get(name) or before.period
        order["ends"] = max(
            ends.get(name, math.inf), (now.timestamp() + 1) * (is_reported and name in unfinished)
        )
        order["has_begun"] = name in begun or (start < now.timestamp() and not is_reported)
        if math.isnan(order["routing_at"]):
            order["routing_at"] = min(start, clock.now / 1e6)
        if (
            not plan.with_queues and order["ends"] <= now.timestamp()
        ):  # All that it routes fits in its period.
            finished.append(
                {"order_id": name, "period": order["listed_period"], "fate": "finished", "assumed": True}
            )
        else:
            known.append(order)
    # A breakdown or an absence that is reported late may undo orders that were taken to be finished.
    people = set(before.people["person"].to_pylist())
    events = [event for event in events if event.machine in calendar.hours or event.person in people]
    first = min(
        _first_unknown(stops_of(events, calendar), before.stops),
        _first_unknown(absences_of(events, calendar, None, now), before.absences),
    )
    undone = pc.and_(carried["assumed"], pa.array(as_seconds(carried["ended_at"]) > first))
    carried = carried.filter(pc.invert(undone.fill_null(False)))
    carried = pa.concat_tables([carried, pa.Table.from_pylist(finished, carried.schema)])
    return RunningPlan(
        period,
        now,
        horizon_days,
        known,
        carried,
        -math.inf if before.is_running_plan else dates.start.timestamp(),
    )


def _first_unknown(outages: pa.Table, known: pa.Table) -> float:
    """The first second that some `stops` or `absences` take, and that an earlier table of them did not."""

    def spans(rows: pa.Table, name: str) -> np.ndarray:
        own = rows.filter(pc.equal(rows.column(0), name))
        starts, ends = as_seconds(own["start_at"]), as_seconds(own["end_at"])
        return np.column_stack([np.nan_to_num(starts), np.nan_to_num(ends, nan=np.inf)])

    new = (without(merged([spans(outages, x)]), spans(known, x)) for x in set(outages.column(0).to_pylist()))
    return min((float(starts[0]) for starts, _ in new if len(starts)), default=math.inf)


def with_reports_on(plan: RunningPlan, names: set[str]) -> RunningPlan:
    """A report may show that an order has begun, or that it is not finished after all."""
    carried = plan.carried
    is_in_doubt = pc.and_(
        pc.is_in(carried["order_id"], pa.array(names, TEXT)), pc.equal(carried["fate"], Fate.FINISHED.value)
    )
    return replace(plan, carried=carried.filter(pc.invert(is_in_doubt)), reported=frozenset(names))


def running_notes(problem: Problem, before: Problem | None, calendar: Calendar) -> list[str]:
    """What has become of orders since the last problem, and which are taken from earlier periods."""
    keys, start = ["order_id", "fate"], calendar.periods[problem.period].start
    rows = problem.carried.select(keys)
    if before:
        rows = rows.join(before.carried.select(keys), keys, join_type="left anti", use_threads=False)
    earlier = [name for name, each in calendar.periods.items() if each.start < start]
    orders = followed_orders(problem)
    is_new = pc.invert(
        pc.is_in(orders["order_id"], (before.orders if before else orders[:0])["order_id"].combine_chunks())
    )
    added = (
        orders["listed_as"]
        .filter(pc.and_(is_new, pc.is_in(orders["listed_period"], pa.array(earlier, TEXT))))
        .to_pylist()
    )
    notes = (
        [f"Of an earlier period, and not known to be finished, so planned: {counted_list(added, 'order')}."]
        if added
        else []
    )
    for fate, words in _FATES.items():
        if names := sorted(where(rows, fate=fate.value)["order_id"].to_pylist()):
            notes.append(f"{words}: {counted_list(names, 'order')}.")
    return notes
