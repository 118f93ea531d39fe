"""All that a run reads: the source, the version in force, and the events since that version."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from connectors.errors import TransientError
from connectors.store import LogEntry, SourceInput, Store, StorePosition, Version
from flows.config.settings import Settings
from flows.periods.history import read_history
from flows.periods.inputs import PeriodRead, read_input
from flows.periods.learned_times import times_for_run
from flows.periods.running import Running, newest
from routesel import InputError, SolverSettings
from routesel.replan import policy
from routesel.replan.accepted.shop import Shop, changed_shop
from routesel.replan.accepted.supplies import with_same_deliveries
from routesel.replan.events import Event, not_withdrawn
from routesel.replan.past import History
from routesel.replan.policy import Trigger
from routesel.replan.progress import InForce
from routesel.text import shorten

BREAKDOWN_LOCK_WAIT_SECONDS = 5

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Situation:
    """`header` and `planned_with` are of the version in force. A question changes some of this.

    `shop` is what was `read`, with the accepted changes. `decided` are logged only with the next version.
    """

    period: str
    trigger: Trigger
    now: datetime
    queues: bool
    read: PeriodRead
    shop: Shop
    decided: Sequence[LogEntry]
    position: StorePosition
    events: Sequence[Event]
    pending: Sequence[Event]
    header: Version | None
    planned_with: SolverSettings | None
    in_force: InForce | None
    history: History


def read_situation(
    period: str,
    settings: Settings,
    store: Store,
    trigger: Trigger,
    now: datetime,
    trial: LogEntry | None = None,
    more_parts: Sequence[str] = (),
    is_same_source: bool = False,
    decided: Sequence[LogEntry] = (),
) -> Situation:
    """With `is_same_source`, a running plan's stored input serves, if it has all that the run needs."""
    versions = store.current_versions()
    own = next((each for each in versions if each.period == period), None)
    last = own if own and not own.is_running_plan else newest(versions)
    # The position comes first: whatever is published or reported after this moment is then noticed.
    position = store.position(period, last and (last.period, last.version))
    new = tuple(entry.event for entry in decided)
    position = position._replace(
        events=position.events + new, pending=position.pending + new, event_seq=position.event_seq + len(new)
    )
    trials = (trial.event,) if trial else ()
    events, pending = not_withdrawn(position.events + trials), position.pending + trials
    queues = policy.has_queues(trigger, settings.solver, last and store.settings(last.period, last.version))
    if own and own.has_timetable and not queues and "queues" not in settings.solver.model_fields_set:
        _log.warning(
            "Version %s of %s has a timetable, and this plan will have none. Pass --queues to keep one.",
            own.version,
            period,
        )

    # Only a change of orders waits for the source. For other events, the stored input can stand in.
    is_urgent = last and trigger == "events" and any(event.type != "orders.changed" for event in pending)
    try:
        read = None
        if (
            last
            and (is_same_source or not settings.source)
            and (stored := store.source_input(last.period, last.version))
        ):
            read = _stored(period, stored, store, events, now)
        if read is None or (settings.source and not (read.running and read.running.needs_no_source)):
            reading = _impatient(settings) if is_urgent else settings
            read = read_input(
                period, reading, store, now, queues=queues, events=events, more_parts=more_parts
            )
    except (InputError, TransientError) as error:
        if not (last and is_urgent and (stored := store.source_input(last.period, last.version))):
            raise
        note = (
            f"The source could not be read, so this plan uses the input stored with version {last.version}. "
            f"{shorten(' '.join(str(error).split()), 400)}"
        )
        _log.warning("%s: %s", period, note)
        read = _stored(period, stored, store, events, now)._replace(notes=(note,))
        position = position._replace(postponed=tuple(x.id for x in pending if x.type == "orders.changed"))
        pending = tuple(event for event in pending if event.id not in position.postponed)

    head, in_force, history = own, None, History()
    if running := read.running:
        head, in_force, now = running.version, running.in_force, running.now
        unlogged = (each for each in (*new, *trials) if each not in running.events)
        events = not_withdrawn((*running.events, *unlogged))
    elif own and (trigger == "events" or (queues and own.has_timetable)):
        in_force = InForce(store.problem(period, own.version), store.plan_as_stored(period, own.version))
    shop = changed_shop(*read.source, events, now)
    if running:
        history = read_history(shop.problem, running, store, position, trial)
    if in_force:
        undone = {event.event_id for event in position.events + trials}
        in_force = with_same_deliveries(
            in_force,
            added=[event for event in shop.applied if event in pending],
            undone=[event for event in position.events if event.id in undone],
        )
    if settings.learn_times:
        history = history._replace(learned_times=times_for_run(read.source, running, store, is_same_source))
    return Situation(
        period=period,
        trigger=trigger,
        now=now,
        queues=queues,
        read=read,
        shop=shop,
        decided=decided,
        position=position,
        events=events,
        pending=pending,
        header=head and store.version(head.period, head.version),
        planned_with=head and store.settings(head.period, head.version),
        in_force=in_force,
        history=history,
    )


def _impatient(settings: Settings) -> Settings:
    source = settings.need_source()
    wait = {"lock_wait_seconds": min(source.lock_wait_seconds, BREAKDOWN_LOCK_WAIT_SECONDS)}
    return settings.model_copy(update={"source": source.model_copy(update=wait)})


def _stored(
    period: str, stored: SourceInput, store: Store, events: Sequence[Event], now: datetime
) -> PeriodRead:
    if not stored.problem.is_running_plan:
        return PeriodRead(stored)
    running = Running(period, stored.calendar, store, events, now)
    return PeriodRead(running.read_again(stored.problem), running=running)
