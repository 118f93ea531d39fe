"""Notice plans that have gone stale with no event: the source has changed, or the previous period has."""

import time

import pyarrow as pa

from connectors import clock
from connectors.errors import TransientError
from connectors.sources.stamps import file_stamps
from connectors.store import Period, Store
from flows.config.settings import Settings
from flows.periods.database_poll import DatabasePoll
from flows.periods.inputs import carries_over, no_input_warnings, previous_period, read_input
from routesel import InputError, Problem
from routesel.calendar import Calendar
from routesel.problem import SCHEMAS
from routesel.replan.events import Event, not_withdrawn
from routesel.replan.policy import has_queues

# A plan may have read a row that was changed, and changed back, between two polls of a database.
COMPARE_AGAIN_SECONDS = 600


class SourceWatch:
    """Logs `orders.changed` for each period whose input is no longer that of its plan.

    The source is read only when its files have changed and come to rest, or when a period or a hold is over.
    A database is polled, and compared with the plans when its rows have changed.
    """

    def __init__(self, settings: Settings, store: Store) -> None:
        source = settings.need_source().model_copy(update={"lock_wait_seconds": 0})
        self._settings, self._store = settings.model_copy(update={"source": source}), store
        self._seen: object = None
        self._checked: object = None
        self._checked_at = time.monotonic()
        self._poll = DatabasePoll(source)

    def look(self) -> bool:
        """Call this every second or two. True when something has changed, and has then stopped changing."""
        periods = [(each.period, self._has_lapsed_hold(each.period)) for each in self._live_periods()]
        source = self._settings.need_source()
        if self._poll.is_due() and any(self._is_watched(period) for period, _ in periods):
            self._poll.read()
        state = file_stamps(source), self._poll.checksum, periods
        has_settled, self._seen = state == self._seen, state
        is_new = state != self._checked
        is_overdue = source.has_database and time.monotonic() - self._checked_at >= COMPARE_AGAIN_SECONDS
        if not has_settled or self._poll.failures or not (is_new or is_overdue):
            return False
        self._checked_at = time.monotonic()
        with self._poll.reading():
            self.check(again=is_new and self._checked is not None)
        self._checked = state
        return is_new

    def check(self, *, again: bool = False) -> None:
        """Compare now. With `again`, a period whose last such event is still pending gets another."""
        for each in self._live_periods():
            pending = self._store.pending(each.period)
            is_waiting = any(event.type == "orders.changed" for event in pending)
            # A new event is tried at once, whereas a failed one waits ever longer.
            if self._is_watched(each.period) and (again if is_waiting else self._differs(each.period)):
                log_change(each.period, self._store)

    def _is_watched(self, period: str) -> bool:
        return self._settings.watch_source or carries_over(period, self._settings, self._store)

    def _live_periods(self) -> list[Period]:
        """The planned periods that have not ended. With no dates: the one in the settings, or the newest."""
        planned, now = [each for each in self._store.periods() if each.version], clock.now()
        live = [each for each in planned if each.end and each.end > now]
        undated = [each for each in planned if not each.end]
        named = [each for each in undated if each.period == self._settings.period]
        if len(undated) > 1 and not named:
            named = [max(undated, key=lambda each: self._store.versions(each.period, limit=1)[0].created_at)]
        return live + (named or undated)

    def _holds(self, period: str) -> list[Event]:
        log = self._store.position(period, (period, self._store.current_version(period))).events
        return [event for event in not_withdrawn(log) if event.type == "order.reserved"]

    def _has_lapsed_hold(self, period: str) -> bool:
        return any(hold.until and hold.until <= clock.now() for hold in self._holds(period))

    def _differs(self, period: str) -> bool:
        """A source with faults differs. The run that follows reports them."""
        queues = has_queues("events", self._settings.solver, self._store.settings(period))
        if self._has_lapsed_hold(period):
            return True
        holds, now = self._holds(period), clock.now()
        try:
            with no_input_warnings():
                read = read_input(period, self._settings, self._store, now, queues=queues, events=holds)
        except TransientError:
            raise
        except InputError:
            return True
        if read.running and (stored := self._store.source_input(period, self._store.current_version(period))):
            return _as_listed(read.source.problem) != _as_listed(stored.problem)
        return not self._store.has_source_input(read.source.problem)


def _as_listed(problem: Problem) -> list[pa.Table]:
    """A running plan's input, less what changes as time passes."""
    tables = [getattr(problem, name) for name in SCHEMAS if name not in ("order_dates", "carried")]
    return [*tables, problem.order_dates.drop_columns("routing_at")]


def log_change(period: str, store: Store) -> None:
    store.record_event(Event(type="orders.changed", period=period, reported_at=clock.now()))


def pass_on(period: str, calendar: Calendar, settings: Settings, store: Store) -> None:
    """After a period's new version, have the next period replanned if that takes on its orders."""
    planned = [each.period for each in store.current_versions()]
    for name in planned:
        previous = previous_period(name, planned, calendar)
        is_next = previous is not None and previous.name == period
        if is_next and carries_over(name, settings, store) and not store.pending(name):
            log_change(name, store)
