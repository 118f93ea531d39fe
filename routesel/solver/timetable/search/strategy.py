"""The `ga` method with queues: a population for a small shop, and one timetable on both cores for a large."""

from routesel.kernels.timetable.model import NEVER
from routesel.solver.budget import Budget
from routesel.solver.timetable.construction import fill_up
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search.annealing import AdaptivePriorities
from routesel.solver.timetable.search.broad_shape import reshape
from routesel.solver.timetable.search.dispatch_passes import PassesOnEachCore, has_backlog
from routesel.solver.timetable.search.genetic import Evolution
from routesel.solver.timetable.search.replan import improve_replan
from routesel.solver.timetable.search.sweeps import cool_in_sweeps
from routesel.solver.timetable.search.tabu import suits_tabu_search
from routesel.solver.timetable.search.urgent_first import bring_on_time
from routesel.solver.timetable.search.with_resources import improve_with_resources
from routesel.solver.timetable.solution import Solution, best_of

MOST_STEPS_FOR_POPULATION = 400
_TABU_FACTOR = 8  # A shop may be so much larger where tabu search does most of the work.
_RULES_SHARE, _RULES_ROUNDS_PER_STEP = 0.15, 0.1  # For a first member of a population: of the time, at most.


def search(run: Run, starts: list[Solution]) -> Outcome:
    budget, start, members = Budget(run.context, run.settings.generations), best_of(*starts), []
    if run.shop.resources:
        start = limit_moves(run, starts)
        budget.generation = improve_with_resources(run, start, search)
    elif not run.is_proven and _suits_population(run) and (len(start.sequence) or start.score.deferred):
        evolution = Evolution(run, budget, starts + _by_rules(run, budget, start))
        evolution.evolve()
        members = evolution.members
    elif not run.is_proven and len(start.sequence):
        start = limit_moves(run, starts)
        _improve_one(run, budget, start)
    best = run.offer(start, budget.generation)
    return Outcome([best, *sorted(members, key=lambda each: each.score)], notes=refusal_notes(run))


def refusal_notes(run: Run) -> tuple[str, ...]:
    if run.best and run.best_refused and run.best_refused.score < run.best.score:
        return ("A better plan was found, but it moves more steps than most_moves allows.",)
    return ()


def _by_rules(run: Run, budget: Budget, start: Solution) -> list[Solution]:
    if not (run.shop.goal.finish or has_backlog(run, start)) or not len(start.sequence):
        return []
    rounds = _RULES_ROUNDS_PER_STEP * len(start.sequence)
    best = PassesOnEachCore(run, start).improve(rounds, budget.timer(_RULES_SHARE))
    return [best] if best else []


def limit_moves(run: Run, starts: list[Solution]) -> Solution:
    """The solution to start from. A replan may always move twice the steps that it has to."""
    if run.shop.goal.late_cost is None:
        return best_of(*starts)
    calmest = min(starts, key=lambda each: (each.score[:2], run.shop.moves(each)))
    run.most_moves = min(run.most_moves, max(run.shop.goal.most_moves, 2 * run.shop.moves(calmest)))
    run.best = best_of(*(each for each in starts if not run.moves_too_many(each)))
    return run.best


def _suits_population(run: Run) -> bool:
    shop = run.shop
    all_dated = (shop.model.orders["due"] != NEVER).all()
    factor = _TABU_FACTOR if suits_tabu_search(shop) and (shop.goal.finish or all_dated) else 1
    return run.settings.population is not None or len(shop.order_of) <= MOST_STEPS_FOR_POPULATION * factor


def _improve_one(run: Run, budget: Budget, start: Solution) -> None:
    if run.shop.goal.reorder_penalty:
        improve_replan(run, budget, start)
    else:
        rough = run.offer(reshape(run, budget, start))
        start, urgent = bring_on_time(run, budget, rough)
        cool_in_sweeps(
            run, budget, start, AdaptivePriorities(run.shop, run.relaxation.alone, protected=urgent)
        )
    best = run.offer(start, budget.generation)
    run.offer(fill_up(run.workspaces[0], best, run.relaxation.routable), budget.generation)
