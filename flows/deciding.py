"""Make a what-if or a promise real: log its events and publish its plan, in one transaction."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from uuid import uuid4

from connectors.store import ConflictError, LogEntry, NotFoundError, Store, StorePosition
from flows.config.settings import Settings
from flows.periods.advisor import Advisor, lots_of
from flows.periods.inputs import no_input_warnings
from flows.periods.job import Job, job_for
from flows.periods.situation import read_situation
from routesel import InputError, InvalidPlanError, Plan, validate
from routesel.replan import policy
from routesel.replan.accepted.orders import is_in_source
from routesel.replan.events import Event
from routesel.replan.outages import affected_periods
from routesel.what_if.asked_times import instant_of
from routesel.what_if.proposal import Proposal
from routesel.what_if.questions import Acceptance, Accepted, Changes, Promise, Reservation, Reserved, WhatIf
from routesel.what_if.situation import Situation

ATTEMPTS = 5
REMEMBERED_TRIALS = 8
# For so long, a plan is published as of the minute for which it was shown, as a slow replan's would be.
SAME_MOMENT = timedelta(minutes=5)

Session = Callable[[], AbstractContextManager[object]]


class _Shown(NamedTuple):
    """A proposal, and where the store and the source stood when it was made."""

    period: str
    proposal: Proposal
    position: StorePosition
    now: datetime
    lots: set[tuple[object, ...]]


class Trial(NamedTuple):
    """A what-if that was answered, and that may be accepted."""

    changes: Changes
    answer: WhatIf
    shown: _Shown | None
    """None once it is accepted."""


class Decider(Advisor):
    """An advisor that remembers its last what-ifs. A new version is announced inside a `session`."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        seconds: float | None = None,
        now: datetime | None = None,
        session: Session = nullcontext,
    ) -> None:
        super().__init__(settings, store, seconds, now)
        self._session, self._publishing = session, threading.RLock()
        self.trials: dict[str, Trial] = {}

    def what_if(self, period: str, changes: Changes) -> WhatIf:
        position = self._position(period)
        answer, proposal, situation = self._try(period, changes)
        trial = uuid4().hex
        answer = answer.model_copy(update={"trial": trial})
        with self._publishing:
            self.trials[trial] = Trial(changes, answer, _shown(situation, proposal, position))
            self.trials = dict(list(self.trials.items())[-REMEMBERED_TRIALS:])
        return answer

    def accept(self, period: str, acceptance: Acceptance) -> WhatIf:
        """Publish a what-if's plan. If the plan has moved on, the figures are new and not `accepted`."""
        with self._publishing:
            if (trial := self.trials.get(acceptance.trial)) is None:
                raise NotFoundError(
                    "That what-if is no longer remembered. Ask it again, and accept the answer."
                )
            if (shown := trial.shown) is None:
                return trial.answer
            holds = self._rush_holds(trial, shown, acceptance.order_id)
            if accepted := self._publish(shown, holds, acceptance.note):
                answer = trial.answer.model_copy(update={"accepted": accepted})
                self.trials[acceptance.trial] = Trial(trial.changes, answer, None)
                return answer
        return self.what_if(period, trial.changes).moved_on()

    def reserve(self, period: str, reservation: Reservation) -> Promise:
        """Promise an order and hold its hours. Where nothing is `reserved`, the first note says why."""
        for _ in range(ATTEMPTS):
            position = self._position(period)
            answer, proposal, situation = self._promise(period, reservation)
            self._check_hold(proposal, reservation.order_id)
            if obstacle := _obstacle(answer, reservation, situation):
                return answer.model_copy(
                    update={"notes": [f"Nothing is reserved: {obstacle}", *answer.notes]}
                )
            (name,) = proposal.new_orders
            hold = proposal.hold(name, answer.end if reservation.chance else None)
            hold |= {"order_id": reservation.order_id, "until": self._lapse(situation.now, hold["due"])}
            if accepted := self._publish(
                _shown(situation, proposal, position), {name: hold}, reservation.note
            ):
                reserved = Reserved(
                    order_id=reservation.order_id,
                    due=hold["due"],
                    lapses=hold["until"],
                    version=accepted.version,
                    event_id=accepted.event_ids[0],
                )
                return answer.model_copy(update={"reserved": reserved})
        raise ConflictError("The plan kept moving on during this promise, so nothing is reserved. Try again.")

    def _lapse(self, now: datetime, due: datetime) -> datetime:
        lapse = now.astimezone(due.tzinfo) + timedelta(days=self._settings.hold_days)
        return lapse.replace(second=0, microsecond=0)

    def _rush_holds(self, trial: Trial, shown: _Shown, order_id: str | None) -> dict[str, dict[str, Any]]:
        """A rush order is held as a promise is. With no due time of its own, it is due when it was to end."""
        proposal, holds = shown.proposal, {}
        if order_id and len(proposal.new_orders) != 1:
            raise InputError("An order id names the rush order, so the what-if must have exactly one.")
        for name, asked, planned in zip(
            proposal.new_orders, trial.changes.rush_orders, trial.answer.rush_orders, strict=True
        ):
            self._check_hold(proposal, order_id or name)
            if planned.deferral:
                raise InputError(f"The rush order cannot be held. {planned.deferral.detail}")
            has_due = asked.due is not None or asked.due_minutes is not None
            hold = proposal.hold(name, proposal.due_time(name) if has_due else None)
            holds[name] = hold | {"order_id": order_id or name, "until": self._lapse(shown.now, hold["due"])}
        return holds

    def _check_hold(self, proposal: Proposal, order_id: str) -> None:
        if not proposal.problem.is_running_plan:
            raise InputError(
                "Only a running plan can hold an order that the source lacks. It takes queues, carry_over "
                "and a periods table, as `routesel init` writes them. Otherwise add the order to the source."
            )
        is_planned = order_id not in proposal.new_orders and is_in_source(proposal.problem, order_id)
        if is_planned or len(self._store.past([order_id])):
            raise InputError(f"There already is an order {order_id!r}, or there has been. Use another id.")

    def _publish(
        self, shown: _Shown, holds: Mapping[str, Mapping[str, Any]], note: str | None
    ) -> Accepted | None:
        """None where the plan has moved on. Reports from the floor that make no order later do not count."""
        now, zone = self._clock(), self._settings.need_source().zone
        given = {"period": shown.period, "note": note, "reported_at": now.astimezone(zone)}
        events = [event.model_copy(update=given) for event in shown.proposal.events]
        events += [Event.model_validate({**hold, **given}) for hold in holds.values()]
        names = {name: hold["order_id"] for name, hold in holds.items()}
        with self._publishing:
            for _ in range(ATTEMPTS):
                job = self._job(shown, events, shown.now if now - shown.now < SAME_MOMENT else now)
                if not (job and (plan := shown.proposal.plan_for(job.problem, job.solver, names))):
                    return None
                try:
                    validate(
                        job.problem, plan, job.solver.allow_late, freeze_minutes=job.solver.freeze_minutes
                    )
                except InvalidPlanError:
                    if job.problem.now_at == shown.proposal.problem.now_at and job.solver.queues:
                        raise
                    return None
                with suppress(ConflictError):
                    return Accepted(version=self._announced(job, plan), event_ids=[x.id for x in events])
        return None

    def _job(self, shown: _Shown, events: Sequence[Event], now: datetime) -> Job | None:
        settings, store = self._settings, self._store
        entries = [LogEntry(event, self._reach(event, shown.period, now)) for event in events]
        with no_input_warnings():
            at = read_situation(shown.period, settings, store, "events", now, decided=entries)
        new_orders = {event.order_id for event in events}
        lots = {lot for lot in lots_of(at.shop.problem) if lot[0] not in new_orders}
        is_applied = all(event in at.shop.applied for event in events if event.changes_shop)
        if self._has_moved_on(shown, at.position) or lots != shown.lots or not is_applied:
            return None
        assert at.planned_with
        job = job_for(at, settings, store)
        solver = policy.replan_settings(settings.solver, len(job.problem.orders), settings.replan_time_limit)
        solver = policy.inherit(solver, at.planned_with).model_copy(update={"require_all": False})
        return replace(job, solver=solver)

    def _has_moved_on(self, shown: _Shown, position: StorePosition) -> bool:
        since = self._store.events(after=shown.position.event_seq)
        if not since.items:
            return position.last_number != shown.position.last_number
        return since.next is not None or not all(each.event.is_of_step for each in since.items)

    def _reach(self, event: Event, period: str, now: datetime) -> list[str]:
        """The other periods whose plans it may change."""
        stored = self._store.source_input(period)
        if event.is_of_outage:
            return affected_periods(event, stored.calendar) if stored else []
        return [each.period for each in self._store.periods() if each.version and each.end and each.end > now]

    def _announced(self, job: Job, plan: Plan) -> int:
        from flows import planning  # This loads Prefect, which a question does without.

        result = planning.publish.fn(job, plan, self._store)
        with self._session():
            planning.announce(job, result, self._settings, self._store)
        return result.version


def _shown(situation: Situation, proposal: Proposal, position: StorePosition) -> _Shown:
    return _Shown(situation.period, proposal, position, situation.now, lots_of(situation.source))


def _obstacle(answer: Promise, reservation: Reservation, situation: Situation) -> str | None:
    if answer.end is None:
        return "the order cannot be routed."
    if answer.meets_due is False:
        return "the order would miss its due time. Leave that out to reserve the earliest end."
    if reservation.end and answer.end > instant_of(reservation.end, situation.calendar.zone, ending=True):
        return "the plan has moved on, and the order would now end later than was shown."
    return None
