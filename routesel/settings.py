"""What a user can tell the solver."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

DEFAULT_TIME_LIMIT = 10.0
MOST_SPREAD = 3.0


class SolverSettings(BaseModel):
    """How `solve` searches, and what it may do with orders that do not fit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    method: Literal["ga", "paper-ga", "exact"] = "ga"
    """The genetic algorithm, the published one, or an exact solver: HiGHS, or CP-SAT with queues."""

    time_limit: float | None = Field(default=None, gt=0)
    """Seconds to search. Default: 10, or no limit when generations is set."""

    generations: int | None = Field(default=None, ge=0)
    """Stop after this many generations. With a seed and no time limit, a run repeats exactly."""

    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seed of the random numbers."""

    alternatives: int = Field(default=3, ge=0, le=1_000_000)
    """Plans to keep besides the chosen one."""

    tolerance: float = Field(default=0.01, ge=0, le=10)
    """How much longer than the chosen plan an alternative may be, as a share: 0.01 is 1%."""

    fallbacks: bool = True
    """Work out each order's fallback routes."""

    allow_late: bool = False
    """Route an order that cannot meet its due date, and list it as late, instead of deferring it."""

    require_all: bool = False
    """Fail when an order cannot be routed, instead of deferring it."""

    change_penalty: float = Field(default=120.0, ge=0, le=1e6)
    """In a replan, the minutes that moving a step to another machine must save."""

    linearisation: Literal["flow", "paper"] = "flow"
    """How the exact method makes transport time linear."""

    population: int | None = Field(default=None, ge=2, le=10_000)
    """Members of the population. Default: 6 for ga, 20 for paper-ga; with queues, 8 in a small shop only."""

    crossover_rate: float | None = Field(default=None, ge=0, le=1)
    """Chance that parents are crossed; 0 turns crossover off. Default: the method's own."""

    mutation_rate: float | None = Field(default=None, ge=0, le=1)
    """Chance that a step takes a random machine, or with queues that a child is mutated."""

    threads: int = Field(default=2, ge=1, le=256)
    """Cores to search on. One and two give the same plan for the same seed and generations."""

    queues: bool = False
    """Choose the routes together with a timetable, in which orders wait for machines and shifts."""

    objective: Literal["minutes", "finish", "late-orders"] = "minutes"
    """With queues: least lateness and then minutes; lateness, then finish; or first fewest late orders."""

    most_late_minutes: float | None = Field(default=None, ge=0, le=1e7)
    """With queues, the most working minutes that any order should be late."""

    due_buffer: float = Field(default=0.0, ge=0, le=1e6)
    """With queues, the minutes before its due time by which each order should end."""

    spread: float = Field(default=0.0, ge=0, le=MOST_SPREAD)
    """With queues, how far real process times scatter round the planned ones: 0.3 is 30%."""

    late_order_minutes: float = Field(default=2000.0, ge=0, le=1e7)
    """With a spread, the minutes of lateness that being late at all counts as."""

    late_cost: float = Field(default=10.0, gt=0, le=1e6)
    """With a spread, or in a replan with queues: the minutes that a weighted minute of lateness counts as."""

    most_moves: int | None = Field(default=None, ge=0, le=10**9)
    """The most steps that a large shop's replan with queues moves. Default: 5% of them, and at least 200."""

    freeze_minutes: float = Field(default=0.0, ge=0, le=1e6)
    """In a replan with queues, steps that start within these minutes keep their machine and order."""

    @property
    def seconds(self) -> float:
        """The time limit in force."""
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_TIME_LIMIT if self.generations is None or self.method == "exact" else float("inf")


def most_moves(settings: SolverSettings, steps: int) -> int:
    """The limit for a replan of a plan with so many steps."""
    return max(steps // 20, 200) if settings.most_moves is None else settings.most_moves
