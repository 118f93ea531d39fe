"""People, tools and material on the page, in printed lists and on a machine's screen, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from connectors import clock
from connectors.page import write_report
from flows.intake import Intake
from flows.periods.advisor import Advisor
from tests.pages import HOSTILE, chart_point, cut_off, rows
from tests.web import serving
from tests.weeks import Plant, at

NORA = HOSTILE.format("Nora").replace(";", ",")
ROWS = ["L1", "L2", "M1", "M2", "Ann", NORA, "Vice"]
COLOURS = {
    "work": (63, 116, 184),
    "setup": (23, 63, 115),
    "pause": (255, 242, 214),
    "held up": (226, 154, 27),
}
# Ann sets up until noon. Nora runs machines from 14:00 until 02:00, two at a time. M1 rests from 20 to 21.
TABLES = {
    "machines": "machine|machine_group|table_size\nL1|L|\nL2|L|\nM1|M|\nM2|M|",
    "parts": "part|size\nA|\nB|\nC|",
    "transport": None,
    "routings": "part|step|machine|process_minutes|setup_minutes|setup_skill|run_skill|attention|tool\n"
    "A|10|L1|66|60|set|run|0.5|Vice\nB|10|L2|12|60|set|run|0.5|\nC|10|M1|6|0||||Vice",
    "shifts": "machine|person|day|start|end\n||daily|00:00|24:00\nM1||daily|21:00|20:00\n"
    f"|Ann|Mon-Fri|08:00|12:00\n|{NORA}|Mon-Fri|14:00|00:30\n|{NORA}|Tue-Sat|00:45|02:00",
    "people": f"person|skills\nAnn|set\n{NORA}|run",
    "tools": "tool|count\nVice|1",
    "materials": "part|material|quantity\nA|Bar|0.25",
    "supplies": "material|quantity\nBar|10",
}
ORDERS = (
    "period|order_id|part|quantity|due_date|release_date\nW1|O1|A|10|2047-03-05 01:15|\n"
    "W1|O2|B|10|2047-03-04 16:00|2047-03-04 10:00\nW1|O3|C|10|2047-03-05 02:15|2047-03-04 20:00"
)


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path, carry_over=True).write(ORDERS, **TABLES)
    assert not plant.run("W1", at(0, 8)).late
    return plant


def point(page, row, moment, down=0.25):
    """Where a row and a moment lie on the canvas. `down` is a share of the row's height."""
    return chart_point(page, 220, ROWS.index(row) + down, moment)


def colour(page, *place):
    read = "(canvas, {x, y}) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
    found = tuple(page.eval_on_selector("canvas", read, point(page, *place)))
    return next((name for name, value in COLOURS.items() if value == found), None)


def test_the_chart_and_the_lists_say_who_works_and_what_waits(page, plant, open_report, tmp_path):
    page.clock.set_fixed_time(at(0, 8))
    open_report("W1")
    assert [colour(page, "L1", at(0, hour)) for hour in (8.8, 12.5, 18.5)] == ["setup", "pause", "work"]
    assert [colour(page, "M1", at(0, 22.5), down) for down in (0.25, 0.5)] == [None, "held up"]
    assert [colour(page, "Ann", at(0, hour), 0.85) for hour in (8.8, 9.5)] == ["setup", None]
    halves = [[colour(page, NORA, at(0, hour), down) for down in (0.25, 0.75)] for hour in (15.5, 18.5)]
    assert halves[0] == ["work", "work"] and sorted(halves[1], key=str) == [None, "work"]
    assert colour(page, "Vice", at(0, 12.5)) == "work"
    page.hover("canvas", position=point(page, "Ann", at(0, 10.5)))
    expect(page.locator("#tip")).to_contain_text("Ann: set up on L2")

    page.click("canvas", position=point(page, "Vice", at(0, 12.5)))
    assert rows(page, "#route")[1][1] == (
        f"Setup: Ann; run (50%): {NORA}. Tools: Vice. Material: 2.5 of Bar. "
        "Pauses 5 h 15 min for someone with the skill run."
    )
    page.select_option("#dispatch-machine", "M1")
    assert rows(page, "#dispatch")[1][1] == "Tools: Vice. Its start waits 4 h 15 min for the tool Vice."
    page.hover("canvas", position=point(page, "M1", at(0, 22.5), 0.5))
    expect(page.locator("#tip")).to_contain_text("Waits 5 h 15 min, 4 h 15 min of it for the tool Vice")
    assert "Week 10 11% 390 / 3,525" in " ".join(page.inner_text("#skills").split())

    # The piece after midnight and the break belongs to Monday's night shift.
    page.select_option("#person", label=NORA)
    assert [row[:5] for row in rows(page, "#people")] == [
        ["Mon 04 Mar 14:00", "Mon 04 Mar 16:00", "L2", "run (50%)", "O2"],
        ["Mon 04 Mar 14:00", "Tue 05 Mar 00:30", "L1", "run (50%)", "O1"],
        ["Tue 05 Mar 00:45", "Tue 05 Mar 01:15", "L1", "run (50%)", "O1"],
    ]
    expect(page.locator("#person-day option")).to_have_text(["All work", "Mon 04 Mar (today)"])
    page.set_viewport_size({"width": 360, "height": 800})
    assert cut_off(page) == [] and page.locator("img").count() == 0
    page.evaluate("window.print = () => {}")
    page.click("#print-people")
    expect(page.locator("#sheets h1")).to_have_text(["Work list: Ann", f"Work list: {NORA}"])
    expect(page.locator("#sheets").first).to_contain_text("W1, version 1. Printed on Mon 04 Mar 2047 08:00.")

    write_report(plant.store.name, "W1", tmp_path / "no-names.html", names=False)
    assert not any(name in (tmp_path / "no-names.html").read_text() for name in ("Ann", "Nora"))
    page.goto((tmp_path / "no-names.html").as_uri() + "#order=O1")
    expect(page.locator("#route")).to_contain_text("Set up: skill set; run (50%): skill run. Tools: Vice.")
    expect(page.locator("#route")).to_contain_text("Pauses 5 h 15 min")
    assert page.locator("#people, #show-people, #skills").count() == 0


def test_an_absence_is_tried_reported_helped_and_ended(page, plant):
    intake = Intake(plant.settings, plant.store)
    offers = {"accept": intake.accept, "place": intake.place, "preview": lambda event: plant.store.plan("W1")}
    offers["advisor"] = Advisor(plant.settings, plant.store)
    page.clock.set_fixed_time(at(0, 8))
    with clock.set_to(at(0, 8)), serving(plant.store.name, **offers) as url:
        page.goto(url)
        page.select_option("#what-if [name=kind]", "absences")
        page.select_option("#what-if [name=person]", "Ann")
        page.click("#what-if button")
        expect(page.locator("#what-if .answer")).to_contain_text("Ann absent")
        assert ["Deferred orders", "0", "2", "+2"] in rows(page, "#what-if")
        page.set_viewport_size({"width": 360, "height": 800})
        assert cut_off(page) == []

        page.click("#absence-open")
        page.select_option("#absence-event [name=person]", "Ann")
        page.fill("#absence-event [name=until]", "2047-03-05T09:00")
        page.click("#absence-try")
        page.get_by_role("button", name="Report the absence").click()
        expect(page.locator("#news")).to_contain_text("Your report is stored")
        page.evaluate("window.print = () => {}")
        page.click("#print-person")
        expect(page.locator("#sheets")).to_contain_text("EVENTS PENDING")

        plant.run("W1", at(0, 8), "events")
        expect(page.locator("header")).to_contain_text("Ann absent")
        page.select_option("#person", label="Ann")
        expect(page.locator("#people")).to_contain_text("Away from Mon 04 Mar 08:00 until Tue 05 Mar 09:00.")
        page.click("#find-help")
        page.get_by_role("button", name=re.compile("Teach .*Nora.* the skill set")).click()
        expect(page.locator("#helpful")).to_contain_text(f"What if: {NORA} has the skill set")

        page.click("#absence-open")
        page.select_option("#absence-event [name=person]", label="Ann (absence reported)")
        page.select_option("#absence-event [name=type]", "person.back")
        page.click("#absence-try")
        page.get_by_role("button", name="Report the return").click()
        expect(page.locator("#news")).to_contain_text("Your report is stored")
        plant.run("W1", at(0, 8), "events")
        expect(page.locator("header")).to_contain_text("Ann back")
        assert "Away" not in page.inner_text("#people")

        page.goto(f"{url}/floor/L1")
        expect(page.locator("#next")).to_contain_text(f"Setup: Ann; run (50%): {NORA}")
        page.goto(f"{url}/floor/M1")
        expect(page.locator("#next")).to_contain_text("Planned to wait for the tool Vice")
