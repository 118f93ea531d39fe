"""Solving programs to the tick, and keeping every valid plan that turns up."""

import math
from contextlib import closing
from typing import NamedTuple

from routesel.errors import RouteselError
from routesel.kernels.model import Assignment, Model, Score
from routesel.kernels.routing.evaluate import score
from routesel.settings import SolverSettings
from routesel.solver.exact.formulation import Goal, Program, unit_of
from routesel.solver.exact.highs import watch
from routesel.solver.ranking import sort_key
from routesel.solver.search import SearchContext

_NO_PLAN = ("kInfeasible", "kUnboundedOrInfeasible", "kObjectiveBound")


class Answer(NamedTuple):
    """The least `value` found, and a `bound` that no plan is below: infinite, if there is no plan."""

    value: float = math.inf
    bound: float = 0.0

    @property
    def proven(self) -> bool:
        return self.bound >= self.value


class PlanKey(NamedTuple):
    """The best plan has the least key."""

    score: Score
    tie_break: bytes


class MipSolver:
    """Solves programs of one model. `found` holds the valid plans of all its solves."""

    def __init__(
        self, model: Model, settings: SolverSettings, context: SearchContext, apart: bool = False
    ) -> None:
        """With `apart`, even a small program is solved in a child process."""
        self._apart = apart
        self._model, self._settings, self._context = model, settings, context
        self.found: dict[PlanKey, Assignment] = {}
        self.bound: float | None = None  # The bound that is reported as progress.
        self.has_own_plan = False
        self._best: PlanKey | None = None

    @property
    def best(self) -> Assignment:
        assert self._best is not None
        return self.found[self._best]

    def keep(self, assignment: Assignment) -> Score:
        key = PlanKey(score(self._model, assignment), sort_key(assignment))
        self.found.setdefault(key, assignment)
        self._best = min(self._best or key, key)
        return key.score

    def minimise(
        self,
        program: Program,
        goal: Goal,
        *,
        start: Assignment | None = None,
        share: float = 1.0,
        floor: float = 0.0,
        ceiling: float = math.inf,
        watched: bool = False,
    ) -> Answer:
        """Search for a `share` of the time left, among the plans whose value is at most `ceiling`.

        `floor` is a bound that is known already. With `watched`, the bound is shown as the search's own.
        """
        context, unit = self._context, unit_of(program.goals[goal])
        spare = context.remaining * (1 - share)
        answer = Answer(math.inf if start is None else getattr(self.keep(start), goal), floor)
        while context.remaining > spare and not answer.proven and answer.bound <= ceiling:
            options = {
                "time_limit": context.remaining - spare,
                "random_seed": self._settings.seed,
                "threads": self._settings.threads,
                "mip_rel_gap": 0.0,
                "mip_abs_gap": 0.5 / unit,
                "objective_bound": (ceiling + 0.5) / unit,
            }
            request, sound = program.request(program.goals[goal] / unit, start, options), True
            with closing(watch(request, lambda: context.remaining > spare, self._apart)) as news:
                for kind, content in news:
                    if kind == "plan":
                        assignment = program.assignment_of(content)
                        sound = program.accepts(assignment)
                        if sound:
                            self.has_own_plan = True
                            value = getattr(self.keep(assignment), goal)
                            answer = answer._replace(value=min(answer.value, value))
                    elif kind == "bound":
                        answer = answer._replace(bound=max(answer.bound, _whole(content * unit)))
                    elif kind == "end" and content in _NO_PLAN:
                        answer = answer._replace(bound=math.inf)
                    elif kind == "crash":
                        raise RouteselError(
                            f"HiGHS failed: {content}. Memory may have run out. Try the default method, ga."
                        )
                    answer = answer._replace(bound=min(answer.bound, answer.value, ceiling + 1))
                    self._report(answer.bound if watched else None)
                    if answer.value <= floor:
                        break
            # Only a last plan that broke a rule, by less than HiGHS's tolerance, calls for another solve.
            if sound:
                break
        if answer.bound >= answer.value * (1 - 1e-9):
            answer = answer._replace(bound=answer.value)
        return answer

    def _report(self, bound: float | None) -> None:
        if bound is not None:
            self.bound = bound if 0 < bound < math.inf else None
        self._context.report(0, self.best if self.found else None, self.bound)


def _whole(bound: float) -> float:
    """Values are whole numbers, so a bound is rounded up, after allowing for HiGHS's own rounding."""
    return float(math.ceil(bound - 1e-3 - 1e-10 * abs(bound))) if math.isfinite(bound) else 0.0
