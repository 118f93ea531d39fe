"""A service builds a page once, and again only when it would differ."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from connectors import clock
from connectors.page import render, served
from routesel.replan.events import Event
from routesel.replan.outages import Outage
from tests.stores import random_plan

NOON = datetime(2047, 3, 4, 12, tzinfo=UTC)


def calls_of(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or real(*given))
    return calls


def test_readers_share_one_build_and_still_see_every_change(store, path, http, monkeypatch):
    versions, pages = calls_of(monkeypatch, served, "of_version"), calls_of(monkeypatch, render, "page")
    soon = Outage(
        machine="G1-M1", start=NOON + timedelta(hours=1), until=NOON + timedelta(hours=2), minutes=60
    )
    store.publish(*random_plan(), outages=[soon])
    service = http(path)

    def page(hours=0):
        with clock.set_to(NOON + timedelta(hours=hours)):
            return service.get("/").raise_for_status().text

    with clock.set_to(NOON), ThreadPoolExecutor(8) as readers:
        (first,) = set(readers.map(lambda _: service.get("/").text, range(24)))
    assert (len(versions), len(pages)) == (1, 1) and "G1-M1 (outage)" in first

    assert "G1-M1 (down)" in page(1.5) and "G1-M1 (" not in page(2)
    store.record_event(Event(type="machine.down", period="P1", machine="G2-M1", reported_at=NOON))
    assert "1 unhandled event" in page(2)
    store.mark_failed("P1", "The disk is full.")
    assert "The disk is full." in page(2) and len(versions) == 1
    store.publish(*random_plan(2))
    assert "Version 2, current" in " ".join(page(2).split()) and len(versions) == 2


@pytest.mark.parametrize(
    ("version", "status"),
    [("7", 404), ("0", 422), ("<b>", 422), ("1.5", 422), ("9" * 5000, 422)],
    ids=range(5),
)
def test_an_unknown_version_gets_a_page_that_leads_back(store, path, http, version, status):
    store.publish(*random_plan())
    answer = http(path).get("/", params={"period": "P1", "version": version})
    assert (answer.status_code, answer.headers["content-type"]) == (status, "text/html; charset=utf-8")
    assert "no version" in answer.text and '<a href="?period=P1">' in answer.text and "<b>" not in answer.text
