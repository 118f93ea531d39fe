"""Reports from the floor over HTTP: lists of them, and the token that may send nothing else."""

import httpx
import pytest

from connectors import clock
from connectors.api import create_app
from flows.config.settings import Settings
from flows.intake import Intake
from flows.service.supervisor import Supervisor
from routesel import InputError
from tests.web import serving
from tests.weeks import Plant, at

pytestmark = pytest.mark.slow

TOKENS = {"token": "planner", "read_token": "reader", "floor_token": "floor"}
STEP = {"order_id": "O1", "step": 10}
START, COUNT = STEP | {"type": "step.started"}, STEP | {"type": "step.counted", "good": 2}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("plant"), carry_over=True).write("W1|O1|A|10||")
    plant.run("W1", at(0, 8))
    return plant


@pytest.fixture(scope="module")
def floor(plant):
    """A client with the floor's token."""
    accept_all = Intake(plant.settings, plant.store).accept_all
    with (
        clock.set_to(at(0, 9)),
        serving(plant.store.name, **TOKENS, accept_all=accept_all) as url,
        httpx.Client(base_url=url, auth=("", "floor"), trust_env=False, timeout=60) as client,
    ):
        yield client


def test_a_list_gets_a_receipt_for_each_event(floor, plant):
    one = floor.post("/events", json=START | {"id": "a"})
    assert (one.json(), one.headers["location"]) == ({"id": "a", "period": "W1", "new": True}, "/events/a")
    several = floor.post("/events", json=[START | {"id": "a"}, COUNT | {"id": "b", "good": 11}])
    first, second = several.json()
    assert (several.status_code, first) == (202, {"id": "a", "period": "W1", "new": False})
    assert second["new"] and "more than the 10 pieces" in second["warning"]
    assert plant.store.event("b").event.good == 11


def test_one_bad_event_refuses_its_list(floor, plant):
    before = plant.store.events().items
    for body, status, start in [
        ([START, COUNT | {"step": 15}], 422, "Event 2 of 2: O1 has no step 15. Its steps are 10"),
        ([START, COUNT | {"good": -1}], 422, "Event 2 of 2, good: Input should be greater"),
        ([STEP | {"type": "step.counted"}, START], 422, "Event 1 of 2: a count needs a number"),
        ([START | {"id": "c"}, COUNT | {"id": "c"}], 409, "Event 2 of 2: The id 'c'"),
        (COUNT | {"good": 1.5}, 422, "good: Input should be a valid integer"),
        ([], 422, "body: List should have at least 1 item"),
    ]:
        answer = floor.post("/events", json=body)
        assert answer.status_code == status and answer.json()["detail"].startswith(start), answer.text
    assert plant.store.events().items == before


def test_the_floors_token_reports_and_decides_nothing(floor, plant):
    before, pin = plant.store.events().items, STEP | {"type": "step.pinned", "machine": "L2"}
    for event in [
        pin,
        STEP | {"type": "step.unpinned"},
        {"type": "priority.changed", "order_id": "O1", "priority": 2},
        {"type": "priority.reset", "order_id": "O1"},
        {"type": "orders.changed"},
    ]:
        assert {floor.post("/events", json=body).status_code for body in (event, [START, event])} == {403}
    questions = ["/previews", *(f"/periods/W1/{x}" for x in ("promise", "what-if", "what-would-help"))]
    assert {floor.post(path, json=START).status_code for path in questions} == {403}
    assert {floor.get(path).status_code for path in ("/", "/periods/W1/plan", "/events")} == {403}
    assert floor.post("/events", json=[START], auth=("", "reader")).status_code == 403
    assert plant.store.events().items == before

    down = [{"id": kind, "type": f"machine.{kind}", "machine": "L1"} for kind in ("down", "repaired")]
    undo = {"type": "report.withdrawn", "event_id": "repaired"}
    assert floor.post("/events", json=[*down, undo]).status_code == 202
    assert floor.post("/events", json=pin | {"id": "pin"}, auth=("", "planner")).status_code == 202
    assert floor.post("/events", json=undo | {"event_id": "pin"}).status_code == 422


@pytest.mark.parametrize("others", [{}, {"token": "same"}, {"token": "planner", "read_token": "same"}])
def test_the_floors_token_is_one_of_its_own(others):
    with pytest.raises(InputError, match="floor_token needs a different token"):
        create_app("unopened.db", floor_token="same", accept_all=print, **others)


def test_no_token_reaches_the_runs(monkeypatch):
    monkeypatch.setenv("ROUTESEL_FLOOR_TOKEN", "floor")
    environment = Supervisor(Settings(**TOKENS, port=1), print, None)._environ
    assert environment["ROUTESEL_PORT"] == "1" and set(TOKENS.values()).isdisjoint(environment.values())
