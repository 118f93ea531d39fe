"""Posting and previewing events, and who may."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors import TransientError
from connectors.api import create_app
from connectors.store import Store
from routesel import InputError
from tests.stores import random_plan

pytestmark = pytest.mark.slow

EVENT = {"id": "e-17", "type": "machine.down", "period": "P1", "machine": "G1-M1", "at": None, "until": None}
JSON = {"Content-Type": "application/json"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plans.db"


@pytest.fixture
def store(path):
    with Store(path) as store:
        store.publish(*random_plan(1))
        yield store


def test_202_means_that_the_event_is_in_the_store(store, path, http):
    service = http(path, accept=store.record_event)
    first, again = service.post("/events", json=EVENT), service.post("/events", json=EVENT)
    assert (first.status_code, first.json()) == (202, {"id": "e-17", "period": "P1", "new": True})
    assert (again.status_code, again.json()["new"]) == (202, False)
    assert service.get(first.headers["location"]).json()["event"]["machine"] == "G1-M1"
    assert len(store.events().items) == 1


def test_an_event_that_is_not_stored_gets_no_202(path, http):
    faults = [InputError("No such machine."), TransientError("The store is locked.")]

    def accept(event):
        raise faults.pop(0)

    service = http(path, accept=accept)
    answers = [service.post("/events", json=EVENT) for _ in range(2)]
    assert [(a.status_code, a.json()["detail"]) for a in answers] == [
        (422, "No such machine."),
        (503, "The store is locked."),
    ]
    read_only = http(path).post("/events", json=EVENT)
    assert read_only.status_code == 405 and "read-only" in read_only.json()["detail"]


def test_a_bad_body_stores_nothing(store, path, http):
    service = http(path, accept=store.record_event)
    start = b'{"type": "machine.down", "period": "P1", '
    for body, status, words in [
        (start, 422, "JSON"),
        (b"[]", 422, "body"),
        (start + b'"id": "x"}', 422, "needs a machine"),
        (start + b'"machine": "M", "minutes": NaN}', 422, "minutes"),
        (start + b'"machine": "M", "untill": null}', 422, "untill"),
        (start + b'"machine": "\\ud800"}', 422, "machine"),
        (start + b'"machine": "' + b"M" * 70_000 + b'"}', 413, "Too Large"),
        (iter([start, *[b" " * 1000] * 70, b'"machine": "M"}']), 413, "Too Large"),
    ]:
        answer = service.post("/events", content=body, headers=JSON)
        assert answer.status_code == status and words in answer.text, answer.text
    assert store.events().items == []


def test_a_preview_equals_the_diff_that_publishing_would_give(store, path, http):
    replan = random_plan(2, deferred=("O5",))
    running, finish = threading.Event(), threading.Event()

    def preview(event):
        running.set()
        finish.wait(60)
        return replan[1]

    service = http(path, accept=store.record_event, preview=preview)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(service.post, "/previews", json=EVENT)
        running.wait(60)
        second = service.post("/previews", json=EVENT)
        finish.set()
    assert second.status_code == 429
    assert (store.current_version("P1"), store.events().items) == (1, [])

    store.publish(*replan)
    previewed, diff = first.result().json(), service.get("/periods/P1/diff").json()
    for key in (
        "from_version",
        "total_minutes",
        "added_minutes",
        "moved_steps",
        "newly_deferred",
        "newly_routed",
    ):
        assert previewed[key] == diff[key] and diff[key]
    assert previewed["moves"] == [
        move for move in diff["moves"] if move["from_machine"] and move["to_machine"]
    ]


def test_with_a_token_everything_but_health_needs_it(store, path, http):
    service = http(path, token="s3cret-열쇠", accept=store.record_event)
    paths = ["/", "/openapi.json", "/periods", "/periods/P1/plan", "/events", "/health/x"]
    for wrong in (None, "Bearer s3cret", "Bearer", "Basic ???", "s3cret-열쇠"):
        headers = {"Authorization": wrong.encode()} if wrong else {}
        assert {service.get(each, headers=headers).status_code for each in paths} == {401}
        assert service.post("/events", json=EVENT, headers=headers).status_code == 401
    assert store.events().items == []
    assert service.get("/health").json() == {"status": "ok"}

    right = {"Authorization": "Bearer s3cret-열쇠".encode(), "Host": "planning.example"}
    assert service.post("/events", json=EVENT, headers=right).status_code == 202
    assert service.get("/", auth=("anyone", "s3cret-열쇠")).status_code == 200
    assert "HTTPBearer" in service.get("/openapi.json", headers=right).json()["components"]["securitySchemes"]


def test_what_another_sites_page_would_send_is_refused(store, path, http):
    service = http(path, accept=store.record_event)
    for headers, status in [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Host": "other.example", "Origin": "http://other.example", "Sec-Fetch-Site": "same-origin"}, 403),
    ]:
        assert service.post("/events", json=EVENT, headers=headers).status_code == status, headers
    assert store.events().items == []
    asked = service.options(
        "/events", headers={"Origin": "http://other.example", "Access-Control-Request-Method": "POST"}
    )
    assert "access-control-allow-origin" not in asked.headers
    assert "frame-ancestors 'none'" in service.get("/").headers["content-security-policy"]

    hosts = {
        "localhost:80": 200,
        "[::1]:80": 200,
        "[::1]": 200,
        "127.0.0.1.example": 403,
        "localhost.example": 403,
    }
    assert {host: service.get("/periods", headers={"Host": host}).status_code for host in hosts} == hosts
    own = {"Origin": f"http://{service.base_url.netloc.decode()}"}
    assert service.post("/events", json=EVENT, headers=own).status_code == 202


def test_health_passes_on_what_the_caller_reports(path, http):
    answer = http(path, health=lambda: {"status": "starting", "runs": 0}).get("/health")
    assert (answer.status_code, answer.json()) == (503, {"status": "starting", "runs": 0})


def test_an_id_that_is_reused_for_another_event_gets_409(store, path, http):
    service = http(path, accept=store.record_event)
    assert service.post("/events", json=EVENT).status_code == 202
    for other in ({"machine": "G1-M2"}, {"type": "machine.repaired"}):
        answer = service.post("/events", json=EVENT | other)
        assert answer.status_code == 409 and "G1-M1 down" in answer.json()["detail"]
    assert len(store.events().items) == 1


def test_an_event_needs_no_period_and_every_answer_shows_that_it_is_pending(store, path, http):
    service = http(path, accept=store.record_event)
    assert service.post("/events", json={"type": "machine.down", "machine": "G1-M1"}).json()["period"] == "P1"
    store.mark_failed("P1", "The disk is full.")
    for route in ("plan", "routes", "timetable", "orders/O1", "machines/G1-M1/work", "diff", "versions/1"):
        answer = service.get(f"/periods/P1/{route}").json()
        assert (answer["unhandled_events"], answer["failure"]["message"]) == (1, "The disk is full."), route


def test_the_read_token_reads_and_no_more(store, path, http):
    service = http(path, token="writer", read_token="reader", accept=store.record_event, preview=print)
    reader, writer = ({"Authorization": f"Bearer {token}"} for token in ("reader", "writer"))
    assert service.get("/periods", headers=reader).status_code == 200
    assert [service.post(to, json=EVENT, headers=reader).status_code for to in ("/events", "/previews")] == [
        403
    ] * 2
    assert ['id="open"' in service.get("/", headers=who).text for who in (reader, writer)] == [False, True]
    assert service.post("/events", json=EVENT, headers=writer).status_code == 202
    assert http(path, read_token="reader").get("/periods").status_code == 401
    with pytest.raises(InputError, match="different token"):
        create_app(path, token="same", read_token="same")
