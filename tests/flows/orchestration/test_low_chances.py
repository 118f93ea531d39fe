"""An order whose chance falls is notified once. Most tests write the chances into their plans."""

import json
from dataclasses import replace
from uuid import uuid4

import pytest
from prefect.blocks.notifications import SlackWebhook

from connectors import clock
from connectors.store import Store
from connectors.store.maintenance import keep_newest
from flows import planning
from flows.config.settings import Settings
from flows.orchestration import notifications
from flows.periods.job import prepare
from flows.periods.second_search import SecondSearches
from flows.retiming import Retimer
from routesel.columns import with_column
from tests.events import http_sink
from tests.stores import risky_plan
from tests.weeks import Plant, at


def block(port, name=None):
    name = name or f"alerts-{uuid4().hex}"
    SlackWebhook(url=f"json://127.0.0.1:{port}/").save(name, overwrite=True)
    return f"slack-webhook/{name}"


def test_an_order_is_told_again_only_after_it_has_recovered(store):
    def told(chance):
        store.publish(*risky_plan(chance=chance))
        fallen = store.claim_fallen_orders(["P1"], 0.5, repeat=True)
        return [each.row["order_id"] for each in fallen]

    assert told(0.5) == ["B"]
    assert [told(x) for x in (0.49, 0.52, 0.48, 0.79, 0.1, 0.8, 0.3)] == [["A"], [], [], [], [], [], ["A"]]


def test_a_message_is_sent_again_until_it_is_delivered(prefect_server, tmp_path):
    with http_sink(500) as (broken, refused), http_sink(200) as (port, received):
        settings, store = Settings(notify=block(broken)), Store(tmp_path / "plans.db")
        store.publish(*risky_plan(chance=0.25))

        def announce(hour, **changes):
            with clock.set_to(at(0, hour)):
                notifications.low_chances(["P1"], settings.model_copy(update=changes), store, None)
            return len(refused), len(received)

        assert announce(8, notify_below_chance=0) == (0, 0)
        assert [announce(8), announce(8.05)] == [(1, 0), (1, 0)]
        block(port, settings.notify.partition("/")[2])
        assert [announce(8.1), announce(9)] == [(1, 1), (1, 1)]
    sent = json.loads(received[0])
    assert sent["title"] == "routesel: 2 orders with a chance under 50% of being on time"
    assert sent["message"].splitlines()[:2] == [
        "A: 25%, threatened by the queue at Mill. "
        "Due on Tue 02 Mar 2027 at 17:00 CET, safe end on Wed 03 Mar 2027 at 11:20 CET.",
        "B: 40%, late by the plan. "
        "Due on Tue 02 Mar 2027 at 09:40 CET, safe end on Tue 02 Mar 2027 at 11:00 CET.",
    ]


@pytest.fixture
def sink(prefect_server):
    with http_sink(200) as (port, received):
        yield block(port), received


def test_a_running_plan_tells_once_over_periods_pruning_and_restarts(sink, tmp_path):
    notify, received = sink
    orders = "period|order_id|part|quantity|due_date\nW1|O1|A|10|2047-03-{}\nW2|O2|A|10|2047-03-15"

    def told(period, now, trigger="fresh", due=13, **tables):
        plant = Plant(tmp_path, carry_over=True, notify=notify).write(orders.format(due), **tables)
        with clock.set_to(now):
            job = prepare(period, plant.settings, plant.store, trigger, now)
            plan = job.to_publish(None if job.unchanged else planning.select.fn(job.problem, job.solver))
            plan = replace(plan, orders=with_column(plan.orders, "chance", [0.2] * len(plan.orders)))
            planning.announce(job, planning.publish.fn(job, plan, plant.store), plant.settings, plant.store)
        keep_newest(plant.store.name, 1)
        messages, received[:] = [json.loads(x)["message"] for x in received], []
        return [[line.partition(":")[0] for line in each.splitlines()[:-2]] for each in messages]

    reported = {"progress": "period|order_id|step|machine|state\nW1|O1|10|L1|running"}
    assert told("W1", at(4, 15), **reported) == [["O1"]]
    assert told("W2", at(4, 15.5), **reported) == [["O2"]]  # Both periods show O1.
    assert told("W2", at(7, 8), **reported) == []
    assert told("W2", at(7, 9), shifts="day|start|end\nMon-Fri|08:00|15:00", **reported) == []
    assert told("W2", at(7, 10), due=14, **reported) == [["O1"]]
    finished = {"progress": "period|order_id|step|machine|state\nW1|O1|10|L1|done\nW1|O1|20|M1|done"}
    assert told("W2", at(7, 11), due=12, **finished) == []


def test_a_report_that_endangers_an_order_is_notified_by_the_retiming(sink, tmp_path):
    notify, received = sink
    routings = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|10|0"
    plant = Plant(tmp_path, solver={"spread": 0.3}, carry_over=True, notify=notify)
    plant.write("W1|Soon|A|10|200|\nW1|Long|A|30|2000|", routings=routings, transport=None)
    assert plant.run("W1", at(0, 8)).chances["Soon"] > 0.9
    retimer = Retimer(plant.settings, plant.store, SecondSearches())
    for hour, kind, fields in [(8, "step.started", {}), (8.5, "step.counted", {"good": 3})]:
        with clock.set_to(at(0, hour)):
            plant.log(at(0, hour), kind, "L1", order_id="Long", step=10, **fields)
            retimer.retime("W1")
    retimer.sender.shutdown()
    assert plant.store.version("W1").is_retimed
    assert [json.loads(each)["message"].partition(":")[0] for each in received] == ["Soon"]
    with clock.set_to(at(0, 12)):
        assert plant.store.claim_fallen_orders(["W1"], 0.5, repeat=True) == []
