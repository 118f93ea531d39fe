"""Promises, what-ifs and decisions over HTTP."""

import pytest

from flows.deciding import Decider
from flows.intake import Intake
from tests.shortcuts import flows_as_functions
from tests.staffed_weeks import BY_NOON, Shop
from tests.weeks import Plant, at

pytestmark = pytest.mark.slow

LOT = {"part": "A", "quantity": 1}


@pytest.fixture
def plant(tmp_path, request):
    plant = Plant(tmp_path, carry_over=getattr(request, "param", None)).write(
        "W1|O1|A|10|450|\nW1|O2|A|10|450|"
    )
    plant.run("W1", at(0))
    return plant


@pytest.fixture
def service(plant, http):
    intake = Intake(plant.settings, plant.store)
    tokens = {"token": "write", "read_token": "read"}
    advisor = Decider(plant.settings, plant.store)
    client = http(plant.store.name, accept=intake.accept, place=intake.place, advisor=advisor, **tokens)
    client.headers["Authorization"] = "Bearer write"
    return client


def test_questions_are_answered_and_store_nothing(service, plant):
    promise = service.post("/periods/W1/promise", json=LOT | {"due": "2047-03-05"}).json()
    assert (promise["due"], promise["meets_due"], len(promise["route"])) == ("2047-03-06T00:00:00Z", True, 2)
    assert promise["end"] == promise["steps"][-1]["end"]
    trial = service.post("/periods/W1/what-if", json={"extra_machines": ["L1", "M1"]}).json()
    assert (trial["before"]["late_orders"], trial["after"]["late_orders"]) == (1, 0)
    assert service.post("/periods/W1/what-would-help", json={}).json()["shifts"]
    assert plant.store.current_version("W1") == 1 and not plant.store.events().items


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("W1/promise", {"part": "Z", "quantity": 1}, 422, "no part 'Z'"),
        ("W1/promise", LOT | {"quantity": 0}, 422, "quantity"),
        ("W1/promise", LOT | {"due": 960}, 422, "give a date"),
        ("W1/promise", LOT | {"due": "9999-12-31"}, 422, "the year"),
        ("W1/promise", LOT | {"due": "2047-03-05", "due_minutes": 1}, 422, "not both"),
        ("W1/what-if", {}, 422, "name an extra shift"),
        ("W2/promise", LOT, 404, "W2"),
    ],
)
def test_a_bad_question_is_refused(service, path, body, status, words):
    answer = service.post(f"/periods/{path}", json=body)
    assert answer.status_code == status and words in answer.json()["detail"]


def test_a_reader_cannot_ask(service, plant, http):
    assert (
        service.post("/periods/W1/promise", json=LOT, headers={"Authorization": "Bearer read"}).status_code
        == 403
    )
    assert http(plant.store.name).post("/periods/W1/promise", json=LOT).status_code == 405


def test_only_a_planner_gets_an_answer_or_a_refusal_that_names_people(tmp_path, http):
    shop = Shop(tmp_path, BY_NOON)
    tokens = {"token": "write", "read_token": "read", "floor_token": "floor"}
    service = http(shop.store.name, advisor=shop.advisor, read_token_names=False, **tokens)

    def ask(token, path, body):
        return service.post(f"/periods/W1/{path}", json=body, headers={"Authorization": f"Bearer {token}"})

    away, misspelt = ({"absences": [{"person": name, "minutes": 540}]} for name in ("Ann", "Anne"))
    trial = ask("write", "what-if", away).json()
    assert (trial["before"]["late_minutes"], trial["after"]["late_minutes"]) == (240, 360)
    assert "Did you mean 'Ann'" in ask("write", "what-if", misspelt).json()["detail"]
    questions = [("what-if", away), ("what-if", misspelt), ("what-would-help", {}), ("promise", LOT)]
    for token in ("read", "floor"):
        ((status, said),) = {(x.status_code, x.text) for x in (ask(token, *each) for each in questions)}
        assert status == 403 and "Ann" not in said


def test_a_pin_is_an_event_and_an_order_shows_it(service, plant):
    pin = {"id": "p-1", "type": "step.pinned", "period": "W1", "order_id": "O1", "step": 20, "machine": "M2"}
    assert service.post("/events", json=pin | {"machine": "L1"}).status_code == 422
    assert [service.post("/events", json=pin).json()["new"] for _ in range(2)] == [True, False]
    assert service.post("/events", json=pin | {"order_id": "O2"}).status_code == 409
    plant.run("W1", at(0), "events")
    order = service.get("/periods/W1/orders/O1").json()
    assert (order["route"][1], order["steps"][1]["state"]) == ("M2", "pinned")
    assert (order["pieces_left"], order["priority"], order["due_at"]) == (10, 1, "2047-03-04T15:30:00Z")


@pytest.mark.parametrize("plant", [True], ids=["running plan"], indirect=True)
@flows_as_functions()
def test_a_what_if_is_accepted_a_promise_reserved_and_both_are_listed_and_undone(service, plant):
    stale = service.post("/periods/W1/what-if", json={"extra_machines": ["L1"]}).json()["trial"]
    held = service.post("/periods/W1/reservations", json=LOT | {"order_id": "Q'1", "note": "<b>"})
    assert (held.status_code, held.json()["reserved"]["version"]) == (200, 2)
    anew = service.post("/periods/W1/what-if/accept", json={"trial": stale})
    assert (anew.status_code, anew.json()["version"]) == (409, 2) and "moved on" in anew.json()["detail"]
    accepted = service.post("/periods/W1/what-if/accept", json={"trial": anew.json()["trial"]})
    assert accepted.json()["accepted"]["version"] == 3
    assert service.post("/periods/W1/what-if/accept", json={"trial": "other"}).status_code == 404

    hold, machine = service.get("/periods/W1/decisions").json()["items"]
    assert (hold["note"], machine["text"]) == ("<b>", "one more machine like L1, named L1 (2)")
    undo = {"type": "decision.undone", "period": "W1", "event_id": hold["id"]}
    assert service.post("/events", json=undo).status_code == 202
    assert service.get("/periods/W1/decisions").json()["items"] == [machine]


def test_the_floor_undoes_no_decision_and_a_reader_sees_none_on_people(tmp_path, http):
    shop = Shop(tmp_path, BY_NOON)
    pin = shop.log(at(0), "step.pinned", "L1", order_id="X", step=10, note="Ann asked for it")
    shop.log(at(0), "person.absent", person="Ann", at=at(1), until=at(2))
    tokens = {"token": "write", "read_token": "read", "floor_token": "floor"}
    accept_all = Intake(shop.settings, shop.store).accept_all
    service = http(shop.store.name, accept_all=accept_all, read_token_names=False, **tokens)
    service.headers["Authorization"] = "Bearer floor"
    for kind, status in (("decision.undone", 403), ("report.withdrawn", 422)):
        assert service.post("/events", json={"type": kind, "event_id": pin.id}).status_code == status
    seen = service.get("/periods/W1/decisions", headers={"Authorization": "Bearer read"})
    assert [each["id"] for each in seen.json()["items"]] == [pin.id] and "Ann" not in seen.text


def test_a_moved_step_is_previewed_or_refused_with_the_earliest_time(service, plant):
    move = {"order_id": "O1", "step": 20, "machine": "M2", "at": "2047-03-06T10:00"}
    shown = service.post("/periods/W1/move-preview", json=move).json()
    assert (shown["refusal"], shown["orders"][0]["end_after"]) == (None, "2047-03-06T12:10:00Z")
    early = service.post("/periods/W1/move-preview", json=move | {"at": "2047-03-04T08:00"}).json()
    assert (early["earliest"], early["moves"]) == ("2047-03-04T13:30:00Z", [])
    assert not plant.store.events().items
