"""Orders at risk and the advice on a missing lot, in a real browser."""

import re

from playwright.sync_api import expect

from connectors import clock
from tests.pages import cut_off, rows
from tests.stores import risky_plan
from tests.web import serving
from tests.weeks import Plant, at


def test_the_page_leads_from_an_order_at_risk_to_its_queue(page, store, open_report):
    store.publish(*risky_plan())
    open_report()
    assert rows(page, "#at-risk") == [
        ["A", "pin", "62%", "Tue 02 Mar 17:00", "Tue 02 Mar 16:45", "Wed 03 Mar 11:20", "the queue at Mill"]
    ]
    assert {row[0]: row[-2] for row in rows(page, "#orders")} == {"A": "62%", "B": "40%"}
    page.click("#at-risk strong a")
    expect(page.locator("#found")).to_contain_text("1 of 1 order")
    page.click("#at-risk td.name a")
    expect(page.locator("#order")).to_contain_text(
        "Chance of being on time: 62%. Safe end, 9 times in 10: Wed 03 Mar 11:20. "
        "Threatened by the queue at Mill."
    )
    page.get_by_role("link", name="the queue at Mill").last.click()
    expect(page.locator("#dispatch-machine")).to_have_value("Mill")
    expect(page.locator("#dispatch .advice")).to_contain_text(
        "If B is not here, wait up to 20 minutes for it."
    )
    page.set_viewport_size({"width": 360, "height": 800})
    page.wait_for_function("() => document.querySelector('#gantt canvas').clientWidth < 360")
    assert cut_off(page) == []

    page.evaluate("window.print = () => {}")
    page.click("#print-all")
    expect(page.locator("#sheets .advice")).to_contain_text("If B is not here")


def test_a_plan_with_no_dates_has_its_safe_ends_in_minutes(page, store, open_report):
    store.publish(*risky_plan(zone=None))
    open_report()
    assert rows(page, "#at-risk")[0][3:6] == ["minute 960", "minute 945", "minute 1,100"]
    page.click("#trouble td.name a")
    expect(page.locator("#order")).to_contain_text("minute 600. Threatened by its own steps running long.")


def test_a_screen_names_another_lot_only_while_that_is_waiting(page, tmp_path):
    """The rush order is still on the lathe when the mill is free. The other only needs the mill."""
    routings = "part|step|machine|process_minutes|setup_minutes\nA|10|L1|1|0\nA|20|M1|5|0\nB|10|M1|20|0"
    plant = Plant(tmp_path, solver={"spread": 0.1}, carry_over=True)
    plant.write("W1|Rush|A|10|90|\nW1|<b>|B|10|2000|", routings=routings, transport=None)
    with clock.set_to(at(0, 8)), serving(plant.store.name) as url:
        plant.run("W1", at(0, 8))
        page.goto(f"{url}/floor/M1")
        expect(page.locator(".advice")).to_have_text(
            re.compile("^If Rush is not here, .*ake <b>, which is here")
        )
        plant.log(at(0, 8), "step.started", "M1", order_id="<b>", step=10)
        page.reload()
        expect(page.locator(".advice")).to_contain_text("the first lot of the list that has arrived.")
