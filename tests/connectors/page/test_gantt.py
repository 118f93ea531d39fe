"""The Gantt chart, the dispatch lists and the planner's controls, in a real browser."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from flows.intake import Intake
from flows.periods.advisor import Advisor
from tests.pages import HOSTILE, chart_point, cut_off, drawn_range, rows
from tests.web import serving
from tests.weeks import Plant, at

LATE = HOSTILE.format("O2")
ROWS = {"L1": 0, "L2": 1, "M1": 2, "M2": 3}
COLOURS = {"work": (63, 116, 184), "setup": (23, 63, 115), "late": (210, 63, 49), "done": (203, 211, 221)}


@pytest.fixture
def plant(tmp_path):
    """O1 is on L1 until Monday 13:30 and on M1 until 15:30. The other order takes L2 and M2, and is late."""
    plant = Plant(tmp_path).write(
        f"period|order_id|part|quantity|due_minutes|priority\nW1|O1|A|10|450|5\nW1|{LATE}|A|10|500|1"
    )
    assert plant.run("W1", at(0)).routes["O1"] == ["L1", "M1"]
    return plant


def point(page, machine, moment):
    return chart_point(page, 44, ROWS[machine] + 0.25, moment)


def colour(page, machine, moment):
    read = "(canvas, {x, y}) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
    found = tuple(page.eval_on_selector("canvas", read, point(page, machine, moment)))
    return next((name for name, value in COLOURS.items() if value == found), found)


def test_the_page_opens_on_what_is_late_and_on_the_chart(page, plant, open_report, tmp_path):
    page.clock.set_fixed_time(at(0, 11))
    open_report("W1")
    order = plant.store.order("W1", LATE)
    assert rows(page, "#trouble") == [
        [LATE, "A", "Tue 05 Mar 2047 08:20", "Tue 05 Mar 2047 09:20", "1 h", order.late_reason]
    ]
    assert rows(page, "#orders")[1] == [
        "O1",
        "A",
        "10",
        "5",
        "Mon 04 Mar 15:30",
        "Mon 04 Mar 15:30",
        "0",
        "L1 > M1",
    ]
    assert page.locator("section").evaluate_all("all => all.map(each => each.id)")[:2] == ["trouble", "chart"]
    assert (tmp_path / "report.html").stat().st_size < 200_000

    seen = [colour(page, *place) for place in [("L1", at(0, 8.25)), ("L1", at(0, 12)), ("L2", at(0, 12))]]
    assert seen == ["setup", "work", "late"]
    assert colour(page, "M2", at(0, 22)) != colour(page, "M2", at(0, 12))  # Off shift.
    assert max(colour(page, "M2", at(0, 11))) < 100  # The line for now.

    page.hover("canvas", position=point(page, "L2", at(0, 12)))
    expect(page.locator("#tip")).to_contain_text(f"{LATE}, step 10")
    page.click("canvas", position=point(page, "L2", at(0, 12)))
    expect(page.locator("#order h3")).to_contain_text(LATE)
    assert rows(page, "#route")[0] == [
        "10",
        "L2",
        "8 h for the next shift",
        "Mon 04 Mar 08:00",
        "Mon 04 Mar 15:10",
    ]
    assert page.locator("img").count() == 0

    page.set_viewport_size({"width": 400, "height": 800})
    assert cut_off(page) == []


def test_zoom_and_pan(page, plant, open_report):
    open_report("W1")
    whole, noon = drawn_range(page), point(page, "L1", at(0, 12))["x"]
    page.click("#zoom-in")
    assert point(page, "L1", at(0, 13))["x"] - point(page, "L1", at(0, 12))["x"] > 90
    box, before = page.locator("canvas").bounding_box(), point(page, "L1", at(0, 15))["x"]
    page.mouse.move(box["x"] + 300, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 600, box["y"] + 50, steps=3)
    page.mouse.up()
    assert point(page, "L1", at(0, 15))["x"] == pytest.approx(before + 300, abs=4)
    expect(page.locator("#no-order")).to_be_visible()  # A drag is no click.
    page.click("#zoom-all")
    assert (drawn_range(page), point(page, "L1", at(0, 12))["x"]) == (whole, noon)


def test_choosing_a_version_shows_what_moved(page, plant, open_report):
    plant.report(at(0, 14), "machine.down", "M1", until=at(0, 14) + timedelta(days=2))
    open_report("W1")
    expect(page.locator("#caption")).to_contain_text("Since version 1, 1 step changed machine")
    assert colour(page, "L1", at(0, 12)) == "done"
    page.hover("canvas", position=point(page, "M1", at(0, 20)))
    expect(page.locator("#tip")).to_contain_text("to Wed 06 Mar 2047 14:00, which loses 16 h")
    page.hover("canvas", position=point(page, "M2", at(0, 15)))
    expect(page.locator("#tip")).to_contain_text("In version 1: M1, Mon 04 Mar 2047 13:30")

    page.select_option("#version", "1")
    expect(page.locator("#caption")).to_contain_text("The chart shows version 1")
    assert colour(page, "M1", at(0, 15)) == "work"


def test_each_machine_prints_a_sheet_of_its_own(page, plant, open_report):
    page.clock.set_fixed_time(at(0, 7))
    open_report("W1")
    page.select_option("#dispatch-machine", "L1")
    times = ["Mon 04 Mar 08:00", "Mon 04 Mar 13:30"]
    assert rows(page, "#dispatch") == [
        [
            "1",
            "O1",
            *times,
            "A",
            "10",
            "10",
            "30",
            "300",
            "Mon 04 Mar 15:30",
            "Ready to begin",
            "M1",
            "priority 5",
        ]
    ]
    page.evaluate("window.print = () => {}")
    page.click("#print-all")
    busy = {machine for route in plant.store.plan("W1").routes.values() for machine in route}
    expect(page.locator("#sheets h1")).to_have_text([f"Dispatch list: {name}" for name in sorted(busy)])
    assert page.pdf().count(b"/Type /Page\n") == len(busy)


def test_a_planner_asks_and_decides(page, plant):
    intake = Intake(plant.settings, plant.store)
    advisor = Advisor(plant.settings, plant.store)
    with serving(plant.store.name, accept=intake.accept, preview=print, advisor=advisor) as url:
        page.goto(url)
        page.click("#find-help")
        expect(page.locator("#helpful tbody")).to_contain_text("L2, Mon 04 Mar")

        page.fill("#promise [name=part]", "Z")
        page.fill("#promise [name=quantity]", "1")
        page.click("#promise button")
        expect(page.locator("#promise .answer")).to_contain_text("no part 'Z'")
        page.fill("#promise [name=part]", "A")
        page.fill("#promise [name=due]", "2047-03-05")
        page.click("#promise button")
        expect(page.locator("#promise .answer")).to_contain_text("It meets its due date")

        page.select_option("#what-if [name=kind]", "extra_machines")
        page.select_option("#what-if [name=machine]", "L1")
        page.click("#what-if button")
        expect(page.locator("#what-if .answer")).to_contain_text("one more machine like L1")
        assert rows(page, "#what-if")[0] == ["Late orders", "1", "0", "-1"]
        page.set_viewport_size({"width": 400, "height": 800})
        assert cut_off(page) == [] and not plant.store.events().items

        def replanned(cause):
            expect(page.locator("#news")).to_contain_text("Your report is stored")
            plant.run("W1", at(0), "events")
            expect(page.locator("header")).to_contain_text(cause)

        page.locator("#orders").get_by_role("button", name="O1").click()
        page.get_by_label("Move step 20").click()
        page.keyboard.press("ArrowDown")
        expect(page.locator("#move [name=machine]")).to_have_value("M2")
        assert not plant.store.events().items
        page.click("#move .primary")
        replanned("O1 step 20 pinned to M2")
        page.fill("#priority [name=priority]", "2")
        page.click("#priority button")
        replanned("priority of O1 set to 2")
        page.get_by_label("Undo O1 step 20").click()
        replanned("undo of")
        assert [row[0] for row in rows(page, "#decisions")] == ["priority of O1 set to 2"]


def test_on_a_saturday_the_chart_opens_on_next_weeks_work(page, open_report, tmp_path):
    Plant(tmp_path, carry_over=True).write("W1|O1|A|40||").run("W1", at(5, 12))
    page.clock.set_fixed_time(at(5, 12))
    open_report("W1")
    assert drawn_range(page).startswith("Fri 08 Mar")
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    assert drawn_range(page).startswith("Mon 11 Mar")
