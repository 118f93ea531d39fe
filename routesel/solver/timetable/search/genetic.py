"""A population of timetables, whose children are improved by tabu search or simulated annealing."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from routesel.kernels.timetable.model import NEVER, NONE, links
from routesel.solver.budget import Budget
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import fill_up, frozen_only, insert, urgency
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search import annealing, tabu
from routesel.solver.timetable.solution import Solution, Workspace, best_of, by_time

_SIZE, _CROSSOVER_RATE, _MUTATION_RATE, _MOST_MUTATED = 8, 0.9, 0.3, 3
# A child's effort, for each second of the run. Past `_FULL_EFFORT_STEPS` it gets fewer, slower iterations.
_TABU_ITERATIONS, _ANNEALING_MOVES, _FULL_EFFORT_STEPS = 3000, 20_000, 300
_LEAST_TABU_CHANCE = 0.8
_BLUR = 0.5  # Chance shifts a newcomer's urgencies by up to this share of the timetable's length.
_ALIKE = 0.5  # At first, timetables within this share of the members' mean distance count as alike.
_POLISH_FROM = 0.95
_TABU, _ANNEALING = 0, 1
_NOMINAL_SECONDS = 10.0  # With a number of generations, a child gets the effort that it would in such a run.


class Evolution:
    def __init__(self, run: Run, budget: Budget, starts: list[Solution]) -> None:
        self._run, self._shop, self._budget, self._starts = run, run.shop, budget, starts
        settings, steps = run.settings, len(starts[0].sequence)
        self._size = settings.population or _SIZE
        self._crossover_rate = _CROSSOVER_RATE if settings.crossover_rate is None else settings.crossover_rate
        self._mutation_rate = _MUTATION_RATE if settings.mutation_rate is None else settings.mutation_rate
        seconds = run.context.seconds if settings.generations is None else _NOMINAL_SECONDS
        iterations = _TABU_ITERATIONS * max(seconds, 0.1) * min(_FULL_EFFORT_STEPS / max(steps, 1), 1)
        self._iterations = int(min(iterations, 5 + steps**2))
        self._moves = int(min(_ANNEALING_MOVES * max(seconds, 0.1), 100 + 10 * steps**2))
        self._patience = max(60, steps**2 // 10)
        self._may_use_tabu = tabu.suits_tabu_search(run.shop)
        self._tries, self._successes = np.ones(2), np.ones(2)
        self._spread = 0.0
        self.members: list[Solution] = []

        # An assembly and its parts must come from one parent.
        pairs, count = links(run.shop.model), len(run.shop.model.orders)
        graph = coo_array((np.ones(len(pairs[0])), pairs), shape=(count, count))
        self._assembly = connected_components(graph, directed=False)[1]

    def evolve(self) -> None:
        run, budget = self._run, self._budget
        best, improved = run.offer(self._starts[0]), 0
        while (
            budget.used < _POLISH_FROM and not run.is_proven and budget.generation < improved + self._patience
        ):
            began = run.context.elapsed
            for child, method in list(run.map_jobs(self._child, range(2))):
                self._tries[method] += 1
                self._successes[method] += self._admit(child)
                if run.offer(child, budget.generation + 1) is not best:
                    best, improved = child, budget.generation
            budget.next_generation(began)
        if not run.is_proven and run.settings.generations != 0:
            for polished in list(run.map_jobs(lambda number: self._polish(number, best), range(2))):
                run.offer(polished, budget.generation)

    def _in_time(self) -> bool:
        return bool(self._run.context.remaining)

    def _polish(self, number: int, best: Solution) -> Solution:
        """Settle the minutes, which the tabu search hardly looks at."""
        return annealing.cool(self._run.workspaces[number], best, self._moves, (0.8, 1), self._in_time)

    def _child(self, number: int) -> tuple[Solution, int]:
        workspace = self._run.workspaces[number]
        generator, born = workspace.generator, len(self.members) + number
        if len(self.members) < self._size:
            child = self._starts[born] if born < len(self._starts) else self._newcomer(workspace)
        else:
            child, other = (
                self.members[each] for each in generator.choice(len(self.members), 2, replace=False)
            )
            if generator.random() < self._crossover_rate:
                child = self._cross(workspace, child, other)
            if generator.random() < self._mutation_rate:
                child = self._mutate(workspace, child)
        method = self._method(workspace, child)
        if method == _TABU:
            child = tabu.improve(workspace, child, self._iterations, self._in_time)
        else:
            child = annealing.cool(workspace, child, self._moves, (0, 1), self._in_time)
        return fill_up(workspace, child, self._run.relaxation.routable), method

    def _method(self, workspace: Workspace, child: Solution) -> int:
        """Annealing once only minutes are left to gain. Until then, mostly tabu search."""
        best = self._run.best or child
        if not self._may_use_tabu or child.score.overrun or self._run.relaxation.is_punctual(best):
            return _ANNEALING
        if len(self.members) < self._size:
            return _TABU
        rates = (self._successes / self._tries) ** 2
        chance = max(rates[_TABU] / rates.sum(), _LEAST_TABU_CHANCE)
        return _TABU if workspace.generator.random() < chance else _ANNEALING

    def _newcomer(self, workspace: Workspace) -> Solution:
        """The orders, fitted in by an urgency that is blurred by chance."""
        shop, generator, routable = self._shop, workspace.generator, self._run.relaxation.routable
        span = shop.last_end(self._starts[0])
        orders = parts_first(shop.model, urgency(shop) + _BLUR * span * generator.random(len(routable)))
        end_weight = generator.uniform(0.1, 1)
        return insert(
            workspace, frozen_only(workspace, routable), orders[routable[orders]], end_weight=end_weight
        )

    def _cross(self, workspace: Workspace, first: Solution, second: Solution) -> Solution:
        """Each order takes its route and its times from one parent. The times give the sequence."""
        from_first = (workspace.generator.random(len(self._assembly)) < 0.5)[self._assembly][
            self._shop.order_of
        ]
        assignment, starts, ends = (
            np.where(from_first, getattr(first, name), getattr(second, name))
            for name in ("assignment", "starts", "ends")
        )
        steps = np.append(
            first.sequence[from_first[first.sequence]], second.sequence[~from_first[second.sequence]]
        )
        return workspace.evaluate(assignment, by_time(steps, starts, ends))

    def _mutate(self, workspace: Workspace, child: Solution) -> Solution:
        """Take a few orders out, and fit them in again in a random sequence with the deferred ones."""
        shop, generator, routable = self._shop, workspace.generator, self._run.relaxation.routable
        model, waiting = shop.model, routable & ~shop.routed(child.assignment)
        chosen = waiting.copy()
        chosen[generator.integers(len(chosen), size=generator.integers(1, _MOST_MUTATED + 1))] = True
        orders = parts_first(model, generator.random(len(chosen)))
        orders = orders[(with_followers(model, chosen) & routable)[orders]]
        end_weight = generator.uniform(0.05, 1)
        child = insert(workspace, child, orders, end_weight=end_weight)
        left_out = np.flatnonzero(routable & ~shop.routed(child.assignment))
        if len(left_out) and generator.random() < 0.5:
            # One more goes in past the machines' limits, and the annealing may find room for it.
            unlimited = model._replace(machines=model.machines.copy())
            unlimited.machines["capacity"] = NEVER
            child = insert(
                workspace, child, generator.choice(left_out, 1), end_weight=end_weight, model=unlimited
            )
        return child

    def _admit(self, child: Solution) -> bool:
        """A child competes with a member that is much like it, or else with the worst. True if it wins.

        How near counts as alike shrinks to nothing during the run, so the population narrows slowly.
        """
        distances = [self._distance(child, member) for member in self.members]
        if len(self.members) < self._size:
            self.members.append(child)
            self._spread = float(np.mean(distances)) if distances else 0.0
            return False
        near = _ALIKE * self._spread * (1 - self._budget.used)
        rivals = [place for place, distance in enumerate(distances) if distance <= near]
        if rivals and best_of(*(self.members[place] for place in rivals), child) is not child:
            return False
        place = max(rivals or range(len(self.members)), key=lambda each: self.members[each].score)
        if not child.score < self.members[place].score:
            return False
        self.members[place] = child
        return True

    def _distance(self, first: Solution, second: Solution) -> float:
        """The mean time between a step's starts in the two. Another machine adds the time of a step."""
        differs = first.assignment != second.assignment
        apart = (
            np.abs(first.starts - second.starts) * (first.assignment != NONE) * (second.assignment != NONE)
        )
        return float(apart.mean() + self._shop.step_ticks * differs.mean())
