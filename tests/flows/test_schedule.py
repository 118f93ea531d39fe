"""When periods are planned, and what the sweep makes good. No runner is at work, so runs stay queued."""

import asyncio
import re
from datetime import UTC, datetime, timedelta
from uuid import uuid4
from zoneinfo import ZoneInfo

import pytest
from prefect import Flow, get_client
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.flow_engine import run_flow
from prefect.server.schemas.schedules import RRuleSchedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelled, Completed, Failed, Scheduled
from prefect.types.entrypoint import EntrypointType

import routesel
from connectors import read_problem
from connectors.store import Store
from flows import planning, schedule, sweep
from flows.contingency import plan_contingencies
from flows.intake import Intake
from flows.orchestration import deployments, old_runs
from flows.orchestration.events import PAGE_SIZE
from flows.orchestration.server import local_server
from flows.replanning import replan
from routesel import InputError
from routesel.calendar import Calendar, Period
from tests.events import (
    days,
    down,
    plant_settings,
    post,
    prefect_events,
    send_to_prefect,
    set_periods,
    wait_until,
)


def half_hours(zone, day):
    """Periods through a night in which the clocks change."""
    edges = [(day.replace(tzinfo=UTC) + timedelta(minutes=30 * n)).astimezone(zone) for n in range(-12, 25)]
    return Calendar(zone, {f"P{n}": Period(f"P{n}", *edges[n : n + 2]) for n in range(len(edges) - 1)})


@pytest.mark.parametrize("lead", [0, 45])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", datetime(2030, 3, 31)),
        ("Europe/Berlin", datetime(2030, 10, 27)),
        ("Europe/London", datetime(2030, 10, 27)),
        ("America/New_York", datetime(2030, 11, 3)),
        ("Asia/Kathmandu", datetime(2030, 6, 1)),
        ("UTC", datetime(2030, 1, 1)),
    ],
)
@pytest.mark.parametrize("drops_offsets", [False, True], ids=["3.9.4 on", "before 3.9.4"])
def test_prefects_scheduler_fires_once_for_each_period_when_the_clocks_change(zone, day, lead, drops_offsets):
    calendar, now = half_hours(ZoneInfo(zone), day), datetime(2029, 1, 1, tzinfo=UTC)

    rule = schedule.upcoming(calendar, lead, now)
    as_read = re.sub(r"[+-]\d{4}", "", rule.rrule) if drops_offsets else rule.rrule
    fired = asyncio.run(RRuleSchedule(rrule=as_read, timezone=rule.timezone).get_dates(n=1000, start=now))

    fired.sort(key=datetime.timestamp)
    assert rule.timezone == (zone if day.month < 10 else "UTC")
    assert [at.timestamp() + 60 * lead for at in fired] == [
        p.start.timestamp() for p in calendar.periods.values()
    ]
    assert [schedule.period_for(calendar, lead, at) for at in fired] == list(calendar.periods)


def test_the_schedule_holds_only_the_next_periods_and_a_gap_is_an_error():
    names = [f"P{n}" for n in range(1000)]
    calendar = Calendar(ZoneInfo("UTC"), {name: Period(name, *times) for name, times in days(*names).items()})
    now = datetime.now(UTC)

    assert schedule.dates_of(schedule.upcoming(calendar, 0, now)).count(",") == schedule.AHEAD - 1
    assert (schedule.due(calendar, 0, now), schedule.due(calendar, 24 * 60, now)) == (["P0"], ["P0", "P1"])
    with pytest.raises(InputError, match="no period at"):
        schedule.period_for(calendar, 0, now - timedelta(days=1))


class Plant:
    """Deployments on the shared server, and a reconciler for them."""

    def __init__(self, source, store, client):
        self.name, self.store, self.client = uuid4().hex, store, client
        self.settings = plant_settings(source, store.name, plant=self.name)
        for flow in (replan, schedule.plan_on_schedule, plan_contingencies):
            flow.to_deployment(self.name, entrypoint_type=EntrypointType.MODULE_PATH).apply()
        self.reconciler = sweep.Reconciler(
            client, self.name, self.settings, store, fresh_start=datetime.now(UTC)
        )

    def deployment(self, flow=schedule.plan_on_schedule):
        return deployments.find(self.client, flow, self.name)

    def queued(self, flow=replan):
        return deployments.runs(self.client, self.deployment(flow), deployments.WAITING)


@pytest.fixture
def plant(prefect_server, example1, tmp_path):
    set_periods(example1, **days("P1", "P2"))
    with get_client(sync_client=True) as client, Store(tmp_path / "plans.db") as store:
        yield Plant(example1, store, client)


def test_the_schedule_follows_the_periods_table_and_a_pause_is_respected(plant, example1):
    def dates():
        plant.reconciler.keep_schedule()
        return [schedule.dates_of(each.schedule).count("T") for each in plant.deployment().schedules]

    assert dates() == [1]
    (first,) = plant.deployment().schedules
    assert dates() == [1] and plant.deployment().schedules[0].updated == first.updated

    plant.client.update_deployment_schedule(first.deployment_id, first.id, active=False)
    set_periods(example1, **days("P1", "P2", "P3"))
    assert dates() == [2] and not plant.deployment().schedules[0].active
    plant.reconciler.catch_up()
    assert plant.queued(schedule.plan_on_schedule) == []

    # With no period ahead, the schedule is all that remembers the pause.
    set_periods(example1, **days("P1"))
    assert dates() == [2]
    set_periods(example1, **days("P1", "P2"))
    assert dates() == [1] and not plant.deployment().schedules[0].active

    plant.client.update_deployment_schedule(first.deployment_id, first.id, active=True)
    set_periods(example1, **days("P1"))
    assert dates() == []


@pytest.mark.parametrize("active", [False, True])
def test_a_restart_of_serve_leaves_the_schedule_on_or_off_as_it_was(plant, active):
    plant.reconciler.keep_schedule()
    (before,) = plant.deployment().schedules
    plant.client.update_deployment_schedule(before.deployment_id, before.id, active=active)
    plant.client.pause_deployment(before.deployment_id)  # As a runner does when it stops.

    deployments.register(plant.client, schedule.plan_on_schedule, plant.name, plant.store)
    plant.reconciler.keep_schedule()
    plant.reconciler.catch_up()

    (after,) = plant.deployment().schedules
    assert (after.active, after.schedule, plant.deployment().paused) == (active, before.schedule, False)
    assert len(plant.queued(schedule.plan_on_schedule)) == (1 if active else 0)


def test_a_paused_deployment_is_not_caught_up_and_stays_paused_through_restarts(plant, caplog):
    def start():
        return deployments.register(plant.client, schedule.plan_on_schedule, plant.name, plant.store)

    def swept():
        plant.reconciler.keep_periods_planned(has_news=True)
        return plant.queued(schedule.plan_on_schedule)

    identity = start()
    plant.client.pause_deployment(identity)
    assert swept() == []
    start()  # After a crash.
    deployments.pause_until_next_start(plant.client, identity)
    start()
    assert swept() == [] and caplog.text.count("is paused in Prefect: P1.") == 1

    plant.client.resume_deployment(identity)
    deployments.pause_until_next_start(plant.client, identity)
    assert plant.deployment().paused
    start()
    assert len(swept()) == 1


def test_old_runs_are_cleared_but_only_this_plants_that_have_ended(plant, monkeypatch):
    client, replans, tag = plant.client, plant.deployment(replan).id, deployments.store_tag(plant.store)
    strangers = Flow(lambda: None, name="sweep")
    same_name = client.create_deployment(client.create_flow(strangers), plant.name, entrypoint="own.sweep")
    neighbours = replan.to_deployment(uuid4().hex, entrypoint_type=EntrypointType.MODULE_PATH).apply()

    def run(deployment=None, days=31, end=Completed, tags=()):
        due = Scheduled(scheduled_time=datetime.now(UTC) - timedelta(days=days))
        if deployment:
            made = client.create_flow_run_from_deployment(deployment, state=due)
        else:
            made = client.create_flow_run(strangers, tags=tags, state=due)
        if end:
            client.set_flow_run_state(made.id, end(), force=True)
        client.create_artifact(ArtifactCreate(data="summary", flow_run_id=made.id))
        return made.id

    def left():
        ids = {"any_": [*old, *kept]}
        runs = {each.id for each in client.read_flow_runs(flow_run_filter=FlowRunFilter(id=ids))}
        artifacts = client.read_artifacts(artifact_filter=ArtifactFilter(flow_run_id=ids))
        assert {each.flow_run_id for each in artifacts} == runs
        return runs

    old = {run(replans), run(replans, end=Cancelled), run(plant.deployment().id, end=Failed), run(tags=[tag])}
    kept = {run(replans, days=29), run(replans, end=None), run(same_name), run(neighbours)}
    kept.add(run(tags=["routesel"]))
    monkeypatch.setattr(old_runs, "AT_ONCE", 2)

    old_runs.clear_old_runs(client, plant.name, plant.store, days=0)
    assert left() == old | kept
    plant.reconciler.clear_old_runs()
    plant.reconciler.clear_old_runs()
    assert left() == kept


def test_a_running_period_with_no_plan_gets_one_run(plant):
    plant.reconciler.catch_up()
    plant.reconciler.catch_up()

    assert [run.parameters for run in plant.queued(schedule.plan_on_schedule)] == [{"period": "P1"}]


def test_a_failed_scheduled_run_is_retried_although_its_period_has_an_older_plan(
    plant, example1, monkeypatch
):
    def swept():
        plant.reconciler.catch_up()
        return plant.queued(schedule.plan_on_schedule)

    def fail_on_schedule():
        run = plant.client.create_flow_run_from_deployment(plant.deployment().id)
        plant.client.set_flow_run_state(run.id, Failed(), force=True)

    problem = read_problem(example1, "P1")
    plant.store.publish(problem, routesel.solve(problem), plant.settings.solver)
    monkeypatch.setattr(sweep, "FIRST_RETRY", timedelta(minutes=4))
    assert swept() == []
    fail_on_schedule()
    assert swept() == []

    monkeypatch.setattr(sweep, "FIRST_RETRY", timedelta(0))
    (retry,) = swept()
    assert retry.parameters == {"period": "P1"}
    plant.client.set_flow_run_state(retry.id, Completed(), force=True)
    assert swept() == []

    # A version from after the failure has made it good.
    fail_on_schedule()
    with plant.settings.with_solver({"alternatives": 1}).in_force():
        assert planning.plan_period("P1").created
    assert swept() == []
    by_hand = plant.client.read_flow_run(plant.store.version("P1").flow_run_id)
    assert by_hand.tags == [deployments.store_tag(plant.store)]  # By which it is cleared when it is old.


def test_a_late_run_plans_the_period_that_it_was_scheduled_for_and_contingencies_follow(plant, example1):
    periods = days("P1", "P2")
    set_periods(example1, **periods, P0=(periods["P1"][0] - timedelta(days=1), periods["P1"][0]))
    yesterday = Scheduled(scheduled_time=periods["P1"][0] - timedelta(days=1))
    run = plant.client.create_flow_run_from_deployment(plant.deployment().id, state=yesterday)

    with plant.settings.model_copy(update={"contingency": True}).in_force():
        assert run_flow(schedule.plan_on_schedule, flow_run=run).period == "P0"

    assert [run.parameters for run in plant.queued(plan_contingencies)] == [{"period": "P0"}]


def test_pending_events_get_one_run_and_a_failed_one_is_retried_later(plant, monkeypatch):
    def swept():
        plant.reconciler.start_replan()
        return plant.queued()

    accept = Intake(plant.settings, plant.store).accept
    monkeypatch.setattr(sweep, "FIRST_RETRY", timedelta(minutes=4))
    assert swept() == []
    accept(down("G3-M5"))
    (run,) = swept()
    assert len(swept()) == 1

    plant.client.set_flow_run_state(run.id, Failed(), force=True)
    assert swept() == []
    accept(down("G1-M3"))
    (run,) = swept()

    plant.client.set_flow_run_state(run.id, Failed(), force=True)
    assert swept() == []
    monkeypatch.setattr(sweep, "FIRST_RETRY", timedelta(0))
    assert len(swept()) == 1


def test_prefect_events_with_no_trigger_are_collected_in_the_order_that_they_happened(plant, prefect_server):
    def send(name, **payload):
        return send_to_prefect(prefect_server, f"routesel.machine.{name}", **{"plant": plant.name} | payload)

    with plant.settings.in_force():
        planning.plan_period("P1")
    earlier = datetime.now(UTC)
    ids = [
        send("repaired", machine="G3-M5"),
        send("down", machine="G3-M5", occurred=earlier, remark="spindle"),
    ]
    send("down", machine="G1-M3", id="e-1", minutes=30, period="P2")
    send("down", machine="G1-M4", id="e-1")
    send("down", machine="G9-M9")
    send("down", machine="G2-M1", plant="another")
    wait_until(lambda: len(prefect_events(prefect_server, "routesel.machine.down", plant.name)) == 4)

    plant.reconciler.collect_events()

    assert [logged.event.id for logged in plant.store.events().items] == [ids[1], ids[0], "e-1"]
    outage = plant.store.event("e-1").event
    assert (outage.machine, outage.minutes) == ("G1-M3", 30) and outage.at >= earlier


@pytest.fixture(scope="module")
def unusual_server(prefect_server):
    """A second server on the shared one's database, under another path and with a low limit on lists."""
    env = {"PREFECT_SERVER_API_BASE_PATH": "/plant/prefect", "PREFECT_SERVER_API_DEFAULT_LIMIT": "100"}
    with local_server(env=env) as url:
        assert url.endswith("/plant/prefect")
        yield url


@pytest.fixture
def unusual_plant(plant, unusual_server, example1):
    with temporary_settings({PREFECT_API_URL: unusual_server}), get_client(sync_client=True) as client:
        yield Plant(example1, plant.store, client)


def test_runs_are_listed_by_a_server_with_a_low_limit(unusual_plant):
    unusual_plant.reconciler.catch_up()

    assert len(unusual_plant.queued(schedule.plan_on_schedule)) == 1


def test_a_second_page_of_events_is_read_from_a_server_under_another_path(unusual_plant, prefect_server):
    def send(plant):
        return send_to_prefect(prefect_server, "routesel.orders.changed", period="P1", plant=plant)

    since = datetime.now(UTC)
    for _ in range(PAGE_SIZE):
        send("another")
    on_second_page = send(unusual_plant.name)
    sent = {
        "filter": {"event": {"name": ["routesel.orders.changed"]}, "occurred": {"since": since.isoformat()}}
    }
    wait_until(lambda: post(f"{prefect_server}/events/filter", sent).json()["total"] > PAGE_SIZE)

    unusual_plant.reconciler.collect_events()

    assert [logged.event.id for logged in unusual_plant.store.events().items] == [on_second_page]
