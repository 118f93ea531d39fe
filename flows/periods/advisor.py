"""Answers a planner's questions from the source and the store. It writes nothing, and needs no Prefect."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, TypeVar

from connectors import clock, read_example
from connectors.store import SourceInput, Store, StorePosition
from flows.config.settings import Settings
from flows.periods.inputs import no_input_warnings
from flows.periods.job import job_for
from flows.periods.running import live_period
from flows.periods.situation import read_situation
from routesel import InputError, Plan, Problem, SolverSettings, solve, validate
from routesel.encoding.faulty_orders import notes_on_faulty_orders
from routesel.replan import policy
from routesel.replan.accepted.shop import Shop
from routesel.replan.events import Event
from routesel.replan.learned_times import learning_note
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.current import CurrentTimetable
from routesel.text import count, did_you_mean
from routesel.what_if import moved_step
from routesel.what_if import promise as promising
from routesel.what_if.proposal import Proposal
from routesel.what_if.questions import (
    Changes,
    MovePreview,
    NewOrder,
    Promise,
    StepMove,
    WhatIf,
    WhatWouldHelp,
)
from routesel.what_if.situation import Situation
from routesel.what_if.trial import try_changes
from routesel.what_if.what_would_help import what_would_help

Answer = TypeVar("Answer", Promise, WhatIf, WhatWouldHelp, MovePreview)

NO_QUEUES = (
    "Version {version} has no timetable, so one was made for this answer. The floor does not follow it. "
    "Plan with --queues for dates that hold."
)


class Advisor:
    """`seconds` limits each search, and `now` stands in for the clock."""

    def __init__(
        self, settings: Settings, store: Store, seconds: float | None = None, now: datetime | None = None
    ) -> None:
        self._settings = settings.with_solver({"time_limit": seconds}) if seconds else settings
        self._store, self._seconds, self._now = store, seconds, now
        self._last_move: tuple[object, tuple[Situation, list[str]]] | None = None

    def promise(self, period: str, order: NewOrder) -> Promise:
        return self._promise(period, order)[0]

    def what_if(self, period: str, changes: Changes) -> WhatIf:
        return self._try(period, changes)[0]

    def what_would_help(self, period: str) -> WhatWouldHelp:
        situation, notes = self._situation(period, [])
        return _with_notes(what_would_help(situation), notes)

    def move(self, period: str, move: StepMove, seconds: float = moved_step.SECONDS) -> MovePreview:
        """It must be quick, so a running plan's stored input stands in for the source.

        Whether the step can be there does not depend on the `seconds` of search.
        """
        # A planner tries one place after another, and the plan to compare with stays the same meanwhile.
        position, minute = self._position(period), self._clock().replace(second=0, microsecond=0)
        state = period, position.last_number, position.event_seq, minute
        if not (last := self._last_move) or last[0] != state:
            last = self._last_move = state, self._situation(period, [], is_same_source=True)
        situation, notes = last[1]
        return _with_notes(moved_step.try_move(situation, move, seconds), notes)

    def _position(self, period: str) -> StorePosition:
        return self._store.position(period, (period, self._store.current_version(period)))

    def _clock(self) -> datetime:
        return self._now or clock.now()

    def _promise(self, period: str, order: NewOrder) -> tuple[Promise, Proposal, Situation]:
        situation, notes = self._situation(period, [order.part])
        if not situation.in_force.plan.with_queues:
            notes.append(NO_QUEUES.format(version=situation.in_force.plan.version))
            situation = replace(situation, settings=situation.settings.model_copy(update={"queues": True}))
        answer, proposal = promising.promise(situation, order, self._seconds or promising.SECONDS)
        dates, end = situation.calendar.periods.get(period), answer.end
        if dates and end and end > dates.end and not situation.source.is_running_plan:
            notes.append(f"It ends after {period} does. The orders of later periods are not counted.")
        return _with_notes(answer, notes), proposal, situation

    def _try(self, period: str, changes: Changes) -> tuple[WhatIf, Proposal, Situation]:
        situation, notes = self._situation(period, [order.part for order in changes.rush_orders])
        answer, proposal = try_changes(situation, changes)
        return _with_notes(answer, notes), proposal, situation

    def _situation(
        self, period: str, parts: Sequence[str], *, is_same_source: bool = False
    ) -> tuple[Situation, list[str]]:
        """With no source set, the input that is stored with the version stands in for it."""
        settings, store, now, notes = self._settings, self._store, self._clock(), []
        version = store.current_version(period)
        stored = store.source_input(period, version)
        if stored and (dates := stored.calendar.periods.get(period)) and dates.has_ended(now):
            live = live_period(stored.calendar, store, now)
            basis = f"is of {live}" if live else "counts from the moment that its plan had reached"
            notes.append(f"{period} has ended, so this {basis}.")
            period = live or period
        with no_input_warnings():
            reading: dict[str, Any] = {
                "more_parts": list(dict.fromkeys(parts)),
                "is_same_source": is_same_source,
            }
            at = read_situation(period, settings, store, "events", now, **reading)
        assert at.in_force and at.planned_with
        source, calendar = at.shop.problem, at.shop.calendar
        known = source.parts["part"].to_pylist() + source.parts["listed_as"].drop_null().to_pylist()
        for part in set(parts).difference(known):
            raise InputError(
                f"No order of {period} is for the part {part!r}.{did_you_mean(part, known)} "
                "For another part's routing, name the source with --source."
            )
        notes += notes_on_faulty_orders(source)
        if (learned := at.history.learned_times) is not None:
            notes.append(learning_note(replace(source, learned_times=learned)))
        if at.pending:
            events = count(len(at.pending), "event")
            notes.append(f"Version {version} does not yet reflect {events}. Ask again after the replan.")
        elif stored and lots_of(at.read.source.problem) - lots_of(stored.problem):
            notes.append(
                f"The orders have changed since version {version}. Run `routesel replan`, and ask again."
            )

        def replan(changed: Situation) -> Plan | None:
            read = at.read._replace(source=SourceInput(changed.source, changed.calendar))
            pending = [
                Event(type="orders.changed", period=period, reported_at=now),
                *changed.events[len(at.events) :],
            ]
            shop = Shop(changed.source, changed.calendar, changed.changes)
            asked = replace(
                at, read=read, shop=shop, events=changed.events, pending=pending, in_force=changed.in_force
            )
            job = job_for(asked, settings, store)
            solver = job.solver.model_copy(update={"require_all": False})
            if plan := job.to_publish(None if job.unchanged else solve(job.problem, solver, start=job.start)):
                validate(job.problem, plan, solver.allow_late, freeze_minutes=solver.freeze_minutes)
            return plan

        solver = policy.replan_settings(settings.solver, len(source.orders), settings.replan_time_limit)
        given: dict[str, Any] = {
            "period": period,
            "source": source,
            "calendar": calendar,
            "events": at.events,
            "now": at.now,
            "changes": at.shop.applied,
        }
        solver = policy.inherit(solver, at.planned_with).model_copy(update={"method": "ga"})
        dates = None if at.read.running else calendar.periods.get(period)
        if dates and at.now < dates.start and policy.searches_on(source, solver):
            solver = solver.model_copy(update={"change_penalty": 0.0})  # As its replan would have.
        return Situation(
            **given, in_force=at.in_force, history=at.history, settings=solver, replan=replan
        ), notes


def lots_of(problem: Problem) -> set[tuple[object, ...]]:
    return set(
        zip(
            *problem.orders.select(["order_id", "part", "quantity", "priority", "fault"])
            .to_pydict()
            .values(),
            strict=True,
        )
    )


def warm_up() -> None:
    """Load the kernels, and all that a first answer would import."""
    problem, settings = read_example(), SolverSettings(queues=True, generations=0)
    problem = starting_from(problem, solve(problem, settings))
    validate(problem, CurrentTimetable(problem, settings).plan())


def _with_notes(answer: Answer, notes: list[str]) -> Answer:
    return answer.model_copy(update={"notes": [*notes, *answer.notes]})
