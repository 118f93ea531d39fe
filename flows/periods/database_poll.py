"""Read a source's database now and then to see whether it has changed, and leave it alone in between."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from connectors import SourceSettings
from connectors.errors import TransientError
from connectors.sources.stamps import database_checksum, sqlite_stamps

REST_FACTOR = 20
"""After a reading, the database rests at least so many times as long as that took."""

LONGEST_REST_SECONDS = 600

_log = logging.getLogger(__name__)


class DatabasePoll:
    """`checksum` is that of the last reading. `failures` counts the failed attempts since."""

    def __init__(self, source: SourceSettings) -> None:
        self.checksum: object = None
        self.failures = 0
        self._source = source
        self._stamps: object = {}
        self._rested_at = self._due_at = float("-inf")

    def is_due(self) -> bool:
        """A SQLite file shows that it was written, and then need not wait for its turn."""
        now = time.monotonic()
        if not self._source.has_database or now < self._rested_at:
            return False
        return now >= self._due_at or sqlite_stamps(self._source) != self._stamps

    def read(self) -> None:
        stamps = sqlite_stamps(self._source)
        with self.reading():
            self.checksum = database_checksum(self._source)
        self._stamps, self.failures = stamps, 0

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The next poll is counted from the end of this block. The second failure in a row is logged."""
        began = time.monotonic()
        try:
            yield
        except TransientError as error:
            if self._source.has_database:
                self.failures += 1
            if self.failures == 2:
                _log.warning("Changes of the source are not noticed until it can be read again. %s", error)
            raise
        finally:
            ended = time.monotonic()
            self._rested_at = ended + min(REST_FACTOR * (ended - began), LONGEST_REST_SECONDS)
            self._due_at = ended + self._source.poll_seconds
