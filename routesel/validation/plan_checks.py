"""The chosen plan: its orders, its machines' loads, and every figure that it states."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from routesel.plan import Plan
from routesel.problem import listed_parts
from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import (
    Column,
    Floats,
    Ints,
    Sums,
    differs,
    floats,
    ints,
    misstated,
    rows_in,
)
from routesel.validation.deferral_checks import check_reasons
from routesel.validation.order_steps import DONE, STATES
from routesel.validation.people_checks import read_stints
from routesel.validation.resource_checks import check_resources
from routesel.validation.route_checks import Routes, Rules
from routesel.validation.timetable_checks import Timetable
from routesel.validation.violations import Describe, Violations, figure
from routesel.validation.wait_checks import check_waits


class ChosenPlan(NamedTuple):
    """The plan as worked out again. `machine` and `lot` are for each of `OrderSteps`."""

    routes: Routes
    route_of: Ints  # For each of the period's orders; -1 for a deferred one.
    machine: Ints
    lot: Floats
    loads: Sums
    total: float
    timetable: Timetable | None


def check_chosen(rules: Rules, plan: Plan, freeze_minutes: float, violations: Violations) -> ChosenPlan:
    order = rows_in(plan.steps["order_id"], rules.orders)
    violations.fatal(
        order < 0, lambda s: f"Order {plan.steps['order_id'][s]} is routed, but not in the period."
    )
    by_order = np.argsort(order, kind="stable")
    steps = plan.steps.take(by_order)
    routed, lengths = np.unique(order, return_counts=True)
    _check_deferred(rules, plan, routed, violations)
    orders = _aligned(plan.orders, "order_id", rules.orders.take(routed), "orders", violations)

    def label(r: int) -> str:
        return f"Order {rules.orders[routed[r]]}"

    routes = rules.walk(routed, orders["routing"], lengths, steps["machine"], label, violations)
    timetable, rows = None, len(steps) * rules.queues
    if len(plan.timetable) != rows:
        violations.note(f"Its timetable has {len(plan.timetable)} rows, not {rows}.")
        violations.raise_any()
    check_reasons(rules, routes, plan.deferred, violations)
    stints = read_stints(rules, routes, plan.people, by_order, violations)
    if rules.queues:
        stated = plan.timetable.take(by_order)
        start, end = rules.clock.span(stated)
        timetable = Timetable(rules, routes, start, end, floats(stated["position"]), label, stints)
        timetable.check(freeze_minutes, violations)
        check_resources(timetable, violations)
        timetable.check_figures(plan.with_queues, "It", violations)
        _check_timetable_rows(timetable, stated, steps, violations)
        check_waits(timetable, stated, violations)
        routes = timetable.routes

    route_of, count = np.full(len(rules.orders), -1), len(rules.steps.order)
    machine, lot = np.full(count, -1), np.zeros(count)
    route_of[routed] = np.arange(len(routed))
    machine[routes.step], lot[routes.step] = routes.machine, routes.process + routes.setup
    loads = checked_loads(rules, routes, "Machine", violations)
    chosen = ChosenPlan(routes, route_of, machine, lot, loads, math.fsum(routes.minutes.tolist()), timetable)
    _check_steps(rules, steps, routes, violations)
    _check_orders(rules, orders, chosen, label, violations)
    _check_loads(rules, plan.loads, chosen, violations)
    _check_headline(rules, plan, chosen, violations)
    return chosen


def checked_loads(rules: Rules, routes: Routes, subject: str, violations: Violations) -> Sums:
    """Each machine's load under a whole plan's routes."""
    loads = Sums.of(routes.process + routes.setup, routes.machine, len(rules.machines))
    violations.add(
        loads.over(rules.available),
        lambda m: (
            f"{subject} {rules.machines[m]} is loaded with {figure(loads.minutes[m])} minutes, "
            f"but has {figure(rules.available[m])}."
        ),
    )
    return loads


def _check_deferred(rules: Rules, plan: Plan, routed: Ints, violations: Violations) -> None:
    names = pa.array([deferral.order_id for deferral in plan.deferred], pa.string())
    deferred = rows_in(names, rules.orders)
    violations.add(deferred < 0, lambda d: f"Order {names[d]} is deferred, but not in the period.")
    listed = np.bincount(np.append(routed, deferred[deferred >= 0]), minlength=len(rules.orders))
    violations.add(listed == 0, lambda o: f"Order {rules.orders[o]} is neither routed nor deferred.")
    violations.add(listed > 1, lambda o: f"Order {rules.orders[o]} is routed or deferred more than once.")


def compare(
    table: pa.Table,
    truth: dict[str, Column],
    label: Describe,
    violations: Violations,
    tolerance: float = 1e-5,
) -> None:
    """Arrow columns must be equal, and None stands for blanks. Arrays are minutes, which may be rounded."""

    def compare_column(name: str, stated: Column, true: Column) -> None:
        if isinstance(true, np.ndarray):
            stated = floats(stated)
            wrong, show = misstated(stated, true, tolerance), figure
        else:
            true = pa.nulls(len(stated), stated.type) if true is None else true
            wrong, show = differs(stated, true), lambda value: str(value)
        violations.add(wrong, lambda r: f"{label(r)} states {name} {show(stated[r])}, not {show(true[r])}.")

    for name, true in truth.items():
        compare_column(name, table[name], true)


def compare_instants(
    rules: Rules, table: pa.Table, name: str, minutes: Floats, label: Describe, violations: Violations
) -> None:
    violations.add(
        rules.clock.misdated(table[name], minutes),
        lambda r: f"{label(r)} states {name} {table[name][r]}, which is not minute {figure(minutes[r])}.",
    )


def _aligned(table: pa.Table, key: str, names: Column, kind: str, violations: Violations) -> pa.Table:
    """The table's rows in the sequence of `names`, of which it must hold each once and no other."""
    place = rows_in(table[key], names)
    violations.add(place < 0, lambda r: f"The plan's {kind} have a needless row for {table[key][r]}.")
    count = np.bincount(place[place >= 0], minlength=len(names))
    violations.fatal(count != 1, lambda n: f"The plan's {kind} have {count[n]} rows for {names[n]}, not 1.")
    return table.take(rows_in(names, table[key]))


def _check_steps(rules: Rules, steps: pa.Table, routes: Routes, violations: Violations) -> None:
    order, number = rules.steps.order[routes.step], rules.steps.number[routes.step]
    # With a yield or scrap, a step may state the pieces that reach it in place of the order's.
    ordered = ints(rules.problem.orders["quantity"])[order]
    truth = {
        "part": listed_parts(rules.problem, rules.problem.orders["part"].take(order)),
        "quantity": pa.array(
            np.where(floats(steps["quantity"]) == routes.lot_size, routes.lot_size, ordered)
        ),
        "step": pa.array(number),
        "process_minutes": routes.process,
        "setup_minutes": routes.setup,
        "transport_minutes": routes.transport,
        "state": pa.array(STATES).take(rules.steps.state[routes.step]),
        # A plan from a store of format 1 does not state these.
        "pieces_left": pa.array(routes.pieces_left, mask=np.isnan(floats(steps["pieces_left"]))),
    }
    compare(steps, truth, lambda s: f"Step {number[s]} of order {rules.orders[order[s]]}", violations)


def _check_timetable_rows(
    timetable: Timetable, stated: pa.Table, steps: pa.Table, violations: Violations
) -> None:
    rules, routes = timetable.rules, timetable.routes

    def label(s: int) -> str:
        return f"The timetable of step {steps['step'][s]} of order {steps['order_id'][s]}"

    compare(stated, {name: steps[name] for name in ("order_id", "step", "machine")}, label, violations)
    for edge in ("start", "end"):
        compare_instants(rules, stated, f"{edge}_at", floats(stated[f"{edge}_minutes"]), label, violations)

    # A done step may have no position. Lots at a subcontractor that start together may stand in any order.
    position, machine, done = timetable.position, routes.machine, timetable.state == DONE
    unqueued = done | rules.outside[machine]
    place_in_queue = np.zeros(len(machine))
    place_in_queue[timetable.queue] = np.arange(len(timetable.queue))
    by = np.lexsort(
        (position, np.where(done, 0, np.where(unqueued, timetable.start, place_in_queue)), ~done, machine)
    )
    by = by[~(unqueued & np.isnan(position))[by]]
    true = np.full(len(machine), -1)
    true[by] = np.arange(len(by)) - np.searchsorted(machine[by], machine[by]) + 1
    compare(stated, {"position": pa.array(true, mask=true < 0)}, label, violations)


def _check_orders(
    rules: Rules, orders: pa.Table, chosen: ChosenPlan, label: Describe, violations: Violations
) -> None:
    routes, timetable = chosen.routes, chosen.timetable
    due = rules.due[routes.order]
    truth = {"total_minutes": routes.minutes, "due_minutes": pa.array(due, mask=np.isnan(due))}
    if timetable or orders["priority"].null_count < len(orders):  # Plans of format 1 state none.
        truth["priority"] = rules.problem.orders["priority"].take(routes.order)
    compare(orders, truth, label, violations)
    if timetable or orders["due_at"].null_count < len(orders):
        compare_instants(rules, orders, "due_at", due, label, violations)
    if not timetable:
        late = np.where(routes.late, rules.release[routes.order] + routes.minutes - due, 0.0)
        blank = dict.fromkeys(("end_minutes", "end_at", "late_reason", "least_late_minutes"))
        compare(orders, {"late_minutes": late, **blank}, label, violations)
        return
    end = rules.clock.minutes(timetable.order_end)
    compare(
        orders, {"end_minutes": end, "late_minutes": timetable.late_minutes}, label, violations, TOLERANCE
    )
    compare_instants(rules, orders, "end_at", end, label, violations)
    if rules.clock.horizon < np.inf:  # Before problems had their shifts, an instant told only its minute.
        for name, true in (
            ("end_at", timetable.order_end),
            ("due_at", rules.clock.at(due, True, rules.entered_due[routes.order])),
        ):
            violations.add(
                np.abs(rules.clock.times(orders[name]) - true) > TOLERANCE,
                lambda r, name=name: (
                    f"{label(r)} states {name} {orders[name][r]}, which is another moment of that minute."
                ),  # type: ignore[misc]
            )
    least = floats(orders["least_late_minutes"])  # A bound, which a stored plan may lack.
    violations.add(
        (least < 0) | (least > timetable.late_minutes + TOLERANCE),
        lambda r: f"{label(r)} states least_late_minutes {least[r]:g}, which is no part of its lateness.",
    )
    is_late, reason = floats(orders["late_minutes"]) > 0, orders["late_reason"]
    violations.add(
        is_late != np.asarray(reason.is_valid()),
        lambda r: f"{label(r)} states late_reason {reason[r]}, but is {'late' if is_late[r] else 'on time'}.",
    )


def _check_loads(rules: Rules, stated: pa.Table, chosen: ChosenPlan, violations: Violations) -> None:
    stated = _aligned(stated, "machine", rules.machines, "loads", violations)

    def label(m: int) -> str:
        return f"Machine {rules.machines[m]}"

    truth = {
        "machine_group": rules.problem.machines["machine_group"],
        "load_minutes": chosen.loads.minutes,
        "available_minutes": rules.problem.machines["available_minutes"],
        "down": pa.array(rules.steps.down),
    }
    compare(stated, truth, label, violations)
    if not chosen.timetable:
        compare(stated, {"causes_late_minutes": None}, label, violations)
        return
    caused, lateness = floats(stated["causes_late_minutes"]), chosen.timetable.weighted_late_minutes
    # Each share may be rounded to a tenth of a minute.
    too_much = np.nansum(caused) > lateness * (1 + 1e-9) + 0.05 * np.count_nonzero(caused > 0) * (
        lateness > 0
    )
    violations.add(
        ~(caused >= 0) | (too_much & (caused > 0)),
        lambda m: (
            f"{label(m)} states causes_late_minutes {figure(caused[m])}, but all machines' shares must lie "
            f"between 0 and the weighted lateness of {figure(lateness)}."
        ),
    )


def _check_headline(rules: Rules, plan: Plan, chosen: ChosenPlan, violations: Violations) -> None:
    total, bound = np.array(chosen.total), plan.lower_bound
    if misstated(np.array(plan.total_minutes), total):
        violations.note(f"It states total_minutes {figure(plan.total_minutes)}, not {figure(chosen.total)}.")
    apart = bound is not None and bool(misstated(np.array(bound), total))
    if bound is not None and apart and not bound < chosen.total:
        violations.note(f"Its lower bound of {figure(bound)} is above its total of {figure(chosen.total)}.")
    if (rules.queues or plan.zone) and plan.zone != rules.problem.zone:
        violations.note(f"It states zone {plan.zone}, not {rules.problem.zone}.")

    partial = bool(
        plan.deferred or chosen.routes.late.any() or (floats(plan.orders["late_minutes"]) > 0).any()
    )
    if plan.status not in (("partial",) if partial else ("optimal", "feasible")):
        orders = "some orders are deferred or late" if partial else "every order is routed on time"
        violations.note(f"Its status is {plan.status}, but {orders}.")
    # A replan or a plan that may be late is optimal by more than minutes, so its bound may be lower.
    elif (
        plan.status == "optimal"
        and apart
        and not (len(rules.problem.current) or rules.allow_late or rules.queues)
    ):
        violations.note(f"Its status is optimal, but its lower bound of {bound} does not meet its total.")
