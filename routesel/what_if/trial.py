"""Try some changes against the current plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow.compute as pc

from routesel.errors import InputError
from routesel.plan import Plan
from routesel.replan.diff import moves
from routesel.text import count
from routesel.what_if import comparison
from routesel.what_if.idle_changes import idle_changes
from routesel.what_if.luck import NoChange
from routesel.what_if.machine_changes import with_machine, with_outage, with_shift
from routesel.what_if.new_orders import with_new_order
from routesel.what_if.people_changes import with_absence, with_overtime, with_training
from routesel.what_if.promise import local
from routesel.what_if.proposal import Proposal
from routesel.what_if.questions import Changes, NewOrder, RushOrder, WhatIf
from routesel.what_if.situation import Situation
from routesel.what_if.supply_changes import with_delivery, with_tool

RUSH_PRIORITY = 10  # Times the highest.

WAITS_FOR_PUNCTUAL_ORDERS = (
    "With the objective late-orders, a rush order with no due date waits for the orders that it would make "
    "late. Give it a due date that it can meet, and it goes first."
)


class Changed(NamedTuple):
    """A situation with some changes, each of them in words, and the rush orders by their names."""

    situation: Situation
    words: list[str]
    rush: dict[str, NewOrder]


def with_changes(situation: Situation, changes: Changes) -> Changed:
    """`situation.source` has the parts of the rush orders."""
    of_resources = changes.absences, changes.overtime, changes.training, changes.extra_tools
    if (any(of_resources) or changes.deliveries) and not situation.settings.queues:
        raise InputError("A plan without queues has no people, tools or material. Plan with --queues.")
    rush, priority = {}, RUSH_PRIORITY * (pc.max(situation.problem.orders["priority"]).as_py() or 1)

    def with_rush_order(changed: Situation, order: NewOrder) -> tuple[Situation, str]:
        is_asap = situation.settings.queues and not _has_due(order)
        asked = order.model_copy(update={"due_minutes": 0}) if is_asap else order
        changed, name = with_new_order(changed, asked, priority, "rush order")
        rush[name] = order
        return changed, f"a rush order for {order.quantity:,} of {order.part}"

    kinds: list[tuple[Callable[[Situation, Any], tuple[Situation, str]], Sequence[Any]]] = [
        (with_machine, changes.extra_machines),
        (with_rush_order, changes.rush_orders),
        (with_outage, changes.outages),
        (with_absence, changes.absences),
        (with_shift, changes.extra_shifts),
        (with_overtime, changes.overtime),
        (with_training, changes.training),
        (with_tool, changes.extra_tools),
        (with_delivery, changes.deliveries),
    ]
    changed, words = replace(situation, unchanged=situation), []
    for apply, asked in kinds:
        for each in asked:
            changed, said = apply(changed, each)
            words.append(said)
    return Changed(changed, words, rush)


def try_changes(situation: Situation, changes: Changes) -> tuple[WhatIf, Proposal]:
    changed, words, rush = with_changes(situation, changes)
    before, after = situation.plan, changed.replanned()
    notes = [why for _, why in idle_changes(situation, changed, changes, after)]
    figures = comparison.figures(after, rush)
    left = situation.harm(after, rush)
    if before.late or before.deferred:
        notes += _luck_notes(situation, after, left)
    if (counted := left.lateness) < figures.weighted_late_minutes - 1:
        notes.append(
            f"{comparison.COUNTS_EXTRA_SHIFTS} In today's shifts, "
            f"the weighted lateness after the change is {situation.length_text(counted)}."
        )
    if situation.settings.queues and situation.settings.objective == "late-orders":
        notes += [WAITS_FOR_PUNCTUAL_ORDERS] * any(not _has_due(order) for order in rush.values())
    if changes.extra_shifts:
        notes += comparison.moved_due_times(before, after)
    answer = WhatIf(
        period=situation.period,
        version=situation.in_force.plan.version or 0,
        notes=notes,
        changes=words,
        before=comparison.figures(before),
        after=figures,
        moved_steps=len(moves(before.steps, after.steps).drop_null()),
        orders=comparison.order_changes(
            comparison.lateness(before),
            comparison.lateness(after, rush),
            comparison.late_by(before, situation.view.problem()),
            comparison.late_by(after, changed.view.problem()),
        ),
        rush_orders=[_rush_order(after, name, order) for name, order in rush.items()],
    )
    events = changed.events[len(situation.events) :]
    return answer, Proposal(events, changed.problem, after.whole or after, list(rush))


def _luck_notes(situation: Situation, after: Plan, left: comparison.Harm) -> list[str]:
    no_change = NoChange(situation)
    no_change.search_on_from(after, left)
    is_all_luck = no_change.least <= left < situation.harm(situation.plan)
    if not (is_all_luck or no_change.beats_current_plan):
        return []
    found = comparison.figures(no_change.plan)
    return [
        f"{'All of the' if is_all_luck else 'Part of any'} gain comes from searching again. A search with no "
        f"change has {count(found.late_orders, 'late order')}, "
        f"{situation.length_text(found.late_minutes)} late in all, and {found.deferred_orders:,} deferred."
    ]


def _has_due(order: NewOrder) -> bool:
    return order.due is not None or order.due_minutes is not None


def _rush_order(plan: Plan, name: str, order: NewOrder) -> RushOrder:
    for row in plan.orders.filter(pc.equal(plan.orders["order_id"], name)).to_pylist():
        return RushOrder(
            part=order.part,
            quantity=order.quantity,
            route=plan.routes[name],
            end_minutes=row["end_minutes"],
            end=local(row["end_at"], plan.zone),
            late_minutes=row["late_minutes"] if _has_due(order) else None,
        )
    deferral = next(each for each in plan.deferred if each.order_id == name)
    return RushOrder(part=order.part, quantity=order.quantity, deferral=deferral)
