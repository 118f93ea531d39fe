"""A promise against brute force on tiny shops, and against the validator on larger ones."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import product
from math import inf, prod
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc
import pytest

import routesel
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from routesel.calendar import Calendar
from routesel.replan.past import History
from routesel.replan.progress import InForce
from routesel.replan.remaining import starting_from
from routesel.solver.timetable import current
from routesel.solver.timetable.current import CurrentTimetable
from routesel.solver.timetable.making_room import deadlines_of, keeps_deadlines
from routesel.solver.timetable.search.sooner import end_sooner
from routesel.what_if.promise import promise
from routesel.what_if.questions import NewOrder
from routesel.what_if.situation import Situation
from tests.staffed_shops import random_staffed_shop
from tests.timed_brute_force import TimedBruteForce, whole
from tests.timed_shops import random_timed_shop

pytestmark = pytest.mark.slow

QUICK = {"generations": 5, "alternatives": 0, "fallbacks": False}


def situation(problem, plan, settings):
    """Of a plant that has no dates."""
    no_dates = {"calendar": Calendar(ZoneInfo("UTC")), "now": datetime.now(UTC), "events": ()}
    in_force = InForce(problem, plan)
    return Situation(
        period=PERIOD,
        source=problem,
        in_force=in_force,
        history=History(),
        settings=settings,
        replan=None,
        **no_dates,
    )


def with_order(problem, **order):
    row = pa.Table.from_pylist([{"order_id": "new", "priority": 1, **order}], problem.orders.schema)
    return replace(problem, orders=pa.concat_tables([problem.orders, row])), "new"


def with_one_more(seed, orders=None):
    """A planned shop with one more order like its first, the settings, and what fitting that in gives."""
    problem, given = random_timed_shop(seed, orders)
    settings = routesel.SolverSettings(**given, **QUICK)
    problem = starting_from(problem, routesel.solve(problem, settings))
    like = problem.orders.to_pylist()[0]
    problem, name = with_order(problem, part=like["part"], quantity=like["quantity"])
    return problem, settings, name, CurrentTimetable(problem, settings).with_last_order(0.15)


def ends(plan):
    return {row["order_id"]: whole(row["end_minutes"]) for row in plan.orders.to_pylist()}


def deadlines(plan):
    due = {row["order_id"]: whole(row["due_minutes"], inf) for row in plan.orders.to_pylist()}
    return {order: max(end, due[order]) for order, end in ends(plan).items()}


def earliest_end(truth, name, limits):
    orders, best = [*limits, name], inf
    for routes in product(*map(truth._open_routes, orders)):
        for leaves, *_ in truth._sequences(dict(zip(orders, routes, strict=True))):
            if all(end <= limits.get(order, inf) for order, end in leaves):
                best = min(best, dict(leaves)[name])
    return best


def test_it_finds_the_earliest_end_that_harms_nobody():
    is_earliest = []
    for seed in range(60):
        problem, settings, name, found = with_one_more(seed, orders=2)
        truth, limits = TimedBruteForce(problem, **settings.model_dump()), deadlines(found.before)
        if prod(len(list(truth._open_routes(order))) for order in [*limits, name]) <= 64:
            end, best = ends(found.after).get(name, inf), earliest_end(truth, name, limits)
            assert end >= best and (end == best or not found.is_proven), seed
            is_earliest.append(end == best)
    assert len(is_earliest) >= 25 and sum(is_earliest) >= 0.95 * len(is_earliest)


@pytest.mark.parametrize("seed", range(8))
def test_the_timetable_is_valid_and_no_order_is_later_than_it_may_be(seed):
    problem, settings, name, found = with_one_more(seed, orders=25)
    routesel.validate(problem, found.after, freeze_minutes=settings.freeze_minutes)
    after = ends(found.after)
    assert name not in ends(found.before)
    assert all(after[order] <= limit for order, limit in deadlines(found.before).items())


@pytest.mark.parametrize("seed", [18, 118, 125])
def test_no_order_is_left_without_people_tools_or_material(seed):
    problem, given = random_staffed_shop(seed)
    settings = routesel.SolverSettings(**given, **QUICK | {"generations": 1})
    problem = starting_from(problem, routesel.solve(problem, settings))
    like = problem.orders.to_pylist()[0]
    problem, _ = with_order(problem, part=like["part"], quantity=like["quantity"], due_minutes=30)
    found = CurrentTimetable(problem, settings).with_last_order(0.15)
    assert all(set(found.before.routes) <= set(x.routes) for x in (found.after, found.forced) if x)


@pytest.fixture(scope="module")
def busy_shop():
    problem = routesel.build_problem(PERIOD, **timed_tables(150, 1)[0])
    settings = routesel.SolverSettings(queues=True, **QUICK)
    plan = routesel.solve(problem, settings)
    like = problem.orders.to_pylist()[0]
    return starting_from(problem, plan), plan, settings, {"part": like["part"], "quantity": like["quantity"]}


def test_a_replan_makes_room_as_the_promise_did(busy_shop, monkeypatch):
    """Neither runs the whole search here, since what that finds depends on the clock."""
    monkeypatch.setattr(current, "_STEPS_SEARCHED_IN_A_SECOND", 0)
    monkeypatch.setattr(current, "can_end_sooner", lambda *_: False)
    problem, plan, settings, lot = busy_shop
    answer = promise(situation(problem, plan, settings), NewOrder(**lot), seconds=60)[0]
    assert answer.moves and answer.route == [step.machine for step in answer.steps]

    entered, name = with_order(problem, **lot, due_minutes=answer.end_minutes)
    replan = routesel.solve(entered, settings, generations=0)
    assert name not in replan.late
    assert replan.with_queues.weighted_late_minutes <= plan.with_queues.weighted_late_minutes + 1e-3


def test_a_full_shop_is_rearranged_to_end_a_new_order_sooner(busy_shop):
    problem, _, settings, _ = busy_shop
    gains = []
    for like in problem.orders.to_pylist()[:4]:
        entered, _ = with_order(problem, part=like["part"], quantity=like["quantity"])
        timetable, order = CurrentTimetable(entered, settings), len(problem.orders)
        run, start = replace(timetable._run, settings=settings), timetable._carried_on(timetable._run)
        deadlines = deadlines_of(run.shop, start)
        found = end_sooner(run, start, order, deadlines, run.relaxation.alone[order], lambda: True)
        routesel.validate(entered, timetable._plan(found))
        assert keeps_deadlines(run.shop, found, deadlines) and run.shop.moves(found) <= 200
        gains.append(start.order_ends[order] - found.order_ends[order])
    assert min(gains) >= 0 and sum(gain > 0 for gain in gains) >= 3


def test_a_forced_order_names_those_that_it_makes_late(busy_shop):
    problem, plan, settings, lot = busy_shop
    # With no slack anywhere, a new order can use only the free gaps.
    due = plan.orders["end_minutes"].take(pc.index_in(problem.orders["order_id"], plan.orders["order_id"]))
    tight = replace(problem, orders=problem.orders.set_column(3, "due_minutes", due))
    tight = situation(tight, plan, settings)
    polite = promise(tight, NewOrder(**lot, due_minutes=0))[0]
    assert (polite.meets_due, polite.forced.meets_due) == (False, False)
    assert polite.forced.end_minutes < polite.end_minutes

    forced = promise(tight, NewOrder(**lot, due_minutes=polite.forced.end_minutes + 1))[0].forced
    assert forced.meets_due and forced.late
    assert all(each.late_minutes > each.was_late_minutes == 0 for each in forced.late)
