"""When a new order could end, with no other order made late by it."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from routesel.encoding.timetable.outlook import SAFE_CHANCE
from routesel.errors import InputError, InvalidPlanError
from routesel.plan import Plan
from routesel.problem import Problem
from routesel.replan.remaining import starting_from
from routesel.solver.families import has_spread
from routesel.solver.timetable.current import CurrentTimetable
from routesel.text import comma_list
from routesel.validation import validate
from routesel.views import View
from routesel.what_if.comparison import late_by
from routesel.what_if.new_orders import with_new_order
from routesel.what_if.promised_material import material_assumptions
from routesel.what_if.proposal import Proposal
from routesel.what_if.questions import Forced, LaterOrder, MovedStep, NewOrder, Promise, TimedStep
from routesel.what_if.situation import Situation

SECONDS = 0.8
_SAME_TIME = 1e-3
_CLEAR_FALL = 0.1  # Of another order's chance.


def promise(situation: Situation, order: NewOrder, seconds: float = SECONDS) -> tuple[Promise, Proposal]:
    """The situation's source has the part."""
    changed, name = with_new_order(situation, order, 1, "new order")
    problem, settings = changed.problem, situation.settings
    if order.chance and not has_spread(problem, settings.spread):
        raise InputError(
            "A chance needs process times that vary, and this plan has none. Set spread in [solver], "
            "for example to 0.3."
        )
    if not situation.in_force.plan.with_queues:
        problem = starting_from(problem, situation.searched())
    found = CurrentTimetable(problem, settings).with_last_order(seconds, order.chance)
    validate(problem, found.after, freeze_minutes=settings.freeze_minutes)
    if lost := sorted(found.before.routes.keys() - found.after.routes.keys()):
        raise InvalidPlanError(
            f"The timetable for this promise leaves out order {lost[0]}, so none is given."
        )
    if later := _later_orders(problem, found.before, found.after, name):
        raise InvalidPlanError(
            f"The timetable for this promise makes order {later[0].order_id} late or later, so none is given."
        )
    proposal = Proposal((), problem, found.after, [name])
    view = View(problem, situation.calendar, situation.period, all_orders=True)
    shown = view.plan
    found = found._replace(
        before=shown(found.before), after=shown(found.after), forced=found.forced and shown(found.forced)
    )
    asked: dict[str, Any] = {
        "period": situation.period,
        "version": situation.in_force.plan.version or 0,
        "notes": [],
    }
    asked |= {"part": order.part, "quantity": order.quantity}
    has_due = order.due is not None or order.due_minutes is not None
    for deferral in found.after.deferred:
        if deferral.order_id == name:
            return Promise(**asked, deferral=deferral, meets_due=False if has_due else None), proposal

    own, zone = _row(found.after, name), problem.zone
    times = found.after.timetable
    steps = [_timed(row, zone) for row in times.filter(pc.equal(times["order_id"], name)).to_pylist()]
    asked |= _end(own, order.chance, zone)
    asked["notes"] = [
        *material_assumptions(problem, found.after, order.part, asked["end"]),
        *_lower_chances(found.before, found.after),
    ]
    if found.after.chances:
        asked |= {"safe_chance": order.chance or SAFE_CHANCE, "safe_end_minutes": own["safe_end_minutes"]}
        asked |= {"safe_end": local(own["safe_end_at"], zone)}
    if has_due:
        asked |= {"due_minutes": own["due_minutes"], "due": local(own["due_at"], zone)}
        asked |= {"meets_due": _meets_due(own, order.chance), "chance_of_due": own["chance"]}
    if found.forced:
        forced = _row(found.forced, name)
        asked["forced"] = Forced(
            meets_due=_meets_due(forced, order.chance),
            **_end(forced, order.chance, zone),
            late=_later_orders(view.problem(), found.before, found.forced, name),
        )
    answer = Promise(
        **asked,
        proven=found.is_proven,
        route=[step["machine"] for step in steps],
        steps=[TimedStep(**step) for step in steps],
        moves=moved_steps(found.before.timetable, times.filter(pc.not_equal(times["order_id"], name)), zone),
    )
    return answer, proposal


def local(instant: datetime | None, zone: str | None) -> datetime | None:
    """In the plant's zone, to the nearest second."""
    return instant and datetime.fromtimestamp(round(instant.timestamp()), ZoneInfo(zone or "UTC"))


def _row(plan: Plan, order_id: str) -> dict[str, Any]:
    return dict(plan.orders.filter(pc.equal(plan.orders["order_id"], order_id)).to_pylist()[0])


def _end(order: dict[str, Any], chance: float | None, zone: str | None) -> dict[str, Any]:
    kind = "safe_end" if chance else "end"
    if order[f"{kind}_minutes"] is None:
        raise InputError(f"The machines' working time ends before the order does with a chance of {chance}.")
    return {"end_minutes": order[f"{kind}_minutes"], "end": local(order[f"{kind}_at"], zone)}


def _meets_due(order: dict[str, Any], chance: float | None) -> bool:
    return not order["late_minutes"] and (not chance or order["chance"] >= chance)


def _lower_chances(before: Plan, after: Plan) -> list[str]:
    old, new = before.chances, after.chances
    fallen = sorted((x for x in old if old[x] - new[x] >= _CLEAR_FALL), key=lambda x: new[x] - old[x])
    words = [f"{x} from {old[x]:.0%} to {new[x]:.0%}" for x in fallen]
    return [f"It lowers other orders' chances of being on time: {comma_list(words, 5)}."] if words else []


def _timed(row: dict[str, Any], zone: str | None) -> dict[str, Any]:
    kept = {name: row[name] for name in ("step", "machine", "start_minutes", "end_minutes")}
    return kept | {edge: local(row[f"{edge}_at"], zone) for edge in ("start", "end")}


def moved_steps(before: pa.Table, after: pa.Table, zone: str | None) -> list[MovedStep]:
    keys, compared = ["order_id", "step"], ["machine", "start_minutes", "start_at"]
    old = before.select([*keys, *compared]).rename_columns([*keys, *(f"from_{name}" for name in compared)])
    both = after.join(old, keys, use_threads=False)
    is_shifted = pc.greater(
        pc.abs(pc.subtract(both["start_minutes"], both["from_start_minutes"])), _SAME_TIME
    )
    is_shifted = pc.or_kleene(
        is_shifted, pc.not_equal(both["start_at"], both["from_start_at"]).fill_null(False)
    )
    differs = pc.or_(is_shifted, pc.not_equal(both["machine"], both["from_machine"])).fill_null(True)
    rows = (
        both.filter(differs).sort_by([("start_minutes", "ascending"), ("order_id", "ascending")]).to_pylist()
    )
    return [
        MovedStep(
            **_timed(row, zone), **{x: row[x] for x in ("order_id", "from_machine", "from_start_minutes")}
        )
        for row in rows
    ]


def _later_orders(problem: Problem, before: Plan, after: Plan, new_order: str) -> list[LaterOrder]:
    was, by, was_by = before.late, late_by(after, problem), late_by(before, problem)
    later = [
        LaterOrder(
            order_id=name,
            late_minutes=minutes,
            was_late_minutes=was.get(name, 0),
            late_by=by.get(name),
            was_late_by=was_by.get(name),
        )
        for name, minutes in after.late.items()
        if name != new_order and minutes > was.get(name, 0) + _SAME_TIME
    ]
    return sorted(later, key=lambda each: each.was_late_minutes - each.late_minutes)
