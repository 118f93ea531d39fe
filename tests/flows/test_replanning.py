"""Events, from the intake to the new version, on SQLite and on PostgreSQL."""

from datetime import timedelta

import pytest
from prefect.events import Event as PrefectEvent

import routesel
from connectors.store import Contingency
from flows import planning
from flows.intake import Intake
from flows.replanning import replan
from routesel.replan.events import Event, RefusedError
from tests.events import days, down, plant_settings, repaired, set_periods, uses

pytestmark = pytest.mark.usefixtures("plain_flows")


@pytest.fixture
def accept(example1, store_location, store):
    settings = plant_settings(example1, store_location)
    with settings.in_force():
        yield Intake(settings, store).accept


def available(store, period, machine):
    return store.load(period, machine).available_minutes


def test_a_burst_with_repeats_out_of_order_gives_one_version(example1, store, accept):
    periods = days("P1")
    set_periods(example1, **periods)
    at = [periods["P1"][0] + timedelta(minutes=10 * n) for n in range(6)]
    planning.plan_period("P1")
    events = [
        repaired("G1-M1", at=at[2]),
        down("G1-M1", at=at[0]),
        down("G1-M1", at=at[1], until=at[4]),
        down("G1-M2", at=at[1], until=at[4]),
        down("G1-M2", at=at[2], until=at[5]),
        down("G3-M5"),
    ]

    assert [accept(event) for event in events] == [True] * 6
    assert not accept(repaired("G1-M1", id=events[0].id))
    replan()

    version = store.version("P1")
    assert (version.version, version.parent, version.events) == (2, 1, tuple(event.id for event in events))
    assert version.cause == "G1-M1 down for 20 minutes; G1-M2 down for 40 minutes; G3-M5 down"
    assert version.moved_steps > 0
    assert [available(store, "P1", m) for m in ("G1-M1", "G1-M2", "G1-M4", "G3-M5")] == [780, 660, 800, 0]
    routesel.validate(store.problem("P1"), store.plan("P1"))

    accept(repaired("G5-M1"))  # It was never down.
    assert [outcome.created for outcome in replan()] == [False]
    assert store.unhandled_periods() == []


def test_a_run_for_another_plants_event_leaves_this_plants_events_alone(store, accept):
    def run_for(**plant):
        payload = {"period": "P1", "machine": "G1-M3"} | plant
        sent = PrefectEvent(
            event="routesel.machine.down", resource={"prefect.resource.id": "mes"}, payload=payload
        )
        return replan(sent.model_dump_json())

    planning.plan_period("P1")
    accept(down("G3-M5"))

    assert run_for(plant="another") == [] and len(store.pending("P1")) == 1
    assert [result.version for result in run_for()] == [2] and len(store.version("P1").events) == 2


def test_an_outage_reaches_later_periods_whether_or_not_they_are_planned(example1, store, accept):
    periods = days("P1", "P2", "P3")
    set_periods(example1, **periods)
    planning.plan_periods(["P1", "P2"])

    accept(down("G3-M5"))
    accept(down("G1-M1", until=periods["P2"][0] + timedelta(minutes=90)))
    assert [outcome.period for outcome in replan()] == ["P1", "P2"]
    planning.plan_period("P3")

    assert [available(store, period, "G1-M1") for period in periods] == [0, 710, 800]
    assert not any(uses(store.plan(period), "G3-M5") for period in periods)
    assert "G3-M5 is down until repaired." in store.plan("P3").notes

    accept(repaired("G3-M5"))
    replan()
    assert [store.version(period).total_minutes for period in periods] == [3810] * 3
    assert not any("G3-M5" in note for note in store.plan("P1").notes)


def test_a_run_that_is_overtaken_starts_again_from_the_newer_state(store, accept, monkeypatch):
    planning.plan_period("P1")
    accept(down("G3-M5"))
    search, overtaking = planning.search, [[repaired("G3-M5")], [down("G1-M3")]]

    def slow_search(*arguments):
        monkeypatch.setattr(planning, "search", search)
        for event in overtaking.pop(0):
            accept(event)
        replan()
        return search(*arguments)

    # The other run adds no version, because the repair undoes the breakdown.
    monkeypatch.setattr(planning, "search", slow_search)
    replan()
    assert store.current_version("P1") == 1

    accept(down("G3-M5"))
    monkeypatch.setattr(planning, "search", slow_search)
    replan()
    assert [version.total_minutes for version in store.versions("P1")] == [3810, 3880]


def test_a_breakdown_starts_from_its_contingency_plan(store, accept, monkeypatch):
    planning.plan_period("P1")
    changes = {"O1": ["G1-M3", "G2-M3", "G3-M1", "G4-M2", "G5-M4"]}
    figures = {"total_minutes": 0, "added_minutes": 0, "stranded_orders": 0, "moved_steps": 1}
    store.save_contingencies("P1", 1, [Contingency(machine="G3-M5", deferred=(), changes=changes, **figures)])
    search, starts = planning.search, []
    monkeypatch.setattr(planning, "search", lambda *given: starts.append(given[2]) or search(*given))

    accept(down("G3-M5"))
    replan()

    assert starts == [store.plan("P1", 1).routes | changes]


def test_changed_orders_are_replanned_with_little_churn_and_exported(
    example1, store_location, store, tmp_path
):
    settings = plant_settings(example1, store_location, export_to=tmp_path / "v{version}.duckdb", solver={})
    with settings.in_force():
        planning.plan_period("P1")
        with (example1 / "orders.csv").open("a") as orders:
            orders.write("P1,O4,part-1,1,\n")
        Intake(settings, store).accept(Event(type="orders.changed", period="P1"))
        replan()
        again = planning.plan_period("P1")

    changes = store.diff("P1")
    assert (changes.cause, changes.newly_routed, changes.moved_steps) == ("orders changed", ["O4"], 0)
    assert (store.settings("P1").time_limit, again.created) == (2, False)
    assert sorted(path.name for path in tmp_path.glob("v*")) == ["v1.duckdb", "v2.duckdb"]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (down("g3-m5"), "no machine 'g3-m5'. Did you mean 'G3-M5'"),
        (down("G3-M5", period="next"), "no period 'next'. It has: P1"),
        (down("G3-M5", at="2026-01-02T10:00", until="2026-01-02T09:00"), "no later than it begins"),
    ],
)
def test_a_refused_event_is_not_logged(store, accept, event, message):
    with pytest.raises(RefusedError, match=message):
        accept(event)

    assert store.events().items == []
