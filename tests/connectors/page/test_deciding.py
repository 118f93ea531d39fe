"""Accepting, reserving, moving a step and changing an outage from the page, in a real browser."""

import pytest
from playwright.sync_api import expect

from connectors import clock
from flows import preview as previews
from flows.deciding import Decider
from flows.intake import Intake
from tests.pages import HOSTILE, chart_point, cut_off, rows
from tests.web import serving
from tests.weeks import Plant, at

NOTE = HOSTILE.format("Why") + "'"


@pytest.fixture
def plant(page, tmp_path):
    """O1 is on L1 until Monday 13:30, and on M1 until 15:30. O2 takes L2 and M2, and is an hour late."""
    plant = Plant(tmp_path, carry_over=True).write(
        "period|order_id|part|quantity|due_minutes|priority\nW1|O1|A|10|450|5\nW1|O2|A|10|500|1"
    )
    plant.run("W1", at(0, 7))
    intake = Intake(plant.settings, plant.store)
    offers = {
        "accept": intake.accept,
        "place": intake.place,
        "preview": lambda event: previews.preview(intake.check(event)[0], plant.settings, plant.store),
        "advisor": Decider(plant.settings, plant.store),
    }
    page.clock.set_fixed_time(at(0, 7))
    with clock.set_to(at(0, 7)), serving(plant.store.name, **offers) as url:
        page.goto(url)
        yield plant


def replan(page, plant):
    expect(page.locator("#news")).to_contain_text("Your report is stored")
    version = plant.run("W1", at(0, 7), "events").version
    expect(page.locator("header")).to_contain_text(f"Version {version}, current")


def test_accepting_reserving_and_changing_an_outage(page, plant, plain_flows):
    for machine in ("L1", "M1"):
        page.select_option("#what-if [name=kind]", "extra_machines")
        page.select_option("#what-if [name=machine]", machine)
        page.click("text=Compare with the plan")
        if machine == "L1":
            page.click("text=together with another change")
    expect(page.locator("#what-if .answer")).to_contain_text("L1 (2); one more machine like M1")
    plant.report(at(0, 7), "machine.down", "M2", at=at(3, 8), until=at(3, 12))
    page.fill("#what-if [name=note]", NOTE)
    page.click("text=Accept this plan")
    expect(page.locator("#what-if .answer p").first).to_contain_text("The plan has moved on")
    assert plant.store.current_version("W1") == 2
    page.click("text=Accept this plan")
    expect(page.locator(".verdict")).to_have_text("All 2 orders on time")
    assert [row[3] for row in rows(page, "#decisions")] == [NOTE, NOTE, ""]

    page.fill("#promise [name=part]", "A")
    page.fill("#promise [name=quantity]", "1")
    page.click("text=Find the earliest end")
    page.fill("#promise [name=order_id]", "O1")
    page.click("#promise .decide button")
    expect(page.locator("#promise .bad")).to_contain_text("There already is an order 'O1'")
    page.fill("#promise [name=order_id]", "New")
    page.click("#promise .decide button")
    expect(page.locator("#decisions tbody a")).to_have_text(["New"])

    page.get_by_label("Change M2 down").click()
    expect(page.locator("#event [name=at]")).to_have_value("2047-03-07T08:00")
    page.fill("#event [name=until]", "2047-03-07T10:00")
    page.click("#try")
    page.click("text=Report the change")
    replan(page, plant)
    assert [(x.start, x.until) for x in plant.store.version("W1").outages] == [(at(3, 8), at(3, 10))]
    page.click("#open")
    assert page.input_value("#event [name=replaces]") == ""
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.querySelector('canvas').clientWidth < 360")
    assert cut_off(page) == []


def test_a_step_is_moved_with_the_pointer_and_with_the_keys(page, plant):
    def on_page(row, moment):
        box, point = page.locator("canvas").bounding_box(), chart_point(page, 44, row + 0.5, moment)
        return box["x"] + point["x"], box["y"] + point["y"]

    def drag(start, end):
        page.mouse.move(*on_page(*start))
        page.mouse.down()
        page.mouse.move(*on_page(*end), steps=3)
        page.mouse.up()

    preview = page.locator("#move-preview")
    page.mouse.click(*on_page(2, at(0, 14)))
    drag((2, at(0, 14)), (3, at(0, 10)))
    expect(preview).to_contain_text("O1 step 20 cannot start on M2 at Mon 2047-03-04 09:30")
    expect(page.locator("#move .primary")).to_be_disabled()
    page.click("text=Take that time")
    expect(preview).to_contain_text(
        "It starts on M2: Mon 04 Mar 13:30. 2 orders would be late, against 1 now."
    )
    assert ["O1", "Mon 04 Mar 15:40", "on time", "10 min late"] in rows(page, "#move")
    page.click("#move >> text=Drop")
    assert not plant.store.events().items

    page.get_by_label("Move step 20").click()
    page.select_option("#move [name=machine]", "M2")
    page.select_option("#move [name=before]", "O2")
    expect(preview).to_contain_text("It starts on M2: Mon 04 Mar 13:30.")
    page.keyboard.press("Escape")
    expect(page.get_by_label("Move step 20")).to_be_focused()

    page.focus("canvas")
    for key in ("Enter", "PageUp", "ArrowDown", "ArrowDown", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    expect(preview).to_contain_text("It starts on L2: Mon 04 Mar 08:10")
    page.keyboard.press("Enter")
    replan(page, plant)
    first = plant.store.work_list("W1", "L2").items[0]
    assert (first.order_id, first.start_at) == ("O1", at(0, 8).replace(minute=10))
