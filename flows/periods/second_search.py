"""Under `serve`, a replan publishes a quick plan first, and uses the rest of its time afterwards."""

import threading
from contextvars import ContextVar
from dataclasses import dataclass, replace

from flows.periods.job import Job
from routesel import Plan, SolverSettings
from routesel.replan import policy
from routesel.replan.diff import moves
from routesel.replan.policy import Action
from routesel.replan.remaining import starting_from
from routesel.settings import most_moves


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
        self.give_way = threading.Event()
        """Set when a replan is waiting. It breaks a second search off."""

    def shortened(self, job: Job) -> Job:
        """A replan with the first part of its time."""
        parts = policy.two_searches(job.solver, len(job.problem.orders))
        if job.action is not Action.REPLAN or parts is None:
            return job
        return replace(job, solver=parts[0], second_search=parts[1])

    def offer(self, job: Job, plan: Plan, version: int) -> None:
        """Note a published plan. One that is proven best needs no more."""
        self.waiting.pop(job.period, None)
        if job.second_search and plan.status != "optimal":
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
