"""Find the order that a report from the floor names: in the plan, else in the source, else in the past."""

import threading
from contextlib import suppress
from datetime import datetime

from connectors.sources.stamps import source_stamps
from connectors.store import NotFoundError, Store
from flows.config.settings import Settings
from flows.periods.inputs import no_input_warnings, read_input
from flows.periods.running import newest
from routesel import InputError
from routesel.calendar import Calendar
from routesel.replan.report_checks import KnownLots
from routesel.reports import KnownLot

_ANY_DAY = 36_500


class LotFinder:
    """It reads a plan's orders, and the source's, only when they have changed. Threads may share it."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings.model_copy(update={"horizon_days": _ANY_DAY}), store
        self._lock = threading.Lock()
        self._planned: tuple[object, KnownLots] | None = None
        self._listed: tuple[object, KnownLots] | None = None

    def in_plan(self) -> KnownLots:
        with self._lock:
            return self._in_plan()

    def find(
        self, planned: KnownLots, name: str, period: str, calendar: Calendar, at: datetime, now: datetime
    ) -> KnownLot:
        """`planned` is from `in_plan`, and `period` is the running one. Raises `RefusedError`."""
        if found := planned.find(name, calendar, at):
            return found
        # The planner hears of a source with faults from the next run.
        with self._lock, suppress(InputError):
            if found := self._in_source(period, now).find(name, calendar, at):
                return found
        if found := self._store.former_lot(name):
            return found
        raise planned.refusal(name)

    def _in_plan(self) -> KnownLots:
        while True:
            version = newest(self._store.current_versions())
            assert version
            with suppress(NotFoundError):  # It has been replaced and pruned meanwhile.
                digests = self._store.order_digests(version.period, version.version)
                if self._planned is None or self._planned[0] != digests:
                    problem = self._store.problem(version.period, version.version)
                    self._planned = digests, KnownLots(problem.whole or problem)
                return self._planned[1]

    def _in_source(self, period: str, now: datetime) -> KnownLots:
        state = period, source_stamps(self._settings.need_source()), self._planned and self._planned[0]
        if self._listed is None or self._listed[0] != state:
            with no_input_warnings():
                read = read_input(period, self._settings, self._store, now, queues=True)
            self._listed = state, KnownLots(read.source.problem)
        return self._listed[1]
