"""Stored plans outlive the release that wrote them."""

import gzip
import re
from pathlib import Path

import pytest

import routesel
from connectors import read_problem
from connectors.store import Store, copy_store, schema
from tests.stores import query, random_plan

HERE = Path(__file__).parent


@pytest.fixture(params=range(1, schema.FORMAT + 1))
def old_store(request, tmp_path):
    """A store that a release of each format left behind. These files are never made again.

    Format 1 has the paper's first example: planned, then G3-M5 and G2-M1 down in turn, with contingency
    plans for version 1, and a repair that a failed run left unhandled.
    """
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress((HERE / f"format-{request.param}.db.gz").read_bytes()))
    return path


def test_every_format_opens(old_store, store, store_location):
    with Store(old_store) as old:
        old.create()  # Migrates it.
    copy_store(old_store, store_location)

    versions = store.versions("P1")
    assert [(each.total_minutes, each.events) for each in versions] == [
        (3810, ()),
        (3850, ("e-1",)),
        (2350, ("e-2",)),
    ]
    assert {outage.machine for outage in versions[2].outages} == {"G2-M1", "G3-M5"}
    for each in versions:
        plan = store.plan("P1", each.version)
        routesel.validate(store.problem("P1", each.version), plan)
        assert store.settings("P1", each.version).change_penalty == 0
    assert store.order("P1", "O1", 1).route == ["G1-M3", "G2-M3", "G3-M5", "G4-M2", "G5-M4"]
    assert store.order("P1", "O1", 1).fallbacks
    assert len(store.alternatives("P1", 1).items) == 3
    assert [(each.order_id, each.reason) for each in store.diff("P1").newly_deferred] == [
        ("O2", "machine_down")
    ]
    ready = store.contingency("P1", "G3-M5")
    assert (ready.version, ready.stale, ready.total_minutes) == (1, True, 3850)
    assert store.period("P1").failure is not None
    assert query(old_store, "SELECT DISTINCT version, order_id FROM current_routes ORDER BY 2") == [
        (3, "O1"),
        (3, "O3"),
    ]

    assert store.publish(*random_plan(), head=store.head("P1")) == (4, True)
    assert store.version("P1").events == ("e-3",)


def test_an_old_store_has_the_layout_of_a_new_one(old_store, tmp_path):
    """So a migration that was edited, and not added, is caught."""
    layouts = []
    for path in (old_store, tmp_path / "new.db"):
        with Store(path) as store:
            store.create()
        layouts.append(
            {name: str(sql).split() for name, sql in query(path, "SELECT name, sql FROM sqlite_master")}
        )
    assert layouts[0] == layouts[1]


def test_a_version_can_be_reproduced(store, example2):
    problem, settings = read_problem(example2, "N10"), routesel.SolverSettings(generations=3, seed=5)
    store.publish(problem, routesel.solve(problem, settings), settings)

    stored = store.plan("N10")
    again = routesel.solve(store.problem("N10"), store.settings("N10"), start=store.start("N10"))
    assert (again.steps, again.fallbacks, again.alternatives) == (
        stored.steps,
        stored.fallbacks,
        stored.alternatives,
    )
    assert store.is_unchanged(read_problem(example2, "N10"), settings)


def test_the_programs_in_the_manual(old_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_store(old_store, "plans.db")
    manual = (HERE.parents[2] / "docs" / "store.md").read_text()
    names = {}
    for program in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(program, names)
    assert [route.order_id for route in names["routes"]] == ["O1", "O3"]
    assert query("plans.db", *re.findall(r"```sql\n(.*?)```", manual, re.DOTALL))
