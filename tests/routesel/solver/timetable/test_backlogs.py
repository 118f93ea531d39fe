"""The searches for a shop with a backlog: dispatch rules, target ends, and what they must keep to."""

from functools import cache

import pytest

import routesel
from benchmarks.queues.backlogs import Backlog, bottleneck_shop
from benchmarks.queues.rules import best_rule, play_rule
from routesel.replan.by_period import with_gaps
from routesel.replan.diff import moves
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.construction import fill_up
from routesel.solver.timetable.current import CurrentTimetable
from routesel.solver.timetable.search import tabu
from routesel.solver.timetable.search.dispatch_passes import Passes
from routesel.solver.timetable.search.dispatch_rules import Kind, Settings
from tests.routesel.solver.timetable.test_plans import solved
from tests.staffed_shops import random_staffed_shop
from tests.timed_shops import random_timed_shop

pytestmark = pytest.mark.slow

QUICK = {"generations": 3, "alternatives": 0, "fallbacks": False}


@cache
def backlog(kind=""):
    shop = Backlog(300, 4, 1.3, kind)
    orders = shop.draw(1)
    return shop, orders, routesel.build_problem("P1", **shop.tables(orders))


def lateness(plan):
    return plan.with_queues.weighted_late_minutes


def first_timetable(problem, **settings):
    timetable = CurrentTimetable(problem, routesel.SolverSettings(**{"queues": True} | settings))
    return timetable, timetable._carried_on(timetable._run)


def one_pass(timetable, start, kind, settings):
    passes = Passes(timetable._run, 0, start)
    passes._untried = [(kind, settings)]
    return passes.round()


@pytest.mark.parametrize("kind", ["", "shifts", "changeovers", "releases", "overdue", "people"])
def test_a_short_search_beats_the_best_textbook_rule(kind):
    shop, orders, problem = backlog(kind)
    assert lateness(solved(problem, **QUICK)) < best_rule(shop, orders)


@pytest.mark.parametrize(("kind", "look_ahead"), [(Kind.MODIFIED_DUE_DATE, 0), (Kind.TARDINESS_COST, 20)])
def test_the_textbook_rules_give_what_a_plain_simulation_of_them_gives(kind, look_ahead):
    shop, orders, problem = backlog()
    timetable, start = first_timetable(problem)
    found = one_pass(timetable, start, kind, Settings(1, 1, look_ahead, reluctance=0, look_ahead=0))
    # Ties are broken in other ways.
    assert lateness(timetable._plan(found)) == pytest.approx(play_rule(shop, orders, look_ahead), rel=0.03)


def test_each_objective_wins_on_its_own_figure():
    problem = backlog()[2]
    least_late, fewest = (solved(problem, objective=name, **QUICK) for name in ("minutes", "late-orders"))
    assert len(fewest.late) < len(least_late.late) / 2 and lateness(least_late) < lateness(fewest)
    limit = max(least_late.late.values()) / 2
    assert max(solved(problem, most_late_minutes=limit, **QUICK).late.values()) <= limit


def test_a_replan_chooses_afresh_which_orders_yield_and_moves_few_steps():
    problem = backlog()[2]
    first = solved(problem, **QUICK)
    problem = starting_from(with_gaps(problem, {"G1-M1": [(0, 2400)]}), first)
    calm, free = (solved(problem, change_penalty=penalty, **QUICK) for penalty in (120, 0))
    assert lateness(calm) < 1.25 * lateness(free) < calm.convergence[0].weighted_late_minutes / 2
    assert len(moves(first.steps, calm.steps)) <= 200


def test_the_bottleneck_never_waits_when_the_last_end_counts():
    tables, bound = bottleneck_shop(1, steps=600)
    plan = solved(routesel.build_problem("P1", **tables), objective="finish", **QUICK | {"generations": 1})
    assert bound <= plan.with_queues.end_minutes <= 1.005 * bound


@pytest.mark.parametrize("draw", [random_timed_shop, random_staffed_shop])
def test_every_kind_of_rule_keeps_every_rule_of_the_shop(draw):
    for seed in range(15):
        problem, given = draw(seed, orders=8)
        timetable, start = first_timetable(problem, **given)
        for kind in Kind if len(start.sequence) else ():
            found = one_pass(timetable, start, kind, Settings(scarcity=0.5))
            plan = timetable._plan(
                fill_up(timetable._run.workspaces[0], found, timetable._run.relaxation.routable)
            )
            routesel.validate(problem, plan, freeze_minutes=given.get("freeze_minutes", 0))


def test_tabu_search_gains_in_shops_with_changeovers_and_assemblies():
    gains = {"changeovers": 0, "links": 0}
    for seed in range(60):
        problem, given = random_timed_shop(seed, orders=8)
        timetable, start = first_timetable(problem, **given | {"change_penalty": 0})
        workspace = timetable._run.workspaces[0]
        if len(start.sequence) and tabu.suits_tabu_search(workspace.shop):
            found = tabu.improve(workspace, start, 200, lambda: True)
            plan = timetable._plan(fill_up(workspace, found, timetable._run.relaxation.routable))
            routesel.validate(problem, plan, freeze_minutes=given.get("freeze_minutes", 0))
            for name in gains:
                gains[name] += bool(len(getattr(workspace.shop.model, name))) and found.score < start.score
    assert min(gains.values()) >= 5
