"""A planner's pins and priorities. Like outages, they are worked out afresh from their events."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, replace

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.columns import with_column
from routesel.encoding.usable_routings import usable_routings
from routesel.problem import SCHEMAS, Problem
from routesel.replan.event_types import Pin, Priority, Undo
from routesel.replan.events import Event, RefusedError
from routesel.replan.progress import begun_rows, listed_orders, where
from routesel.tables.read.earlier_orders import Fate
from routesel.text import comma_list, did_you_mean


def standing(events: Iterable[Event]) -> list[Event]:
    """The last word on each step and on each order's priority, unless that undid the decision."""
    last = {(event.order_id, event.step): event for event in events if event.is_of_order}
    return [event for event in last.values() if not isinstance(event.content, Undo)]


def of_orders(problem: Problem, events: Iterable[Event], calendar: Calendar) -> list[Event]:
    """The decisions on a problem's orders, under their names in it.

    An order that is carried over, or has no period, keeps what was decided in other periods.
    """
    if not (decisions := [event for event in events if event.is_of_order]):
        return []
    starts = {name: period.start.timestamp() for name, period in calendar.periods.items()}
    is_carried = pc.is_in(problem.carried["fate"], pa.array([Fate.CARRIED.value, Fate.COPIED.value]))
    carried, namesakes = set(problem.carried["order_id"].filter(is_carried).to_pylist()), defaultdict(list)
    for order in (
        listed_orders(problem).select(["order_id", "listed_as", "listed_period", "is_open"]).to_pylist()
    ):
        namesakes[order["listed_as"]].append(order)
    found = []
    for event in decisions:
        own = sorted(namesakes[event.order_id], key=lambda x: starts.get(x["listed_period"], 0))
        meant = [x for x in own if starts.get(x["listed_period"], math.inf) <= starts.get(event.period, 0)]
        is_own = event.period == problem.period or event.order_id in carried
        for order in meant[-1:] or [x for x in own[:1] if is_own or x["is_open"]]:
            found.append(event.model_copy(update={"order_id": order["order_id"]}))
    return found


def with_decisions(
    problem: Problem, events: Iterable[Event], calendar: Calendar
) -> tuple[Problem, list[str]]:
    """The problem with its orders' pins and priorities, and a note on each pin that can no longer hold."""
    orders, kept, notes = problem.orders, [], []
    if not (decisions := standing(of_orders(problem, events, calendar))):
        return problem, []
    ids = orders["order_id"].to_pylist()
    for decision in (event.content for event in decisions):
        match decision:
            case Pin() if is_past_moving(problem, decision):
                pass
            case Pin() if fault := _pin_fault(problem, decision):
                notes.append(f"The pin of {decision.order_id} step {decision.step} is not used. {fault}")
            case _:
                kept.append(decision)

    priorities = {each.order_id: each.priority for each in kept if isinstance(each, Priority)}
    if priorities:
        orders = with_column(
            orders, "priority", list(map(priorities.get, ids, orders["priority"].to_pylist()))
        )
    begun = begun_rows(problem.progress)
    in_hand = set(zip(begun["order_id"].to_pylist(), begun["step"].to_pylist(), strict=True))
    pins = [
        {**asdict(each), "state": "pinned", "assumed": True}
        for each in kept
        if isinstance(each, Pin) and (each.order_id, each.step) not in in_hand
    ]
    added = pa.Table.from_pylist(pins, SCHEMAS["progress"])
    keys = ["order_id", "step"]
    others = problem.progress.join(added.select(keys), keys, join_type="left anti", use_threads=False)
    decided = [
        asdict(each) | {"start_at": getattr(each, "at", None) if problem.zone else None} for each in kept
    ]
    return replace(
        problem,
        orders=orders,
        progress=pa.concat_tables([others, added]) if pins else problem.progress,
        decisions=pa.Table.from_pylist(decided, SCHEMAS["decisions"]),
    ), notes


def pin_note(notes: Iterable[str], order_id: str | None, step: int | None) -> str | None:
    """What a plan says of a pin that it does not keep."""
    return next((note for note in notes if note.startswith(f"The pin of {order_id} step {step} ")), None)


def check_decision(problem: Problem, event: Event, logged: Iterable[Event]) -> None:
    """Raise `RefusedError` unless a decision makes sense for the problem of the current version."""
    if fault := _no_order(problem, event.order_id or ""):
        raise RefusedError(fault)
    if isinstance(pin := event.content, Pin):
        if is_past_moving(problem, pin):
            raise RefusedError(
                f"{pin.order_id} step {pin.step} has begun or is done, so it cannot be pinned."
            )
        if fault := _pin_fault(problem, pin) or _place_fault(problem, pin):
            raise RefusedError(fault)
    is_undo = isinstance(event.content, Undo)
    if is_undo and (event.order_id, event.step) not in {(x.order_id, x.step) for x in standing(logged)}:
        subject = "its priority" if event.step is None else f"its step {event.step}"
        raise RefusedError(
            f"There is nothing to undo for {event.order_id}: no decision on {subject} is logged. "
            "What the source says is changed in the source."
        )


def is_past_moving(problem: Problem, pin: Pin) -> bool:
    """Whether a step is done, or runs on a machine that is not down."""
    down = problem.machines["machine"].filter(problem.machines["down"]).to_pylist()
    for row in where(begun_rows(problem.progress), order_id=pin.order_id).to_pylist():
        may_move = row["state"] == "interrupted" or (row["state"] == "running" and row["machine"] in down)
        if row["step"] > pin.step or (row["step"] == pin.step and not may_move):
            return True
    return False


def _place_fault(problem: Problem, pin: Pin) -> str | None:
    if pin.at and not problem.zone:
        return f"Period {problem.period} has no dates, so a step has no time to be pinned to."
    if pin.at and (pin.at.second or pin.at.microsecond):
        return "A step is pinned to a whole minute. Leave out the seconds."
    if pin.before == pin.order_id:
        return f"{pin.order_id} cannot go before itself."
    return _no_order(problem, pin.before) if pin.before else None


def _no_order(problem: Problem, name: str) -> str | None:
    if name in (ids := problem.orders["order_id"].to_pylist()):
        return None
    return f"The plan for {problem.period} has no order {name!r}.{did_you_mean(name, ids[:5000])}"


def _pin_fault(problem: Problem, pin: Pin) -> str | None:
    (order,) = where(problem.orders, order_id=pin.order_id).to_pylist()
    if order["fault"] and not order["is_as_last_planned"]:
        return f"{pin.order_id} is deferred for a fault in the source. {order['fault']}"
    rows = where(problem.routings, part=order["part"])
    if order["routing"]:
        rows = where(rows, routing=order["routing"])
    steps = sorted(set(rows["step"].to_pylist()))
    if pin.step not in steps:
        numbers = comma_list(list(map(str, steps)), 12)
        return f"{pin.order_id} has no step {pin.step}. Its steps are {numbers}."
    rows = where(rows, step=pin.step)
    usable = list(dict.fromkeys(usable_routings(replace(problem, routings=rows))["machine"].to_pylist()))
    if pin.machine in usable:
        return None
    cause = "is too small for" if pin.machine in rows["machine"].to_pylist() else "cannot do"
    others = f"It can go on {comma_list(usable, 12)}." if usable else "No machine takes it."
    return f"{pin.machine} {cause} step {pin.step} of {order['part']}. {others}"
