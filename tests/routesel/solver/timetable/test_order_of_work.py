"""A replan with queues pays for changes in the order of work, and its plan's figures do not show that."""

from dataclasses import replace
from functools import cache

import pytest

import routesel
from routesel.columns import with_column
from routesel.replan.by_period import with_gaps
from routesel.replan.diff import changed_lists
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.current import CurrentTimetable
from routesel.solver.timetable.search.delayed_orders import refit_delayed_orders
from tests.routesel.solver.timetable.test_plans import ROOMY, generated, solved
from tests.shops import written_shop
from tests.timed_shops import random_timed_shop


def queue(plan):
    return "".join(plan.timetable.sort_by("position")["order_id"].to_pylist())


def with_last_order_late(names, minutes):
    """Lots of an hour are planned on one machine in turn. Then the last is due so long before its end."""
    orders, due = (
        {name: [{"M1": 60}] for name in names},
        {name: 60 * (names.index(name) + 1) for name in names},
    )
    first = solved(written_shop(ROOMY, orders, due=due))
    due[names[-2]], due[names[-1]] = due[names[-1]], due[names[-1]] - minutes
    return starting_from(written_shop(ROOMY, orders, due=due), first)


@pytest.mark.parametrize(
    ("names", "late_minutes", "settings", "expected"),
    [
        ("AB", 15, {}, "BA"),
        ("ABCDE", 15, {}, "ABCED"),
        ("ABCDE", 5, {}, "ABCDE"),
        ("ABCDE", 5, {"change_penalty": 0}, "ABCED"),
        ("ABCDE", 15, {"change_penalty": 240}, "ABCDE"),
        ("ABCDEFG", 5, {}, "ABCDEGF"),
        ("ABCDEFG", 0.5, {}, "ABCDEFG"),
    ],
)
def test_a_swap_must_gain_more_the_sooner_it_falls(names, late_minutes, settings, expected):
    plan = solved(with_last_order_late(names, late_minutes), **settings)
    assert queue(plan) == expected
    assert plan.total_minutes == plan.lower_bound == plan.convergence[-1].total_minutes == 60 * len(names)
    assert plan.status == ("partial" if expected == names else "optimal")


@pytest.mark.parametrize(("others_priority", "expected"), [(1, ["M1"]), (100, [])])
def test_a_changed_list_must_gain_a_share_of_the_lateness(others_priority, expected):
    """One of X and Y is an hour late whatever the plan. A swap of A and B gains 15 minutes."""
    orders = {name: [{"M1" if name in "AB" else "M2": 60}] for name in "ABXY"}
    due, priority = {"A": 60, "B": 120, "X": 60, "Y": 60}, dict.fromkeys("XY", others_priority)
    first = solved(written_shop(ROOMY, orders, due=due, priority=priority))
    problem = written_shop(ROOMY, orders, due=due | {"A": 120, "B": 105}, priority=priority)
    assert changed_lists(vars(first), vars(solved(starting_from(problem, first)))).changed == expected


def test_a_new_order_joins_a_short_list_for_nothing():
    orders = {name: [{"M1": 60}] for name in "ABCDE"}
    first = solved(written_shop(ROOMY, orders))
    problem = written_shop(ROOMY, orders | {"New": [{"M1": 61, "M2": 60}]})
    assert solved(starting_from(problem, first)).routes["New"] == ["M2"]


@pytest.mark.parametrize(("release", "expected"), [(100, "AN"), (480, "NA")])
def test_new_work_goes_ahead_of_a_list_only_where_the_machine_is_idle_for_long(release, expected):
    def shop(names):
        problem = written_shop(ROOMY, {name: [{"M1": 60}] for name in names})
        releases = [float(release), 0.0][: len(names)]
        return replace(problem, orders=with_column(problem.orders, "release_minutes", releases))

    assert queue(solved(starting_from(shop("AN"), solved(shop("A"))))) == expected


def test_exact_says_that_it_ignores_the_order_of_work():
    from ortools.sat.python import cp_model  # noqa: F401 (Once loaded, it needs no child process.)

    plan = solved(with_last_order_late("AB", 5), method="exact")
    assert queue(plan) == "BA" and "charges nothing for a change in the order of work" in plan.notes[-1]
    assert not solved(with_last_order_late("AB", 0), method="exact").notes


@cache
def large_shop_with_an_outage():
    """A plan, and its shop once the busiest machine has lost its first day."""
    problem = generated(120)
    first = solved(problem, generations=10)
    machine = first.loads.sort_by([("load_minutes", "descending")])["machine"][0].as_py()
    return first, starting_from(with_gaps(problem, {machine: [(0, 960)]}), first)


@pytest.mark.slow
@pytest.mark.parametrize("most_steps", [10_000, 0], ids=["one segment", "sweeps"])
def test_most_machines_of_a_large_shop_keep_their_lists_through_an_outage(most_steps, monkeypatch):
    monkeypatch.setattr("routesel.solver.timetable.search.replan._MOST_STEPS_IN_ONE_SEGMENT", most_steps)
    first, problem = large_shop_with_an_outage()
    calm, alone = (solved(problem, generations=10, threads=threads) for threads in (2, 1))
    free = solved(problem, generations=10, change_penalty=0)
    assert calm.timetable == alone.timetable
    lists, free_lists = (changed_lists(vars(first), vars(plan)) for plan in (calm, free))
    assert len(lists.kept) > len(lists.changed) and len(free_lists.kept) < len(free_lists.changed)
    assert calm.with_queues.weighted_late_minutes < calm.convergence[0].weighted_late_minutes / 10


@pytest.mark.slow
def test_refitting_delayed_orders_keeps_every_rule(monkeypatch):
    monkeypatch.setattr("routesel.solver.timetable.search.delayed_orders._HARMLESS_DELAY", -1)
    monkeypatch.setattr("routesel.solver.timetable.search.delayed_orders._MOST_ORDERS", 3)
    changed = 0
    for seed in range(60):
        problem, given = random_timed_shop(seed, orders=9)
        if not given.get("change_penalty"):
            continue
        timetable = CurrentTimetable(problem, routesel.SolverSettings(**given))
        start = timetable._carried_on(timetable._run)
        found = refit_delayed_orders(timetable._run.workspaces[0], start, lambda: True)
        routesel.validate(problem, timetable._plan(found), freeze_minutes=given["freeze_minutes"])
        assert found.score[:2] == start.score[:2], seed
        changed += found.score != start.score
    assert changed >= 3
