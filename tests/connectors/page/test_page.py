"""The planner's page in a real browser."""

import json
import re
import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

from playwright.sync_api import expect

import routesel
from connectors import read_period
from connectors.store import Contingency
from flows.config.settings import Settings
from flows.intake import Intake
from routesel.replan.events import Event
from routesel.replan.remaining import remaining_problem, starting_from
from tests.pages import HOSTILE, cut_off, rows
from tests.stores import random_plan, timed_plan
from tests.web import serving

SOLVER = routesel.SolverSettings(generations=20, change_penalty=0, allow_late=True)
SCRIPT = "<script>"


def publish(store, source):
    """Apply the logged events in the next version, without Prefect."""
    position = store.position("P1")
    problem, outages, *_ = remaining_problem(*read_period(source, "P1"), position.events, datetime.now(UTC))
    if position.version:
        problem = starting_from(problem, store.plan("P1"))
    plan = routesel.solve(problem, SOLVER)
    cause = "; ".join(event.describe() for event in position.pending) or "plan"
    store.publish(problem, plan, SOLVER, position=position, cause=cause, outages=outages)
    return plan


def report_down(store, machine, **times):
    now = datetime.now(UTC)
    store.record_event(Event(type="machine.down", period="P1", machine=machine, reported_at=now, **times))


def drawn(page, kind):
    """The machines that the shop's lines of one kind join."""
    return [title.split(" → ") for title in page.locator(f"#shop .{kind} title").all_text_contents()]


def test_the_report_tells_the_story_of_two_breakdowns(page, store, example1, open_report):
    for table, old, new in [
        ("orders", "O1", SCRIPT),
        ("orders", "O2", "긴급 주문"),
        ("machines", "G3", "연삭"),
    ]:
        file = example1 / f"{table}.csv"
        lines = [line.split(",") for line in file.read_text().replace('"', "").splitlines()]
        file.write_text("\n".join(",".join(new if c == old else c for c in line) for line in lines), "utf-8")
    publish(store, example1)
    report_down(store, "G3-M5")
    publish(store, example1)
    report_down(store, "G2-M1")
    report_down(store, "G4-M3", minutes=100)
    plan = publish(store, example1)
    report_down(store, "G5-M4")
    store.mark_failed("P1", "The source is locked.")
    open_report()

    version = store.version("P1")
    shares = (version.process_minutes, version.setup_minutes, version.transport_minutes)
    expect(page.locator("#total .figure")).to_have_text("2,350 minutes")
    expect(page.locator("#total .legend b")).to_have_text([f"{share:,g}" for share in shares])
    expect(page.locator("#gap .figure")).to_have_text("0% optimal")
    expect(page.locator("#unhandled")).to_contain_text(
        "1 unhandled event. The plan does not yet reflect: G5-M4 down."
    )
    expect(page.locator("#failure")).to_contain_text("The source is locked.")
    expect(page.locator("header time")).to_contain_text("GMT+9")
    assert rows(page, "#trouble") == [
        ["긴급 주문", "part-2", "minute 1,800", "deferred", plan.deferred[0].detail]
    ]

    expect(page.locator(".group h3")).to_have_text(["G1", "G2", "연삭", "G4", "G5"])
    remarks = ["down until repaired", "down until repaired", re.compile("^loses 100 minutes, .* to ")]
    expect(page.locator(".remark.bad")).to_have_text(remarks)
    loads = [f"{each.load_minutes:,g} / {each.available_minutes:,g}" for each in store.loads("P1").items]
    expect(page.locator(".group > small")).to_have_text(loads)

    second = page.locator(".version", has_text="Version 2")
    expect(second).to_contain_text("G3-M5 down")
    expect(second.locator(".badge")).to_have_text(["+40 minutes"])
    moves = [
        [m.order_id, str(m.step), m.from_machine.replace("G3-M5", "G3-M5 (down)"), m.to_machine]
        for m in store.diff("P1", 1, 2).moves
    ]
    assert rows(page, ".version:nth-child(2)") == moves and moves
    expect(page.locator(".version.chosen")).to_contain_text("Deferred: 긴급 주문")
    expect(page.locator("#convergence .best, #convergence .proven")).to_have_count(2)

    listed = {row[0].removesuffix("moved"): row[-2] for row in rows(page, "#orders")}
    slack = {o["order_id"]: f"{o['due_minutes'] - o['total_minutes']:g} min" for o in plan.orders.to_pylist()}
    assert listed == {"긴급 주문": "deferred", **slack} and list(listed)[-1] == "긴급 주문"
    assert list(listed.values())[:-1] == sorted(slack.values(), key=lambda text: float(text.split()[0]))

    assert drawn(page, "taken") == []
    page.locator("#orders").get_by_role("button", name=SCRIPT).click()
    order = store.order("P1", SCRIPT)
    assert [row[1] for row in rows(page, "#route")] == order.route
    assert len(rows(page, "#fallbacks")) == len(order.fallbacks) > 0
    lit = drawn(page, "taken")
    assert [lit[0][0], *(end for _, end in lit)] == order.route
    spare = {machine for fallback in order.fallbacks for machine in fallback.route} - set(order.route)
    assert {machine for line in drawn(page, "detour") for machine in line} - set(order.route) == spare

    page.locator("#trouble").get_by_role("link", name="긴급 주문").click()
    expect(page.locator("#order")).to_contain_text("fits only G2-M1")
    assert drawn(page, "taken") == []
    page.fill("#search", "긴급")
    expect(page.locator("#found")).to_have_text("1\N{EN DASH}1 of 1 order")

    page.fill("#search", "")
    page.locator("#shop .machine", has_text="G2-M3").click()
    expect(page.locator("#on-machine option:checked")).to_have_text("G2-M3")
    expect(page.locator("#orders tbody tr")).to_have_count(store.work_list("P1", "G2-M3").total)
    assert page.locator("dialog, #open").count() == 0

    page.locator("#orders tbody button").first.click()
    page.set_viewport_size({"width": 400, "height": 800})
    assert cut_off(page) == []


def test_names_stay_text_and_the_ranking_is_shown(page, store, open_report):
    name = HOSTILE.format
    problem, plan, settings = random_plan(1, period=name("P"), name=name)
    store.publish(problem, plan, settings)
    problem, plan, settings = random_plan(2, period=name("P"), name=name)
    saves = [[12.34 if index == 4 else 0.0 for index in range(len(plan.loads))]]
    plan = replace(plan, notes=(name("note"),), loads=plan.loads.set_column(5, "hour_saves_minutes", saves))
    store.publish(problem, plan, settings, cause=name("cause"))
    stranded = plan.deferred[0].model_copy(update={"order_id": name("O1")})
    same = {"total_minutes": 1, "moved_steps": 7, "changes": {}}
    ranking = [
        Contingency(
            machine=name("G1-M1"), added_minutes=90, stranded_orders=0, deferred=plan.deferred, **same
        ),
        Contingency(
            machine=name("G3-M1"),
            added_minutes=5,
            stranded_orders=1,
            deferred=(*plan.deferred, stranded),
            **same,
        ),
    ]
    store.save_contingencies(name("P"), 1, ranking)
    open_report(name("P"))

    expect(page.locator("h1")).to_have_text(f"Plan for {name('P')}")
    expect(page.locator("#gap .figure")).to_have_text("50%")
    expect(page.locator("#working .warn")).to_have_count(1)
    expect(page.locator(".remark.warn")).to_have_text(["one more hour saves about 12.3 minutes"])
    expect(page.locator("#contingencies .alert")).to_contain_text("stale: the current version is 2")
    assert rows(page, "#contingencies") == [
        ["1", name("G3-M1"), f"1 {name('O1')}", "+5", "7"],
        ["2", name("G1-M1"), "none", "+90", "7"],
    ]
    page.locator("#contingencies").get_by_role("link").click()
    expect(page.locator("#order h3")).to_contain_text(name("O1"))
    expect(page.locator("#shop .machine title").first).to_contain_text(name("G1-M1"))
    assert page.locator("img, script").count() == 4


def test_ten_thousand_orders_put_one_page_in_the_document(page, store, open_report):
    store.publish(*random_plan(orders=10_000, deferred=("O3", "O9000")))
    open_report()
    expect(page.locator("#found")).to_contain_text("10 of 10,000 orders")
    assert page.locator("*").count() < 3000
    page.click("#next")
    expect(page.locator("#found")).to_contain_text("20 of 10,000")
    page.fill("#search", " o99 ")
    expect(page.locator("#found")).to_contain_text("of 111 orders")
    page.press("#search", "Enter")
    expect(page.locator("#order h3")).to_contain_text("O99 ·")
    page.locator(".verdict").get_by_role("link").click()
    expect(page.locator("#orders tbody button")).to_have_text(["O3", "O9000"])
    page.fill("#search", "nothing")
    expect(page.locator("#found")).to_have_text("No order matches.")


def test_late_orders_and_then_no_orders(page, store, example1, open_report):
    orders, heading = example1 / "orders.csv", "period,order_id,part,quantity,due_minutes\n"
    orders.write_text(f"{heading}P1,O1,part-1,10,900\nP1,O2,part-2,20,\n")
    publish(store, example1)
    open_report()
    assert [row[-2] for row in rows(page, "#orders")] == ["40 min late", "no due date"]
    page.locator(".verdict").get_by_role("link", name="1 late").click()
    expect(page.locator("#orders tbody button")).to_have_text(["O1"])

    orders.write_text(heading)
    publish(store, example1)
    open_report()
    expect(page.locator("#total .figure")).to_have_text("0 minutes")
    expect(page.locator("#shop .machine")).to_have_count(23)


def test_slack_and_bottlenecks_follow_the_timetable(page, store, open_report):
    problem, plan, settings = timed_plan()
    store.publish(problem, replace(plan, lower_bound=plan.total_minutes), settings)
    open_report()
    assert [row[-2] for row in rows(page, "#orders")] == ["5 min late", "15 min"]
    expect(page.locator("#gap .figure")).to_have_text("0%")
    expect(page.locator("#loads")).to_contain_text(
        "waiting for it causes 10 min (working time, weighted by priority)"
    )
    expect(page.locator("footer")).to_contain_text("follow the timetable")
    page.locator("#orders").get_by_role("button", name="B", exact=True).click()
    assert rows(page, "#order")[-1] == ["Turn whole", "-10"]
    expect(page.locator("#order h3")).to_contain_text("routing apart")
    expect(page.locator("#orders thead")).not_to_contain_text("before queues")


def test_a_breakdown_is_previewed_and_then_reported(page, store, path, example1):
    from flows import preview as previews

    publish(store, example1)
    settings = Settings(source=example1, store=str(path), solver=SOLVER)
    intake = Intake(settings, store)

    def preview(event):
        return previews.preview(intake.check(event)[0], settings, store)

    with serving(path, token="s3cret", accept=intake.accept, preview=preview) as url:
        page.goto(url.replace("//", "//planner:s3cret@"))
        expect(page.locator("#shop .machine")).to_have_count(23)
        page.locator("#orders").get_by_role("button", name="O3").click()
        expect(page.locator("#order h3")).to_contain_text("O3")
        page.get_by_label("Move step 10").click()
        expect(page.locator("#move :is(select, input[type])")).to_have_count(1)  # No times without queues.
        expect(page.locator("#move .primary")).to_be_enabled()
        page.keyboard.press("Escape")
        page.click("#open")
        page.select_option("[name=machine]", "G3-M5")
        page.fill("[name=until]", "2001-01-01T08:00")
        page.click("#try")
        expect(page.locator("#preview")).to_contain_text("no later than it begins")
        expect(page.locator("#send")).to_be_disabled()

        page.fill("[name=until]", "")
        page.click("#try")
        expect(page.locator("#preview")).to_contain_text("+40 minutes")
        expect(page.locator("#send")).to_be_enabled()
        page.select_option("[name=machine]", "G2-M1")
        expect(page.locator("#send")).to_be_disabled()
        page.click("#try")
        expect(page.locator("#preview")).to_contain_text("fits only G2-M1")
        assert store.events().items == []

        page.click("#send")
        expect(page.locator("#news")).to_contain_text("Your report is stored")
        assert [each.event.describe() for each in store.events().items] == ["G2-M1 down"]
        publish(store, example1)
        expect(page.locator("#total .figure")).to_have_text("2,310 minutes")

        page.click("#open")
        page.select_option("[name=type]", "machine.repaired")
        page.select_option("[name=machine]", label="G2-M1 (down)")
        page.click("#try")
        expect(page.locator("#preview")).to_contain_text("1 order back in the plan")
        page.click("#cancel")
        report_down(store, "G3-M5")
        publish(store, example1)
        expect(page.locator("#news")).to_contain_text("Version 3 has been published")
    expect(page.locator("#news")).to_contain_text("This page may be out of date")


@contextmanager
def other_site(folder):
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_another_sites_page_cannot_post_an_event(page, store, path, tmp_path):
    store.publish(*random_plan())
    body = json.dumps({"type": "machine.down", "period": "P1", "machine": "G1-M1"})
    post = """([url, body, mode]) => fetch(url + "/events", {
        method: "POST", body, mode, headers: {"Content-Type": "application/json"}
    }).then(answer => answer.status, () => "blocked")"""
    with serving(path, accept=store.record_event) as url, other_site(tmp_path) as elsewhere:
        page.goto(elsewhere)
        assert [page.evaluate(post, [url, body, mode]) for mode in ("cors", "no-cors")] == ["blocked", 0]
        assert store.events().items == []
        page.goto(f"{url}/health")
        assert page.evaluate(post, [url, body, "cors"]) == 202
