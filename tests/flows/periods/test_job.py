"""Replans on the clock: from now, with little disturbance, and with no plan going stale in silence."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from pydantic import SecretStr

import routesel
from benchmarks.shop_floor import shop_floor_tables
from connectors.sources import write_tables
from flows import planning
from flows.periods.job import prepare
from flows.periods.second_search import SecondSearches
from flows.periods.watch import SourceWatch
from flows.replanning import search_on
from routesel.problem import SCHEMAS
from routesel.replan.events import ReusedIdError
from tests.plants import grids, small, write_text
from tests.weeks import DAY, PROGRESS, TABLES, WEEK, Plant, at, says, times

pytestmark = pytest.mark.slow

TWO = "W1|O1|A|10|960|\nW1|O2|A|10|960|330"
NO_QUEUES = {"queues": False}


@pytest.fixture
def plant(tmp_path):
    """O1 is on L1 until 330 and on M1 until 450. O2 follows it, and ends at 780."""
    plant = Plant(tmp_path).write(TWO)
    assert times(plant.run("W1", at(0)), "O2") == [("L1", None, 330, 660), ("M1", None, 660, 780)]
    return plant


def test_without_progress_the_timetable_so_far_has_happened(plant):
    plan = plant.report(at(0, 13.75), "machine.down", "L2")
    assert times(plan, "O1") == [("L1", "done", 0, 330), ("M1", "running", 330, 450)]
    assert times(plan, "O2")[0] == ("L1", "running", 330, 660)  # Still in its setup.
    assert says(plan, "timetable up to 2047-03-04 13:45 is taken to have happened")
    assert plan.total_minutes == 105 + 315 + 120
    assert plant.store.diff("W1").shifted_steps == 0


def test_an_interrupted_lot_keeps_its_pieces_through_later_replans(plant):
    plan = plant.report(at(0, 10.75), "machine.down", "L1", minutes=15)
    assert times(plan, "O1")[0] == ("L1", None, 180, 180 + 30 + 6 * 30)
    plan = plant.report(at(0, 12), "machine.down", "M2")
    assert times(plan, "O1")[0] == ("L1", "running", 180, 390)
    assert plant.store.problem("W1").progress["quantity_done"].to_pylist() == [5]


def test_a_breakdown_that_is_reported_late_undoes_the_work_after_it(plant):
    plan = plant.report(at(1, 9), "machine.down", "L1", at=at(0, 9))
    assert {state for order in ("O1", "O2") for _, state, *_ in times(plan, order)} == {None}
    assert min(plan.timetable["start_minutes"].to_pylist()) == DAY + 60
    changes = plant.store.diff("W1")
    assert (changes.newly_late, changes.newly_on_time) == (["O1", "O2"], [])
    assert changes.shifted_steps == 4 and changes.shifted[0].from_start_minutes == 0
    assert plant.store.diff("W1", 2, 1).newly_on_time == ["O1", "O2"]


def test_time_alone_adds_no_version(plant):
    assert plant.run("W1", at(0, 12), "plan").version == 1
    assert plant.report(at(0, 12), "orders.changed").version == 1
    assert plant.report(at(0, 12), "machine.down", "M2").version == 2
    assert plant.run("W1", at(0, 14), "plan").version == 2


def test_a_plan_from_scratch_leaves_the_past_alone(plant):
    plan = plant.write(TWO + "\nW1|O3|A|1|960|").run("W1", at(0, 12), "plan")
    assert times(plan, "O1")[0] == ("L1", "running", 0, 330) and times(plan, "O3")[0][2] >= 240


def test_a_period_that_has_ended_keeps_its_history(plant):
    plant.report(at(0, 13.75), "machine.down", "L2")
    plan = plant.write(TWO + "\nW1|O3|A|1|960|").run("W1", at(8), "plan")
    assert times(plan, "O1")[0] == ("L1", "done", 0, 330) and times(plan, "O3")[0][2] >= 345


@pytest.mark.parametrize("progress", [None, PROGRESS + "W1|O1|10|L1|running|1"])
@pytest.mark.parametrize(("hour", "machine"), [(11, "L2"), (15, "L1")])
def test_a_running_lot_leaves_a_machine_that_will_stop_for_good(plant, progress, hour, machine):
    plan = plant.write(TWO, progress=progress).report(at(0, 9), "machine.down", "L1", at=at(0, hour))
    assert plan.routes["O1"][0] == machine and says(plan, "cannot end before L1 stops") == (machine == "L2")


def test_steps_about_to_start_are_frozen(tmp_path):
    urgent = TWO + "\nW1|O3|A|10|800|"
    starts = []
    for minutes in (0, 120):
        plant = Plant(tmp_path / str(minutes), solver={"freeze_minutes": minutes}).write(TWO)
        plant.run("W1", at(0))
        plant.write(urgent).log(at(0, 12), "machine.down", "L2")
        starts.append(times(plant.run("W1", at(0, 12), "events"), "O2")[0][2])
    assert starts == [660, 330]


def test_without_queues_an_order_leaves_a_machine_that_is_back_too_late(tmp_path):
    plant = Plant(tmp_path, solver=NO_QUEUES).write(f"W1|O1|A|10|{3 * DAY}|\nW1|O2|A|10|{WEEK}|")
    plant.run("W1", at(0))
    plan = plant.report(at(1, 15), "machine.down", "M1", until=at(3, 8))
    assert (plan.routes["O1"][1], plan.routes["O2"][1]) == ("M2", "M1")


@pytest.mark.parametrize("queues", [False, True])
def test_a_period_that_has_not_begun_takes_no_change_penalty(tmp_path, queues):
    plant = Plant(tmp_path, solver={"queues": queues}).write("W2|O1|A|10|960|")
    fresh = plant.run("W2", at(0))
    plant.log(at(1, 9), "machine.down", "M1")
    assert plant.run("W2", at(1, 9), "events").routes["O1"][1] == "M2"
    plant.log(at(1, 10), "machine.repaired", "M1")
    assert plant.run("W2", at(1, 10), "events").routes == fresh.routes


@pytest.mark.parametrize("queues", [False, True])
@pytest.mark.parametrize("now", [at(-1), at(0, 1)], ids=["ahead", "running"])
def test_a_routed_order_is_not_dropped_for_one_due_later(tmp_path, now, queues):
    caps = "period|machine|available_minutes\nW1|L1|400\nW1|L2|0\nW1|M1|400\nW1|M2|0"
    plant = Plant(tmp_path, solver={"queues": queues}).write("W1|O1|A|10|960|", availability=caps)
    plant.run("W1", at(-2))
    plan = plant.write("W1|O1|A|10|960|\nW1|O2|A|3|2000|", availability=caps).report(now, "orders.changed")
    assert list(plan.routes) == ["O1"]


@pytest.mark.parametrize("queues", [False, True])
def test_a_running_lot_is_not_deferred_as_the_period_ends(tmp_path, queues):
    caps = "period|machine|available_minutes\nW1|L1|2400\nW1|L2|2400\nW1|M1|2400\nW1|M2|2400"
    plant = Plant(tmp_path, solver={"queues": queues})
    plant.write(TWO, progress=PROGRESS + "W1|O1|10|L2|running|1", availability=caps)
    plan = plant.run("W1", at(4, 15.5))
    assert plan.routes["O1"] == ["L2", "M1"] and says(plan, "run on past the period's end, on L2, M1")


def test_a_half_empty_machine_is_no_bottleneck(tmp_path):
    caps = "period|machine|available_minutes\nW1|L1|700\nW1|L2|2400\nW1|M1|2400\nW1|M2|2400"
    orders = "\n".join(f"W1|O{n}|A|10||" for n in range(4))
    plant = Plant(tmp_path, solver=NO_QUEUES).write(orders, availability=caps)
    assert list(plant.run("W1", at(0)).bottlenecks) == ["L1"]
    plant.report(at(0, 1), "machine.down", "L1")
    plan = plant.report(at(0, 2), "machine.repaired", "L1")
    assert plant.store.load("W1", "L1").load_minutes == 0 and not plan.bottlenecks


def test_an_event_acts_on_the_periods_that_its_time_falls_in(plant):
    plant.write(TWO + "\nW2|O3|A|10|960|").run("W2", at(0))
    event = plant.log(at(0, 9), "machine.down", "L1", period="W2", minutes=60)
    assert "does not fall in W2" in plant.warning and "It acts on W1" in plant.warning
    assert [len(plant.run(name, at(0, 9), "events").notes) > 0 for name in ("W1", "W2")] == [True, False]
    assert plant.store.event(event.id).versions == {"W1": 2, "W2": 1}
    assert plant.log(at(0, 9), "machine.down", "L2", at=at(8, 9)).period == "W2" and not plant.warning
    with pytest.raises(ReusedIdError):
        plant.log(at(0, 9), "machine.down", "M1", id=event.id)


def test_a_breakdown_does_not_wait_for_a_source_with_faults(plant):
    plant.write(TWO + "\nW1|O3|unknown|1|960|").log(at(0, 9), "orders.changed")
    plan = plant.report(at(0, 9), "machine.down", "M1")
    assert says(plan, "input stored with version 1") and says(plan, "'unknown' is not in parts")
    assert (plan.routes["O2"][1], plan.unhandled_events) == ("M2", 1)
    with pytest.raises(routesel.TableError):
        plant.run("W1", at(0, 9), "events")

    (plant.source / "machines.csv").unlink()
    assert plant.report(at(0, 10), "machine.down", "L2").version == 3


def test_only_a_real_change_of_the_source_is_logged(tmp_path):
    plant = Plant(tmp_path, watch_source=True).write(TWO)
    plant.run("W1", at(0))
    watch = SourceWatch(plant.settings, plant.store)
    for orders, pending in ((TWO, 0), (TWO + "\nW2|O3|A|1|960|", 0), (TWO + "\nW1|O3|A|1|960|", 1)):
        plant.write(orders)
        assert [watch.look() for _ in range(3)] == [False, True, False]
        assert plant.store.period("W1").unhandled_events == pending


@pytest.mark.parametrize("is_better", [True, False])
def test_a_second_search_publishes_only_a_clearly_better_plan(tmp_path, prefect_server, is_better):
    plant = Plant(tmp_path, solver={"generations": None}, replan_time_limit=2).write("W2|O1|A|10|960|")
    plant.settings = plant.settings.model_copy(update={"store": SecretStr(plant.store.name)})
    plant.run("W2", at(0))
    plant.log(at(0, 9), "machine.down", "M2")
    later = SecondSearches()
    job = later.shortened(prepare("W2", plant.settings, plant.store, "events", at(0, 9)))
    start = {"O1": ["L2" if is_better else "L1", "M1"]}
    pins = [{"order_id": "O1", "step": 10, "machine": start["O1"][0], "state": "pinned"}]
    quick = routesel.solve(
        replace(job.problem, progress=pa.Table.from_pylist(pins, SCHEMAS["progress"])), job.solver
    )
    version = planning.publish.fn(job, quick, plant.store).version
    later.offer(job, replace(quick, status="feasible"), version)

    search_on(later, plant.settings)

    assert job.solver.seconds < 1 and not later.waiting
    assert (plant.store.current_version("W2"), plant.store.plan("W2").total_minutes) == (2 + is_better, 450)


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_breakdowns_leaves_valid_plans_whose_past_never_changes(tmp_path, seed):
    """The shop has whole routings, batches, subcontractors and assemblies. Each plan is validated."""
    rng, plant = (
        np.random.default_rng(seed),
        Plant(tmp_path, carry_over=True, solver={"freeze_minutes": 60 * (seed % 2)}),
    )
    tables = shop_floor_tables(30, seed)
    del tables["availability"]
    tables["orders"] = tables["orders"].set_column(0, "period", [["W1"] * 30])
    write_tables(tables, plant.source)
    write_text(plant.source, grids({name: small(**TABLES)[name] for name in ("periods", "shifts")}))
    plan, ended = plant.run("W1", at(0)), set()
    for now in sorted(
        at(day, round(hour, 2))
        for day, hour in zip(rng.integers(0, 12, 10).tolist(), rng.uniform(7, 17, 10), strict=True)
    ):
        if now >= at(7) and plan.period == "W1":
            unfinished = {row["order_id"] for row in plan.timetable.to_pylist() if row["end_minutes"] > WEEK}
            plan, ended = plant.run("W2", at(7)), set()
            assert set(plan.routes) == unfinished
        machine = rng.choice(plan.loads["machine"].to_pylist())
        plan = plant.report(now, "machine.down", machine, minutes=float(rng.integers(10, 900)))
        clock = plant.store.problem(plan.period).now_minutes
        steps = {(order, *step) for order in plan.routes for step in times(plan, order)}
        assert ended <= steps and not plan.deferred
        assert all(start >= clock for _, _, state, start, _ in steps if state is None)
        ended = {step for step in steps if step[2] == "done"}
    assert ended


def test_a_reason_has_the_wait_that_the_steps_show_and_names_the_breakdown(tmp_path):
    turning = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|10|0"
    plant = Plant(tmp_path).write("W1|O1|A|10|200|\nW1|O2|A|10|250|", routings=turning)
    plant.run("W1", at(0))
    plant.report(at(0), "machine.down", "L1", at=at(0, 8), until=at(0, 9))
    first, second = (plant.store.order("W1", name) for name in ("O1", "O2"))
    assert (second.steps[0].ready_at, second.steps[0].start_at) == (at(0), at(0, 10 + 2 / 3))
    assert first.late_reason is None and second.late_reason == (
        "It waited 10 h 40 min at L1 behind O1. "
        "L1 is down from Mon 2047-03-04 08:00 until Mon 2047-03-04 09:00."
    )
    changes = plant.store.diff("W1")
    assert [(x.order_id, x.later_minutes) for x in changes.shifted_orders] == [("O1", 60), ("O2", 60)]


def test_work_done_between_two_versions_is_no_saving(tmp_path):
    plant = Plant(tmp_path).write("W1|O1|A|10||")
    plant.run("W1", at(0))
    assert plant.report(at(0, 12), "machine.down", "M1").routes["O1"] == ["L1", "M2"]
    assert plant.store.diff("W1").added_minutes == 10


def test_a_reason_names_the_breakdown_of_a_machine_that_the_order_had_to_leave(tmp_path):
    turning = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|10|0\nA|10|L2|10|0"
    plant = Plant(tmp_path).write("W1|O1|A|10|120|\nW1|O2|A|10|120|", routings=turning, transport=None)
    assert not plant.run("W1", at(0)).late
    (late,) = plant.report(at(0), "machine.down", "L1", at=at(0, 8), until=at(1, 8)).late
    assert plant.store.order("W1", late).late_reason.endswith(
        "L1, which could have taken it, is down from Mon 2047-03-04 08:00 until Tue 2047-03-05 08:00."
    )
