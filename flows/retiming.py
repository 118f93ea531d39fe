"""Under `serve`, reports from the floor are retimed with no flow run.

There are thousands a day, and Prefect's record of a run takes as long as the retiming itself. Whatever is
more than a retiming, or fails here, stays pending and is left to the flow `replan`.
"""

import time
from concurrent.futures import ThreadPoolExecutor

from connectors import clock
from connectors.sources.stamps import source_stamps
from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from flows.periods.job import job_for
from flows.periods.second_search import SecondSearches
from flows.periods.situation import read_situation

# Time alone changes what a source says, as when an order comes within `horizon_days`.
READ_AGAIN_SECONDS = 600


class Retimer:
    """It reads the source only when that has changed, or now and then."""

    def __init__(self, settings: Settings, store: Store, later: SecondSearches) -> None:
        self._settings, self._store, self._later = settings, store, later
        self._stamps: object = None
        self._read_at = 0.0
        self.sender = ThreadPoolExecutor(1, "notifications")  # A slow service must not hold up reports.

    def retime(self, period: str) -> None:
        settings, store = self._settings, self._store
        stamps, began = source_stamps(settings.need_source()), time.monotonic()
        is_same = stamps == self._stamps and began - self._read_at < READ_AGAIN_SECONDS
        situation = read_situation(period, settings, store, "events", clock.now(), is_same_source=is_same)
        job = self._later.shortened(job_for(situation, settings, store))
        if not job.unchanged:
            return
        if plan := job.to_publish(None):
            planning.validate.fn(job.problem, plan, job.solver)
        result = planning.publish.fn(job, plan, store)
        if not (is_same or situation.read.notes):  # A note says that the source could not be read.
            self._stamps, self._read_at = stamps, began
        planning.announce(job, result, settings, store, self.sender)
        if plan:
            self._later.offer(job, plan, result.version)
