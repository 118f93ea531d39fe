import re
from pathlib import Path

import pytest
from sqlalchemy import inspect

from connectors.store import Store, schema
from connectors.store.backends import open_database
from routesel.replan.events import Event
from tests.stores import query, random_plan, timed_plan


def grouped(rows):
    routes = {}
    for *key, machine in rows:
        routes.setdefault(tuple(key), []).append(machine)
    return routes


def test_the_views_show_the_current_version(store, store_location):
    store.publish(*random_plan(1))
    store.publish(*random_plan(1, period="P2"))
    problem, plan, settings = random_plan(2, deferred=("O4",))
    store.publish(problem, plan, settings, cause="G1-M1 down")
    store.record_event(Event(id="e-1", type="orders.changed", period="P1"))

    def rows(columns, view, order="1"):
        return query(store_location, f"SELECT {columns} FROM {view} WHERE period = 'P1' ORDER BY {order}")

    def tuples(table):
        return sorted(("P1", 2, *row.values()) for row in table.to_pylist())

    assert sorted(row[:10] for row in rows("*", "current_routes")) == tuples(
        plan.steps.drop_columns(["state", "pieces_left"])
    )
    assert sorted(row[:11] for row in rows("*", "version_routes") if row[1] == 2) == tuples(
        plan.steps.drop_columns("pieces_left")
    )
    assert sorted(rows("*", "machine_loads")) == tuples(plan.loads.select(schema.loads.c.keys()[2:]))
    columns = ["order_id", "total_minutes", "due_minutes", "late_minutes"]
    orders = rows(", ".join(["period", "version", *columns]), "routed_orders")
    assert sorted(orders) == tuples(plan.orders.select(columns))
    assert [row[:8] for row in rows("*", "deferred_orders")] == [
        ("P1", 2, "O4", "B", 5, "capacity", "No room.", False)
    ]
    assert grouped(rows("order_id, rank, extra_minutes, machine", "fallback_routes", "step")) == {
        (row["order_id"], row["rank"], row["extra_minutes"]): row["route"]
        for row in plan.fallbacks.to_pylist()
    }
    assert grouped(rows("alternative, total_minutes, order_id, machine", "alternative_routes", "step")) == {
        (number, other.total_minutes, order): route
        for number, other in enumerate(plan.alternatives, 1)
        for order, route in (plan.routes | other.changes).items()
    }
    for view in ("fallback_routes", "alternative_routes"):
        compared = f"{view} v JOIN current_routes c USING (period, order_id, step)"
        assert set(rows("v.changed, v.machine <> c.machine", compared)) == {(False, False), (True, True)}
    assert rows("version, is_current, parent, cause, unhandled_events", "plan_versions") == [
        (1, False, None, "plan", None),
        (2, True, 1, "G1-M1 down", 1),
    ]
    assert set(rows("order_id, step, from_machine, to_machine", "version_moves")) == {
        tuple(move.model_dump().values()) for move in store.diff("P1").moves
    }
    assert rows("seq, id, version", "event_log") == [(1, "e-1", None)]


def test_the_views_show_a_timetable_and_whole_routings(store, store_location):
    store.publish(*random_plan())
    assert query(store_location, "SELECT * FROM current_timetable") == []
    store.publish(*timed_plan(zone=None))
    store.publish(*timed_plan())

    def rows(columns, view, order="1"):
        return query(store_location, f"SELECT {columns} FROM {view} ORDER BY {order}")

    def at(day, time):
        return f"2027-03-0{day}T{time}:00+01:00"

    assert rows("*", "current_timetable", "machine, position") == [
        ("P1", 3, "B", 20, "Mill", 1, 105, 525, at(1, "10:45"), at(2, "09:45")),
        ("P1", 3, "A", 20, "Mill", 2, 525, 945, at(2, "09:45"), at(2, "16:45")),
        ("P1", 3, "B", 10, "Saw", 1, 15, 95, at(1, "09:15"), at(1, "10:35")),
        ("P1", 3, "A", 10, "Saw", 2, 100, 180, at(1, "10:40"), at(1, "12:00")),
    ]
    undated = "version_routes WHERE version = 2 AND order_id = 'B'"
    assert rows("start_minutes, start_at, routing", undated) == [(15, None, "apart"), (105, None, "apart")]
    assert rows("DISTINCT routing", "current_routes") == [("apart",)]
    assert rows("order_id, late_minutes, due_at, end_at, late_reason", "routed_orders") == [
        ("A", 0, at(2, "17:00"), at(2, "16:45"), None),
        ("B", 5, at(2, "09:40"), at(2, "09:45"), "It waited."),
    ]
    assert rows("*", "fallback_routes") == [
        ("P1", 3, "B", 1, -10, 5, "Turn", True, "whole", 515, at(2, "09:35"), 0)
    ]
    assert rows("order_id, step, machine, changed, routing, late_orders", "alternative_routes", "1, 2") == [
        ("A", 5, "Turn", True, "whole", 2),
        ("B", 10, "Saw", False, "apart", 2),
        ("B", 20, "Mill", False, "apart", 2),
    ]
    assert rows("machine", "machine_loads WHERE causes_late_minutes = 10") == [("Mill",)]
    assert rows("version, weighted_late_minutes, end_minutes, end_at, zone", "plan_versions") == [
        (1, None, None, None, None),
        (2, 10, 945, None, None),
        (3, 10, 945, at(2, "16:45"), "Europe/Berlin"),
    ]


def test_the_manual_gives_every_view_with_its_columns(store, store_location):
    store.create()
    manual = (Path(__file__).parents[3] / "docs" / "store.md").read_text()
    section = manual.split("\n## Views\n")[1].split("\n## ")[0]
    documented = dict(re.findall(r"^\| `(\w+)` \|[^|]*\| `([\w, ]+)` \|$", section, re.MULTILINE))
    with open_database(store_location).reading() as connection:
        found = inspect(connection)
        actual = {
            view: ", ".join(c["name"] for c in found.get_columns(view)) for view in found.get_view_names()
        }
    assert documented == actual


@pytest.mark.parametrize(
    ("view", "condition", "index"),
    [
        ("current_routes", "period = 'P1' AND order_id = 'O1'", "routesel_orders_by_name"),
        ("current_routes", "order_id = 'O1'", "routesel_orders_by_name"),
        ("current_routes", "period = 'P1' AND machine = 'G1-M1'", "routesel_steps_by_machine"),
        ("fallback_routes", "period = 'P1' AND order_id = 'O1'", "routesel_orders_by_name"),
        ("alternative_routes", "period = 'P1' AND order_id = 'O1'", "routesel_orders_by_name"),
        ("current_timetable", "period = 'P1' AND order_id = 'O1'", "routesel_orders_by_name"),
        ("current_timetable", "period = 'P1' AND machine = 'G1-M1'", "routesel_steps_by_machine"),
        ("current_timetable", "TRUE", "PRIMARY KEY"),
        ("current_routes", "TRUE", "PRIMARY KEY"),
        ("fallback_routes", "TRUE", "PRIMARY KEY"),
        ("alternative_routes", "TRUE", "PRIMARY KEY"),
    ],
)
def test_sqlite_never_scans_old_versions_for_a_view(tmp_path, view, condition, index):
    Store(tmp_path / "plans.db").create()
    steps = [
        row[3]
        for row in query(tmp_path / "plans.db", f"EXPLAIN QUERY PLAN SELECT * FROM {view} WHERE {condition}")
    ]
    assert any(index in step for step in steps), steps
    # A view that is a union shows as a scan of its own result.
    assert not [step for step in steps if re.match(f"SCAN (?!p|v|{view})", step)], steps
