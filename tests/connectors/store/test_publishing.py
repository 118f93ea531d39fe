import dataclasses
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pyarrow as pa
import pytest

from connectors.store import Client, ConflictError, Store
from connectors.store.queries.parquet_archive import Packer
from routesel import InvalidPlanError
from routesel.replan.outages import Outage
from tests.stores import query, random_plan


def fields(record):
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def test_a_version_gives_back_all_that_was_published(store, store_location):
    problem, plan, settings = random_plan(7)
    problem = dataclasses.replace(problem, current=plan.steps.select(["order_id", "step", "machine"]))
    plan = dataclasses.replace(plan, optima_complete=True, interrupted=True)
    outage = Outage(machine="G1-M1", start="2026-03-02T06:00:00+09:00", minutes=90)
    start = {"O2": ["G2-M1", "G1-M1", "G3-M1", "G2-M2"]}

    published = store.publish(
        problem, plan, settings, cause="schedule", flow_run_id="run-1", outages=[outage], start=start
    )

    assert published == (1, True)
    with Client(store_location) as client:
        assert fields(client.plan("P1")) == fields(plan) | {"version": 1}
        assert fields(client.problem("P1")) == fields(problem)
        assert client.settings("P1") == settings
        assert client.start("P1") == start
        version = client.version("P1")
    assert (version.parent, version.cause, version.flow_run_id, version.seed) == (
        None,
        "schedule",
        "run-1",
        7,
    )
    assert version.outages == (outage,)
    assert (version.routed_orders, version.deferred_orders, version.alternatives) == (11, 1, 3)
    assert version.process_minutes + version.setup_minutes == pytest.approx(plan.total_minutes)


def test_a_period_with_no_orders_has_an_empty_plan(store):
    problem, plan, settings = random_plan(orders=0, deferred=(), alternatives=0)
    store.publish(problem, plan, settings)
    assert store.plan("P1").to_dict() == plan.to_dict() | {"version": 1}
    assert store.routes("P1").items == []
    store.publish(*random_plan(1))
    assert len(store.diff("P1").newly_routed) == 11


def test_versions_count_by_period_and_never_change(store):
    first = random_plan(1)
    numbers = [store.publish(*each).version for each in (first, random_plan(1, period="P2"), random_plan(2))]
    assert numbers == [1, 1, 2]
    assert store.plan("P1", 1).routes == first[1].routes != store.plan("P1").routes
    assert [(version.version, version.parent) for version in store.versions("P1")] == [(1, None), (2, 1)]


def test_only_changed_inputs_or_settings_add_a_version(store):
    problem, plan, settings = random_plan()
    assert not store.is_unchanged(problem, settings)
    store.publish(problem, plan, settings)

    same = dataclasses.replace(
        problem,
        orders=pa.concat_tables([problem.orders[:5], problem.orders[5:]]),
        current=plan.steps.select(["order_id", "step", "machine"]),
    )
    assert store.is_unchanged(same, settings)
    assert store.publish(same, random_plan(1)[1], settings) == (1, False)

    assert not store.is_unchanged(problem, settings.model_copy(update={"time_limit": 3.0}))
    assert store.publish(dataclasses.replace(problem, machines=problem.machines[1:]), plan, settings) == (
        2,
        True,
    )
    assert store.publish(problem, plan, settings) == (3, True), "only the current version counts"


def test_an_interrupted_solve_may_be_done_again_but_its_retry_adds_nothing(store):
    problem, plan, settings = random_plan()
    position = store.position("P1")
    for _ in range(2):
        store.publish(problem, dataclasses.replace(plan, interrupted=True), settings, position=position)
    assert not store.is_unchanged(problem, settings)
    assert store.publish(problem, plan, settings, position=store.position("P1")) == (2, True)


def test_a_retry_knows_its_own_version(store):
    position = store.position("P1")
    assert store.publish(*random_plan(), position=position, flow_run_id="a") == (1, True)
    assert store.publish(*random_plan(), position=position, flow_run_id="a") == (1, True)
    assert store.publish(*random_plan(), position=position, flow_run_id="b") == (1, False)


def test_versions_share_unchanged_inputs(store, store_location):
    store.publish(*random_plan(1))
    store.publish(*random_plan(2))
    sql = (
        "SELECT COUNT(*), COUNT(DISTINCT digest) FROM routesel_version_files WHERE name = 'problem/routings'"
    )
    assert query(store_location, sql) == [(2, 1)]


def test_of_workers_that_start_from_one_version_one_wins(store_location):
    """They also race to create the store."""
    together = Barrier(4)

    def work(seed):
        with Store(store_location) as store:
            position = store.position("P1")
            together.wait()
            try:
                return store.publish(*random_plan(seed), position=position).version
            except ConflictError:
                return None

    with ThreadPoolExecutor(4) as pool:
        versions = list(pool.map(work, range(4)))
    assert [version for version in versions if version] == [1]
    assert Client(store_location).plan("P1").routes == random_plan(versions.index(1))[1].routes


@pytest.mark.slow
def test_20000_alternatives(store, store_location):
    problem, plan, settings = random_plan(alternatives=20_000)
    store.publish(problem, plan, settings)
    assert store.plan("P1").alternatives == plan.alternatives
    assert store.alternatives("P1", after=19_999).items == [plan.alternatives[-1]]
    sql = "SELECT COUNT(*) FROM alternative_routes WHERE alternative = 20000"
    assert query(store_location, sql) == [(len(plan.steps),)]


@pytest.mark.parametrize("changes", [{"O3": ["G1-M1"] * 3}, {"O1": ["G3-M1", "G3-M2"]}])
def test_a_plan_that_contradicts_itself_is_refused(tmp_path, changes):
    problem, plan, settings = random_plan()
    broken = dataclasses.replace(
        plan, alternatives=(plan.alternatives[0].model_copy(update={"changes": changes}),)
    )
    with pytest.raises(InvalidPlanError, match="an alternative"):
        Store(tmp_path / "plans.db").publish(problem, broken, settings)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("orders", [0, 12])
def test_equal_tables_share_a_file_however_they_are_held(orders):
    table = random_plan()[1].steps.slice(0, orders)
    inside_a_large_one = pa.concat_tables([table, random_plan(orders=300)[1].steps]).combine_chunks()
    forms = [table, inside_a_large_one.slice(0, orders), pa.concat_tables([table[:5], table[5:]])]
    assert len({Packer().pack({"plan/steps": form})["plan/steps"] for form in forms}) == 1
