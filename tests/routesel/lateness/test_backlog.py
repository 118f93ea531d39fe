"""Backlogs of shops in which they can be worked out by hand, and the notes on a limit."""

import pytest

import routesel
from routesel import SolverSettings
from routesel.lateness.backlog import with_backlog
from routesel.lateness.notes import with_lateness_notes
from tests.shops import written_shop

ROOMY = dict.fromkeys(("M1", "M2", "M3"), 10_000)


def backlog(orders, due, **more):
    """Each one's machines, minutes, due work, due time and end."""
    problem = written_shop(ROOMY, orders, due=dict(zip(orders, due, strict=True)), **more)
    plan = routesel.solve(problem, queues=True, generations=10)
    assert plan.late
    return [
        (x.machines, x.minutes, x.work_minutes, x.due_by_minutes, x.worked_off_minutes)
        for x in with_backlog(problem, plan).backlog
    ]


def each(names, *steps):
    return dict.fromkeys(names, steps)


def test_it_is_the_largest_excess_of_due_work_over_hours():
    """By 150, 200 and 350 it is 50, 100 and 50. The last two orders are on time."""
    found = backlog(each("ABCDEF", {"M1": 100}), [100, 150, 200, 350, 900, None])
    assert found == [(["M1"], 100, 300, 200, 400)]


def test_overdue_work_is_due_at_once():
    assert backlog(each("ABC", {"M1": 100}), [-500, -20, 900]) == [(["M1"], 200, 200, None, 200)]


def test_like_machines_count_as_one():
    orders = each("ABCDEF", {"M1": 100, "M2": 100}, {"M3": 5})
    assert backlog(orders, [200] * 6) == [(["M1", "M2"], 200, 600, 200, 300)]


def test_a_machine_that_the_parts_do_not_fit_is_no_like_machine():
    sizes = {"M2": 1} | dict.fromkeys("ABC", 2)
    found = backlog(each("ABC", {"M1": 100, "M2": 100}), [200] * 3, sizes=sizes)
    assert found == [(["M1"], 100, 300, 200, 300)]


def test_short_machines_that_share_a_step_are_added_up_and_others_are_not():
    orders = each("ABC", {"M1": 100}) | each("DEF", {"M2": 100}) | each("GH", {"M3": 400})
    orders["I"] = [{"M1": 10, "M2": 10}]
    found = backlog(orders, [200] * 8 + [None])
    assert found == [(["M3"], 600, 800, 200, 800), (["M1", "M2"], 200, 600, 200, 300)]


def test_an_idle_machine_that_shares_a_step_hides_no_backlog():
    orders = each("ABC", {"M1": 100}) | {"D": [{"M1": 10, "M2": 10}]}
    assert backlog(orders, [200] * 4) == [(["M1"], 100, 300, 200, 300)]


@pytest.mark.parametrize(
    ("orders", "due"),
    [
        (each("AB", {"M1": 100}, {"M2": 100}, {"M3": 100}), [250, 250]),
        ({"A": [{"M1": 900}, {"M1": 900}], "B": [{"M1": 10}]}, [100, 5000]),
        (each("AB", {"M1": 900, "M2": 900}), [100, 100]),
        (each("AB", {"M1": 100}), [150, 150]),
    ],
    ids=["long routes", "one long order", "a machine for each", "under an hour"],
)
def test_late_orders_alone_make_no_backlog(orders, due):
    assert backlog(orders, due) == []


def noted(**settings):
    """A must be 400 minutes late, and B or C another 200."""
    orders = {"A": [{"M1": 500}]} | each("BC", {"M2": 200})
    problem = written_shop(ROOMY, orders, due={"A": 100, "B": 200, "C": 200}, priority={"B": 2})
    solver = SolverSettings(generations=5, **settings)
    return with_lateness_notes(with_lateness_notes(routesel.solve(problem, solver), solver), solver)


def test_a_note_names_the_orders_past_the_limit_and_which_could_have_kept_it():
    plan = noted(queues=True, most_late_minutes=199)
    assert plan.notes == (
        "Later than most_late_minutes allows (199): 2 orders. C could have kept the limit in an empty shop. "
        "A could not have kept it even in an empty shop.",
    )
    reasons = {late["order_id"]: late["reason"] for late in plan.to_dict()["late"]}
    assert reasons["A"].endswith("allows, and would be even in an empty shop.")
    assert reasons["C"].endswith("allows, and would not be in an empty shop.")


def test_an_order_may_be_just_as_late_as_the_limit():
    plan = noted(queues=True, most_late_minutes=400)
    assert plan.late["A"] == 400 and "most_late_minutes" not in str(plan.to_dict())


def test_without_queues_the_settings_are_said_to_do_nothing():
    notes = noted(objective="late-orders", most_late_minutes=0).notes
    assert "do nothing: objective late-orders, most_late_minutes." in notes[0]
    assert not any("do nothing" in note for note in (*notes[1:], *noted().notes))
