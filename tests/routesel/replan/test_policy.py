"""What a run decides."""

from dataclasses import replace

import pytest

from routesel import SolverSettings
from routesel.replan.policy import (
    Action,
    CurrentVersion,
    Facts,
    contingency_settings,
    decide,
    has_queues,
    replan_settings,
)

KEEP, SOLVE, IMPROVE, REPLAN = Action.KEEP, Action.SOLVE, Action.IMPROVE, Action.REPLAN
SAME, CHANGED = True, False
PENDING, NO_EVENTS = True, False
QUEUES = {"queues": True, "objective": "finish", "most_late_minutes": 90, "due_buffer": 30}


def planned(same_inputs, **solver):
    return CurrentVersion(solver=SolverSettings(**solver), is_replan=False, same_inputs=same_inputs)


def replanned(same_inputs, **solver):
    return replace(planned(same_inputs, time_limit=2, **solver), is_replan=True)


# The trigger, the event log, the current version and the user's settings; the action and its own settings.
DECISIONS = [
    ("plan", NO_EVENTS, None, {}, SOLVE, {}),
    ("events", PENDING, None, {}, SOLVE, {}),
    ("plan", NO_EVENTS, planned(CHANGED), {}, SOLVE, {}),
    ("plan", PENDING, planned(CHANGED, allow_late=True), {}, SOLVE, {}),
    ("plan", NO_EVENTS, planned(SAME), {"seed": 1}, SOLVE, {}),
    ("plan", NO_EVENTS, replanned(SAME), {"seed": 1}, SOLVE, {}),
    ("schedule", NO_EVENTS, replanned(CHANGED), {}, SOLVE, {}),
    ("plan", NO_EVENTS, planned(SAME), {}, KEEP, {}),
    ("schedule", PENDING, planned(SAME), {}, KEEP, {}),
    ("plan", NO_EVENTS, planned(SAME), {"change_penalty": 5}, KEEP, {}),
    ("plan", NO_EVENTS, replanned(SAME, change_penalty=0), {}, KEEP, {}),
    ("plan", NO_EVENTS, replanned(SAME), {}, IMPROVE, {"change_penalty": 0}),
    ("schedule", NO_EVENTS, replanned(SAME), {}, IMPROVE, {"change_penalty": 0}),
    ("events", PENDING, planned(SAME), {"seed": 1}, KEEP, {}),
    ("events", NO_EVENTS, planned(CHANGED), {}, KEEP, {}),
    ("events", PENDING, planned(CHANGED), {}, REPLAN, {"time_limit": 2}),
    ("events", PENDING, replanned(CHANGED), {"generations": 5}, REPLAN, {}),
    ("events", PENDING, planned(CHANGED, allow_late=True), {"time_limit": 9}, REPLAN, {"allow_late": True}),
    ("events", PENDING, planned(CHANGED, allow_late=True), {"allow_late": False}, REPLAN, {"time_limit": 2}),
    ("events", PENDING, planned(CHANGED, **QUEUES), {"time_limit": 9}, REPLAN, QUEUES),
    ("events", PENDING, planned(CHANGED, queues=True), {"queues": False}, REPLAN, {"time_limit": 2}),
    ("events", PENDING, planned(CHANGED), {"queues": True}, REPLAN, {"time_limit": 2}),
    ("plan", NO_EVENTS, planned(SAME, **QUEUES), {}, SOLVE, {}),
    ("plan", NO_EVENTS, planned(SAME, **QUEUES), QUEUES, KEEP, {}),
]


@pytest.mark.parametrize(("trigger", "pending", "current", "settings", "action", "changes"), DECISIONS)
def test_what_a_run_decides(trigger, pending, current, settings, action, changes):
    facts = Facts(trigger=trigger, orders=100, has_pending_events=pending, current=current)

    decision = decide(facts, SolverSettings(**settings))

    assert decision.action is action
    assert decision.solver.model_dump() == SolverSettings(**settings | changes).model_dump()
    assert (
        has_queues(trigger, SolverSettings(**settings), current and current.solver) == decision.solver.queues
    )


def test_the_time_limit_of_a_replan():
    def seconds(orders=100, limit=None, **solver):
        return replan_settings(SolverSettings(**solver), orders, limit).seconds

    assert [seconds(orders) for orders in (3, 5000, 10_000, 100_000)] == [2, 2, 4, 10]
    assert (seconds(time_limit=30), seconds(limit=3, time_limit=30), seconds(method="exact")) == (30, 3, 10)


def test_the_settings_of_a_contingency_plan():
    def settings(orders=1000, limit=None, version=None, **solver):
        return contingency_settings(SolverSettings(**solver), SolverSettings(**version or {}), orders, limit)

    assert [settings(orders).seconds for orders in (3, 1000, 4000, 100_000)] == [0.6, 0.6, 2.4, 10]
    assert settings(generations=5).time_limit is None
    assert settings(limit=2, time_limit=60).seconds == 2
    assert not settings(require_all=True).require_all
    assert settings(version={"allow_late": True}).allow_late
    assert not settings(version={"allow_late": True}, allow_late=False).allow_late
    assert settings(version=QUEUES).model_dump().items() >= QUEUES.items()
