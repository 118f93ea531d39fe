"""What an HTTP client can use: routes, parameters, and each answer's status, headers and JSON keys."""

import httpx

from connectors.api import create_app
from connectors.store import Client, Store
from flows.config.settings import load_settings
from flows.intake import Intake
from flows.periods.advisor import Advisor
from flows.preview import preview
from tests.promises.json_shapes import resolve, shape_of_schema, shape_of_value
from tests.promises.recording import as_set
from tests.web import serving

_TOKEN, _READ_TOKEN = "a-token-for-the-tests", "a-token-for-readers"
_EVENT = {"id": "e-2", "type": "machine.down", "period": "P1", "machine": "G2-M1", "at": None, "until": None}
_HEADERS = ("etag", "link", "location", "www-authenticate")
_UNDER_A_PERIOD = [
    "",
    "/plan",
    "/plan?version=3",
    "/plan?version=0",
    "/plan?version=99",
    "/versions?since=1&limit=1",
    "/versions/3",
    "/routes?limit=1",
    "/routes?version=1&after=1",
    "/orders/O3",
    "/orders/O2?version=3",
    "/orders/O3/without?machine=G4-M2",
    "/machines",
    "/machines/G2-M3",
    "/machines/G2-M3/work",
    "/deferred?version=3",
    "/alternatives?version=1",
    "/diff?from=1&to=3",
    "/contingencies",
    "/contingencies/G2-M1",
]
PATHS = [
    "/?period=P1&version=1",
    "/health",
    "/periods",
    "/events?period=P1&limit=1",
    "/events/e-1",
    *(f"/periods/P1{path}" for path in _UNDER_A_PERIOD),
]

_WITH_QUEUES = [
    "",
    "/plan",
    "/versions",
    "/routes",
    "/timetable?limit=2",
    "/orders/A",
    "/orders/B/without?machine=Lathe-1&version=1",
    "/machines",
    "/machines/Mill-1/work",
    "/alternatives?version=1",
    "/diff?from=1",
    "/contingencies",
    "/contingencies/Lathe-1",
]
_LOT = {"part": "Shaft", "quantity": 20}
_STEP = {"period": "W1", "order_id": "A", "step": 20}
# By name: a path and a body.
POSTS = {
    "a promise": ("/periods/W1/promise", _LOT | {"due_minutes": 200}),
    "a promise of no such part": ("/periods/W1/promise", _LOT | {"part": "Nothing"}),
    "a what-if": (
        "/periods/W1/what-if",
        {"extra_machines": ["Lathe-1"], "outages": [{"machine": "Mill-1"}], "rush_orders": [_LOT]},
    ),
    "what would help": ("/periods/W1/what-would-help", {}),
    "a preview of a pin": ("/previews", _STEP | {"type": "step.pinned", "machine": "Mill-1"}),
    "a pin": ("/events", _STEP | {"id": "h-1", "type": "step.pinned", "machine": "Mill-1"}),
    "another event of that id": ("/events", _STEP | {"id": "h-1", "type": "step.unpinned"}),
    "a pin on the wrong machine": ("/events", _STEP | {"type": "step.pinned", "machine": "Lathe-1"}),
    "a priority": ("/events", {"type": "priority.changed", "period": "W1", "order_id": "B", "priority": 2}),
}


def describe_routes():
    """Every route as OpenAPI declares it."""
    options = {"accept": lambda event: True, "preview": lambda event: None, "advisor": object()}
    document = create_app("unopened.db", **options).openapi()
    return {
        f"{method.upper()} {path}": _route(route, document)
        for path, methods in document["paths"].items()
        for method, route in methods.items()
    }


def _route(route, document):
    def json_schema(body):
        return resolve(body.get("content", {}).get("application/json", {}).get("schema", {}), document)

    parameters = {f"{each['name']} in {each['in']}": each for each in route.get("parameters", [])}
    body = json_schema(route.get("requestBody", {}))
    required = [name for name, each in parameters.items() if each.get("required")] + body.get("required", [])
    return {
        "operation": route["operationId"],
        "parameters": {name: shape_of_schema(each["schema"], document) for name, each in parameters.items()},
        "body": shape_of_schema(body, document),
        "required": sorted(required),
        "answers": {
            status: shape_of_schema(json_schema(answer), document)
            for status, answer in route["responses"].items()
        },
    }


def describe_answers(store):
    """What a service really answers, on the store that `command_line.describe_answers` leaves."""
    with Client(store) as client:
        without_the_machine = client.plan("P1", 3)
    options = {"token": _TOKEN, "accept": lambda event: True, "preview": lambda event: without_the_machine}
    with serving(store, **options) as url, httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        answers = {f"GET {path} with no token": http.get(path) for path in ("/health", "/periods")}
        http.headers["Authorization"] = f"Bearer {_TOKEN}"
        answers |= {f"GET {path}": http.get(path) for path in PATHS}
        answers |= {f"POST {path}": http.post(path, json=_EVENT) for path in ("/events", "/previews")}
        answers["POST /events with no type"] = http.post("/events", json={"period": "P1"})
        known = {"If-None-Match": answers["GET /periods/P1/plan"].headers.get("etag", "")}
        answers["GET /periods/P1/plan again"] = http.get("/periods/P1/plan", headers=known)
        openapi_status = http.get("/openapi.json").status_code
    described = {request: _answer(response) for request, response in answers.items()}
    return described | {"GET /openapi.json": {"status": openapi_status}}


def describe_answers_with_queues(folder):
    """The same for the folder that `command_line.describe_answers_with_queues` leaves."""
    settings = load_settings(folder / "routesel.toml")
    with Store(settings.need_store()) as store:
        intake = Intake(settings, store)
        options = {
            "token": _TOKEN,
            "read_token": _READ_TOKEN,
            "accept": intake.accept,
            "place": intake.place,
            "preview": lambda event: preview(intake.check(event)[0], settings, store),
            "advisor": Advisor(settings, store),
        }
        with (
            serving(store.name, **options) as url,
            httpx.Client(base_url=url, trust_env=False, timeout=60) as http,
        ):
            http.headers["Authorization"] = f"Bearer {_READ_TOKEN}"
            paths = ["/periods", "/events", *(f"/periods/W1{path}" for path in _WITH_QUEUES)]
            answers = {f"GET {path}": http.get(path) for path in paths}
            answers["POST a promise as a reader"] = http.post("/periods/W1/promise", json=_LOT)
            http.headers["Authorization"] = f"Bearer {_TOKEN}"
            answers |= {f"POST {name}": http.post(path, json=body) for name, (path, body) in POSTS.items()}
    return {request: _answer(response) for request, response in answers.items()}


def _answer(response):
    kind = response.headers.get("content-type", "").partition(";")[0]
    headers = as_set(name for name in _HEADERS if name in response.headers)
    answer = {"status": response.status_code, "type": kind, "headers": headers}
    if kind == "application/json" and response.content:
        answer["JSON"] = shape_of_value(response.json())
    return answer
