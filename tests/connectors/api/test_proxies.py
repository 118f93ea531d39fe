"""Behind a reverse proxy. The requests are as nginx and others pass them on."""

import json
import socket
from urllib.parse import urljoin

import httpx
import pytest

from connectors.store import Store
from tests.stores import random_plan

pytestmark = pytest.mark.slow

EVENT = {"type": "machine.down", "period": "P1", "machine": "G1-M1"}
PAGE, NEXT = "/periods/P1/routes?limit=1", "/periods/P1/routes?limit=1&version=1&after=1"
TOKEN = {"Authorization": "Bearer secret"}


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan(1))
        yield store


def post_by_http_1_0(service, *headers):
    body, url = json.dumps(EVENT), service.base_url
    lines = ["POST /events HTTP/1.0", f"Host: 127.0.0.1:{url.port}", *headers]
    lines += [f"Content-Length: {len(body)}", "Content-Type: application/json", "", body]
    with socket.create_connection((url.host, url.port)) as connection:
        connection.sendall("\r\n".join(lines).encode())
        return int(connection.makefile().readline().split()[1])


def test_with_no_token_a_proxy_is_refused_and_a_program_here_is_not(store, http):
    service = http(store.name, accept=store.record_event)
    for name in ("X-Forwarded-For", "X-Forwarded-Proto", "X-Forwarded-Host", "X-Real-IP", "Forwarded", "Via"):
        added = {name: "127.0.0.1"}
        refused = service.post("/events", json=EVENT, headers=added)
        assert refused.status_code == 403 and name.title() in refused.json()["detail"]
        assert service.get("/periods", headers=added).status_code == 403
        assert service.get("/health", headers=added).status_code == 200
    assert post_by_http_1_0(service, "Connection: close") == 403  # nginx, with proxy_pass alone.
    assert not store.events().items

    assert service.post("/events", json=EVENT, headers={"Connection": "close"}).status_code == 202
    assert post_by_http_1_0(service) == 202


def test_a_trusted_proxy_needs_no_token_and_other_names_are_still_refused(store, http):
    service = http(store.name, accept=store.record_event, trust_proxy=True, public_url="https://plan.test")

    def post(host):
        return service.post("/events", json=EVENT, headers={"Host": host, "Via": "1.1 front"}).status_code

    assert [post(host) for host in ("127.0.0.1:8000", "plan.test", "other.test", "")] == [202, 202, 403, 403]
    assert post_by_http_1_0(service, "Connection: close") == 202


def test_the_next_page_is_at_the_address_that_the_client_asked(store, http):
    service = http(store.name, token="secret")

    def link(headers):
        return service.get(PAGE, headers=TOKEN | headers).links["next"]["url"]

    assert link({}) == str(service.base_url.join(NEXT))
    for address, headers in {
        "https://plan.test": {"Host": "plan.test", "X-Forwarded-Proto": "https", "X-Forwarded-Port": "443"},
        "http://plan.test:81": {"X-Forwarded-Host": "plan.test, inner.test", "X-Forwarded-Port": "81"},
        "http://plan.test/north": {"X-Forwarded-Host": "plan.test", "X-Forwarded-Prefix": "/north/"},
        "https://[::1]:8443": {"Forwarded": 'for=_a;Host="[::1]:8443";proto=https, host=inner.test'},
    }.items():
        assert link(headers) == address + NEXT
    # Where the proxy does not say, or says nonsense, the link holds under any address.
    for headers in ({"X-Forwarded-For": "127.0.0.2"}, {"X-Forwarded-Host": 'a>; rel="x"'}):
        assert urljoin(f"https://plan.test/north{PAGE}", link(headers)) == f"https://plan.test/north{NEXT}"


def test_public_url_gives_the_links_and_the_own_page_behind_a_proxy(store, http):
    public = "http://plan.test:81/werk-süd/"
    options = {"token": "secret", "read_token": "reader", "read_token_names": False}
    service = http(store.name, accept=store.record_event, public_url=public, **options)
    proxied = {"X-Real-IP": "127.0.0.2"}

    for headers in (proxied, {"Host": "plan.test:81"}, proxied | {"Authorization": "Bearer reader"}):
        link = service.get(PAGE, headers=TOKEN | headers).links["next"]["url"]
        assert link == str(httpx.URL(public + NEXT[1:]))
    assert service.get(PAGE, headers=TOKEN).links["next"]["url"] == str(service.base_url.join(NEXT))

    def post_from(origin):
        return service.post("/events", json=EVENT, headers=TOKEN | proxied | {"Origin": origin}).status_code

    assert [post_from(x) for x in ("http://plan.test:81", "http://plan.test", "null")] == [202, 403, 403]
