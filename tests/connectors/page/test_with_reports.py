"""The planner's page of a plant whose floor reports, and its lists on paper, in a real browser."""

import io

import pytest
import segno
from playwright.sync_api import expect
from pypdf import PdfReader

from connectors import clock, write_report
from connectors.store.maintenance import keep_newest
from routesel import InputError
from tests.pages import cut_off, rows
from tests.web import serving
from tests.weeks import Plant, at

LATHE = "L/1 " + "long name " * 20 + "end"
_DOTS = """code => Array.from({length: code.viewBox.baseVal.width - 8}, (_, y) =>
    Array.from({length: code.viewBox.baseVal.width - 8}, (_, x) =>
        +code.firstElementChild.isPointInFill(new DOMPoint(x + 0.5, y + 0.5))))"""


@pytest.fixture
def plant(tmp_path):
    """Forty lots of an hour on one lathe, which works two shifts of four hours. The first lot is done."""
    plant = Plant(tmp_path, carry_over=True).write(
        "\n".join(f"W1|O{number}|A|10||" for number in range(40)),
        routings=f"part|step|machine|process_minutes|setup_minutes\nA|10|{LATHE}|6|0",
        machines=f"machine|machine_group|table_size\n{LATHE}|L|",
        shifts="day|start|end\nMon-Fri|08:00|12:00\nMon-Fri|12:00|16:00",
        transport=None,
    )
    plant.run("W1", at(0, 8))
    plant.report(
        at(0, 9), "step.finished", order_id=plant.store.work_list("W1", LATHE).items[0].order_id, step=10
    )
    with clock.set_to(at(0, 9)):
        yield plant


def printed(page):
    """The text of each page, on the smaller of the common papers."""
    page.evaluate("window.print = () => {}")
    page.click("#print-all")
    page.wait_for_selector("#sheets article", state="attached")
    pages = PdfReader(io.BytesIO(page.pdf(format="A4", landscape=True))).pages
    return [" ".join(each.extract_text().split()) for each in pages]


def on_every_page(pages, *texts):
    assert len(pages) > 1
    assert [text for text in texts if not all(text in each for each in pages)] == []


def test_every_page_says_whose_list_it_is_and_whether_it_is_current(page, plant, tmp_path):
    page.clock.set_fixed_time(at(0, 9.25))
    heading = "Dispatch list: L/1 long name", "W1, version 2. Printed on Mon 04 Mar 2047 09:15."
    with serving(plant.store.name) as url:
        page.goto(url)
        assert [row[0] for row in rows(page, "#dispatch")[:2]] == ["1", "2"]
        for span, last in [("shift", "Mon 04 Mar 11:00"), ("today", "Mon 04 Mar 15:00")]:
            page.select_option("#dispatch-span", span)
            assert rows(page, "#dispatch")[-1][2] == last
        page.select_option("#dispatch-span", "all")
        on_every_page(
            printed(page), *heading, "It was the current version", "A phone cannot", "Ready to begin"
        )

        plant.report(at(0, 9), "priority.changed", order_id="O7", priority=2)
        plant.log(at(0, 9), "machine.down", LATHE)
        plant.store.mark_failed("W1", "The disk is full.")
        pages = printed(page)
        on_every_page(
            pages, *heading, "OLD VERSION. The current one is 3.", "The plan lacks 1 reported event."
        )
        assert "current version then" not in pages[0]
    on_every_page(printed(page), *heading, "OLD VERSION", "RUN FAILED", "NOT CHECKED")

    write_report(plant.store.name, "W1", tmp_path / "plan.html", 2, public_url="http://planning:8000/")
    page.goto((tmp_path / "plan.html").as_uri())
    page.evaluate("window.print = () => {}")
    page.click("#print-one")
    code = segno.make_qr(f"http://planning:8000/floor/L%2F1%20{'long%20name%20' * 20}end", error="l")
    page.emulate_media(media="print")
    assert page.eval_on_selector("#sheets .code", _DOTS) == [list(row) for row in code.matrix]
    page.emulate_media(media="null")
    pages = printed(page)
    on_every_page(pages, *heading, "cannot know of later versions", "was saved, the current one was 3.")
    assert "A phone cannot" not in pages[0]
    with pytest.raises(InputError, match="no password"):
        write_report(plant.store.name, "W1", tmp_path / "plan.html", public_url="http://me:token@planning")


def test_plan_against_actual_is_on_the_page_and_over_http(page, plant, open_report, http):
    second = plant.store.work_list("W1", LATHE).items[1].order_id
    plant.log(at(0, 9), "step.started", order_id=second, step=10)
    plant.report(at(0, 10.5), "step.finished", order_id=second, step=10)
    figures = http(plant.store.name).get("/periods/W1/actuals").json()
    assert figures == plant.store.actuals("W1").model_dump(mode="json") and figures["finished_orders"] == 2

    open_report("W1")
    expect(page.locator("#actuals .figure").first).to_have_text("100% 2 of 2 finished orders")
    assert rows(page, "#actual-orders")[1][:6] == [
        second,
        "A",
        "10",
        "Mon 04 Mar 10:00",
        "Mon 04 Mar 10:30",
        "30 min later",
    ]
    assert rows(page, "#actual-machines") == [[LATHE, "1", "1 h", "1 h 30 min", "+30 min", "150%"]]
    expect(page.locator("#actuals li")).to_have_text(figures["notes"])
    page.set_viewport_size({"width": 400, "height": 800})
    assert cut_off(page) == []


def test_retimed_versions_make_no_notice_and_leave_gaps_in_the_list(page, plant, monkeypatch):
    def count():
        plant.report(at(0, 9), "step.counted", order_id=at_work, step=10, good=1)

    at_work = plant.store.work_list("W1", LATHE).items[1].order_id
    count()
    count()
    monkeypatch.setattr("connectors.store.maintenance.RETIMED_KEPT", 1)
    keep_newest(plant.store.name, None)
    assert [(x.version, x.is_retimed) for x in plant.store.versions("W1")] == [(1, False), (4, True)]
    page.clock.install()
    with serving(plant.store.name) as url:
        page.goto(url)
        expect(page.locator(".version b")).to_have_text(["Version 4", "Version 1"])
        count()
        page.clock.run_for(2000)
        expect(page.locator("#retimed")).to_contain_text("Reports from the floor have changed the times")
        expect(page.locator("#news")).to_be_hidden()
        plant.report(at(0, 9), "priority.changed", order_id="O7", priority=2)
        count()
        page.clock.run_for(2000)
        expect(page.locator("#news")).to_have_text("Version 6 has been published. Show it")
