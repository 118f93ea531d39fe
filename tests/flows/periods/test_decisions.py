"""A planner's pins and priorities, and the cause that a version gives."""

from dataclasses import replace

import pytest
from pydantic import ValidationError

import routesel
from routesel.replan.events import RefusedError, Report
from tests.weeks import PROGRESS, Plant, at, says, times

pytestmark = pytest.mark.slow

TWO = "W1|O1|A|10|960|\nW1|O2|A|10|960|330"
PIN = {"order_id": "O2", "step": 20}


@pytest.fixture(params=[True, False], ids=["queues", "no queues"])
def plant(tmp_path, request):
    plant = Plant(tmp_path, solver={"queues": request.param}).write(TWO)
    assert plant.run("W1", at(0)).routes["O2"] == ["L1", "M1"]
    return plant


def test_a_pin_survives_replans_until_it_is_undone(plant):
    assert plant.report(at(0, 1), "step.pinned", "M2", **PIN).routes["O2"] == ["L1", "M2"]
    assert plant.store.version("W1").cause == "O2 step 20 pinned to M2"
    assert plant.report(at(0, 2), "machine.down", "L2").routes["O2"][1] == "M2"
    assert plant.run("W1", at(0, 3), "plan").routes["O2"][1] == "M2"
    assert plant.store.order("W1", "O2").steps[1].state == "pinned"

    plant.report(at(0, 4), "step.unpinned", **PIN)
    assert plant.store.order("W1", "O2").steps[1].state is None
    assert plant.run("W1", at(0, 5), "plan").routes["O2"][1] == "M1"


def test_a_pin_gives_way_while_its_machine_is_down(plant):
    plant.report(at(0, 1), "step.pinned", "M2", **PIN)
    plan = plant.report(at(0, 2), "machine.down", "M2")
    assert plan.routes["O2"][1] == "M1" and says(plan, "is broken: M2 is down")
    assert plant.report(at(0, 3), "machine.repaired", "M2").routes["O2"][1] == "M2"


def test_a_priority_decides_who_is_late_and_can_be_reset(tmp_path):
    plant = Plant(tmp_path).write("W1|O1|A|10|450|\nW1|O2|A|10|450|")
    (late,) = plant.run("W1", at(0)).late
    assert late not in plant.report(at(0, 1), "priority.changed", order_id=late, priority=9).late
    assert plant.store.order("W1", late).priority == 9
    plant.report(at(0, 2), "priority.reset", order_id=late)
    assert (plant.store.order("W1", late).priority, plant.store.current_version("W1")) == (1, 3)


def test_an_interrupted_lot_can_be_pinned_and_the_validator_holds_it(tmp_path):
    plant = Plant(tmp_path).write(TWO)
    plant.run("W1", at(0))
    free = plant.report(at(0, 10.75), "machine.down", "L1", minutes=15)
    assert free.routes["O1"][0] == "L1"
    pinned = plant.report(at(0, 10.75), "step.pinned", "L2", order_id="O1", step=10)
    assert times(pinned, "O1")[0] == ("L2", None, 165, 165 + 30 + 6 * 40)
    assert plant.store.order("W1", "O1").pieces_left == 6
    with pytest.raises(routesel.InvalidPlanError, match="pinned on L2"):
        routesel.validate(
            replace(plant.store.problem("W1", 2), decisions=plant.store.problem("W1").decisions), free
        )


def test_decisions_follow_a_carried_order_but_not_a_namesake(tmp_path):
    plant = Plant(tmp_path, carry_over=True).write("W1|O1|A|10|960|\nW1|O2|A|10|4000|2200\nW2|O1|A|5|960|")
    plant.run("W1", at(0))
    for order in ("O1", "O2"):
        plant.report(at(0, 1), "step.pinned", "M2", order_id=order, step=20)
    routes = plant.run("W2", at(7)).routes
    assert (routes["O1"][1], routes["O2"][1]) == ("M1", "M2")


def test_a_pin_that_the_source_has_overtaken_gets_a_note(plant):
    plant.report(at(0, 1), "step.pinned", "M2", **PIN)
    plant.write(TWO, routings="part|step|machine|process_minutes|setup_minutes\nA|10|L1|30|30\nA|20|M1|10|20")
    assert says(plant.report(at(0, 2), "orders.changed"), "The pin of O2 step 20 is not used. M2 cannot do")


@pytest.mark.parametrize(
    ("kind", "machine", "fields", "words"),
    [
        ("step.pinned", "M2", {"order_id": "O22", "step": 20}, "no order 'O22'. Did you mean 'O2'"),
        ("step.pinned", "M2", {"order_id": "O2", "step": 25}, "Its steps are 10, 20"),
        ("step.pinned", "L1", PIN, "L1 cannot do step 20 of A. It can go on M1, M2"),
        ("step.pinned", "M9", PIN, "no machine 'M9'"),
        ("step.pinned", "L2", {"order_id": "O1", "step": 10}, "has begun"),
        ("step.unpinned", None, PIN, "nothing to undo"),
        ("priority.reset", None, {"order_id": "O2"}, "nothing to undo"),
        ("priority.changed", None, {"order_id": "O2", "priority": 2, "period": "W2"}, "W2 has no plan"),
    ],
)
def test_a_decision_that_cannot_hold_is_refused_and_not_logged(tmp_path, kind, machine, fields, words):
    plant = Plant(tmp_path).write(TWO, progress=PROGRESS + "W1|O1|10|L1|running|1")
    plant.run("W1", at(0, 9))
    with pytest.raises(RefusedError, match=words):
        plant.log(at(0, 9), kind, machine, **fields)
    assert not plant.store.events().items


@pytest.mark.parametrize(
    "fields",
    [
        {"type": "step.pinned", **PIN},
        {"type": "step.unpinned", "machine": "M1", **PIN},
        {"type": "priority.changed", "order_id": "O1"},
        {"type": "priority.changed", "order_id": "O1", "priority": 2, "at": at(0)},
        {"type": "machine.down", "machine": "M1", "order_id": "O1"},
    ],
)
def test_each_type_takes_just_its_own_fields(fields):
    with pytest.raises(ValidationError, match=r"needs|takes no"):
        Report(**fields)


def test_a_cause_is_the_net_effect_of_its_events(plant):
    plant.log(at(0, 9), "machine.down", "M2")
    plant.log(at(0, 10), "machine.repaired", "M2")
    plant.log(at(0, 10), "machine.down", "L2")
    plant.log(at(0, 10), "machine.repaired", "L2")
    plant.log(at(0, 10), "step.pinned", "M2", **PIN)
    plant.log(at(0, 10), "step.unpinned", **PIN)
    for kind in ("machine.down", "machine.repaired", "machine.down"):
        plant.log(at(0, 10.5 if kind == "machine.down" else 10.25), kind, "M1")
    plant.run("W1", at(0, 11), "events")
    assert plant.store.version("W1").cause == "M2 down for 60 minutes; M1 down"
