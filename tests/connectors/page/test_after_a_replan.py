"""What the page tells of lateness, load and a breakdown, also on a phone, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from connectors import clock
from flows.intake import Intake
from flows.periods.advisor import Advisor
from tests.pages import cut_off, rows
from tests.web import serving
from tests.weeks import Plant, at

LONG = "Housing-" + "W" * 70
ROUTINGS = f"part|step|machine|process_minutes|setup_minutes\nA|10|L1|24|0\nA|20|M1|6|0\n{LONG}|10|M2|6|0.25"


@pytest.fixture
def plant(tmp_path):
    """L1 breaks down for three days, just as Tight is to begin. Old was due last year."""
    orders = (
        "period|order_id|part|quantity|due_date\nW1|Tight|A|10|2047-03-04\n"
        f"W1|Easy|A|100|2047-03-29 12:30\nW1|Old {LONG}|{LONG}|10|2046-03-05"
    )
    plant = Plant(tmp_path, carry_over=True).write(
        orders, routings=ROUTINGS, transport=None, parts=f"part|size\nA|\n{LONG}|"
    )
    plant.run("W1", at(0, 7))
    plant.report(at(0, 7), "machine.down", "L1", until=at(3, 8))
    with clock.set_to(at(0, 7.5)):
        yield plant


def test_lateness_loads_and_what_the_breakdown_changed(page, plant, open_report):
    page.clock.set_fixed_time(at(0, 7.5))
    open_report("W1")
    listed = {row[0].split()[0]: row[4:] for row in rows(page, "#orders")}
    assert listed == {
        "Old": ["Mon 05 Mar 2046", "Mon 04 Mar 09:00", "363 d 9 h late", "M2"],
        "Tight": ["Mon 04 Mar", "Thu 07 Mar 13:00", "2 d 13 h late", "L1 (down) > M1"],
        "Easy": ["Fri 29 Mar 12:30", "Fri 15 Mar 14:00", "78 h 30 min", "L1 (down) > M1"],
    }
    assert [row[4] for row in rows(page, "#trouble")] == ["363 d 9 h", "2 d 13 h"]

    loads = " ".join(page.inner_text("#loads").split())
    assert "L1 (down) 100% 70% 44 / 56 h down from Mon 04 Mar 07:00 to Thu 07 Mar 08:00" in loads
    for choice in ("#on-machine", "#dispatch-machine"):
        expect(page.locator(f"{choice} [value=L1]")).to_have_text("L1 (down)")
    page.select_option("#dispatch-machine", "M2")
    assert rows(page, "#dispatch")[0][5:9] == ["10", "10", "0.25", "60"]

    expect(page.locator("#since a")).to_have_text(["1 newly late", "2 shifted in time"])
    page.click("text=1 newly late >> nth=0")
    expect(page.locator("#found")).to_contain_text("of 1 order")
    assert rows(page, "#orders")[0][:6] == [
        *("Tight", "A", "10"),
        *("Mon 04 Mar", "Mon 04 Mar 13:00", "Thu 07 Mar 13:00"),
    ]
    page.select_option("#kind", "shifted")
    expect(page.locator("#orders tbody button")).to_have_text(["Tight", "Easy"])
    page.select_option("#kind", "newly-on-time")
    expect(page.locator("#found")).to_have_text("No order matches.")

    page.select_option("#kind", "all")
    page.get_by_role("button", name="Old").click()
    for width in (1366, 900, 360):
        page.set_viewport_size({"width": width, "height": 700})
        page.wait_for_function("width => document.querySelector('canvas').clientWidth < width", arg=width)
        assert cut_off(page) == []

    # On a phone, both the tapped step and its details are in sight.
    page.click("#order >> text=Close")
    page.click("#zoom-all")
    page.evaluate("document.querySelector('canvas').scrollIntoView({block: 'end'})")
    page.click("canvas", position={"x": 220, "y": 50})
    expect(page.locator("#order h3")).to_contain_text("Easy")
    expect(page.locator("#route .chosen")).to_be_in_viewport(ratio=1)
    assert page.locator("canvas").bounding_box()["y"] + 62 < page.locator("#order").bounding_box()["y"]


def test_notices_outlast_a_warning_and_an_answer_goes_with_its_form(page, plant):
    intake = Intake(plant.settings, plant.store)
    offers = {
        "accept": intake.accept,
        "place": lambda report: (intake.place(report)[0], "Mind the gap."),
        "preview": lambda event: plant.store.plan("W1"),
        "advisor": Advisor(plant.settings, plant.store),
    }
    page.clock.set_fixed_time(at(0, 7.5))
    with serving(plant.store.name, **offers) as url:
        page.goto(url)
        asked = []
        page.route("**/promise", lambda route: asked.append(route))
        page.fill("#promise [name=part]", "A")
        page.fill("#promise [name=quantity]", "1")
        page.click("#promise button")
        expect(page.locator("#promise .answer")).to_contain_text("Working it out")
        page.fill("#promise [name=quantity]", "2")
        page.click("#promise button")
        while len(asked) < 2:
            page.evaluate("0")
        promise = asked[1].fetch().json()
        chances = {
            "safe_end": "2048-01-07T10:00Z",
            "safe_end_minutes": 1,
            "safe_chance": 0.9,
            "chance_of_due": 0.625,
        }
        asked[1].fulfill(json=promise | chances)
        expect(page.locator("#promise .info")).to_have_text(
            "As times vary, the safe end is Tue 07 Jan 2048 10:00, with a chance of 90%. "
            "Its chance of meeting the due date is 62%."
        )
        page.fill("#promise [name=quantity]", "3")
        with page.expect_request_finished(lambda request: request.url.endswith("promise")):
            asked[0].fulfill(json=promise)

        page.click("#open")
        page.select_option("#event [name=type]", "machine.repaired")
        page.select_option("#event [name=machine]", "M1")
        expect(page.locator("#not-down")).to_be_visible()
        page.select_option("#event [name=machine]", label="L1 (down)")
        expect(page.locator("#not-down")).to_be_hidden()
        page.click("#try")
        page.click("#send")
        expect(page.locator("#news")).to_contain_text("Mind the gap.")
        plant.run("W1", clock.now(), "events")
        expect(page.locator("#news p")).to_have_text(
            ["Mind the gap. OK", "Version 3 has been published. Show it"]
        )
        expect(page.locator("#promise .answer")).to_be_empty()
        page.click("#news >> text=OK")
        page.click("#news >> text=Show it")
        expect(page.locator("#since")).to_contain_text("1 newly on time")


def test_work_beyond_the_period_is_shown_by_week_and_a_screen_marks_the_next_machine(plant, tmp_path, http):
    plant.report(clock.now(), "machine.down", "M1", until=at(0, 12))
    assert http(plant.store.name).get("/floor/L1/list").json()["lots"][0]["down"] == ["L1", "M1"]

    (tmp_path / "other").mkdir()
    other = Plant(tmp_path / "other", carry_over=False).write(
        "W1|Big|A|250||", routings=ROUTINGS.rpartition("\n")[0]
    )
    other.run("W1", at(0, 7))
    html = http(other.store.name).get("/").text
    assert re.findall(r'class="week share[^>]*>([^<]*)', html)[:3] == ["100%", "100%", "50%"]
