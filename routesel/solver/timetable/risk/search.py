"""The `ga` method with a spread."""

import os
from routesel.solver.budget import Budget
from routesel.solver.timetable.risk.blend import T
from routesel.solver.timetable.risk.judge import Judge
from routesel.solver.timetable.risk.padding import search_padded
from routesel.solver.timetable.risk.sweeps import Sweeps
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.search import strategy
from routesel.solver.timetable.solution import Solution, best_of


def search(run: Run, starts: list[Solution]) -> Outcome:
    judge = Judge(run)
    best = current = best_of(*map(judge.scored, starts))
    if T("PS", 0.3):
        current = judge.scored(search_padded(run, best, T("PAD", 0.8), T("PS", 0.3), strategy.search))
        best = best_of(best, current)
    budget, sweeps = Budget(run.context, run.settings.generations), Sweeps(run)
    first = budget.used
    log = [round(current.score.cost / 6e10)]
    while budget.used < 1:
        began = run.context.elapsed
        current = judge.scored(sweeps.sweep(current, (budget.used - first) / (1 - first)))
        budget.next_generation(began)
        best = best_of(best, current)
        log.append(round(current.score.cost / 6e10))
    if os.environ.get("V"): print(len(log), log[:: len(log) // 12 + 1], log[-1], round(best.score.cost / 6e10))
    return Outcome([best])
