"""What the screens read: where each lot is, over the turn of a period, and at what cost."""

import pytest
from sqlalchemy import event

from connectors import clock
from connectors.page.machine_lists import MachineLists
from connectors.store import NotFoundError
from connectors.store.display_client import DisplayClient
from tests.weeks import Plant, at

ROUTINGS = "part|step|machine|process_minutes|setup_minutes|wait_minutes\nA|10|L1|3|0|60\nA|20|M1|1|0|"
ORDERS = "period|order_id|part|quantity|due_minutes|after\nW1|O1|A|10||\nW1|Whole|A|10||O1\nW2|Later|A|10||"


def test_a_lot_is_followed_from_machine_to_machine_and_into_the_next_week(tmp_path, store_location):
    plant = Plant(tmp_path, store_location, carry_over=True).write(ORDERS, routings=ROUTINGS, transport=None)
    with DisplayClient(store_location) as client:
        lists = MachineLists(client)

        def places(machine, now):
            with clock.set_to(now):
                return {
                    x["order_id"]: (x["where"], x["has_arrived"])
                    for x in lists.of_machine(machine, 9)["lots"]
                }

        assert "Later" not in plant.run("W1", at(0, 8)).routes
        assert places("L1", at(0, 8)) == {
            "O1": ("Ready to begin", True),
            "Whole": ("Waits for component O1", False),
            "Later": ("Not ready before Mon 11 Mar 00:00", False),
        }
        plant.report(at(0, 8), "step.started", "L1", order_id="O1", step=10)
        assert places("M1", at(0, 8))["O1"] == ("At work on L1, step 10", False)
        plant.report(at(0, 9), "step.finished", "L1", order_id="O1", step=10)
        assert places("M1", at(0, 9.5))["O1"] == ("Coming from L1, here by Mon 04 Mar 10:00", False)
        assert places("M1", at(0, 10))["O1"] == ("Here", True)

        plant.run("W2", at(4))
        with clock.set_to(at(4)):
            first = lists.of_machine("M1", 1)
            assert (first["period"], len(first["lots"]), first["more"]) == ("W1", 1, 2)
        started = plant.log(at(7, 8), "step.started", "M1", order_id="O1", step=20)
        with clock.set_to(at(7, 8)):
            monday = lists.of_machine("M1", 9)
            assert (monday["period"], [x["id"] for x in monday["pending"]]) == ("W2", [started.id])
            plant.run("W2", at(7, 8), "events")
            monday = lists.of_machine("M1", 9)
            assert (monday["lots"][0]["state"], monday["pending"]) == ("running", [])

            queries = []
            event.listen(client._database.engine, "before_cursor_execute", lambda *x: queries.append(x[2]))
            lists.of_machine("L1", 9)
            assert sum(each.startswith("SELECT") and "routesel_format" not in each for each in queries) == 1
        with pytest.raises(NotFoundError, match="no machine 'L11'"):
            lists.of_machine("L11", 9)


def test_a_later_order_with_the_name_of_a_present_one_takes_no_reports_yet(tmp_path):
    plant = Plant(tmp_path, carry_over=True).write(
        "W1|O1|A|10||\nW2|O1|A|5||", routings=ROUTINGS, transport=None
    )
    with DisplayClient(plant.store.name) as client:

        def lots(now):
            with clock.set_to(now):
                return MachineLists(client).of_machine("L1", 9)["lots"]

        plant.run("W1", at(0, 8))
        present, later = lots(at(0, 8))
        assert (present["order_id"], present["takes_reports"]) == ("O1", True)
        assert later["order_id"] != "O1" and not later["takes_reports"]
        plant.run("W2", at(7))
        assert [(x["order_id"], x["pieces"], x["takes_reports"]) for x in lots(at(7))] == [("O1", 5, True)]


def test_a_plant_with_no_running_plan_has_no_screens(tmp_path):
    plant = Plant(tmp_path).write("W1|O1|A|10||")
    plant.run("W1", at(0))
    with DisplayClient(plant.store.name) as client, pytest.raises(NotFoundError, match="need a running plan"):
        MachineLists(client).machines()
