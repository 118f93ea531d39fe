"""Orders at risk and the advice on a missing lot, in a real browser."""

from playwright.sync_api import expect

from tests.pages import cut_off, rows
from tests.stores import risky_plan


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
