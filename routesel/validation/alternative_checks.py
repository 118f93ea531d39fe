"""Alternatives and fallbacks. Each is a *swap*: routes that take the place of the chosen plan's."""

import math
from collections.abc import Mapping, Sized
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.plan import Alternative, Plan
from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import (
    Column,
    Flags,
    Floats,
    Ints,
    Sums,
    floats,
    ints,
    misstated,
    rows_in,
    runs,
)
from routesel.validation.free_gaps import FreeGaps
from routesel.validation.plan_checks import ChosenPlan, checked_loads, compare, compare_instants
from routesel.validation.route_checks import Routes, Rules
from routesel.validation.timetable_checks import Timetable
from routesel.validation.violations import Describe, Violations, figure

_FALLBACKS_AT_ONCE = 50_000  # Keeps the arrays in the processor's cache, and memory flat.
_FALLBACKS_THROUGH_GAPS = 20

# The solvers round work up, so an order this near its due date may have counted as late with them.
_NEARLY_LATE_MINUTES = 1e-3


def check_alternatives(
    rules: Rules, chosen: ChosenPlan, plan: Plan, freeze_minutes: float, violations: Violations
) -> None:
    if rules.demands and plan.alternatives:
        violations.note("It has alternatives, which cannot say who attends their steps.")
        return
    changes = [alternative.changes for alternative in plan.alternatives]
    swap = np.repeat(np.arange(len(changes)), np.array([len(change) for change in changes], np.int64))
    names = pa.array(chain.from_iterable(changes), pa.string())
    lists = pa.array([route for change in changes for route in change.values()], pa.list_(pa.string()))
    routing = pa.array([a.routings.get(order) for a in plan.alternatives for order in a.changes], pa.string())

    def label(a: int) -> str:
        return f"Alternative {a + 1}"

    routes = _walk(
        rules,
        chosen,
        names,
        routing,
        lists,
        lambda r: f"In alternative {swap[r] + 1}, {names[r]}",
        violations,
    )
    _check_distinct(rules, chosen, routes, swap, len(changes), label, violations)
    if chosen.timetable:
        timed = (
            _checked_timetable(chosen.timetable, alternative, a + 1, freeze_minutes, violations)
            for a, alternative in enumerate(plan.alternatives)
        )
        total = np.array([math.fsum(each.routes.minutes.tolist()) for each in timed])
    else:
        _check_loads(rules, chosen, routes, swap, label, violations)
        total = chosen.total + Sums.of(_extra_minutes(chosen, routes), swap, len(changes)).minutes
        before = np.append(chosen.total, total)[:-1]
        violations.add(
            (total < before) & misstated(total, before),
            lambda a: f"{label(a)} is better than {f'alternative {a}' if a else 'the chosen plan'}.",
        )
    stated = np.array([alternative.total_minutes for alternative in plan.alternatives])
    violations.add(
        misstated(stated, total),
        lambda a: f"{label(a)} states total_minutes {figure(stated[a])}, not {figure(total[a])}.",
    )


def _checked_timetable(
    chosen: Timetable, alternative: Alternative, number: int, freeze_minutes: float, violations: Violations
) -> Timetable:
    """An alternative's whole timetable: the chosen one, with the alternative's routes and times put in."""
    rules, old = chosen.rules, chosen.routes
    orders, subject = rules.orders.take(old.order), f"Alternative {number}"

    def label(r: int) -> str:
        return f"In alternative {number}, {orders[r]}"

    changed, machines, lengths = _put_in(chosen, alternative.changes)
    names = pa.concat_arrays(
        [rules.machines.take(old.machine), pa.array(chain(*alternative.changes.values()), pa.string())]
    )
    routing = rules.steps.routing_names.take(rules.steps.name_of_choice[old.choice]).to_pylist()
    for r, order in zip(changed.tolist(), alternative.changes, strict=True):
        routing[r] = alternative.routings.get(order)
    routes = rules.walk(
        old.order, pa.array(routing, pa.string()), lengths, names.take(machines), label, violations
    )

    retimed, times, counts = _put_in(chosen, alternative.timetable)
    violations.fatal(retimed < 0, lambda _: f"{subject} has times for an order that is not routed.")
    violations.fatal(
        counts != lengths, lambda r: f"{label(r)} has times for {counts[r]} of {lengths[r]} steps."
    )
    spans = np.array(list(chain(*alternative.timetable.values())), float).reshape(-1, 2)
    instants = [
        edge
        for order, own in alternative.timetable.items()
        for span in (alternative.instants.get(order, []) + [(None, None)] * len(own))[: len(own)]
        for edge in span
    ]
    exact = rules.clock.times(pa.array(instants, pa.timestamp("us", "UTC"))).reshape(-1, 2)
    start, end = rules.clock.span_of(*spans.T, *exact.T)
    start, end = np.append(chosen.start, start)[times], np.append(chosen.end, end)[times]
    position = np.append(chosen.position, np.full(len(spans), np.nan))[times]
    timetable = Timetable(rules, routes, start, end, position, label)
    timetable.check(freeze_minutes, violations)
    timetable.check_figures(alternative.with_queues, subject, violations)
    checked_loads(rules, timetable.routes, f"In alternative {number}, machine", violations)
    return timetable


def _put_in(chosen: Timetable, lists: Mapping[str, Sized]) -> tuple[Ints, Ints, Ints]:
    """Some orders' lists in place of their steps: their routes, where each item comes from, and all lengths.

    Items are numbered through the chosen plan's steps and then through the lists.
    """
    old = chosen.routes
    route = rows_in(pa.array(list(lists), pa.string()), chosen.rules.orders.take(old.order))
    sizes = np.array([len(each) for each in lists.values()], np.int64)
    first, lengths, known = old.first.copy(), old.last - old.first + 1, route >= 0
    first[route[known]], lengths[route[known]] = (
        (len(old.step) + np.cumsum(sizes) - sizes)[known],
        sizes[known],
    )
    return route, runs(first, lengths)[1], lengths


def check_fallbacks(rules: Rules, chosen: ChosenPlan, plan: Plan, violations: Violations) -> None:
    order = rows_in(plan.fallbacks["order_id"], rules.orders)
    by = np.argsort(order, kind="stable")
    cuts = np.searchsorted(order[by], order[by][_FALLBACKS_AT_ONCE::_FALLBACKS_AT_ONCE])
    sampled = np.random.default_rng(0).permutation(len(order)) < _FALLBACKS_THROUGH_GAPS
    for rows in np.split(by, cuts):
        _check_fallbacks_of_whole_orders(rules, chosen, plan.fallbacks.take(rows), sampled[rows], violations)


def _check_fallbacks_of_whole_orders(
    rules: Rules, chosen: ChosenPlan, table: pa.Table, sampled: Flags, violations: Violations
) -> None:
    names, rank, swap = table["order_id"], ints(table["rank"]), np.arange(len(table))

    def label(f: int) -> str:
        return f"Fallback {rank[f]} of order {names[f]}"

    routes = _walk(rules, chosen, names, table["routing"], table["route"], label, violations)
    _check_distinct(rules, chosen, routes, swap, len(table), label, violations)
    place = swap - np.searchsorted(routes.order, routes.order) + 1
    violations.add(rank != place, lambda f: f"{label(f)} is listed as number {place[f]}.")
    stated, extra = floats(table["extra_minutes"]), _extra_minutes(chosen, routes)
    wrong = misstated(stated + routes.minutes, extra + routes.minutes)
    if rules.queues and rules.changeovers:
        wrong = ~(np.abs(stated - extra) <= _most_that_setups_differ(rules, chosen, routes) + TOLERANCE)
        # A step may shorten the setups behind its new place and its old one.
        least_setup = np.full(len(routes.step), -2 * _longest_setup(rules, chosen, routes))
        _check_loads(rules, chosen, routes._replace(setup=least_setup), swap, label, violations)
    else:
        _check_loads(rules, chosen, routes, swap, label, violations)
    violations.add(
        wrong, lambda f: f"{label(f)} states extra_minutes {figure(stated[f])}, not {figure(extra[f])}."
    )
    if chosen.timetable:
        _check_fallback_ends(chosen.timetable, chosen.route_of, routes, table, sampled, label, violations)
        return
    compare(table, dict.fromkeys(("end_minutes", "end_at", "late_minutes")), label, violations)
    before = np.roll(routes.minutes, 1)
    violations.add(
        (place > 1) & (routes.minutes < before) & misstated(routes.minutes, before),
        lambda f: f"{label(f)} is better than the one ranked before it.",
    )
    slack = (rules.due - rules.release)[routes.order] - (routes.minutes - extra)
    violations.add(
        routes.late & rules.may_be_late[routes.order] & (slack > _NEARLY_LATE_MINUTES),
        lambda f: f"{label(f)} is late, while the order's own route is on time.",
    )


def _most_that_setups_differ(rules: Rules, chosen: ChosenPlan, routes: Routes) -> Floats:
    """A fallback does not say which gaps it takes, so changeovers leave its setups open by this much."""
    own = chosen.route_of[routes.order]
    steps = (routes.last - routes.first + 1) + (chosen.routes.last - chosen.routes.first + 1)[own]
    return np.asarray(_longest_setup(rules, chosen, routes) * steps)


def _longest_setup(rules: Rules, chosen: ChosenPlan, routes: Routes) -> float:
    return float(
        max(rules.changeovers.longest, routes.setup.max(initial=0), chosen.routes.setup.max(initial=0))
    )


def _check_fallback_ends(
    timetable: Timetable,
    route_of: Ints,
    routes: Routes,
    table: pa.Table,
    sampled: Flags,
    label: Describe,
    violations: Violations,
) -> None:
    rules, end = timetable.rules, floats(table["end_minutes"])
    violations.add(~np.isfinite(end), lambda f: f"{label(f)} states end_minutes {figure(end[f])}.")
    late = rules.late_minutes(routes.order, rules.clock.at(end, True, rules.clock.times(table["end_at"])))
    compare(table, {"late_minutes": late}, label, violations, TOLERANCE)
    compare_instants(rules, table, "end_at", end, label, violations)
    gaps, earliest = FreeGaps(timetable), np.full(len(end), -np.inf)
    for f in np.flatnonzero(sampled).tolist():
        earliest[f] = gaps.earliest_end(routes, f, route_of[routes.order[f]])
    earliest = rules.clock.minutes(earliest)
    violations.add(
        end < earliest - TOLERANCE,
        lambda f: (
            f"{label(f)} states end_minutes {figure(end[f])}, but through the free gaps it ends at "
            f"{figure(earliest[f])}."
        ),
    )


def _walk(
    rules: Rules,
    chosen: ChosenPlan,
    names: Column,
    routing: Column,
    lists: Column,
    label: Describe,
    violations: Violations,
) -> Routes:
    order = rows_in(names, rules.orders)
    violations.fatal(
        np.append(chosen.route_of, -1)[order] < 0,
        lambda r: f"{label(r)} has no route in the plan to replace.",
    )
    return rules.walk(
        order, routing, ints(pc.list_value_length(lists)), pc.list_flatten(lists), label, violations
    )


def _extra_minutes(chosen: ChosenPlan, routes: Routes) -> Floats:
    return routes.minutes - chosen.routes.minutes[chosen.route_of[routes.order]]


def _check_distinct(
    rules: Rules,
    chosen: ChosenPlan,
    routes: Routes,
    swap: Ints,
    swaps: int,
    label: Describe,
    violations: Violations,
) -> None:
    moved = np.flatnonzero(routes.machine != chosen.machine[routes.step])
    swap_of_move, moves = (
        swap[routes.route[moved]],
        routes.step[moved] * len(rules.machines) + routes.machine[moved],
    )
    same_as = _first_with_same_moves(swap_of_move, moves, swaps)
    violations.add(
        np.bincount(swap_of_move, minlength=swaps) == 0, lambda s: f"{label(s)} repeats the chosen plan."
    )
    violations.add(
        same_as != np.arange(swaps), lambda s: f"{label(s)} repeats {_lower(label(int(same_as[s])))}."
    )


def _check_loads(
    rules: Rules, chosen: ChosenPlan, routes: Routes, swap: Ints, label: Describe, violations: Violations
) -> None:
    """Check that no swap overloads a machine."""
    steps, size, lot = rules.steps, len(rules.machines), routes.process + routes.setup
    own = chosen.routes.choice[chosen.route_of[routes.order]]
    comes = (routes.machine != chosen.machine[routes.step]) | (lot != chosen.lot[routes.step])
    replaces = comes & (own == routes.choice)[routes.route]
    rerouted = np.flatnonzero(own != routes.choice)  # These leave every step of the chosen routing.
    parent, left = runs(steps.first[own[rerouted]], steps.length[own[rerouted]])
    goes = np.append(routes.step[replaces], left)
    route = np.concatenate([routes.route[comes], routes.route[replaces], rerouted[parent]])

    machine = np.append(routes.machine[comes], chosen.machine[goes])
    touched, term = np.unique(swap[route] * size + machine, return_inverse=True)
    change, on = Sums.of(np.append(lot[comes], -chosen.lot[goes]), term, len(touched)), touched % max(size, 1)
    loads = Sums(chosen.loads.coarse[on] + change.coarse, chosen.loads.rest[on] + change.rest)
    violations.add(
        loads.over(rules.available[on]) & (change.minutes > 0),
        lambda t: (
            f"{label(int(touched[t] // size))} loads {rules.machines[on[t]]} with "
            f"{figure(loads.minutes[t])} minutes, but it has {figure(rules.available[on[t]])}."
        ),
    )


def _lower(label: str) -> str:
    return label[0].lower() + label[1:]


def _first_with_same_moves(swap_of_move: Ints, moves: Ints, swaps: int) -> Ints:
    """For each swap, the first one that makes the very same moves. One that makes none is its own."""
    ends = np.searchsorted(swap_of_move, np.arange(swaps + 1)) * moves.itemsize
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(moves[np.lexsort((moves, swap_of_move))])]
    spelled = pa.Array.from_buffers(pa.large_binary(), swaps, buffers)
    _, first, kind = np.unique(ints(spelled.dictionary_encode().indices), True, True)
    return np.where(np.diff(ends) > 0, first[kind], np.arange(swaps))
