"""A replan leaves people's work with them, unless handing it over gains something."""

from functools import cache

import pytest

import routesel
from benchmarks.people.shops import StaffedShop, staffed_tables
from routesel.columns import with_column
from routesel.replan.by_period import with_gaps
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.current import CurrentTimetable
from tests.routesel.solver.timetable.test_plans import solved

pytestmark = pytest.mark.slow


@cache
def planned_shop():
    """Each order has a shift more than it needs."""
    tables = staffed_tables(StaffedShop(60, 1))
    orders = with_column(tables["orders"], "due_minutes", tables["orders"]["due_minutes"].to_numpy() + 480)
    problem = routesel.build_problem("P1", **tables | {"orders": orders})
    return problem, solved(problem, generations=10)


def first_shift(plan):
    rows = (row for row in plan.people.to_pylist() if row["start_minutes"] < 480)
    return {(row["person"], row["order_id"], row["step"], row["phase"]) for row in rows}


def test_a_replan_with_no_news_hands_no_work_over():
    problem, first = planned_shop()
    assert not first.late
    assert first_shift(solved(starting_from(problem, first), generations=5)) == first_shift(first)


def test_more_people_keep_their_work_through_an_outage_than_in_a_free_replan():
    problem, first = planned_shop()
    machine = first.loads.sort_by([("load_minutes", "descending")])["machine"][0].as_py()
    problem = starting_from(with_gaps(problem, {machine: [(0, 960)]}), first)
    calm, free = (solved(problem, generations=10, change_penalty=penalty) for penalty in (120, 0))
    assert len(first_shift(calm) & first_shift(first)) > len(first_shift(free) & first_shift(first))


def test_a_step_with_another_person_counts_in_the_score():
    problem, first = planned_shop()
    timetable = CurrentTimetable(starting_from(problem, first), routesel.SolverSettings(queues=True))
    workspace, same = timetable._run.workspaces[0], timetable._carried_on(timetable._run)
    assert workspace.reordering() == (0, 0)

    spans, firsts = workspace._planned.spans, workspace._planned.firsts
    step = same.sequence[0]
    spans["person"][firsts[step] : firsts[step + 1]] = len(problem.people) - 1
    assert workspace.reordering() == (0, 1 / 16)
