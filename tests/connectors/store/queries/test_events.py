from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors.store import ConflictError, Store
from routesel.replan.events import Event
from tests.stores import random_plan


def down(event_id, period="P1", **fields):
    return Event(id=event_id, type="machine.down", period=period, machine="G1-M1", **fields)


def test_a_repeated_id_changes_nothing(store):
    first = down("e-1", at="2026-03-02T06:00:00+09:00", minutes=30)
    assert store.record_event(first)
    assert not store.record_event(down("e-1", "P2"), affected_periods=["P3"])
    assert store.position("P1") == (None, (first,), (first,), 1, (), 0)
    assert store.event("e-1").versions == {"P1": None}
    assert [(each.period, each.version, each.unhandled_events) for each in store.periods()] == [
        ("P1", None, 1)
    ]


def test_a_version_folds_in_only_the_events_that_its_run_saw(store):
    store.record_event(down("seen"))
    store.record_event(down("elsewhere", "P2"))
    position = store.position("P1")
    store.record_event(down("late"))
    store.publish(*random_plan(), position=position)

    assert store.version("P1").events == ("seen",)
    assert [each.versions for each in store.events().items] == [{"P1": 1}, {"P2": None}, {"P1": None}]
    assert store.position("P1").pending == (down("late"),)
    assert store.unhandled_periods() == ["P2", "P1"]

    assert store.publish(*random_plan(), position=store.position("P1")) == (1, False)
    assert store.unhandled_periods() == ["P2"]
    assert store.event("late").versions == {"P1": 1}
    assert store.version("P1").events == ("seen",), "a version never changes"


def test_an_outage_is_pending_in_each_period_that_it_reaches(store):
    store.publish(*random_plan(period="P2"))
    first_run_of_p3 = store.position("P3")
    store.record_event(down("long"), affected_periods=["P1", "P2", "P3"])
    assert store.unhandled_periods() == ["P1", "P2"], "P3 has no plan to mend"
    assert [each.period for each in store.periods()] == ["P1", "P2"]

    store.publish(*random_plan(period="P1"), position=store.position("P1"))
    store.publish(*random_plan(period="P3"), position=first_run_of_p3)
    assert store.unhandled_periods() == ["P2", "P3"], "P3 was planned without knowing of it"
    assert store.period("P2").unhandled_events == 1
    assert [each.versions for each in store.events("P3").items] == [{"P1": 1, "P2": None, "P3": None}]


def test_a_run_that_was_overtaken_stores_nothing(store):
    store.publish(*random_plan(1))
    store.record_event(down("e-1"))
    slow = store.position("P1")
    store.publish(*random_plan(2))
    with pytest.raises(ConflictError, match="version 2"):
        store.publish(*random_plan(3), position=slow)
    with pytest.raises(ConflictError):
        store.mark_handled("P1", slow)
    assert (store.current_version("P1"), store.period("P1").unhandled_events) == (2, 1)


def test_an_older_state_cannot_land_after_a_newer_one_confirmed_the_version(store):
    store.publish(*random_plan(1))
    store.record_event(down("e-1"))
    saw_only_the_breakdown = store.position("P1")
    store.record_event(Event(type="machine.repaired", period="P1", machine="G1-M1"))
    assert store.mark_handled("P1", store.position("P1")) == 1
    with pytest.raises(ConflictError, match="newer events"):
        store.publish(*random_plan(2), position=saw_only_the_breakdown)


def test_a_failure_is_marked_until_a_run_succeeds(store):
    store.publish(*random_plan())
    store.record_event(down("e-1"))
    store.mark_failed("P1", "The source is locked.", "run-1")
    store.mark_failed("P2", "No orders table.")
    first, second = store.periods()
    assert (first.version, first.unhandled_events) == (1, 1)
    assert (first.failure.message, first.failure.flow_run_id) == ("The source is locked.", "run-1")
    assert (second.version, second.failure.message) == (None, "No orders table.")

    store.mark_handled("P1", store.position("P1"))
    store.publish(*random_plan(period="P2"))
    assert [each.failure for each in store.periods()] == [None, None]


def test_clients_at_once_lose_and_double_nothing(store, store_location):
    def send(client):
        with Store(store_location) as own:
            return sum(
                own.record_event(down(name)) for n in range(10) for name in (f"{client}-{n}", f"all-{n}")
            )

    with ThreadPoolExecutor(5) as pool:
        assert sum(pool.map(send, range(5))) == 60

    first = store.events(limit=30)
    second = store.events(after=first.next, limit=30)
    assert [each.seq for each in first.items + second.items] == list(range(1, 61))
    assert second.next is None
