"""What `routes` prints of the chances that are written out in `risky_plan`."""

import pytest

from connectors.display.risk import chance_text
from connectors.store import Store
from tests.stores import risky_plan


@pytest.fixture
def routes(cli, tmp_path, monkeypatch):
    """Version 1 has no dates, and version 2 has."""
    monkeypatch.setenv("ROUTESEL_NOW", "2027-03-01T08:00Z")
    with Store(tmp_path / "plans.db") as store:
        store.publish(*risky_plan(zone=None))
        store.publish(*risky_plan())
    return lambda *flags: cli("routes", "--store", "plans.db", "--period", "P1", *flags)


def lines(result):
    return {" ".join(line.split()) for line in result.out.splitlines()}


def test_the_plan_and_an_order_say_what_is_at_risk(routes):
    assert lines(routes()) >= {
        "As times vary, expect about 1 of 2 orders on time. At risk: 1.",
        "A 62% Tue 02 Mar 17:00 Tue 02 Mar 16:45 Wed 03 Mar 11:20 the queue at Mill",
    }
    assert "A 62% 960 945 1,100 the queue at Mill" in lines(routes("--version", 1))
    assert lines(routes("--order", "B")) >= {
        "As times vary, its safe end is on Tue 02 Mar 2027 at 11:00 CET. It makes that 9 times in 10.",
        "Its chance of being on time is 40%, if nobody replans. "
        "The main threat is its own steps running long.",
    }
    answer = routes("--order", "B", "--json").json
    assert (answer["chances"], list(answer["safe_ends"]), answer["at_risk"]) == ({"B": 0.4}, ["B"], [])


def test_a_dispatch_list_says_how_long_to_wait_for_a_lot_that_is_not_there(routes):
    assert (
        "No. 1: If B is not here, wait up to 20 minutes for it. If it will take longer, "
        "take the first lot of the list that has arrived."
    ) in lines(routes("--machine", "Mill"))
    assert "is not here" not in routes("--machine", "Saw").out


def test_a_sampled_chance_never_claims_too_much():
    shown = [chance_text(x) for x in (0, 0.009, 0.29, 0.899, 0.99, 0.991, 1)]
    assert shown == ["under 1%", "under 1%", "29%", "89%", "99%", "over 99%", "over 99%"]
