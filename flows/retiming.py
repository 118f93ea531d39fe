"""Under `serve`, reports from the floor are retimed with no flow run.

There are thousands a day, and Prefect's record of a run takes as long as the retiming itself. Whatever is
more than a retiming, or fails here, stays pending and is left to the flow `replan`.
"""

from connectors import clock
from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from flows.periods.job import prepare
from flows.periods.second_search import SecondSearches


def retime(period: str, settings: Settings, store: Store, later: SecondSearches) -> None:
    job = later.shortened(prepare(period, settings, store, "events", clock.now()))
    if not job.unchanged:
        return
    if plan := job.to_publish(None):
        planning.validate.fn(job.problem, plan, job.solver)
    result = planning.publish.fn(job, plan, store)
    planning.announce(job, result, settings, store)
    if plan:
        later.offer(job, plan, result.version)
