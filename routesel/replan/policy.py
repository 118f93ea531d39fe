"""What a run does about a period, and under which settings."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

from routesel.problem import Problem
from routesel.replan.news import News
from routesel.settings import SolverSettings

Trigger = Literal["plan", "fresh", "schedule", "events"]

# Whatever starts from a stored version keeps these settings of it, unless they are set. Under another
# `allow_late`, for one, any breakdown would defer every order that the version routes late.
INHERITED_SETTINGS = (
    "allow_late",
    "queues",
    "objective",
    "most_late_minutes",
    "due_buffer",
    "spread",
    "late_order_minutes",
)

FIRST_ANSWER_SECONDS = 0.55
REPLAN_LEAST_SECONDS = 2.0
REPLAN_ORDERS_PER_SECOND = 2500
CONTINGENCY_SECONDS_PER_1000_ORDERS = 0.6
CONTINGENCY_MOST_SECONDS = 10.0

_STILL_HOLDS = (News.NONE, News.RECORD)


class Action(Enum):
    KEEP = auto()
    """Solve nothing: the current version still holds."""

    RETIME = auto()
    """Solve nothing: publish the plan in force with the times that the floor's reports lead to."""

    SOLVE = auto()
    """Solve from scratch, and publish the plan."""

    IMPROVE = auto()
    """Solve, and publish the plan only if it is better than the one in force."""

    REPLAN = auto()
    """Solve from the current version, with a penalty for each step that moves, and publish the plan."""


@dataclass(frozen=True, kw_only=True)
class CurrentVersion:
    """What the policy needs to know of a period's current version."""

    solver: SolverSettings
    """The settings that it was solved with."""

    is_replan: bool
    """Whether events caused it."""

    same_inputs: bool
    """Whether it comes from a finished search of the problem as that stands now."""

    news: News | None = None
    """What is new to it, if it is a running plan."""


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What a run knows once it has read the source and the store."""

    trigger: Trigger
    orders: int
    has_pending_events: bool
    current: CurrentVersion | None
    has_only_reports: bool = False
    """Whether all pending events are reports on steps, or take such reports back."""
    is_set_back: bool = False
    """Whether those reports make the retimed plan late, or clearly worse."""


@dataclass(frozen=True)
class Decision:
    action: Action
    solver: SolverSettings


def decide(facts: Facts, solver: SolverSettings, replan_time_limit: float | None = None) -> Decision:
    """What a run is to do, given the user's settings."""
    current = facts.current
    if current is None:
        return Decision(Action.SOLVE, solver)

    for_replan = replan_settings(solver, facts.orders, replan_time_limit)
    if facts.trigger == "events":
        if current.same_inputs or not facts.has_pending_events:
            return Decision(Action.KEEP, solver)
        if facts.has_only_reports and current.news in (News.NONE, News.RECORD, News.TIMES):
            action = Action.IMPROVE if facts.is_set_back else Action.RETIME
        else:
            action = Action.IMPROVE if current.news in _STILL_HOLDS else Action.REPLAN
        return Decision(action, inherit(for_replan, current.solver))
    if facts.trigger == "fresh":
        return Decision(Action.SOLVE, solver)

    was_split = any(
        _same_search(current.solver, part) for part in two_searches(for_replan, facts.orders) or ()
    )
    same_settings = was_split or any(_same_search(current.solver, each) for each in (solver, for_replan))
    if current.news:
        same_aim = all(getattr(solver, name) == getattr(current.solver, name) for name in INHERITED_SETTINGS)
        if current.same_inputs and _same_search(current.solver, solver) and not current.is_replan:
            return Decision(Action.KEEP, solver)
        return Decision(
            Action.IMPROVE if same_aim and current.news in _STILL_HOLDS else Action.REPLAN, solver
        )
    if not (current.same_inputs and same_settings):
        return Decision(Action.SOLVE, solver)
    if current.is_replan and (current.solver.change_penalty or was_split):
        # The penalty may have kept work off its quickest machines, as it does after a repair.
        return Decision(Action.IMPROVE, solver.model_copy(update={"change_penalty": 0.0}))
    return Decision(Action.KEEP, solver)


def has_queues(trigger: Trigger, solver: SolverSettings, planned_with: SolverSettings | None) -> bool:
    """Whether the run that `decide` chooses will have queues. The facts for it depend on that."""
    return (inherit(solver, planned_with) if planned_with and trigger == "events" else solver).queues


def replan_settings(solver: SolverSettings, orders: int, time_limit: float | None = None) -> SolverSettings:
    """The settings of a replan, which starts from a good plan and has people waiting for it."""
    seconds = time_limit or solver.time_limit
    if seconds is None and solver.generations is None and solver.method == "ga":
        by_size = max(REPLAN_LEAST_SECONDS, orders / REPLAN_ORDERS_PER_SECOND)
        seconds = min(by_size, solver.seconds)
    return solver.model_copy(update={"time_limit": seconds})


def searches_on(problem: Problem, solver: SolverSettings) -> bool:
    """Whether the replan of a period that lies ahead starts from the plan in force, free to change all of it.

    With people, tools or material, a short search from scratch falls far behind the plan that it replaces.
    """
    return solver.queues and problem.has_resources and not solver.freeze_minutes


def two_searches(solver: SolverSettings, orders: int) -> tuple[SolverSettings, SolverSettings] | None:
    """A replan's time split into a quick first search and a second one. None where it is not split."""
    first = max(FIRST_ANSWER_SECONDS, orders / REPLAN_ORDERS_PER_SECOND)
    if solver.method != "ga" or solver.generations is not None or solver.seconds < 1.5 * first:
        return None
    quick, rest = (solver.model_copy(update={"time_limit": each}) for each in (first, solver.seconds - first))
    return quick, rest


def contingency_settings(
    solver: SolverSettings, planned_with: SolverSettings, orders: int, time_limit: float | None = None
) -> SolverSettings:
    """The settings of one machine's contingency plan, which is one of many and so gets little time."""
    seconds = time_limit or solver.time_limit
    if seconds is None and solver.generations is None:
        by_size = CONTINGENCY_SECONDS_PER_1000_ORDERS * max(orders / 1000, 1)
        seconds = min(by_size, CONTINGENCY_MOST_SECONDS)
    # Stranded orders are the finding here, not a failure. Only routes are kept, so no more is worked out.
    fixed = {"require_all": False, "alternatives": 0, "fallbacks": False, "threads": 1}
    return inherit(solver, planned_with).model_copy(update={"time_limit": seconds, **fixed})


def inherit(solver: SolverSettings, stored: SolverSettings) -> SolverSettings:
    unset = [name for name in INHERITED_SETTINGS if name not in solver.model_fields_set]
    return solver.model_copy(update={name: getattr(stored, name) for name in unset})


def _same_search(one: SolverSettings, other: SolverSettings) -> bool:
    """The change penalty is left out, because a plan from scratch has no use for it."""
    ignored = {"change_penalty"}
    return one.model_dump(exclude=ignored) == other.model_dump(exclude=ignored)
