"""A machine's screen in a real browser, 360 px wide. The browser's timers run only when a test lets them."""

from datetime import timedelta
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from connectors import TransientError, clock
from flows.intake import Intake
from tests.pages import HOSTILE, cut_off
from tests.web import serving
from tests.weeks import Plant, at

LATHE, ODD = 'L/1 "선반" <i>\'' + "W" * 60, HOSTILE.format("O2")
ROUTINGS = f"part|step|machine|process_minutes|setup_minutes\nA|10|{LATHE}|3|0\nA|20|M1|1|0"
DEVICE_TIME = at(400, 3)


class Screen:
    """The lathe's screen at 09:00 on Monday, on a device whose clock is more than a year ahead."""

    def __init__(self, page, plant, url):
        self.page, self.plant, self.url = page, plant, url

    def open(self, machine=LATHE, token="floor"):
        self.page.set_extra_http_headers({"Authorization": f"Bearer {token}"})
        self.page.goto(f"{self.url}/floor/{quote(machine, safe='')}")
        self.page.wait_for_selector("#next h2")

    def tap(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.page.clock.run_for(500)

    def count(self, good):
        self.tap("Count")
        self.page.fill("#good", str(good))
        self.tap("Report count")

    def shows(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def replan(self):
        """Once all is sent, apply it, and let the screen look."""
        expect(self.page.locator("#last")).not_to_contain_text("ot sent yet")
        plan = self.plant.run("W1", clock.now(), "events")
        self.page.evaluate("dispatchEvent(new Event('online'))")
        self.shows("#version", f"version {plan.version}")

    @property
    def log(self):
        return [each.event for each in self.plant.store.events().items]


@pytest.fixture
def faults():
    """What the service's next attempts to store a report end with."""
    return []


@pytest.fixture
def screen(page, tmp_path, faults):
    orders = f"period|order_id|part|quantity|priority|due_minutes\nW1|O1|A|10|9|1\nW1|{ODD}|A|10|1|1"
    machines = f"machine|machine_group|table_size\n{LATHE}|L|\nM1|M|"
    plant = Plant(tmp_path, carry_over=True).write(
        orders, routings=ROUTINGS, machines=machines, transport=None
    )
    plant.run("W1", at(0, 9))
    intake = Intake(plant.settings, plant.store)

    def accept_all(reports):
        logged = intake.accept_all(reports)
        if faults:
            raise faults.pop()
        return logged

    page.set_viewport_size({"width": 360, "height": 720})
    page.clock.install(time=DEVICE_TIME - timedelta(hours=1))
    page.clock.pause_at(DEVICE_TIME)
    tokens = {"token": "planner", "read_token": "reader", "floor_token": "floor"}
    with (
        clock.set_to(at(0, 9), running=True),
        serving(plant.store.name, **tokens, accept_all=accept_all) as url,
    ):
        yield Screen(page, plant, url)


def test_an_operator_starts_counts_undoes_and_finishes(page, screen):
    screen.open("M1", "reader")
    expect(page.locator("button")).to_have_count(0)
    expect(page.locator(".where")).to_have_text([f"Not here. Waits for {LATHE}, step 10"] * 2)
    page.set_extra_http_headers({"Authorization": "Bearer floor"})
    page.click("text=Machines")
    page.get_by_role("link", name=LATHE).click()
    expect(page.locator("#next h3")).to_have_text(["1. O1", f"2. {ODD}"])

    # A tap counts only for the lot that the finger came down on.
    page.get_by_label("Start O1").hover()
    page.mouse.down()
    page.locator(".card").first.evaluate("card => card.dataset.lot += ' '")
    page.mouse.up()
    screen.shows("#at-work", "No lot is started")

    page.get_by_label("Start O1").dblclick()
    page.clock.run_for(500)
    screen.count(4)
    screen.shows(".counted", "4 of 10 good")  # No version has it yet.
    screen.replan()
    screen.shows(".counted", "4 of 10 good")
    screen.tap("Undo")
    screen.shows(".counted", "0 of 10 good")

    screen.tap("Finish")
    page.get_by_label("One more scrap").click()
    expect(page.locator("#good")).to_have_value("9")
    assert cut_off(page) == [] and page.locator("img, i").count() == 0
    page.get_by_role("button", name="Report finish").dblclick()
    screen.shows("#at-work", "No lot is started")
    screen.replan()
    assert [(x.type, x.machine, x.good, x.scrap) for x in screen.log] == [
        ("step.started", LATHE, None, None),
        ("step.counted", LATHE, 4, None),
        ("report.withdrawn", None, None, None),
        ("step.finished", LATHE, None, 1),
    ]

    screen.open("M1")
    expect(page.locator(".card").first).to_contain_text("A · step 20 · 9 pieces ✓ Here")
    screen.tap("Start another lot")
    page.fill("#order", ODD)
    screen.tap("Find")
    screen.tap(f"Start step 10 (planned on {LATHE})")
    screen.replan()
    expect(page.locator("#at-work h3")).to_have_text([ODD])
    screen.shows("#answers", "The routing has no M1")
    screen.tap("Machine down")
    screen.replan()
    screen.tap("Running again")
    expect(page.locator("#down")).to_be_empty()


def test_reports_made_offline_are_sent_once_with_their_true_times(page, screen, faults):
    screen.open()
    page.context.set_offline(True)
    page.clock.set_system_time(DEVICE_TIME + timedelta(minutes=10))
    screen.tap("Start another lot")
    page.fill("#order", "O7")
    screen.tap("Find")
    page.fill("#step", "10")
    screen.tap("Start it")
    screen.tap("Start O1, step 10")
    page.locator(".running", has_text="O1").get_by_text("Count").click()
    page.clock.run_for(500)
    page.fill("#good", "3")
    screen.tap("Report count")
    screen.tap("Machine down")
    screen.tap("Undo")
    screen.shows("#warnings", "Offline. This list is from 09:00, and may be out of date. 3 reports are kept")

    page.route("**/list", lambda route: route.abort())
    page.context.set_offline(False)
    page.reload()
    expect(page.locator(".counted")).to_have_text(["3 of 10 good", "0 good"])
    assert screen.log == []

    page.clock.set_system_time(at(0, 9.5))  # The device sets its clock once the network is back.
    faults.append(TransientError("The answer is lost."))
    with clock.set_to(at(0, 9.5)):
        page.unroute("**/list")
        page.evaluate("dispatchEvent(new Event('online'))")
        screen.shows("#answers", "Not taken: O7, step 10 started. There is no order 'O7'")
        page.clock.run_for(3000)
        expect(page.locator("#warnings")).to_be_empty()
        screen.replan()
        expect(page.locator(".counted")).to_have_text(["3 of 10 good"])
    assert [(x.type, f"{x.at:%a %H:%M}") for x in screen.log] == [
        ("step.started", "Mon 09:10"),
        ("step.counted", "Mon 09:10"),
    ]

    with clock.set_to(at(0, 10)):
        screen.plant.log(at(0, 9.75), "machine.down", "M1")
        page.evaluate("dispatchEvent(new Event('online'))")
        screen.shows("#warnings", "out of date: the plan lacks the reports since 09:45")
        screen.replan()
        expect(page.locator(".running")).to_contain_text("Deferred 3 of 10 good")
