"""What pinning one step would do to the current plan. Its search is short, so that it is quick."""

import math
from datetime import UTC, datetime
from typing import Any

from routesel.plan import Plan
from routesel.replan.decisions import check_decision, pin_note
from routesel.replan.events import RefusedError
from routesel.replan.progress import where
from routesel.solver.timetable.current import CurrentTimetable
from routesel.what_if import comparison
from routesel.what_if.promise import local, moved_steps
from routesel.what_if.questions import MovedOrder, MovePreview, StepMove
from routesel.what_if.situation import Situation

SECONDS = 0.25
_TRIES = 6


def try_move(situation: Situation, move: StepMove, seconds: float) -> MovePreview:
    """Raises `RefusedError` for a pin that makes no sense. One that only cannot be kept has a `refusal`."""
    if not situation.in_force.plan.with_queues:
        raise RefusedError(
            f"The plan for {situation.period} has no timetable to move a step in. Plan with --queues."
        )
    zone, before = situation.calendar.zone, situation.plan
    at = move.at and (move.at.astimezone(zone) if move.at.tzinfo else move.at.replace(tzinfo=zone))
    pinned = _pinned(situation, move, at)
    check_decision(situation.view.problem(), pinned.events[-1], situation.events)
    if move.before and not _has_work_ahead(before, move.before, move.machine):
        raise RefusedError(
            f"{move.before} has no step waiting for {move.machine}, so there is none to go before."
        )
    figures = comparison.figures(before)
    answer: dict[str, Any] = {"period": situation.period, "version": situation.in_force.plan.version or 0}
    after = pinned.view.plan(CurrentTimetable(pinned.problem, pinned.settings).round_new_pins(seconds))
    if obstacle := _obstacle(move, situation, after):
        earliest = at and _earliest(situation, move, at, after)
        refusal = _refusal(move, at, obstacle, earliest)
        return MovePreview(
            **answer, notes=[], refusal=refusal, earliest=earliest, before=figures, after=figures
        )
    return MovePreview(
        **answer,
        notes=[],
        before=figures,
        after=comparison.figures(after),
        orders=_moved_orders(before, after),
        moves=moved_steps(before.timetable, after.timetable, after.zone),
    )


def _has_work_ahead(plan: Plan, order_id: str, machine: str) -> bool:
    states = where(plan.steps, order_id=order_id, machine=machine)["state"].to_pylist()
    return any(state not in ("done", "running") for state in states)


def _pinned(situation: Situation, move: StepMove, at: datetime | None) -> Situation:
    return situation.with_events([{"type": "step.pinned", **move.model_dump(), "at": at}])[0]


def _obstacle(move: StepMove, situation: Situation, after: Plan) -> str | None:
    """The plan's note on this pin, or on another that it would break."""
    return pin_note(after.notes, move.order_id, move.step) or next(
        (pin_note(after.notes, *pin) for pin in _broken_pins(move, situation, after)), None
    )


def _broken_pins(move: StepMove, situation: Situation, after: Plan) -> list[tuple[str, int]]:
    pins = {(x["order_id"], x["step"]) for x in situation.problem.decisions.to_pylist() if x["machine"]}
    others = sorted(pins - {(move.order_id, move.step)})
    return [x for x in others if pin_note(after.notes, *x) and not pin_note(situation.plan.notes, *x)]


def _earliest(situation: Situation, move: StepMove, at: datetime, after: Plan) -> datetime | None:
    """The first whole minute after `at` that was found to hold. Each try goes where the last ended up."""
    for _ in range(_TRIES):
        own = where(after.timetable, order_id=move.order_id, step=move.step, machine=move.machine)
        if not len(own):
            return None
        starts = [own["start_at"][0].as_py().timestamp(), at.timestamp() + 1]
        for order_id, step in _broken_pins(move, situation, after):
            other = where(situation.plan.timetable, order_id=order_id, step=step)
            starts += [each.timestamp() + 1 for each in other["start_at"].to_pylist()]
        at = datetime.fromtimestamp(60 * math.ceil(max(starts) / 60), UTC).astimezone(at.tzinfo)
        after = _pinned(situation, move, at).plan
        if not _obstacle(move, situation, after):
            return at
    return None


def _refusal(move: StepMove, at: datetime | None, obstacle: str, earliest: datetime | None) -> str:
    step = f"{move.order_id} step {move.step}"
    wish = f"go before {move.before} on" if move.before else "start on" if at else "go on"
    words = f"{step} cannot {wish} {move.machine}{f' at {at:%a %Y-%m-%d %H:%M}' if at else ''}"
    subject, _, cause = obstacle.partition(": ")
    if not obstacle.startswith(f"The pin of {step} "):
        words += f", since that would break t{subject[1:].removesuffix(' gives way')}."
    else:
        words += "." if earliest else f": {cause}"
    return f"{words} The earliest time after that is {earliest:%a %Y-%m-%d %H:%M}." if earliest else words


def _moved_orders(before: Plan, after: Plan) -> list[MovedOrder]:
    """The largest change of lateness first."""
    columns = ["order_id", "end_at", "end_minutes", "late_minutes"]
    old, new = (
        {x["order_id"]: x for x in each.orders.select(columns).to_pylist()} for each in (before, after)
    )
    changed = [
        MovedOrder(
            order_id=name,
            end_before=local(old.get(name, {}).get("end_at"), before.zone),
            end_after=local(new.get(name, {}).get("end_at"), after.zone),
            late_minutes_before=old.get(name, {}).get("late_minutes"),
            late_minutes_after=new.get(name, {}).get("late_minutes"),
        )
        for name in old | new
        if old.get(name) != new.get(name)
    ]
    return sorted(changed, key=lambda x: -comparison.difference(x.late_minutes_before, x.late_minutes_after))
