"""Under `serve`, a replan publishes a quick plan first, and uses the rest of its time afterwards."""

import time
from contextvars import ContextVar
from dataclasses import dataclass, replace

from flows.periods.job import Job
from routesel import Plan, SolverSettings
from routesel.replan import policy
from routesel.replan.diff import moves
from routesel.replan.policy import Action
from routesel.replan.remaining import starting_from
from routesel.settings import most_moves
from routesel.solver.search import BreakOff

LONGEST_WAIT_SECONDS = 60


@dataclass(frozen=True)
class SecondSearch:
    """A search that may better `plan`, which is published as `version`. `whole` has the time of both."""

    job: Job
    plan: Plan
    version: int
    whole: SolverSettings


class SecondSearches:
    """Those that are still to be made, by period. A newer version's takes the place of an older one's."""

    def __init__(self) -> None:
        self.waiting: dict[str, SecondSearch] = {}
        self.give_way = BreakOff()
        """Set when a replan is waiting. It breaks a second search off."""
        self._set_back_at: float | None = None
        """When reports made the plan late, if no search has followed yet."""

    @property
    def is_overdue(self) -> bool:
        """Whether a stream of reports has held that search up for so long that it goes first."""
        since = self._set_back_at
        return bool(self.waiting) and since is not None and time.monotonic() - since > LONGEST_WAIT_SECONDS

    def searched(self) -> None:
        self._set_back_at = None

    def shortened(self, job: Job) -> Job:
        """A replan with the first part of its time. After reports, the retimed plan comes first."""
        if job.follows_reports:
            is_due = job.action is Action.IMPROVE or self._set_back_at is not None
            return replace(job, action=Action.RETIME, second_search=job.solver if is_due else None)
        parts = policy.two_searches(job.solver, len(job.problem.orders))
        if job.action is not Action.REPLAN or parts is None:
            return job
        return replace(job, solver=parts[0], second_search=parts[1])

    def offer(self, job: Job, plan: Plan, version: int) -> None:
        """Note a published plan. One that is proven best needs no more."""
        self.waiting.pop(job.period, None)
        is_set_back = job.follows_reports and job.second_search
        self._set_back_at = (self._set_back_at or time.monotonic()) if is_set_back else None
        if is_set_back:
            second = replace(
                job, problem=starting_from(job.problem, plan), cause=f"a search after {job.cause}"
            )
            self.waiting[job.period] = SecondSearch(second, plan, version, job.solver)
        elif job.second_search and plan.status != "optimal":
            # The floor may already be working to this plan, so the penalty counts from it.
            problem = starting_from(job.problem, plan) if job.has_begun else job.problem
            whole = job.solver.model_copy(
                update={"time_limit": job.solver.seconds + job.second_search.seconds}
            )
            start = None if job.has_begun or job.solver.queues else plan.routes
            cause = f"a longer search after {job.cause}"
            moved = len(moves(job.problem.current, plan.steps).drop_null())
            left = max(most_moves(job.solver, len(job.problem.current)) - moved, 0)
            solver = job.second_search.model_copy(update={"most_moves": left})
            second = replace(job, problem=problem, solver=solver, cause=cause, start=start)
            self.waiting[job.period] = SecondSearch(second, plan, version, whole)


second_searches: ContextVar[SecondSearches | None] = ContextVar("second_searches", default=None)
