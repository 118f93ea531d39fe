"""The part of a source that events and schedules need, kept so that each event does not read it again."""

import threading
import time
from collections.abc import Collection
from dataclasses import dataclass

from connectors import SourceSettings, list_periods, read_calendar
from connectors.sources.stamps import source_stamps
from routesel import RouteselError
from routesel.calendar import Calendar

KEPT_SECONDS = 3600


@dataclass(frozen=True)
class SourceSummary:
    """A source's calendar, and all the periods that it names."""

    calendar: Calendar
    periods: Collection[str]


class SourceSummaryCache:
    """Keeps a source's summary, because opening a DuckDB file, even to read it, locks its loader out.

    A database that could not be read is left alone until its next poll, or each sender would wait.
    """

    def __init__(self, source: SourceSettings) -> None:
        self.last: SourceSummary | None = None
        self._source = source.model_copy(update={"lock_wait_seconds": 0})
        self._lock = threading.Lock()
        self._stamps: object = None
        self._read_at = 0.0
        self._failure: tuple[object, RouteselError] | None = None

    def summary(self, *, fresh: bool = False) -> SourceSummary:
        """With `fresh`, a folder or a database is read again even though it does not seem to have changed."""
        with self._lock:
            stamps = source_stamps(self._source)
            is_one_file = self._source.path and self._source.path.is_file() and not self._source.has_database
            has_expired = time.monotonic() - self._read_at >= KEPT_SECONDS or (fresh and not is_one_file)
            if self.last is None or stamps != self._stamps or has_expired:
                self.last = self._read(stamps)
                self._stamps, self._read_at = stamps, time.monotonic()
            return self.last

    def _read(self, stamps: object) -> SourceSummary:
        if self._failure and self._failure[0] == stamps:
            raise self._failure[1].with_traceback(None)
        try:
            return SourceSummary(read_calendar(self._source), list_periods(self._source))
        except RouteselError as error:
            if self._source.has_database:
                self._failure = source_stamps(self._source), error
            raise
