"""The benchmark with people plants a plan that can be worked, and gives PyJobShop the same shop."""

import pytest

import routesel
from benchmarks.people.__main__ import cell
from benchmarks.people.shops import TEAMS, StaffedShop, staffed_tables
from benchmarks.planting import SHIFT
from tests.shops import as_problem
from tests.written_plans import plan_of, rows, with_stints


def stints(shop, step):
    """A planted step's stints: each phase, cut where the teams change."""
    machine = shop.machines[step.row["machine"]]
    for phase, (post, start, end) in zip(("setup", "run"), step.phases, strict=True):
        while post and start < end:
            shift = int(start // SHIFT)
            until = min(end, (shift + 1) * SHIFT)
            yield step.row | {
                "order_id": shop.orders[step.order]["order_id"],
                "person": f"{list(TEAMS)[shift % 2]}-{post}",
                "phase": phase,
                "skill": machine[f"{phase}_skill"],
                "attention": machine["attention"] if phase == "run" else 1,
                "start_minutes": start,
                "end_minutes": until,
            }
            start = until


def test_the_planted_plan_is_valid_and_on_time():
    shop = StaffedShop(30, 1)
    problem = routesel.build_problem("P1", **staffed_tables(shop))
    steps = [step for own in shop.planted for step in own]
    plan = plan_of(
        problem,
        [
            (
                *(shop.orders[it.order]["order_id"], it.row["step"], it.row["machine"]),
                *(*reversed(it.minutes), it.move, it.phases[0][1], it.phases[1][2]),
            )
            for it in steps
        ],
    )
    routesel.validate(
        problem, with_stints(problem, plan, [it for step in steps for it in stints(shop, step)])
    )
    assert not plan.late
    assert any(step.row["tool"] for step in steps)


@pytest.mark.slow
@pytest.mark.parametrize("with_start", [False, True])
@pytest.mark.parametrize(
    ("needs", "lateness"),
    [({"run_skill": "cut"}, 60), ({"run_skill": "cut", "attention": 0.5}, 0), ({"tools": ["Vice"]}, 70)],
)
def test_pyjobshop_shares_people_and_tools(needs, lateness, with_start):
    from benchmarks.people.rival import Rival

    tables = {
        "machines": rows("machine", ("M1",), ("M2",)),
        "availability": rows("machine available_minutes", ("M1", 999), ("M2", 999)),
        "parts": rows("part", ("pin",)),
        "routings": [
            {"part": "pin", "step": 1, "machine": name, "process_minutes": 6, "setup_minutes": 10} | needs
            for name in ("M1", "M2")
        ],
        "orders": rows("order_id part quantity due_minutes", ("A", "pin", 10, 70), ("B", "pin", 10, 70)),
        "people": rows("person skills", ("Ann", ["cut"])),
        "tools": rows("tool count", ("Vice", 1)),
    }
    assert Rival(as_problem(tables)).solve(60, 1, with_start)["lateness"] == lateness


def test_a_cell_holds_the_figures_or_the_failure():
    assert cell({"late": 2, "lateness": 1500.2, "deferred": 1}) == "2 / 1,500, 1 deferred"
    assert cell({"late": 0, "lateness": 0, "is_start": True}) == "0 / 0 (the start)"
    assert cell({"outcome": "no plan"}) == "no plan"
