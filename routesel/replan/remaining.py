"""The problem that a run solves: the source's, after the events and the work done so far."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.calendar.wall_clock import WallClock, instants_of, moments_of
from routesel.columns import table_of
from routesel.plan import Plan
from routesel.problem import SCHEMAS, Problem
from routesel.replan import at_instant, by_period
from routesel.replan.accepted.orders import held_orders
from routesel.replan.decisions import with_decisions
from routesel.replan.events import Event
from routesel.replan.last_planned import as_last_planned
from routesel.replan.learned_times import learning_note, with_learned_times
from routesel.replan.outages import Outage, absence_notes
from routesel.replan.past import PAST, History
from routesel.replan.pinned_places import with_new_pins_in_place
from routesel.replan.progress import InForce, begun_rows
from routesel.replan.stints import current_people
from routesel.replan.used_stock import material_notes
from routesel.text import comma_list


class Remaining(NamedTuple):
    """A problem as it now stands, the outages in it, and what a planner should know of it.

    `past` has the steps that a store is to keep for good.
    """

    problem: Problem
    outages: tuple[Outage, ...]
    notes: tuple[str, ...]
    past: pa.Table


def remaining_problem(
    problem: Problem,
    calendar: Calendar,
    events: Sequence[Event],
    now: datetime,
    *,
    queues: bool = False,
    in_force: InForce | None = None,
    history: History | None = None,
) -> Remaining:
    """A timetable with dates is planned from an instant, and any other plan by the minutes of its period.

    The problem starts from the plan `in_force`.
    """
    learned = history.learned_times if history else None
    problem = problem if learned is None else with_learned_times(problem, learned)
    machines, changed = set(problem.machines["machine"].to_pylist()), PAST.empty_table()
    people = set(problem.people["person"].to_pylist())
    of_plant = [event for event in events if event.machine in machines or event.person in people]
    if queues and problem.period in calendar.periods:
        problem = as_last_planned(problem, in_force.problem) if in_force else problem
        problem, outages, notes, changed = at_instant.remaining(
            problem, calendar, of_plant, now, in_force, history or History(), held_orders(events)
        )
        is_under_way = True
    else:
        problem, outages, notes, is_under_way = by_period.remaining(
            problem, calendar, of_plant, now, queues, in_force
        )
    if in_force:
        problem = starting_from(problem, in_force.plan)
    problem, unused_pins = with_decisions(problem, events, calendar)
    notes += unused_pins
    if in_force and queues:
        problem = with_new_pins_in_place(problem, in_force.problem)
    if learned is not None:
        notes.append(learning_note(problem))
    if queues:
        notes += [*absence_notes(problem), *material_notes(problem)]
    if len(begun_rows(problem.progress)):
        notes.append("Minutes count only the work that remains.")
        if is_under_way:
            from routesel.replan.overrun import with_room_for_begun_orders  # This loads Numba.

            problem, longer = with_room_for_begun_orders(problem, queues=queues)
            if longer:
                notes.append(
                    f"Orders that have begun run on past the period's end, on {comma_list(longer, 5)}."
                )
    return Remaining(problem, outages, tuple(notes), changed)


def starting_from(problem: Problem, plan: Plan) -> Problem:
    """The problem with a change penalty for each step that leaves its machine in `plan`."""
    steps = plan.steps.select(["order_id", "step", "machine"])
    routing = plan.orders["routing"].take(pc.index_in(steps["order_id"], plan.orders["order_id"]))
    times: dict[str, object] = {}
    clock = WallClock(problem)
    for edge in ("start", "end") if plan.with_queues else ():
        minutes, instants = (plan.timetable[f"{edge}_{unit}"] for unit in ("minutes", "at"))
        if plan.zone and clock.has_dates:  # The plan's minutes may be of another period, or of other shifts.
            minutes = clock.minutes(instants.cast(pa.int64()).to_numpy()).round(9)
        times |= {f"{edge}_minutes": minutes, f"{edge}_at": instants}
    current = table_of(SCHEMAS["current"], steps.columns, routing=routing, **times)
    return replace(problem, current=current, current_people=current_people(problem, plan))


def from_scratch(problem: Problem, brought: pa.Table) -> Problem:
    """The problem without the plan that it starts from, but for the steps that a timetable has begun.

    `brought` has the routes that orders bring from the previous period.
    """
    if problem.now_at is None:
        return replace(problem, current=brought, current_people=problem.current_people[:0])
    begun = begun_rows(problem.progress).select(["order_id", "step"])
    stints = problem.current_people
    return replace(
        problem,
        current=problem.current.join(begun, ["order_id", "step"], join_type="left semi", use_threads=False),
        current_people=stints.filter(moments_of(stints["end_at"]) <= WallClock(problem).now),
    )


def keeping_orders_of(problem: Problem, plan: Plan) -> Problem:
    """The problem that knows which orders a plan routes, and has no change penalty for their routes."""
    routed = plan.orders["order_id"]
    names = table_of(SCHEMAS["current"], order_id=routed, step=pa.repeat(-1, len(routed)))
    return replace(problem, current=pa.concat_tables([problem.current, names]))


def without_machine(problem: Problem, plan: Plan, machine: str, *, queues: bool = False) -> Problem:
    """The problem to replan if a machine breaks down, until further notice, while `plan` is in force."""
    out = [machine]
    if (
        queues and not plan.with_queues
    ):  # Then its problem has the machines that are down only as lost minutes.
        out += [
            x["machine"] for x in problem.machines.to_pylist() if x["down"] and not x["available_minutes"]
        ]
    if queues and problem.now_at:
        since = instants_of([WallClock(problem).now])
        stop = table_of(SCHEMAS["stops"], [[machine], since], kind=["outage"])
        problem = replace(problem, stops=pa.concat_tables([problem.stops, stop]))
    elif queues:
        problem = by_period.with_gaps(problem, {name: [by_period.ALWAYS] for name in out})
    return starting_from(by_period.take_out(problem, {machine: float("inf")}, {machine}), plan)
