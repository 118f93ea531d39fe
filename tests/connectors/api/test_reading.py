"""Paging, ETags, names, refusals and OpenAPI."""

from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

import pytest

from connectors.api.responses import WholePlan
from connectors.store import Client, Contingency, Store
from routesel.replan.events import Event
from tests.stores import random_plan

pytestmark = pytest.mark.slow


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan(1, deferred=("O3", "O4", "O5")))
        yield store


@pytest.fixture
def service(store, http, tmp_path):
    return http(tmp_path / "plans.db")


def breakdown(name):
    return Event(id=name, type="machine.down", period="P1", machine="G1-M1", reported_at=datetime.now(UTC))


def test_paging_stays_on_one_version_while_others_are_published(store, service):
    lists = {
        "routes": "items",
        "machines/G2-M1/work": "items",
        "deferred": "items",
        "alternatives": "items",
        "diff": "moves",
    }
    seeds = iter(range(2, 100))
    for path, key in lists.items():
        store.publish(*random_plan(next(seeds), deferred=("O3", "O4", "O5")))
        whole = service.get(f"/periods/P1/{path}").json()
        answer = service.get(f"/periods/P1/{path}?limit=2")
        items = answer.json()[key]
        store.publish(*random_plan(next(seeds)))
        while "next" in answer.links:
            answer = service.get(answer.links["next"]["url"])
            items += answer.json()[key]
        assert items == whole[key] and len(items) == whole["total"] > 2, path
        assert answer.json()["next"] is None
        assert service.get(f"/periods/P1/{path}").json() != whole

        unpinned = service.get(f"/periods/P1/{path}?after=2")
        assert unpinned.status_code == 422 and "first page's version" in unpinned.json()["detail"]


def test_what_was_published_since_a_version(store, service):
    for seed in (2, 3, 4):
        store.publish(*random_plan(seed), cause=f"seed {seed}")
    first = service.get("/periods/P1/versions?since=1&limit=2")
    rest = service.get(first.links["next"]["url"]).json()
    assert [each["cause"] for each in first.json()["items"] + rest["items"]] == ["seed 2", "seed 3", "seed 4"]
    assert (rest["version"], rest["next"]) == (4, None)
    assert service.get("/periods/P1/versions?since=4").json()["items"] == []
    assert service.get("/periods/P1/versions/3").json() == first.json()["items"][1]
    diff = service.get("/periods/P1/diff?from=1").json()
    assert (diff["from_version"], diff["to_version"], diff["newly_routed"]) == (1, 4, ["O4", "O5"])


def test_every_answer_about_a_period_names_its_version_and_is_in_the_manual(store, service):
    lost = Contingency(
        machine="G1-M1",
        total_minutes=1,
        added_minutes=0,
        stranded_orders=0,
        moved_steps=0,
        deferred=(),
        changes={},
    )
    store.save_contingencies("P1", 1, [lost])
    manual = (Path(__file__).parents[3] / "docs/scheduler.md").read_text()
    paths = service.get("/openapi.json").json()["paths"]
    assert [path for path in paths if f"{path}`" not in manual] == []
    about_a_period = [
        path for path in paths if "{period}" in path and not path.endswith(("actuals", "stints"))
    ]
    assert len(about_a_period) > 10
    for path in about_a_period:
        address = path.format(period="P1", version=1, order_id="O1", machine="G1-M1")
        answer = service.get(address, params={"machine": "G1-M1"}).raise_for_status().json()
        assert (answer["period"], answer.get("version", answer.get("to_version"))) == ("P1", 1), path
    assert WholePlan.model_validate(service.get("/periods/P1/plan").json()).version == 1
    assert [service.get(page).status_code for page in ("/docs", "/redoc")] == [404, 404]


def test_an_etag_holds_until_the_answer_changes(store, service):
    paths = ["/periods", "/periods/P1/plan", "/periods/P1/orders/O1", "/", "/periods/P1/plan?version=1"]
    tags = {path: service.get(path).headers["etag"] for path in paths}

    def ask_again():
        return [service.get(path, headers={"If-None-Match": f'"x", W/{tags[path]}'}) for path in paths]

    assert [(a.status_code, a.content, a.headers["etag"]) for a in ask_again()] == [
        (304, b"", tags[p]) for p in paths
    ]
    store.publish(*random_plan(2))
    assert [answer.status_code for answer in ask_again()] == [200, 200, 200, 200, 304]


def test_the_plan_if_a_machine_fails_says_when_it_is_stale(store, service):
    assert service.get("/periods/P1/contingencies").json()["items"] == []
    assert "routesel contingency" in service.get("/periods/P1/contingencies/G1-M1").json()["detail"]
    routes, changes = store.plan("P1").routes, {"O1": ["G3-M2"]}
    figures = {"total_minutes": 1, "stranded_orders": 0, "moved_steps": 1, "deferred": (), "changes": changes}
    ready = [
        Contingency(machine=m, added_minutes=added, **figures) for m, added in (("G1-M1", 5), ("G3-M1", 9))
    ]
    store.save_contingencies("P1", 1, ready)

    ranking = service.get("/periods/P1/contingencies").json()
    assert [each["machine"] for each in ranking["items"]] == ["G3-M1", "G1-M1"]
    fresh = service.get("/periods/P1/contingencies/G3-M1")
    assert fresh.json()["routes"] == routes | changes and not fresh.json()["stale"]

    store.record_event(breakdown("e"))
    pending = service.get(fresh.url, headers={"If-None-Match": fresh.headers["etag"]}).json()
    assert (pending["stale"], pending["version"], pending["current_version"]) == (True, 1, 1)
    store.publish(*random_plan(2), position=store.position("P1"))
    replaced = service.get(fresh.url).json()
    assert (replaced["stale"], replaced["version"], replaced["current_version"]) == (True, 1, 2)


def test_the_event_log(store, service):
    for name in ("a/1", "b", "c"):
        store.record_event(breakdown(name))
    assert service.get("/periods/P1").json()["unhandled_events"] == 3
    first = service.get("/events?period=P1&limit=2")
    items = first.json()["items"] + service.get(first.links["next"]["url"]).json()["items"]
    assert [(each["event"]["id"], each["versions"]) for each in items] == [
        (n, {"P1": None}) for n in ("a/1", "b", "c")
    ]
    store.publish(*random_plan(2), position=store.position("P1"))
    assert service.get("/events/a%2F1").json()["versions"] == {"P1": 2}
    assert service.get("/events?period=P2").json()["items"] == []


def test_any_name_can_be_asked_for(store, service):
    for spelling in ("2026/{}/work", "선반 {}", "{}%2F 100%", "<script>{}?#&+", "{}'\"\\\r\n"):
        name = spelling.format
        store.publish(*random_plan(period=name("P"), name=name))
        period, order, machine = (quote(name(text), safe="") for text in ("P", "O1", "G2-M1"))
        answer = service.get(f"/periods/{period}/orders/{order}").json()
        assert (answer["period"], answer["order_id"]) == (name("P"), name("O1"))
        detour = service.get(f"/periods/{period}/orders/{order}/without?machine={machine}").json()
        assert detour["without"] == [name("G2-M1")]
        first = service.get(f"/periods/{period}/machines/{machine}/work?limit=1")
        assert service.get(first.links["next"]["url"]).json()["items"][0]["machine"] == name("G2-M1")


def test_a_bad_request_is_told_why(service):
    for path, status, words in [
        ("P9/plan", 404, "It has plans for 'P1'"),
        ("P1/plan?version=7", 404, "no version 7"),
        ("P1/orders/O99", 404, "O99"),
        ("P1/orders/%00%ff", 404, "is not in version 1"),
        ("P1/machines/M0/work", 404, "M0"),
        ("P1/orders/O1/without?machine=M0", 404, "M0"),
        ("P1/orders/O1/without", 422, "machine: Field required"),
        ("P1/routes?limit=10001", 422, "limit: Input should be less than or equal to 10000"),
        ("P1/routes?limit=0", 422, "limit"),
        (f"P1/routes?version={10**30}", 422, "version"),
        ("P1/diff?from=last", 422, "from"),
    ]:
        answer = service.get(f"/periods/{path}")
        assert answer.status_code == status and words in answer.json()["detail"], (path, answer.text)


def test_a_service_may_start_before_its_store(http, tmp_path):
    service = http(tmp_path / "later.db")
    assert service.get("/health").json() == {"status": "ok"}
    assert "There is no plan to show" in service.get("/").raise_for_status().text
    assert not (tmp_path / "later.db").exists()
    with Store(tmp_path / "later.db") as store:
        store.mark_failed("P1", "unseen")
        store.publish(*random_plan(period="P2"))
        store.publish(*random_plan(period="P1"))
        store.mark_failed("P3", "orders.csv is <empty>")
    assert "Plan for P1" in service.get("/").text
    assert "Plan for P2" in http(tmp_path / "later.db", period="P2").get("/").text
    unplanned = service.get("/?period=P3")
    assert unplanned.status_code == 404 and "orders.csv is &lt;empty&gt;" in unplanned.text


def test_the_page_reads_a_version_once_and_its_news_every_time(store, service, monkeypatch):
    read, whole_plan = [], Client.plan
    monkeypatch.setattr(Client, "plan", lambda *asked: read.append(asked[1:]) or whole_plan(*asked))
    assert "G1-M1 down" not in service.get("/").text
    store.record_event(breakdown("e-1"))
    assert "G1-M1 down" in service.get("/").text
    store.publish(*random_plan(2))
    assert "Version 2, current" in " ".join(service.get("/").text.split())
    assert "Version 1, current" not in " ".join(service.get("/?version=1").text.split())
    assert read == [("P1", 1), ("P1", 2)]
