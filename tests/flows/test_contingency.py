"""Contingency plans, on this machine's cores and on a real Dask cluster."""

import socket
import threading
from dataclasses import replace

import pytest

import routesel
from benchmarks.shops import write_shop
from flows.contingency import _is_outdated, lose_machine, read_version
from flows.periods.job import prepare
from tests.staffed_weeks import BAR, BY_NOON, MACHINES, NOBODY_NEEDED, ROUTINGS, Shop
from tests.weeks import Plant, at

STORED = ("--store", "plans.db", "--period", "P1")


@pytest.fixture
def planned(cli, example1, plain_flows):
    return cli("plan", example1, *STORED, "--json").json


def test_every_loaded_machine_is_ranked_by_the_harm_of_losing_it(cli, example1, planned):
    result = cli("contingency", "--source", example1, *STORED, "--change-penalty", "0", "--json")

    assert (result.code, result.err) == (0, "")
    ranking = result.json
    by_machine = {item["machine"]: item for item in ranking}
    assert set(by_machine) == {machine for route in planned["routes"].values() for machine in route}
    harm = [(item["stranded_orders"], item["added_minutes"], item["moved_steps"]) for item in ranking]
    assert harm == sorted(harm, reverse=True)
    worst = ranking[0]
    assert (worst["machine"], worst["total_minutes"], worst["added_minutes"]) == ("G2-M1", 2310, 0)
    assert [(item["order_id"], item["reason"]) for item in worst["deferred"]] == [("O2", "machine_down")]
    assert (by_machine["G3-M5"]["total_minutes"], by_machine["G3-M5"]["added_minutes"]) == (3850, 40)
    for item in ranking:
        routes = planned["routes"] | item["changes"]
        deferred = {deferral["order_id"] for deferral in item["deferred"]}
        assert all(item["machine"] not in route for order, route in routes.items() if order not in deferred)
    assert cli("contingency", *STORED, "--stored", "--json").json == ranking
    assert len(cli("history", *STORED, "--json").json) == 1


def test_a_real_breakdown_starts_from_the_stored_plan_which_is_then_stale(
    cli, example1, planned, monkeypatch
):
    assert "1 of 10 loaded machines would strand" in cli("contingency", *STORED).out
    (ready,) = cli("contingency", *STORED, "--machine", "G3-M5", "--json").json
    solve, starts = routesel.solve, []
    monkeypatch.setattr(routesel, "solve", lambda *a, **k: starts.append(k["start"]) or solve(*a, **k))

    real = cli("breakdown", "G3-M5", "--source", example1, *STORED, "--json").json

    assert starts == [planned["routes"] | ready["changes"]]
    assert real["total_minutes"] == ready["total_minutes"] and not ready["stale"]
    afterwards = cli("contingency", *STORED, "--machine", "G3-M5")
    assert "stale" in afterwards.err and "New routes" in afterwards.out


def test_one_invalid_result_keeps_all_out_of_the_store(cli, planned, monkeypatch):
    solve = routesel.solve

    def faulty(problem, *args, **kwargs):
        plan = solve(problem, *args, **kwargs)
        return replace(plan, total_minutes=1.0) if plan.deferred else plan

    monkeypatch.setattr(routesel, "solve", faulty)
    assert cli("contingency", *STORED).code == 1
    assert cli("contingency", *STORED, "--stored").code == 2


def test_a_source_that_has_moved_on_gets_a_warning(cli, example1, planned):
    orders = example1 / "orders.csv"
    orders.write_text("\n".join(orders.read_text().splitlines()[:-1]))
    result = cli("contingency", "--source", example1, *STORED)
    assert result.code == 0 and "changed since version 1" in result.err


def test_orders_that_were_finished_last_week_are_no_change_of_the_shop(tmp_path):
    plant = Plant(tmp_path, carry_over=True).write("W1|O1|A|10||\nW1|O2|A|200||")
    plant.run("W1", at(0))
    plan = plant.run("W2", at(7))
    assert not _is_outdated(plan, prepare("W2", plant.settings, plant.store, "schedule", at(7, 0.1)))
    plant.write("W1|O1|A|10||\nW1|O2|A|200||\nW2|O3|A|10||")
    assert _is_outdated(plan, prepare("W2", plant.settings, plant.store, "schedule", at(7, 0.1)))


def without(shop, machine):
    problem, plan, settings, view = read_version.fn("W1", shop.store)
    return lose_machine.fn(problem, plan, machine, settings, view)


@pytest.mark.slow
def test_a_spare_machine_needs_someone_to_run_it(tmp_path):
    """Bob mills Y until noon, so X must wait for him although M2 is free."""
    machines = MACHINES.replace("M2||||", "M2|||mill|mill")
    routings = ROUTINGS + "A|10|L1|18|60|||\nA|10|M2|18|60|||\nB|10|M1|18|60|||"
    shop = Shop(tmp_path, BY_NOON, machines=machines, routings=routings)
    ready = without(shop, "L1")
    assert (ready.changes, ready.added_late_minutes) == ({"X": ["M2"]}, 240)

    shop.report(at(0), "person.absent", person="Bob")
    assert {x.order_id: x.reason for x in without(shop, "L1").deferred} == {"X": "skill", "Y": "skill"}


@pytest.mark.slow
def test_a_spare_machine_needs_its_tool_and_the_material(tmp_path):
    """The bars come at 09:00. On M1, X needs the vice that Y has."""
    shop = Shop(
        tmp_path,
        BY_NOON.replace("12:00", "13:00"),
        machines=NOBODY_NEEDED,
        routings=ROUTINGS + "A|10|L1|18|60|||\nA|10|M1|18|60|Vice||\nB|10|L2|18|60|Vice||",
        tools="tool|count\nVice|1",
        supplies="material|quantity|date\nBar|30|2047-03-04 09:00",
        **BAR,
    )
    assert without(shop, "L1").added_late_minutes == 240
    assert sum(shop.report(at(0), "machine.down", "L1").late.values()) == 240


def test_a_scheduler_that_does_not_answer_is_named(cli, example1, prefect_server):
    pytest.importorskip("distributed")
    import dask

    cli("plan", example1, *STORED)
    with socket.socket() as unheard, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        result = cli("contingency", *STORED, "--dask-address", address)
    assert result.code == 1 and address in result.err and "Traceback" not in result.err


def test_on_dask_a_worker_is_killed_midway_and_no_result_is_lost_or_changed(
    cli, tmp_path, example2, prefect_server
):
    pytest.importorskip("prefect_dask")
    from benchmarks.dask_cluster import dask_cluster

    exact = ("--seed", "7", "--generations", "3", "--json")
    cli("plan", write_shop(tmp_path / "shop", 6, slack=0.5), *STORED, *exact)
    local = cli("contingency", *STORED, *exact).json
    assert len(local) >= 12

    with dask_cluster(workers=2) as (client, workers):
        on_dask = ("--dask-address", client.scheduler.address)
        scheduler, done, killed = client.cluster.scheduler, threading.Event(), []

        def kill_one_that_holds_results():
            while not done.wait(0.005):
                for worker in list(scheduler.workers.values()):
                    solved = [task for task in list(worker.has_what) if task.dependencies]
                    if len(solved) >= 2 and worker.processing:
                        next(process for process in workers if process.pid == worker.pid).kill()
                        killed.append(worker.pid)
                        return

        killer = threading.Thread(target=kill_one_that_holds_results)
        killer.start()
        try:
            remote = cli("contingency", *STORED, *exact, *on_dask)
        finally:
            done.set()
            killer.join()

        assert killed and len(scheduler.workers) == 1
        assert remote.json == local

        # The problem, plan, settings and view came to the survivor once each, not with every solve.
        # Dask makes one again if the other worker died before the survivor's copy was reported.
        def arrivals(dask_worker):
            return [e[0] for e in dask_worker.state.log if e[1] == "put-in-memory" and "unpickle" in e[0]]

        (arrived,) = client.run(arrivals).values()
        assert len(set(arrived)) == 4 and max(map(arrived.count, arrived)) <= 2

        periods = cli(
            "plan", example2, "--store", "two.db", "--period=N5", "--period=N10", "--json", *on_dask
        )
        assert [plan["total_minutes"] for plan in periods.json] == [4110, 8220]
        assert len(*client.run(arrivals).values()) == len(arrived) + 3
