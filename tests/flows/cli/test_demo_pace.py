"""The demo's plant, and the pace of its made-up floor."""

import random
from datetime import date
from itertools import pairwise

import routesel
from connectors.display.needs import tools_of_steps
from connectors.sources.example_data import plant_tables
from flows.cli.demo_pace import worked_times


def test_the_floor_never_has_a_machine_an_order_the_fixture_or_a_whole_person_twice():
    tables = plant_tables(date(2047, 3, 7))
    problem = routesel.build_problem("2047-W10", **tables)
    plan = routesel.solve(problem, routesel.SolverSettings(queues=True, generations=1, seed=1))
    assert len(problem.people) < len(problem.machines)
    tools, stints = tools_of_steps(problem, plan), plan.people.to_pylist()
    keys = list(zip(plan.steps["order_id"].to_pylist(), plan.steps["step"].to_pylist(), strict=True))
    worked = {
        (row["order_id"], row["step"]): (start, end, row)
        for row, start, end in worked_times(plan, tools, random.Random(1))
    }
    assert sum(start > row["start_at"] for start, _, row in worked.values()) > 20

    groups = {"fixture": [keys[row] for row in tools]}
    for key, (_, _, row) in worked.items():
        own = [x for x in stints if (x["order_id"], x["step"]) == key]
        is_one_piece = all(a["end_at"] == b["start_at"] for a, b in pairwise(own))
        takes_whole = (
            own and is_one_piece and {(x["person"], x["attention"]) for x in own} == {(own[0]["person"], 1)}
        )
        names = [row["order_id"], row["position"] and row["machine"]]
        names.append(takes_whole and own[-1]["end_at"] == row["end_at"] and own[0]["person"])
        for name in filter(None, names):
            groups.setdefault(name, []).append(key)
    assert len(groups["fixture"]) > 10 and len(groups["Emil"]) > 1
    for name, steps in groups.items():
        spans = sorted(worked[key][:2] for key in steps)
        assert all(before[1] <= after[0] for before, after in pairwise(spans)), name
