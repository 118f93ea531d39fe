"""Prefect's events go by WebSocket, and must take the same way as its other requests."""

import os

import pytest
from websockets.proxy import get_proxy
from websockets.uri import parse_uri

from flows.config.web_proxy import bypass_web_proxy

PROXY = "http://proxy.test:3128"


@pytest.mark.parametrize(
    ("variables", "server", "way"),
    [
        ({"HTTPS_PROXY": PROXY}, "http://127.0.0.1:4200/api", None),
        ({"https_proxy": PROXY, "NO_PROXY": "127.0.0.10, erp.test"}, "http://localhost:4200/api", None),
        ({"HTTP_PROXY": PROXY, "no_proxy": "127.0.0.1:8000"}, "http://127.0.0.1:4200/api", None),
        ({"HTTPS_PROXY": PROXY}, "http://prefect.test:4200/api", None),
        ({"HTTPS_PROXY": PROXY}, "http://prefect.test/api", None),
        ({"HTTPS_PROXY": PROXY}, "https://prefect.test/api", PROXY),
        ({"HTTPS_PROXY": PROXY, "HTTP_PROXY": PROXY}, "http://prefect.test:4200/api", PROXY),
    ],
)
def test_events_go_through_a_proxy_only_where_other_requests_do(monkeypatch, variables, server, way):
    monkeypatch.setattr(os, "environ", dict(variables))

    bypass_web_proxy(server)

    assert get_proxy(parse_uri(server.replace("http", "ws"))) == way
    own = variables.get("NO_PROXY") or variables.get("no_proxy", "")
    assert os.environ["no_proxy"].startswith(own.replace(" ", ""))


@pytest.mark.parametrize("variables", [{}, {"HTTPS_PROXY": PROXY, "NO_PROXY": "*"}])
def test_nothing_is_set_where_no_proxy_is_in_the_way(monkeypatch, variables):
    monkeypatch.setattr(os, "environ", dict(variables))

    bypass_web_proxy("http://127.0.0.1:4200/api")

    assert os.environ == variables
