"""Answers a planner's questions from the source and the store. It writes nothing, and needs no Prefect."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, TypeVar

from connectors import clock, read_example
from connectors.store import SourceInput, Store
from flows.config.settings import Settings
from flows.periods.inputs import no_input_warnings, read_input
from routesel import InputError, SolverSettings, solve
from routesel.replan import policy
from routesel.replan.remaining import InForce, starting_from
from routesel.text import count, did_you_mean
from routesel.what_if import promise as promising
from routesel.what_if.helpful_shifts import what_would_help
from routesel.what_if.questions import Changes, NewOrder, Promise, WhatIf, WhatWouldHelp
from routesel.what_if.situation import Situation
from routesel.what_if.trial import try_changes

Answer = TypeVar("Answer", Promise, WhatIf, WhatWouldHelp)

LEAST_SECONDS = 1.0
NO_QUEUES = (
    "Version {version} has no timetable, so one was made for this answer. The floor does not follow it. "
    "Plan with --queues for dates that hold."
)


class Advisor:
    """`seconds` limits each search, and `now` stands in for the clock."""

    def __init__(
        self, settings: Settings, store: Store, seconds: float | None = None, now: datetime | None = None
    ) -> None:
        self._settings, self._store, self._seconds, self._now = settings, store, seconds, now

    def promise(self, period: str, order: NewOrder) -> Promise:
        situation, notes = self._situation(period, [order.part], needs_queues=True)
        version, seconds = situation.in_force.plan.version or 0, self._seconds or promising.SECONDS
        if not situation.in_force.plan.with_queues:
            notes.append(NO_QUEUES.format(version=version))
        answer = promising.promise(situation.with_timetable(), order, situation.settings, version, seconds)
        dates, end = situation.calendar.periods.get(period), answer.end
        if dates and end and end > dates.end:
            notes.append(f"It ends after {period} does. The orders of later periods are not counted.")
        return _with_notes(answer, notes)

    def what_if(self, period: str, changes: Changes) -> WhatIf:
        situation, notes = self._situation(period, [order.part for order in changes.rush_orders])
        return _with_notes(try_changes(situation, changes), notes)

    def what_would_help(self, period: str) -> WhatWouldHelp:
        situation, notes = self._situation(period, [])
        return _with_notes(what_would_help(situation), notes)

    def _situation(
        self, period: str, parts: Sequence[str], needs_queues: bool = False
    ) -> tuple[Situation, list[str]]:
        store, now, notes = self._store, self._now or clock.now(), []
        version = store.current_version(period)
        position, in_force = (
            store.position(period),
            InForce(store.problem(period, version), store.plan(period, version)),
        )
        stored = store.source_input(period, version)
        source = self._read(period, list(dict.fromkeys(parts)), stored, now)
        if position.pending:
            waiting = count(len(position.pending), "event")
            notes.append(f"Version {version} does not yet reflect {waiting}. Ask again after the replan.")
        elif stored and not stored.problem.orders.equals(source.problem.orders):
            notes.append(
                f"The orders have changed since version {version}. Run `routesel replan`, and ask again."
            )
        if (dates := source.calendar.periods.get(period)) and now >= dates.end:
            notes.append(f"{period} has ended, so this counts from the moment that its plan had reached.")

        seconds = self._seconds or max(
            LEAST_SECONDS, len(source.problem.orders) / policy.REPLAN_ORDERS_PER_SECOND
        )
        solver = policy.inherit(self._settings.solver, store.settings(period, version))
        fixed: dict[str, Any] = {
            "queues": needs_queues or in_force.plan.with_queues is not None,
            "method": "ga",
        }
        if solver.generations is None:
            fixed["time_limit"] = seconds
        situation = Situation(
            source=source.problem,
            calendar=source.calendar,
            events=position.events,
            now=now,
            in_force=in_force,
            settings=solver.model_copy(update=fixed),
        )
        return situation, notes

    def _read(self, period: str, parts: list[str], stored: SourceInput | None, now: datetime) -> SourceInput:
        """With no source set, the input that is stored with the version stands in for it."""
        if self._settings.source is not None or stored is None:
            with no_input_warnings():
                return read_input(period, self._settings, self._store, now, parts).source
        known = stored.problem.parts["part"].to_pylist()
        for part in set(parts).difference(known):
            raise InputError(
                f"No order of {period} is for the part {part!r}.{did_you_mean(part, known)} "
                "For another part's routing, name the source with --source."
            )
        return stored


def warm_up() -> None:
    """Load the kernels, and all that a first answer would import."""
    problem, settings = read_example(), SolverSettings(queues=True, generations=0)
    problem = starting_from(problem, solve(problem, settings))
    promising.promise(problem, NewOrder(part=problem.parts["part"][0].as_py(), quantity=1), settings, 0, 0.01)


def _with_notes(answer: Answer, notes: list[str]) -> Answer:
    return answer.model_copy(update={"notes": [*notes, *answer.notes]})
