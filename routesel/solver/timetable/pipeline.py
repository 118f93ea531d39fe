"""The five steps of a solve with queues: encode, presolve, search, bound and decode."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from routesel.encoding import ticks
from routesel.encoding.notes import plan_notes
from routesel.encoding.routing_index import positions
from routesel.encoding.timetable.decode import TimetableDecoder
from routesel.encoding.timetable.encode import TimetableEncoding, encode_with_queues
from routesel.encoding.timetable.fixed_steps import FixedSteps
from routesel.encoding.timetable.outlook import SAFE_CHANCE
from routesel.encoding.timetable.pin_notes import with_pin_notes
from routesel.encoding.timetable.resources import ResourceEncoding
from routesel.encoding.timetable.scatter import scatter_of
from routesel.encoding.timetable.times import Times
from routesel.encoding.warm_start import Routes, warm_start
from routesel.errors import InputError
from routesel.kernels.timetable.model import NONE, TimetableModel
from routesel.plan import SCHEMAS, Plan, Snapshot
from routesel.problem import Problem
from routesel.settings import SolverSettings, most_moves
from routesel.solver.convergence import ConvergenceLog
from routesel.solver.families import has_spread
from routesel.solver.search import BreakOff, BrokenOff, SearchContext
from routesel.solver.timetable.deferrals import explain_deferred
from routesel.solver.timetable.due_first import with_earlier_orders_kept
from routesel.solver.timetable.exact import search as exact
from routesel.solver.timetable.fallbacks import find_alternatives, find_fallbacks
from routesel.solver.timetable.keeping_pins import best_with_pins
from routesel.solver.timetable.relaxation import Relaxation, least_lateness
from routesel.solver.timetable.resource_presolve import ShopResources, presolve_resources
from routesel.solver.timetable.resource_workspace import new_workspace
from routesel.solver.timetable.risk import search as risk
from routesel.solver.timetable.risk.chances import outlook_of, playing_seconds
from routesel.solver.timetable.round_pins import Search, search_round_pins
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search import strategy as ga
from routesel.solver.timetable.solution import Goal, Shop, Solution
from routesel.solver.timetable.starts import first_timetables
from routesel.solver.unroutable import unroutable_error

_METHODS: dict[str, Search] = {"ga": ga.search, "exact": exact.search}

# About the seconds that decoding takes for each step, and that finding its fallbacks adds.
_DECODING_SECONDS, _FALLBACK_SECONDS = 5e-6, 20e-6
_LEAST_DECODING_SECONDS = 0.02

_GOES_BY_PLANNED_TIMES = (
    "The method exact goes by the planned times. Only the chances allow for the spread. Use ga to raise them."
)


def select_timetable(
    problem: Problem,
    settings: SolverSettings,
    start: Routes | None,
    on_progress: Callable[[Snapshot], None] | None,
    stop: threading.Event,
) -> Plan:
    """See `solve`."""
    began = time.perf_counter()
    if settings.method not in _METHODS:
        raise InputError(
            f"The method {settings.method} has no queues. Use the method ga or exact, or leave out --queues."
        )
    if settings.method == "exact" and problem.has_resources:
        raise InputError(
            "The method exact knows no people, tools, material, send_ahead or unbroken steps, and this shop "
            "has some. Use the method ga."
        )
    if settings.method == "exact":
        exact.refuse_without_or_tools()

    # 1. Encode the tables as arrays.
    timetable, fixed, shop = encode_shop(problem, settings)
    encoding = timetable.routes

    # 2. Presolve: find the orders that have a route at all, and how early each could end.
    relaxation = Relaxation(encoding, shop)
    log = ConvergenceLog(encoding, encoding.model, began, True, on_progress)
    context = SearchContext(settings.seconds - _decoding_seconds(shop, settings), stop, began=began)
    generators = np.random.default_rng(settings.seed).spawn(2)
    workspaces = [new_workspace(shop, generator) for generator in generators]

    with ThreadPoolExecutor(2) as pool:
        # 3. Search.
        map_jobs = pool.map if settings.threads > 1 else map
        run = Run(shop, relaxation, settings, context, workspaces, map_jobs, _reporter(log, shop, relaxation))
        routes = warm_start(encoding, encoding.model, start)
        starts = first_timetables(run, routes, fixed.planned_turn)
        weighs_futures = shop.scatter is not None and settings.method == "ga"
        search = risk.search if weighs_futures else _METHODS[settings.method]
        goes_round_pins = shop.pins and settings.method == "ga"
        outcome = search_round_pins(run, starts, search) if goes_round_pins else search(run, starts)
        if shop.scatter and not weighs_futures:
            outcome.notes += (_GOES_BY_PLANNED_TIMES,)
        if isinstance(stop, BreakOff) and stop.is_set():
            raise BrokenOff
        is_tie = not weighs_futures and starts[0].score <= outcome.solutions[0].score
        is_tie &= bool((shop.misses(starts[0]) <= shop.misses(outcome.solutions[0])).all())
        if is_tie and (fixed.planned_turn != NONE).any():
            outcome.solutions.insert(0, starts[0])  # The timetable in force wins a tie.
        was_routed = positions(problem.orders["order_id"], problem.current["order_id"]) >= 0
        outcome = with_earlier_orders_kept(run, outcome, was_routed)
        if shop.misses(outcome.solutions[0]).any():
            mended = best_with_pins(workspaces[0], starts[0], outcome.solutions[0])
            outcome = replace(outcome, solutions=[mended], optimal=False, least_minutes=0.0)
        deferred = explain_deferred(timetable, run, outcome)
        if settings.require_all and deferred:
            raise unroutable_error(
                deferred, proven=any(each.proven for each in deferred) or relaxation.least_deferred > 0
            )

        # 4. Bound the total minutes of the routed orders, and 5. decode the arrays as tables.
        plan = decode_plan(timetable, run, outcome)

    assert plan.with_queues
    log.record(
        plan.total_minutes,
        plan.lower_bound,
        len(deferred),
        plan.with_queues.weighted_late_minutes,
        final=True,
    )
    return replace(
        plan,
        status="partial" if deferred else plan.status,
        deferred=deferred,
        solve_seconds=round(time.perf_counter() - began, 3),
        interrupted=stop.is_set(),
        convergence=tuple(log.snapshots),
    )


def encode_shop(problem: Problem, settings: SolverSettings) -> tuple[TimetableEncoding, FixedSteps, Shop]:
    timetable = encode_with_queues(
        problem, settings.change_penalty, settings.due_buffer, settings.most_late_minutes
    )
    fixed = FixedSteps(timetable, settings.freeze_minutes)
    resources = None
    if problem.has_resources:
        resources = presolve_resources(timetable.model, ResourceEncoding(timetable, fixed.planned_option))
    goal = _goal(problem, settings, timetable.model, resources)
    scatter = scatter_of(timetable, settings.spread) if has_spread(problem, settings.spread) else None
    shop = Shop(timetable.model, goal, fixed.sequence, fixed.options, resources, scatter)
    shop.pins = timetable.pins
    return timetable, fixed, shop


def _goal(
    problem: Problem, settings: SolverSettings, model: TimetableModel, resources: ShopResources | None
) -> Goal:
    # Orders that bring their routes from the previous period do not make a first plan a replan.
    held = problem.current.filter(problem.current["machine"].is_valid())
    brought = pc.is_in(held["order_id"], problem.carried["order_id"].combine_chunks())
    only_brought = pc.all(pc.and_(brought, held["start_minutes"].is_null()), min_count=0).as_py()
    is_replan = settings.change_penalty > 0 and not only_brought
    charges_order = is_replan and settings.method == "ga" and (model.steps["planned_before"] != NONE).any()
    return Goal(
        finish=settings.objective == "finish",
        late_orders=settings.objective == "late-orders",
        has_limit=settings.most_late_minutes is not None,
        buffer=settings.due_buffer > 0,
        late_cost=settings.late_cost if is_replan else None,
        most_moves=most_moves(settings, len(held)),
        reorder_penalty=settings.change_penalty * ticks.PER_MINUTE if charges_order else 0.0,
        least_lateness=least_lateness(model, resources) if charges_order else 0.0,
    )


def _decoding_seconds(shop: Shop, settings: SolverSettings) -> float:
    each = _DECODING_SECONDS + _FALLBACK_SECONDS * (settings.fallbacks or settings.alternatives > 0)
    chances = playing_seconds(shop) if shop.scatter else 0.0
    return min(_LEAST_DECODING_SECONDS + each * len(shop.order_of) + chances, settings.seconds / 2)


def _reporter(log: ConvergenceLog, shop: Shop, relaxation: Relaxation) -> Callable[[int, Solution], None]:
    """A function that tells the log of the best solution so far. It is cheap while that stays the same."""
    last: Solution | None = None
    total, late, deferred = 0.0, 0.0, 0

    def report(generation: int, best: Solution) -> None:
        nonlocal last, total, late, deferred
        if best is not last:
            penalties = shop.model.options["penalty"][best.assignment[best.assignment != NONE]].sum()
            last, total = best, round(float(best.cost - penalties) / ticks.PER_MINUTE, 6)
            late = round(float(shop.lateness(best) @ shop.model.orders["priority"]) / ticks.PER_MINUTE, 6)
            deferred = int(np.count_nonzero(~shop.routed(best.assignment)))
        log.generation = generation
        bound = relaxation.least_minutes
        log.record(total, None if deferred or bound is None else round(min(bound, total), 6), deferred, late)

    return report


def decode_plan(
    timetable: TimetableEncoding, run: Run, outcome: Outcome, safe_chance: float = SAFE_CHANCE
) -> Plan:
    """The plan, without its deferrals and without what only the clock can tell."""
    shop, settings, relaxation, best = run.shop, run.settings, run.relaxation, outcome.solutions[0]
    problem, encoding = timetable.problem, timetable.routes

    def times(solution: Solution, model: TimetableModel = shop.model) -> Times:
        sequence = np.concatenate([shop.frozen_in(solution.assignment), solution.sequence])
        return Times(timetable, model, solution.assignment, sequence, solution.booked)

    chosen = times(best)
    decoder = TimetableDecoder(
        timetable, chosen, relaxation.alone, shop.resources.encoding if shop.resources else None
    )
    deadline = time.perf_counter() + 0.02 * run.context.seconds if settings.generations is None else np.inf
    bound, prices = relaxation.bound_minutes(
        shop.routed(best.assignment), lambda: time.perf_counter() < deadline
    )
    # What is proven of lots that are sized for the worst yield may not hold for smaller ones.
    is_exact = not encoding.options.assumes_worst_yield
    is_optimal = is_exact and (outcome.optimal or relaxation.proves(best))

    fallbacks, others = SCHEMAS["fallbacks"].empty_table(), []
    # An alternative has no table of people, so a shop with resources gets none.
    wants_others = settings.alternatives > 0 and not shop.resources
    if settings.fallbacks or wants_others:
        detours = find_fallbacks(run, best)
        fallbacks = decoder.fallbacks(*detours) if settings.fallbacks else fallbacks
        if wants_others:
            others = [times(*other) for other in find_alternatives(run, outcome.solutions, *detours)]
    alternatives = sorted(
        filter(None, map(decoder.alternative, others)), key=lambda other: other.total_minutes
    )
    steps, figures = decoder.steps(), decoder.figures(chosen)
    outlook = outlook_of(run, best)._replace(safe_chance=safe_chance) if shop.scatter else None
    # The bounds know nothing of the risk of being late.
    is_optimal = is_optimal and (not outlook or bool((outlook.chances == 1).all()))
    notes = plan_notes(encoding, best.assignment[best.assignment != NONE].astype(np.int64))
    return Plan(
        period=problem.period,
        status="partial" if figures.late_orders else "optimal" if is_optimal else "feasible",
        total_minutes=decoder.total_minutes,
        lower_bound=min(round(max(bound, outcome.least_minutes), 6), decoder.total_minutes)
        if is_exact
        else None,
        solve_seconds=0.0,
        steps=steps,
        orders=decoder.orders(outlook),
        loads=decoder.loads(prices),
        fallbacks=fallbacks,
        alternatives=tuple(alternatives),
        notes=(*with_pin_notes(notes, timetable, chosen), *outcome.notes),
        timetable=decoder.timetable(steps, outlook),
        people=decoder.people(steps),
        with_queues=figures,
        zone=problem.zone,
    )
