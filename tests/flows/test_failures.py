"""Whatever goes wrong, no acknowledged event is lost and no part of a version appears."""

import multiprocessing
import os
import resource
import signal
import subprocess
import sys
from uuid import uuid4

import pytest
from sqlalchemy import Engine, event

import routesel
from connectors import read_problem, write_example
from connectors.errors import TransientError
from connectors.store import Store, StoreError
from flows import planning
from flows.intake import Intake
from flows.orchestration import session
from flows.replanning import replan
from routesel import UnroutableError
from routesel.replan.events import Event
from tests.events import down, plant_settings, prefect_events, repaired, uses, wait_until, webhook
from tests.shortcuts import flows_as_functions
from tests.stores import query


@pytest.fixture
def settings(example1, store_location, store, plain_flows):
    """A plant with version 1 published."""
    settings = plant_settings(example1, store_location)
    problem = read_problem(example1, "P1")
    store.publish(problem, routesel.solve(problem), settings.solver)
    with settings.in_force():
        yield settings


def start(target, *arguments):
    """A real process. It is forked from one that has the flows imported, which saves seconds for each."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["flows.replanning", "routesel.solver.pipeline", "pandas", "psycopg", __name__]
    )
    process = context.Process(target=with_plain_flows, args=(target, *arguments))
    process.start()
    return process


def with_plain_flows(target, *arguments):
    with flows_as_functions():
        target(*arguments)


def exit_code(process):
    process.join(180)
    return process.exitcode


def die(*arguments):
    os.kill(os.getpid(), signal.SIGKILL)


def replan_and_die_in_solve(settings):
    planning.search = lambda problem, solver, start: routesel.solve(problem, solver, on_progress=die)
    with settings.in_force():
        replan()


def replan_and_die_in_publish(settings):
    @event.listens_for(Engine, "after_cursor_execute")
    def once_the_rows_are_written(connection, cursor, statement, *rest):
        if statement.startswith("UPDATE routesel_event_periods"):
            die()

    with settings.in_force():
        replan()


def assert_still_version_1(store, location):
    state = store.period("P1")
    assert (state.version, state.unhandled_events) == (1, 1)
    assert query(location, "SELECT version FROM plan_versions") == [(1,)]
    assert query(location, "SELECT DISTINCT version FROM current_routes") == [(1,)]


def assert_next_run_recovers(store):
    assert [(outcome.version, outcome.created) for outcome in replan()] == [(2, True)]
    state = store.period("P1")
    assert (state.total_minutes, state.unhandled_events, state.failure) == (3850, 0, None)


def test_sigkill_during_solve_and_during_publish(settings, store, store_location):
    Intake(settings, store).accept(down("G3-M5"))

    victims = [start(replan_and_die_in_solve, settings), start(replan_and_die_in_publish, settings)]

    assert [exit_code(victim) for victim in victims] == [-signal.SIGKILL] * 2
    assert_still_version_1(store, store_location)
    assert_next_run_recovers(store)


def replan_on_a_full_disk(settings):
    with settings.in_force(), Store(settings.need_store()) as store:
        store.position("P1")
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
        with pytest.raises(StoreError):
            Intake(settings, store).accept(down("G1-M3"))
        with pytest.raises(StoreError):
            replan()


FULL_DISK = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
CREATE TRIGGER no_room BEFORE INSERT OR UPDATE ON routesel_event_periods EXECUTE FUNCTION no_room();
"""


def test_a_full_disk_refuses_new_events_and_keeps_the_old(settings, store, store_location):
    Intake(settings, store).accept(down("G3-M5"))
    # A limit on file size stops SQLite's writes. PostgreSQL is another process, so a trigger fails it.
    is_postgresql = "://" in store_location
    if is_postgresql:
        query(store_location, FULL_DISK)

    assert exit_code(start(replan_on_a_full_disk, settings)) == 0

    assert_still_version_1(store, store_location)
    if is_postgresql:
        query(store_location, "DROP FUNCTION no_room CASCADE")
    assert_next_run_recovers(store)


def report_and_replan(settings, events):
    with settings.in_force(), Store(settings.need_store()) as store:
        for each in events:
            Intake(settings, store).accept(each)
        replan()


def test_workers_on_one_store_never_overwrite_each_other(settings, store):
    shared = down("G5-M3", id="sent-to-all")
    reports = [[down("G3-M5"), shared], [shared, down("G1-M3")], [down("G4-M2"), repaired("G4-M2"), shared]]

    workers = [start(report_and_replan, settings, events) for events in reports]

    assert [exit_code(worker) for worker in workers] == [0, 0, 0]
    versions, log = store.versions("P1"), store.events().items
    assert [version.parent for version in versions] == [None, *range(1, len(versions))]
    folded_in = [logged.versions["P1"] for logged in log]
    assert len(log) == 5 and folded_in == sorted(folded_in)
    assert {outage.machine for outage in versions[-1].outages} == {"G1-M3", "G3-M5", "G5-M3"}
    assert versions[-1].total_minutes == 3880


def test_a_held_lock_on_the_source_delays_a_change_of_orders_but_no_breakdown(
    tmp_path, store_location, store, plain_flows
):
    source = write_example("example1", tmp_path / "shop.duckdb")
    settings = plant_settings(source, store_location)
    settings = settings.model_copy(
        update={"source": settings.source.model_copy(update={"lock_wait_seconds": 0})}
    )
    loader = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with settings.in_force():
        planning.plan_period("P1")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", loader, source], **pipes) as holder:
            holder.stdout.readline()
            assert Intake(settings, store).accept(Event(type="orders.changed", period="P1"))
            assert Intake(settings, store).accept(down("G3-M5"))
            with pytest.raises(TransientError):
                replan()
            plan = store.plan("P1")
            assert (plan.version, plan.unhandled_events) == (2, 1) and "could not be read" in plan.notes[0]
            assert "shop.duckdb" in store.period("P1").failure.message

        replan()
        assert (store.period("P1").unhandled_events, store.period("P1").failure) == (0, None)


def test_a_failure_is_marked_emitted_and_notified_once(cli, example1, prefect_server):
    plant = uuid4().hex
    with webhook() as (block, notifications), Store("plans.db") as store:
        variables = {"SOURCE": example1, "STORE": "plans.db", "PERIOD": "P1", "NOTIFY": block, "PLANT": plant}
        env = {f"ROUTESEL_{name}": value for name, value in variables.items()}
        cli("plan", env=env)

        failed = cli("breakdown", "G2-M1", "--require-all", "--event-id", "e-1", env=env)
        strict = plant_settings(example1, "plans.db", notify=block, solver={"require_all": True})
        with strict.in_force(), pytest.raises(UnroutableError):
            replan()

        assert failed.code == 1 and "O2" in failed.err and "logged as e-1" in failed.err
        assert "does not yet reflect 1 reported event" in cli("routes", env=env).err
        assert uses(store.plan("P1"), "G2-M1")
        (notification,) = notifications
        assert "planning P1 failed" in notification and "Version 1 stays current" in notification

    session.flush_to_server()
    (failure,) = wait_until(lambda: prefect_events(prefect_server, "routesel.plan.failed", plant))
    (success,) = wait_until(lambda: prefect_events(prefect_server, "routesel.plan.published", plant))
    assert (failure["period"], failure["version"], failure["unhandled_events"]) == ("P1", 1, 1)
    assert (success["version"], success["total_minutes"], success["cause"]) == (1, 3810, "plan")


def test_neither_a_missing_block_nor_a_failed_export_spoils_a_run(cli, example1, prefect_server):
    env = {
        "ROUTESEL_NOTIFY": "slack-webhook/none",
        "ROUTESEL_EXPORT_TO": example1 / "orders.csv" / "x.duckdb",
    }

    result = cli("plan", example1, "--store", "plans.db", "--period", "P1", env=env)

    assert result.code == 0 and "its export failed" in result.err and "slack-webhook/none" in result.err
