import dataclasses
import threading
import time

import pyarrow as pa
import pytest

from connectors.store import Client, Contingency, Fallback, NotFoundError
from routesel import Deferral, InputError
from routesel.replan.events import Event
from tests.stores import query, random_plan


def all_pages(fetch, limit):
    page = fetch(version=None, after=0, limit=limit)
    items = list(page.items)
    while page.next is not None:
        page = fetch(version=page.version, after=page.next, limit=limit)
        items += page.items
    assert len(items) == page.total
    return items


def test_every_answer_agrees_with_the_plan(store):
    store.publish(*random_plan(1))
    problem, plan, settings = random_plan(2, deferred=("O9", "O3", "O10"))
    store.publish(problem, plan, settings)

    fallbacks = plan.fallbacks.select(["order_id", *Fallback.model_fields])
    for order_id, route in plan.routes.items():
        order = store.order("P1", order_id)
        assert (order.period, order.version, order.route, order.deferral) == ("P1", 2, route, None)
        expected = [row for row in fallbacks.to_pylist() if row.pop("order_id") == order_id]
        assert [fallback.model_dump() for fallback in order.fallbacks] == expected
        assert sum(s.process_minutes + s.setup_minutes for s in order.steps) == pytest.approx(
            order.total_minutes
        )
    deferred = store.order("P1", "O3")
    assert (deferred.part, deferred.quantity, deferred.route, deferred.deferral) == (
        "A",
        4,
        [],
        plan.deferred[1],
    )

    routes = all_pages(lambda **page: store.routes("P1", **page), 4)
    assert [(route.order_id, route.route) for route in routes] == list(plan.routes.items())
    assert all_pages(lambda **page: store.deferred("P1", **page), 2) == list(plan.deferred)
    assert all_pages(lambda **page: store.alternatives("P1", **page), 1) == list(plan.alternatives)
    loads = store.loads("P1").items
    served = [load.model_dump(exclude={"period", "version", "unhandled_events", "failure"}) for load in loads]
    assert served == plan.loads.select(list(served[0])).to_pylist()
    for load in loads:
        work = all_pages(lambda machine=load.machine, **page: store.work_list("P1", machine, **page), 2)
        assert [
            w.model_dump(include=set(plan.steps.column_names)) | {"machine": load.machine} for w in work
        ] == [step for step in plan.steps.to_pylist() if step["machine"] == load.machine]
        assert store.load("P1", load.machine) == load


def test_paging_stays_on_its_version(store):
    problem, plan, settings = random_plan(1)
    store.publish(problem, plan, settings)
    first = store.routes("P1", limit=6)
    store.publish(*random_plan(2))
    second = store.routes("P1", first.version, after=first.next, limit=6)

    assert (second.version, second.next) == (1, None)
    assert {route.order_id: route.route for route in first.items + second.items} == plan.routes
    assert [version.version for version in store.versions("P1", since=1)] == [2]
    assert store.versions("P1", since=2) == []


def test_the_best_route_without_a_machine(store):
    problem, plan, settings = random_plan(3)
    store.publish(problem, plan, settings)
    ranks = set()
    for order_id, chosen in plan.routes.items():
        ranked = [chosen] + [
            row["route"] for row in plan.fallbacks.to_pylist() if row["order_id"] == order_id
        ]
        for machines in (["G1-M1"], chosen[:1], chosen[:2]):
            detour = store.route_without("P1", order_id, *machines)
            assert detour.route == next((r for r in ranked if set(r).isdisjoint(machines)), None)
            assert detour.rank == (ranked.index(detour.route) if detour.route else None)
            ranks.add(detour.rank)
    assert ranks == {0, 1, 2, None}
    assert store.route_without("P1", "O3", "G1-M1").route is None, "deferred"


def test_a_finished_step_need_not_avoid_the_machine(store):
    problem, plan, settings = random_plan()
    states = pa.array(["done" if step == 10 else None for step in plan.steps["step"].to_pylist()])
    steps = plan.steps.drop_columns("state").append_column("state", states)
    store.publish(problem, dataclasses.replace(plan, steps=steps), settings)
    assert store.route_without("P1", "O6", plan.routes["O6"][0]).rank == 0


def test_what_is_not_there_is_named(store):
    store.publish(*random_plan())
    for ask, message in [
        (lambda: store.plan("P9"), "no plan for period 'P9'. It has plans for 'P1'"),
        (lambda: store.period("P9"), "no plan for period 'P9'"),
        (lambda: store.versions("P9"), "no plan for period 'P9'"),
        (lambda: store.plan("P1", 2), "no version 2. The current one is 1"),
        (lambda: store.plan("P1", 10**30), None),
        (lambda: store.order("P1", "O99"), "Order 'O99' is not in version 1"),
        (lambda: store.order("P1", "O\x00"), None),
        (lambda: store.order("P1", "O\udcff"), None),
        (lambda: store.work_list("P1", "M9"), "Machine 'M9'"),
        (lambda: store.route_without("P1", "O1", "M9"), "Machine 'M9'"),
        (lambda: store.event("e-1"), "no event 'e-1'"),
    ]:
        with pytest.raises(NotFoundError, match=message):
            ask()
    for page in ({"after": -1}, {"limit": 0}):
        with pytest.raises(InputError, match="Cannot list"):
            store.routes("P1", **page)
    assert store.routes("P1", after=500).items == []
    assert len(store.routes("P1", limit=10**30).items) == 11


def test_names_stay_text(store, store_location):
    def name(plain):
        return f"{plain} '; DROP TABLE x; --\"%s :a \\N,\t\r\n\\.\n선반🔧"

    problem, plan, settings = random_plan(period=name("007"), name=name)
    store.publish(problem, plan, settings, cause="a\x00b")
    assert {route.order_id: route.route for route in store.routes(name("007")).items} == plan.routes
    assert store.order(name("007"), name("O3")).deferral == plan.deferred[0]
    assert query(store_location, "SELECT period, cause FROM plan_versions") == [(name("007"), r"a\x00b")]


def test_diffs(store):
    plans = [random_plan(1), random_plan(2, deferred=("O5",)), random_plan(3)]
    for each in plans:
        store.publish(*each)

    def on_machine(plan):
        return {(step["order_id"], step["step"]): step["machine"] for step in plan.steps.to_pylist()}

    for old, new in [(1, 2), (1, 3), (3, 2), (2, 2)]:
        before, after = plans[old - 1][1], plans[new - 1][1]
        was, now = on_machine(before), on_machine(after)
        expected = {(*key, was.get(key), now.get(key)) for key in was | now if was.get(key) != now.get(key)}
        totals = [
            {row["order_id"]: row["total_minutes"] for row in p.orders.to_pylist()} for p in (before, after)
        ]
        diff = store.diff("P1", old, new)
        assert {tuple(move.model_dump().values()) for move in diff.moves} == expected
        assert diff.moved_steps == sum(None not in move for move in expected)
        both = totals[0].keys() & totals[1].keys()
        assert diff.added_minutes == pytest.approx(sum(totals[1][order] - totals[0][order] for order in both))

    diff = store.diff("P1")
    assert (diff.from_version, diff.to_version, diff.newly_routed) == (2, 3, ["O5"])
    assert diff.newly_deferred == list(plans[2][1].deferred)
    assert store.version("P1").moved_steps == diff.moved_steps
    page = store.diff("P1", after=2, limit=3)
    assert (page.moves, page.next, page.total) == (diff.moves[2:5], 5, len(diff.moves))
    first = store.diff("P1", to_version=1)
    assert (first.from_version, first.moves, first.added_minutes) == (None, [], None)


def test_waiting_for_a_version_even_before_there_is_a_store(store, store_location):
    with Client(store_location) as client:
        assert client.wait_for_version("P1", after=0, timeout=0.05) is None
        publishing = threading.Timer(
            0.1, lambda: [store.publish(*random_plan(period=period)) for period in ("P2", "P1")]
        )
        publishing.start()
        started = time.monotonic()
        assert client.wait_for_version("P1", after=0, timeout=600) == 1
        assert time.monotonic() - started < 25, "woken, not found by the look that is taken every 30 s"
        publishing.join()
        assert client.wait_for_version("P1", after=0, timeout=0) == 1
        assert client.wait_for_version("P1", after=1, timeout=0) is None


def test_contingency_plans_are_ranked_and_go_stale(store, store_location):
    problem, plan, settings = random_plan()
    store.publish(problem, plan, settings)
    assert store.contingencies("P1").items == []

    def losing(machine, added_minutes, *stranded):
        reasons = [Deferral(order_id=o, reason="machine_down", detail="Down.", proven=True) for o in stranded]
        return Contingency(
            machine=machine,
            total_minutes=100,
            added_minutes=added_minutes,
            stranded_orders=len(stranded),
            moved_steps=1,
            deferred=reasons,
            changes={"O1": ["G3-M2"], "O3": ["G1-M2", "G2-M2", "G4-M2"]},
        )

    store.save_contingencies("P1", 1, [losing("G1-M1", 99), losing("G2-M1", 0, "O2"), losing("G3-M1", 20)])
    store.save_contingencies("P1", 1, [losing("G1-M1", 5)])
    ranking = store.contingencies("P1")
    assert ranking.items == [losing("G2-M1", 0, "O2"), losing("G3-M1", 20), losing("G1-M1", 5)]
    ready = store.contingency("P1", "G2-M1")
    assert ready.routes == {o: route for o, route in plan.routes.items() if o != "O2"} | ready.changes

    def staleness():
        ((in_view,),) = query(store_location, "SELECT DISTINCT stale FROM contingency_plans")
        return {store.contingencies("P1").stale, store.contingency("P1", "G2-M1").stale, in_view}

    assert staleness() == {False}
    store.record_event(Event(type="orders.changed", period="P1"))
    assert staleness() == {True}
    store.mark_handled("P1", store.position("P1"))
    assert staleness() == {False}
    store.publish(*random_plan(1))
    assert staleness() == {True}
    assert store.contingency("P1", "G2-M1").model_dump() == ready.model_dump() | {
        "stale": True,
        "current_version": 2,
    }
    with pytest.raises(NotFoundError, match="no contingency plan for machine 'G4-M1'"):
        store.contingency("P1", "G4-M1")
