"""The changed problem that a replan solves."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.columns import table_of, with_column
from routesel.plan import Plan
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS, Problem
from routesel.replan import so_far
from routesel.replan.decisions import with_decisions
from routesel.replan.events import Event
from routesel.replan.outages import Outage, outages_of, period_window
from routesel.replan.stopping_machines import with_lots_stopped_in_time
from routesel.replan.working_time import ALWAYS, Span, first_stops, gaps_of, on_later_clock, with_gaps
from routesel.text import comma_list


class InForce(NamedTuple):
    """The plan that the shop floor has been working to, and the problem that it solves."""

    problem: Problem
    plan: Plan


class Remaining(NamedTuple):
    """A period's problem as it now stands, the outages in it, and what a planner should know of it."""

    problem: Problem
    outages: tuple[Outage, ...]
    notes: tuple[str, ...]
    follows_timetable: bool
    """Whether the timetable so far stands in for progress."""


def remaining_problem(
    problem: Problem,
    calendar: Calendar,
    events: Sequence[Event],
    now: datetime,
    *,
    queues: bool = False,
    in_force: InForce | None = None,
) -> Remaining:
    """A period's problem after its outages and the work done so far.

    With no progress rows, all work is planned against the availability less outages. With them, machines
    keep only the time that remains, and due dates count from now.

    With `queues`, the clock stays at the period's start, so due dates stay too and `now_minutes` is set.
    Where the plant reports no work, the timetable `in_force` is taken to have happened up to now. Once the
    period has begun, the problem starts from that plan.
    """
    period, machines = problem.period, set(problem.machines["machine"].to_pylist())
    moment, notes = _moment(period, calendar, events, now), []
    decisions, events = events, [event for event in events if event.machine in machines]
    is_ahead, reported = lies_ahead(period, calendar, now), so_far.reported_rows(problem.progress)
    if in_force and not is_ahead:
        problem = starting_from(problem, in_force.plan)
        if moment is None and queues and in_force.problem.now_minutes and period in calendar.periods:
            moment = calendar.periods[period].start  # It has ended, and stays at the clock that it reached.

    since, follows_timetable = None, False
    if moment and (len(reported) or (queues and in_force)):
        since = _whole_minute(moment, calendar, period, in_force if queues else None, up=queues)
        whole, problem = problem, _from_moment(problem, calendar, since, queues)
        follows_timetable = queues and in_force is not None and not len(so_far.begun_rows(reported))
        if follows_timetable and in_force and in_force.plan.with_queues:
            problem = _as_planned(problem, whole, in_force, outages_of(events, calendar, period, moment))
            notes.append(
                "The source reports no progress, so the timetable up to "
                f"{since.astimezone(calendar.zone):%Y-%m-%d %H:%M} is taken to have happened."
            )
    elif len(reported) and not is_ahead:
        problem = _less_done_work(problem)
    elif moment and moment == now and (queues or in_force):
        kind = "timetable" if queues else "plan, which has no queues,"
        notes.append(f"The source reports no progress, so this {kind} starts with the period, not now.")

    outages = outages_of(events, calendar, period, moment if since and moment else now, since=since)
    problem = _less_outages(problem, outages, moment or now, queues)
    if queues:
        problem, stopped = with_lots_stopped_in_time(problem)
        notes += stopped
    problem, unused_pins = with_decisions(problem, decisions)
    notes += unused_pins
    if len(so_far.begun_rows(problem.progress)):
        notes.append("Minutes count only the work that remains.")
        if since:
            from routesel.replan.overrun import with_room_for_begun_orders  # This loads Numba.

            problem, longer = with_room_for_begun_orders(problem, queues=queues)
            if longer:
                notes.append(
                    f"Orders that have begun run on past the period's end, on {comma_list(longer, 5)}."
                )
    return Remaining(problem, outages, tuple(notes), follows_timetable)


def _less_outages(problem: Problem, outages: Sequence[Outage], now: datetime, queues: bool) -> Problem:
    lost: dict[str, float] = defaultdict(float)
    for outage in outages:
        lost[outage.machine] += math.inf if outage.minutes is None else outage.minutes
    gaps = gaps_of(problem, outages) if queues else _gaps_without_queues(problem, outages, now)
    down = {outage.machine for outage in outages if _is_out(outage, now)}
    return take_out(with_gaps(problem, gaps), lost, down)


def _gaps_without_queues(problem: Problem, outages: Sequence[Outage], now: datetime) -> dict[str, list[Span]]:
    """The gaps that decide which machines can make a lot by its due time.

    A plan without queues has no clock. So a machine with an outage still to end also loses the time that has
    passed, or an order could seem to fit in before the outage.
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


def _as_planned(problem: Problem, whole: Problem, in_force: InForce, outages: Sequence[Outage]) -> Problem:
    """The problem with the progress that the timetable has made. `whole` has all its availability."""
    before, plan = in_force
    stops = first_stops(before, outages)
    progress = so_far.that_fits(
        so_far.progress_at(before, plan, problem.now_minutes or 0, stops), before, problem
    )
    # A row in availability does not say when its minutes are. Those that the timetable still needs are ahead.
    left = (
        so_far.work_left(plan, progress)
        .group_by("machine", use_threads=False)
        .aggregate([("load_minutes", "sum")])
    )
    machines = problem.machines
    needed = left["load_minutes_sum"].take(pc.index_in(machines["machine"], left["machine"])).fill_null(0)
    needed = pc.min_element_wise(
        pc.round(needed, 3, "up"), whole.machines["available_minutes"], skip_nulls=False
    )
    needed = pc.if_else(machines["from_shifts"].fill_null(False), 0.0, needed)
    available = pc.max_element_wise(machines["available_minutes"], needed, skip_nulls=False)
    return replace(
        problem,
        machines=with_column(machines, "available_minutes", available),
        progress=so_far.laid_over(so_far.reported_rows(problem.progress), progress),
    )


def _whole_minute(
    moment: datetime, calendar: Calendar, period: str, in_force: InForce | None, *, up: bool
) -> datetime:
    """In whole minutes, so that a rerun a few seconds later finds nothing new. The clock never goes back."""
    start, minute = calendar.periods[period].start.astimezone(UTC), moment.replace(second=0, microsecond=0)
    if up and minute < moment:
        minute += timedelta(minutes=1)
    reached = in_force.problem.now_minutes if in_force else None
    if reached and calendar.working_minutes(None, start, minute) < reached:
        minute = calendar.after_working(None, start, reached).astimezone(UTC)
    return max(start, minute)


def starting_from(problem: Problem, plan: Plan) -> Problem:
    """The problem with a change penalty for each step that leaves its machine in `plan`."""
    steps = plan.steps.select(["order_id", "step", "machine"])
    routing = plan.orders["routing"].take(pc.index_in(steps["order_id"], plan.orders["order_id"]))
    times = {name: plan.timetable[name] for name in ("start_minutes", "end_minutes") if plan.with_queues}
    return replace(problem, current=table_of(SCHEMAS["current"], steps.columns, routing=routing, **times))


def from_scratch(problem: Problem, brought: pa.Table) -> Problem:
    """The problem without the plan that it starts from, but for the times of the work that has begun.

    `brought` has the routes that orders bring from the previous period.
    """
    if problem.now_minutes is None:
        return replace(problem, current=brought)
    return replace(problem, current=so_far.begun_steps(problem.current, problem.progress))


def keeping_orders_of(problem: Problem, plan: Plan) -> Problem:
    """The problem that knows which orders a plan routes, and has no change penalty for their routes."""
    routed = plan.orders["order_id"]
    names = table_of(SCHEMAS["current"], order_id=routed, step=pa.repeat(-1, len(routed)))
    return replace(problem, current=pa.concat_tables([problem.current, names]))


def _moment(period: str, calendar: Calendar, events: Sequence[Event], now: datetime) -> datetime | None:
    """How far the period has got: the clock while it runs, and afterwards the time of its last event."""
    window = period_window(calendar, period)
    if window is None or now < window[0]:
        return None
    if now < window[1]:
        return now.astimezone(UTC)
    times = [event.at.astimezone(UTC) for event in events if event.at and event.period == period]
    return max((time for time in times if window[0] <= time < window[1]), default=None)


def lies_ahead(period: str, calendar: Calendar, now: datetime) -> bool:
    """Whether the period has not begun, so that any work done so far took none of its time."""
    window = period_window(calendar, period)
    return window is not None and now < window[0]


def _is_out(outage: Outage, now: datetime) -> bool:
    if outage.minutes is None or outage.start is None:
        return True
    return outage.start.astimezone(UTC) <= now and (
        outage.until is None or now < outage.until.astimezone(UTC)
    )


def _from_moment(problem: Problem, calendar: Calendar, moment: datetime, queues: bool) -> Problem:
    period = calendar.periods[problem.period]
    shares = [calendar.share_left(name, period, moment) for name in problem.machines["machine"].to_pylist()]
    left = pc.round(pc.multiply(problem.machines["available_minutes"], pa.array(shares, pa.float64())), 6)
    problem = replace(problem, machines=with_column(problem.machines, "available_minutes", left))
    passed = calendar.working_minutes(None, period.start, moment)
    if queues:
        return replace(problem, clock=with_column(problem.clock, "now_minutes", [passed]))
    return on_later_clock(problem, passed)


def _less_done_work(problem: Problem) -> Problem:
    """With no clock to go by, the time that has passed is the time that the work done so far took."""
    begun = (
        so_far.begun_rows(so_far.reported_rows(problem.progress))
        .join(problem.orders.select(["order_id", "part"]), "order_id", use_threads=False)
        .join(problem.routings, ["part", "step", "machine"], join_type="inner", use_threads=False)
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


def take_out(problem: Problem, lost: Mapping[str, float], down: Collection[str]) -> Problem:
    """The problem with the `lost` minutes taken off each machine, and those in `down` marked as down."""
    if not lost:
        return problem
    rows = problem.machines.to_pylist()
    for row in rows:
        available, minutes = row["available_minutes"], lost.get(row["machine"], 0.0)
        if available is None and minutes < math.inf:
            continue  # A subcontractor has no limit to lose minutes from.
        row["available_minutes"] = max(0.0, (available or 0.0) - minutes)
        used_up = row["machine"] in lost and not row["available_minutes"]
        row["down"] = bool(row["down"]) or used_up or row["machine"] in down
    return replace(problem, machines=pa.Table.from_pylist(rows, SCHEMAS["machines"]))
