"""Whether a run has learned anything since the timetable in force, judged by its effect."""

from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.wall_clock import WallClock, moments_of
from routesel.columns import TEXT
from routesel.encoding.faulty_orders import faulty_orders
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.diff import moves, shifted
from routesel.replan.progress import InForce, listed_orders, reported_rows, steps_of, where
from routesel.replan.same_shop import is_same_shop
from routesel.settings import SolverSettings


class News(Enum):
    NONE = auto()
    RECORD = auto()
    """The timetable still holds, but there is something to record, such as a report that confirms it."""
    TIMES = auto()
    """Some steps need other times, but all that have not begun can keep their machines."""
    CHANGE = auto()
    """The orders, decisions, outages or absences have changed, or some step needs another machine."""


def news_of(
    problem: Problem, in_force: InForce, settings: SolverSettings, *, after_reports: bool = False
) -> tuple[News, Plan | None]:
    """What is new since the plan in force; and unless that is a change, the plan carried on to now."""
    before, plan = in_force
    now, names = WallClock(problem).now, problem.orders["order_id"].combine_chunks()
    ended = where(problem.carried, fate="finished")["order_id"].combine_chunks()
    earlier = listed_orders(before)
    is_kept = pc.or_(pc.is_in(earlier["order_id"], names), pc.invert(pc.is_in(earlier["listed_as"], ended)))
    decided = before.decisions.filter(pc.is_in(before.decisions["order_id"], names)).to_pylist()
    if (
        not plan.with_queues
        or _orders(problem, np.ones(len(names), bool)) != _orders(before, np.asarray(is_kept))
        or _stops(problem, problem, now) != _stops(before, problem, now)
        or _absences(problem, problem, now) != _absences(before, problem, now)
        or any(row not in decided for row in problem.decisions.to_pylist())
    ):
        return News.CHANGE, None

    from routesel.solver.timetable.current import CurrentTimetable  # This loads Numba.

    current = CurrentTimetable(problem, settings)
    if after_reports:
        carried_on = current.retimed(_just_freed(problem, before))
    else:
        carried_on = current.plan(with_alternatives=True)
    if _needs_other_machines(carried_on, plan, names):
        return News.CHANGE, None
    if len(shifted(plan.timetable, carried_on.timetable, or_moved=True)):
        return News.TIMES, carried_on
    is_same = (
        steps_of(reported_rows(problem.progress)) == steps_of(reported_rows(before.progress))
        and len(before.orders) == len(names)
        and problem.period == before.period
        and len(decided) == len(problem.decisions)
        and set(faulty_orders(problem.orders)) == set(faulty_orders(before.orders))
        and _stints(plan.people, now) == _stints(carried_on.people, now)
        and is_same_shop(problem, before)
    )
    return News.NONE if is_same else News.RECORD, carried_on


def _orders(problem: Problem, kept: np.ndarray) -> set[tuple[object, ...]]:
    columns = listed_orders(problem).select(["order_id", "part", "quantity", "priority"])
    columns = columns.append_column("is_faulty", problem.orders["fault"].is_valid())
    due = np.nan_to_num(WallClock(problem).due_times(ending=True))
    return set(zip(*columns.append_column("due", [due]).filter(kept).to_pydict().values(), strict=True))


def _stops(problem: Problem, of: Problem, now: float) -> set[tuple[object, ...]]:
    """The stops that are not over, of the machines that another problem uses."""
    return _ahead(problem.stops, "machine", of.routings["machine"].unique(), now)


def _absences(problem: Problem, of: Problem, now: float) -> set[tuple[object, ...]]:
    """The absences that are not over, of the people who have a skill that another problem needs."""
    if not len(problem.absences):
        return set()
    needed = {x for phase in ("setup", "run") for x in of.routings[f"{phase}_skill"].unique().to_pylist()}
    people = [x["person"] for x in of.people.to_pylist() if needed.intersection(x["skills"] or ())]
    return _ahead(problem.absences, "person", pa.array(people, TEXT), now)


def _ahead(rows: pa.Table, column: str, names: pa.Array, now: float) -> set[tuple[object, ...]]:
    rows = rows.filter(pc.is_in(rows[column], names))
    start, end = (
        np.fmax(moments_of(rows["start_at"]), now),
        np.nan_to_num(moments_of(rows["end_at"]), nan=np.inf),
    )
    return {row for row in zip(rows[column].to_pylist(), start, end, strict=True) if row[2] > now}


def _stints(rows: pa.Table, now: float) -> list[tuple[object, ...]]:
    """Those that are not over, from now on."""
    start, end = np.maximum(moments_of(rows["start_at"]), now), moments_of(rows["end_at"])
    names = rows.select(["order_id", "step", "person", "phase"]).to_pydict().values()
    return sorted(row for row in zip(*names, start.tolist(), end.tolist(), strict=True) if row[-1] > now)


def _needs_other_machines(new: Plan, old: Plan, orders: pa.Array) -> bool:
    """Whether an order is newly routed or deferred, or a step has moved that the floor did not move."""
    begun = new.steps.filter(pc.is_in(new.steps["state"], pa.array(["done", "running"])))
    moved = moves(old.steps.filter(pc.is_in(old.steps["order_id"], orders)), new.steps)
    by_floor = moved.drop_null().join(begun, ["order_id", "step"], join_type="left semi", use_threads=False)
    return len(moved) > len(by_floor)


def _just_freed(problem: Problem, before: Problem) -> set[str]:
    """The machines that have ended a lot since the earlier problem."""
    keys = ["order_id", "step"]
    done, was_done = (where(each.progress, state="done") for each in (problem, before))
    new = done.select([*keys, "machine"]).join(
        was_done.select(keys), keys, join_type="left anti", use_threads=False
    )
    return set(new["machine"].to_pylist())
