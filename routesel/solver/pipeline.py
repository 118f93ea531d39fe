"""The five steps of a solve: encode, presolve, search, bound and decode."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routesel.encoding.decode import Decoder
from routesel.encoding.deferral_reasons import explain_deferrals
from routesel.encoding.encode import Encoding
from routesel.encoding.notes import notes_without_queues, plan_notes
from routesel.encoding.presolve import in_minutes, presolve
from routesel.encoding.routing_index import numbers, positions
from routesel.encoding.warm_start import Routes, warm_start
from routesel.encoding.working_minutes import short_of_working_time
from routesel.kernels.model import DEFERRED, Assignment, Flags, Floats, Model, parent_index
from routesel.kernels.routing.evaluate import durations, residual_capacity, score
from routesel.plan import SCHEMAS, Deferral, Plan, Snapshot
from routesel.problem import Problem
from routesel.settings import SolverSettings
from routesel.solver import paper_ga
from routesel.solver.convergence import ConvergenceLog
from routesel.solver.due_first import with_earlier_orders_kept
from routesel.solver.exact import lexicographic as exact
from routesel.solver.ga import lexicographic as ga
from routesel.solver.lagrangian import meets, solve_dual
from routesel.solver.repair import descend, make_valid, routed_part
from routesel.solver.search import SearchContext, SearchResult
from routesel.solver.timetable.quick_check import queue_notes
from routesel.solver.unroutable import unroutable_error

_METHODS = {"ga": ga.search, "exact": exact.search, "paper-ga": paper_ga.search}

_DECODING_TIME = 1.5  # Decoding takes about this many times as long as encoding and presolving did.
_SEARCH_SHARE = 0.95  # Of the time, where the search's own bound is not in minutes and another must follow.
_BOUND_EVALUATIONS = 150


class _Selection(NamedTuple):
    """The plans that go into a `Plan`, on a `model` of just the routed orders, whose cost is time alone."""

    model: Model
    best: Assignment
    alternatives: list[Assignment]
    optimal: bool
    optima_complete: bool


class _Bound(NamedTuple):
    """No plan for the routed orders takes fewer `ticks`. The `multipliers` are the machines' prices."""

    ticks: float | None
    multipliers: Floats


def select_routes(
    problem: Problem,
    settings: SolverSettings,
    start: Routes | None,
    on_progress: Callable[[Snapshot], None] | None,
    stop: threading.Event,
) -> Plan:
    """See `solve`."""
    began = time.perf_counter()

    # 1. Encode the tables as arrays.
    encoding = Encoding(problem, settings.change_penalty, settings.allow_late)
    if settings.method == "paper-ga":
        paper_ga.refuse_what_it_cannot_model(encoding)

    # 2. Presolve: set aside the options and orders that no plan can use.
    too_slow = short_of_working_time(encoding)
    model = presolve(encoding, settings.allow_late, too_slow)
    if settings.require_all and len(model.orders) < len(problem.orders):
        raise unroutable_error(
            explain_deferrals(encoding, model, model, model.capacity, 0, too_slow), proven=True
        )

    # 3. Search.
    cost_is_time = in_minutes(model) is model
    log = ConvergenceLog(encoding, model, began, cost_is_time, on_progress)
    seconds = settings.seconds - (1 + _DECODING_TIME) * (time.perf_counter() - began)
    search_seconds = seconds if cost_is_time else _SEARCH_SHARE * seconds
    context = SearchContext(search_seconds, stop, warm_start(encoding, model, start), log.report)
    result = _search(model, settings, context)
    model, result = _late_rather_than_deferred(encoding, model, result, too_slow, settings)
    result = _with_earlier_orders_kept(encoding, model, result)
    if encoding.options.assumes_worst_yield:  # What is proven of these lots need not hold for smaller ones.
        result = replace(result, bound=None, least_deferred=0, optima_complete=False)
    selection = _select(model, result, settings)
    residual = residual_capacity(selection.model, selection.best)
    deferred = explain_deferrals(encoding, model, selection.model, residual, result.least_deferred, too_slow)
    if settings.require_all and deferred:
        raise unroutable_error(deferred, proven=result.least_deferred > 0)

    # 4. Bound the total minutes of the routed orders.
    def in_time() -> bool:
        return context.elapsed < seconds and not stop.is_set()

    bound = _bound(selection.model, result, cost_is_time, settings, in_time)

    # 5. Decode the arrays as tables.
    plan = _decode(encoding, selection, bound, deferred, settings)
    log.record(plan.total_minutes, plan.lower_bound, len(deferred), final=True)
    return replace(
        plan,
        solve_seconds=round(time.perf_counter() - began, 3),
        interrupted=stop.is_set(),
        convergence=tuple(log.snapshots),
        notes=(*_notes(encoding, selection, too_slow), *result.notes),
    )


def _search(model: Model, settings: SolverSettings, context: SearchContext) -> SearchResult:
    if not len(model.orders):
        no_routes, no_prices = np.zeros(0, np.int32), np.zeros(len(model.capacity))
        return SearchResult([no_routes], bound=0.0, optima_complete=True, multipliers=no_prices)
    return _METHODS[settings.method](model, settings, context)


def _late_rather_than_deferred(
    encoding: Encoding, model: Model, result: SearchResult, too_slow: Flags, settings: SolverSettings
) -> tuple[Model, SearchResult]:
    """Let deferred orders that may be late have the options that are `too_slow`, where those have room."""
    best, whole = result.plans[0], encoding.model
    waiting = np.zeros(len(whole.orders), bool)
    waiting[model.orders["source"]] = model.orders["may_be_late"] & (best[model.orders["first"]] == DEFERRED)
    if not waiting.any() or not too_slow.any():
        return model, result
    given_back = waiting[parent_index(whole.orders)][parent_index(whole.steps)]
    wider = presolve(encoding, settings.allow_late, too_slow & ~given_back)
    same = np.searchsorted(wider.options["source"], model.options["source"][best]).astype(np.int32)
    filled = make_valid(wider, np.where(best == DEFERRED, best, same))
    if np.array_equal(filled == DEFERRED, best == DEFERRED):
        return model, result
    return wider, SearchResult([filled], notes=result.notes)


def _with_earlier_orders_kept(encoding: Encoding, model: Model, result: SearchResult) -> SearchResult:
    """What the search has proven of minutes no longer holds once other orders are routed."""
    best = result.plans[0]
    if not len(encoding.problem.current) or not (best == DEFERRED).any():
        return result
    orders, source = encoding.problem.orders, model.orders["source"]
    was_routed = positions(orders["order_id"], encoding.problem.current["order_id"])[source] >= 0
    due = np.nan_to_num(numbers(orders, "due_minutes"), nan=np.inf)[source]
    kept = with_earlier_orders_kept(model, best, was_routed, due)
    if kept is best:
        return result
    return SearchResult([descend(model, kept)], least_deferred=result.least_deferred, notes=result.notes)


def _select(model: Model, result: SearchResult, settings: SolverSettings) -> _Selection:
    """The best plan, and as many as were asked for of those within the tolerance in minutes.

    A plan that is quicker than the best one is no alternative: it was turned down for what it moves.
    """
    best = result.plans[0]
    best_score, best_time = score(model, best), durations(model, best).sum()
    longest = best_time * (1 + settings.tolerance)
    near = [plan for plan in result.plans if best_time <= durations(model, plan).sum() <= longest]
    near = near[: settings.alternatives + 1]

    def count_optima(plans: list[Assignment]) -> int:
        return sum(score(model, plan) == best_score for plan in plans)

    routed, shift = routed_part(model, best)
    is_routed = best != DEFERRED
    return _Selection(
        model=in_minutes(routed),
        best=best[is_routed] + shift,
        alternatives=[plan[is_routed] + shift for plan in near[1:]],
        optimal=result.bound is not None and meets(result.bound, best_score.cost),
        optima_complete=result.optima_complete and count_optima(near) == count_optima(result.plans),
    )


def _bound(
    routed: Model,
    result: SearchResult,
    cost_is_time: bool,
    settings: SolverSettings,
    keep_going: Callable[[], bool],
) -> _Bound:
    """The search's own bound and multipliers where they count time alone, and otherwise the dual's."""
    known = result.bound if cost_is_time else None
    if cost_is_time and result.multipliers is not None:
        return _Bound(known, result.multipliers)
    dual = solve_dual(routed, keep_going, result.multipliers, _BOUND_EVALUATIONS)
    if settings.method == "paper-ga":  # As published, it proves nothing.
        return _Bound(None, dual.multipliers)
    return _Bound(max(dual.proven, known or 0.0), dual.multipliers)


def _decode(
    encoding: Encoding,
    selection: _Selection,
    bound: _Bound,
    deferred: tuple[Deferral, ...],
    settings: SolverSettings,
) -> Plan:
    """The plan, without what only the run can tell: its time, its progress and its notes."""
    decoder = Decoder(encoding, selection.model, selection.best)
    orders = decoder.orders()
    partial = deferred or orders["late_minutes"].to_numpy().any()
    alternatives = decoder.alternatives(selection.alternatives)
    return Plan(
        period=encoding.problem.period,
        status="partial" if partial else "optimal" if selection.optimal else "feasible",
        total_minutes=decoder.total_minutes,
        lower_bound=None
        if bound.ticks is None or encoding.options.assumes_worst_yield
        else decoder.bound_in_minutes(bound.ticks),
        solve_seconds=0.0,
        steps=decoder.steps(),
        orders=orders,
        loads=decoder.loads(bound.multipliers),
        fallbacks=decoder.fallbacks() if settings.fallbacks else SCHEMAS["fallbacks"].empty_table(),
        deferred=deferred,
        alternatives=tuple(sorted(alternatives, key=lambda other: other.total_minutes)),
        optima_complete=selection.optima_complete,
        zone=encoding.problem.zone,
    )


def _notes(encoding: Encoding, selection: _Selection, too_slow: Flags) -> list[str]:
    model = selection.model
    options = model.options["source"][selection.best]
    on_time = durations(model, selection.best) <= encoding.model.orders["due"][model.orders["source"]]
    doubtful = options[too_slow[options] & on_time[parent_index(model.orders)]]
    return [
        *plan_notes(encoding, options),
        *notes_without_queues(encoding, doubtful),
        *queue_notes(encoding, options, called_late=int(np.count_nonzero(~on_time))),
    ]
