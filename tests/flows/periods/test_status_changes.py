"""What a change of an order's status does to a plan that is in force."""

import pytest

from connectors import clock
from tests.weeks import Plant, at, says, times

ORDERS = "period|order_id|part|quantity|due_date|status\n"
PROGRESS = "order_id|step|machine|state|started_at|ended_at\n"


def plant_in(folder, **solver):
    orders = {"plan_statuses": ["Released"]}
    source = {"path": folder / "shop", "time_zone": "UTC", "tables": {"orders": orders}}
    return Plant(
        folder, solver={"alternatives": 0, "population": 4, **solver}, carry_over=True, source=source
    )


def test_an_order_on_hold_leaves_and_comes_back_with_its_reports(tmp_path):
    plant, orders = plant_in(tmp_path), ORDERS + "|O1|A|10|2047-03-22|{}\n|O2|A|10|2047-03-22|Released"
    plant.write(orders.format("Released")).run("W1", at(0))
    plant.report(at(0, 15), "step.finished", "L1", order_id="O1", step=10)
    plan = plant.write(orders.format("Hold")).run("W1", at(1))
    assert list(plan.routes) == ["O2"] and not plan.deferred
    assert says(plan, "their status has changed: 1 order (O1)") and says(plan, "status: 1 'Hold'")
    plan = plant.write(orders.format("released")).run("W1", at(2))
    assert [step[1] for step in times(plan, "O1")] == ["done", None]


@pytest.mark.parametrize("queues", [True, False])
def test_a_cancelled_order_of_last_week_is_not_copied_from_the_store(tmp_path, queues):
    plant = plant_in(tmp_path, queues=queues)
    orders = ORDERS + "W1|O1|A|200|2047-03-22|{}\nW2|O2|A|10|2047-03-22|Released"
    plant.write(orders.format("Released")).run("W1", at(0))
    plan = plant.write(orders.format("Cancelled")).run("W2", at(7))
    assert (
        list(plan.routes) == ["O2"] and not plan.deferred and says(plan, "status has changed: 1 order (O1)")
    )


def test_an_order_that_is_closed_with_its_last_report_counts_as_finished(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at(20))
    plant, other = plant_in(tmp_path), "\n|O2|A|10|2047-03-22|Released"
    plant.write(ORDERS + "|O1|A|10|2047-03-05|Released" + other).run("W1", at(0))
    done = "O1|10|L1|done|2047-03-04 08:00|2047-03-04 14:00\nO1|20|M1|done|2047-03-04 14:00|2047-03-04 16:00"
    plant.write(ORDERS + "|O1|A|0|2047-03-05|Closed" + other, progress=PROGRESS + done)
    assert list(plant.run("W1", at(1)).routes) == ["O2"]
    plant.report(at(1, 9), "step.started", order_id="O2", step=10)
    found = plant.store.actuals("W1")
    assert (found.finished_orders, found.on_time_orders) == (1, 1)
