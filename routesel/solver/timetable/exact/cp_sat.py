"""Minimising the levels one by one on CP-SAT. A child process runs this very module."""

import math
import os
import pickle
import sys
import threading
import time

import numpy as np
from ortools.sat.python import cp_model

from routesel.processes import Parent
from routesel.solver.timetable.exact.formulation import Program
from routesel.solver.timetable.exact.levels import Level, levels_of
from routesel.solver.timetable.exact.messages import CpSatRequest, Proof, Tell

_SHARE = 0.8  # Of the time that is left, for a level that is not the last.


class _TimeIsUp(Exception):
    pass


class Minimiser(cp_model.CpSolverSolutionCallback):
    """Solves a request, and tells of each timetable and each proof as it comes."""

    def __init__(self, request: CpSatRequest, tell: Tell) -> None:
        super().__init__()
        self._request, self._tell, self._stop = request, tell, threading.Event()
        self._solver = cp_model.CpSolver()
        self._solver.parameters.num_workers = request.threads
        self._solver.parameters.random_seed = request.seed
        self._solver.parameters.catch_sigint_signal = False
        # Probing is slow on large shops, and each level pays for its own presolve.
        self._solver.parameters.cp_model_probing_level = 0
        self._solver.parameters.max_presolve_iterations = 1
        self._values: list[int] = []
        self._reached: list[int] = []  # Each level, in the solution of `_values`.

    def run(self) -> None:
        try:
            self._minimise_levels()
        except _TimeIsUp:
            pass
        except Exception as error:
            self._tell(("crash", repr(error)))
        self._tell(("end", None))

    def interrupt(self) -> None:
        """Any thread may call this. CP-SAT misses a call that comes just as it starts, so repeat it."""
        self._stop.set()
        self._solver.stop_search()

    def on_solution_callback(self) -> None:
        values = np.array(list(self.response_proto.solution), np.int64)
        self._tell(("timetable", self._program.timetable(values)))

    def _seconds_left(self) -> float:
        seconds = self._request.deadline - time.time()
        if seconds <= 0 or self._stop.is_set():
            raise _TimeIsUp
        return seconds

    def _minimise_levels(self) -> None:
        """A level that is not proven in its share of the time gets what the later ones leave."""
        self._program = Program(self._request, self._seconds_left)
        self._levels = levels_of(self._request, self._program)
        if not self._solve(self._program.with_first_timetable(), 1):
            return
        proven, proof = 0, Proof()
        while proven < len(self._levels):
            for place in range(proven, len(self._levels)):
                share = _SHARE if place + 1 < len(self._levels) else 1
                bound = self._minimise(place, share)
                if place == proven:
                    proof = self._with_bound(proof, place, bound)
                    self._tell(("proof", proof))
                    proven += bound >= self._reached[place]
        self._tell(("timetable", self._program.timetable(np.array(self._values, np.int64))))
        self._tell(("proof", proof._replace(optimal=all(level.is_exact for level in self._levels))))

    def _minimise(self, place: int, share: float) -> int:
        """Lower one level, and let none before it rise. Returns its proven bound."""
        if not self._reached[place]:
            return 0
        constraints = self._program.constraints.clone()
        for level, reached in zip(self._levels[: place + 1], self._reached, strict=False):
            constraints.add(level.total <= reached)
        constraints.minimize(self._levels[place].total)
        constraints.proto.solution_hint.vars.extend(range(len(self._values)))
        constraints.proto.solution_hint.values.extend(self._values)
        if not self._solve(constraints, share, watched=True):
            return 0
        if self._solver.response_proto.status == cp_model.OPTIMAL:
            return self._reached[place]
        return math.floor(self._solver.best_objective_bound * (1 - 1e-12))

    def _solve(self, constraints: cp_model.CpModel, share: float, watched: bool = False) -> bool:
        """Whether CP-SAT found a solution, which is then kept. The constraints always have one."""
        solver = self._solver
        solver.parameters.max_time_in_seconds = share * self._seconds_left()
        status = solver.solve(constraints, self if watched else None)
        if status == cp_model.UNKNOWN:
            return False
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            raise RuntimeError(f"{solver.status_name(status)} {constraints.validate()[:200]}".strip())
        self._values = list(solver.response_proto.solution)
        self._reached = [solver.value(level.total) for level in self._levels]
        return True

    def _with_bound(self, proof: Proof, place: int, bound: int) -> Proof:
        level = self._levels[place]
        if level.is_exact and level.name == "deferred":
            return proof._replace(least_deferred=max(proof.least_deferred, bound))
        if (
            level.is_exact
            and level.name == "cost"
            and all(map(_leaves_a_bound, self._levels[:place], self._reached))
        ):
            return proof._replace(least_cost=max(proof.least_cost, bound))
        return proof


def _leaves_a_bound(level: Level, reached: int) -> bool:
    """Whether a bound on the cost, with this level held, holds for all timetables that are as late."""
    is_of_lateness = level.name in ("excess", "late_orders", "lateness")
    return level.name == "deferred" or (is_of_lateness and level.is_exact and not reached)


if __name__ == "__main__":
    given = pickle.load(sys.stdin.buffer)
    Minimiser(given, Parent(on_stop=lambda: os._exit(0)).send).run()
