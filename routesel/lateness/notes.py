"""A plan's notes on the settings that say which lateness is worst."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from routesel.plan import Plan
from routesel.settings import SolverSettings
from routesel.text import comma_list, count, minutes

_PAST_THE_LIMIT = "Later than most_late_minutes allows"
_IGNORED = "Queues are off, so these settings do nothing"
_MOST_NAMED = 10


def with_lateness_notes(plan: Plan, settings: SolverSettings) -> Plan:
    """The plan with these notes first, in place of any that it had."""
    own = _past_the_limit(plan, settings.most_late_minutes) if plan.with_queues else _ignored(settings)
    others = (note for note in plan.notes if not note.startswith((_PAST_THE_LIMIT, _IGNORED)))
    return replace(plan, notes=(*own, *others))


def _ignored(settings: SolverSettings) -> list[str]:
    is_set = {
        f"objective {settings.objective}": settings.objective != "minutes",
        "most_late_minutes": settings.most_late_minutes is not None,
        "due_buffer": settings.due_buffer > 0,
        "spread": settings.spread > 0,
    }
    names = ", ".join(name for name in is_set if is_set[name])
    return [f"{_IGNORED}: {names}. Use --queues to plan by them."] if names else []


def _past_the_limit(plan: Plan, limit: float | None) -> list[str]:
    if limit is None or not len(everywhere := _later_than(plan.whole or plan, limit)):
        return []
    orders = _later_than(plan, limit).sort_by([("late_minutes", "descending")])
    note = f"{_PAST_THE_LIMIT} ({minutes(limit)}): {count(len(everywhere), 'order')}"
    hidden = len(everywhere) - len(orders)
    note += f", {hidden:,} of them in other periods." if hidden else "."
    is_hopeless = pc.greater(orders["least_late_minutes"], limit)
    for which, verdict in (
        (pc.invert(is_hopeless), "could have kept the limit in an empty shop"),
        (is_hopeless, "could not have kept it even in an empty shop"),
    ):
        if names := orders["order_id"].filter(which).to_pylist():
            note += f" {comma_list(names, _MOST_NAMED)} {verdict}."
    return [note]


def _later_than(plan: Plan, limit: float) -> pa.Table:
    return plan.orders.filter(pc.greater(plan.orders["late_minutes"], limit))
