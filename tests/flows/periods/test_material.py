"""Material as time passes. A lot of ten takes 20 of Steel at its first step, which lasts an hour."""

import pytest

from tests.plants import values
from tests.weeks import Plant, at, says

ORDERS = "period|order_id|part|quantity|due_date\n"
X, Y, Z = (f"|{name}|A|10|2047-03-2{day}" for day, name in enumerate("XYZ"))
TABLES = {
    "routings": "part|step|machine|process_minutes|setup_minutes\nA|10|L1|6|0\nA|20|M1|6|0\nB|10|M1|6|0",
    "materials": "part|material|quantity\nA|Steel|2",
}


class Shop(Plant):
    def __init__(self, folder, *orders, supplies="Steel|30|"):
        super().__init__(folder, carry_over=True)
        self.edit(at(0, 8), *orders, supplies=supplies)

    def edit(self, now, *orders, supplies="Steel|30|", period="W1"):
        self.write(ORDERS + "\n".join(orders), supplies="material|quantity|date\n" + supplies, **TABLES)
        return self.run(period, now)

    def used(self, period="W1"):
        return values(self.store.problem(period).used_stock)


def test_a_file_that_nobody_keeps_up_is_not_spent_twice(tmp_path):
    shop = Shop(tmp_path, X)
    plan = shop.edit(at(0, 12), X, Y)
    assert [(x.order_id, x.reason) for x in plan.deferred] == [("Y", "material")]
    assert shop.used() == [("Steel", "X", 10, 20)] and says(plan, "last changed: 20 of Steel.")
    assert shop.run("W1", at(1)).version == plan.version


def test_an_issue_that_the_source_books_is_not_charged_twice(tmp_path):
    shop = Shop(tmp_path, X, supplies="Steel|40|")
    shop.run("W1", at(0, 8.5), "fresh")
    assert not shop.edit(at(0, 12), X, Y, supplies="Steel|20|").deferred and shop.used() == []
    assert shop.edit(at(1), X, Y, Z, supplies="Steel|20|").deferred
    assert shop.used() == [("Steel", "Y", 10, 20)]


def test_a_delivery_that_is_postponed_or_received_books_no_issue(tmp_path):
    shop = Shop(tmp_path, X, supplies="Steel|20|\nSteel|20|2047-03-05")
    plan = shop.edit(at(2), X, supplies="Steel|20|\nSteel|20|2047-03-05\nSteel|5|2047-03-20")
    assert says(plan, "Deliveries whose date has passed are taken to have arrived: 20 of Steel.")
    plan = shop.edit(at(2, 1), X, Y, supplies="Steel|20|\nSteel|20|2047-03-08\nSteel|5|2047-03-20")
    assert plan.timetable["start_at"][2].as_py() == at(4, 8) and not says(plan, "Deliveries")
    shop.edit(at(4, 1), X, Y, supplies="Steel|40|")
    assert shop.used() == [("Steel", "X", 10, 20)]


def test_it_outlives_the_orders_as_one_row_even_while_no_order_needs_it(tmp_path):
    shop = Shop(tmp_path, X, Y, supplies="Steel|50|")
    shop.edit(at(7), "|W|B|1|2047-03-29", supplies="Steel|50|", period="W2")
    assert shop.edit(at(14), Z, supplies="Steel|50|", period="W3").deferred
    assert shop.used("W3") == [("Steel", None, None, 40)]


def test_a_step_that_is_taken_back_returns_its_material_and_more_pieces_take_more(tmp_path):
    shop = Shop(tmp_path, X)
    shop.run("W1", at(0, 12), "fresh")
    assert not shop.report(at(0, 13), "machine.down", "L1", at=at(0, 7), until=at(0, 14)).deferred
    assert shop.used() == []
    shop.run("W1", at(0, 14.5), "fresh")
    shop.edit(at(0, 14.6), X.replace("|10|", "|12|"))
    assert shop.used() == [("Steel", "X", 10, 24)]


@pytest.mark.parametrize("was_published", [False, True])
def test_a_delivery_that_is_postponed_too_late_takes_back_the_work_that_counted_on_it(
    tmp_path, was_published
):
    shop = Shop(tmp_path, X.replace("03-20", "03-04 10:00"), Y, supplies="Steel|20|\nSteel|20|2047-03-05")
    if was_published:
        assert set(values(shop.run("W1", at(1, 11), "fresh").steps, "state")) == {"done"}
    plan = shop.edit(at(1, 12), X, Y, supplies="Steel|20|\nSteel|20|2047-03-08")
    assert values(plan.steps, "state") == ["done", "done", None, None]
    assert plan.timetable["start_at"][2].as_py() == at(4, 8) and shop.used() == [("Steel", "X", 10, 20)]
