"""How a floor reads a dispatch list, and what counts as a change in one."""

from dataclasses import replace

import pytest

import routesel
from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.columns import with_column
from routesel.simulation.floor import Floor
from routesel.simulation.future import Future
from routesel.simulation.lists import FollowsLists, changed_places
from routesel.simulation.shop import Shop
from tests.plants import build
from tests.weeks import TABLES, at


@pytest.mark.parametrize(
    ("worth_waiting", "turning", "milling_ends"),
    [
        (None, 1, {"other": 100, "urgent": 120}),
        (29, 1, {"other": 100, "urgent": 120}),
        (30, 1, {"urgent": 50, "other": 150}),
        (30, 1.5, {"urgent": 65, "other": 165}),
        (30, 4, {"other": 160, "urgent": 180}),  # It is overdue at 30, and is given until 60.
    ],
)
def test_a_machine_waits_for_its_next_lot_as_long_as_the_list_says(worth_waiting, turning, milling_ends):
    routings = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|30|0\nA|20|M1|20|0\nB|10|M1|100|0"
    orders = "period|order_id|part|quantity|due_minutes\nW1|urgent|A|1|50\nW1|other|B|1|400"
    problem = build({"time_zone": "UTC"}, "W1", **TABLES | {"routings": routings, "orders": orders})
    plan = routesel.solve(problem, queues=True, generations=1)
    plan = replace(plan, timetable=with_column(plan.timetable, "worth_waiting_minutes", [worth_waiting] * 3))
    floor, way = Floor(Shop(problem), Future(0, 0, errors={("A", 10, "L1"): turning})), FollowsLists()
    way.follow(floor, plan)
    floor.run(way)
    assert {name: (end - moment_of(at(0, 8))) / MINUTE for name, end in floor.ends.items()} == milling_ends


@pytest.mark.parametrize(
    ("before", "after", "changed"),
    [
        ("ABCDEFG", "ABCDEGF", ""),
        ("ABC", "ABCX", ""),
        ("ABCDEFG", "BCDEFGA", "A"),
        ("ABCDEFG", "GABCDEF", "G"),
        ("ABCDEFG", "AXBCDEFG", "X"),
        ("ABCDEF UV", "ACDEF UVB", "B"),
        ("ABCDEF UV", "ACDEF BUV", "B"),
    ],
)
def test_lots_that_only_advance_have_not_changed_place(before, after, changed):
    old, new = ({f"M{n}": list(own) for n, own in enumerate(x.split())} for x in (before, after))
    assert changed_places(old, new) == set(changed)
