"""Search a timetable in which some steps are pinned to a time, or ahead of another order.

A search may push such a step back, and mending that delays other work. So the search runs in rounds. Once it
has missed a pin, the later rounds freeze that step and all that must come before it, and improve the rest.
"""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from routesel.kernels.model import Flags
from routesel.kernels.timetable.model import NONE
from routesel.solver.timetable.keeping_pins import best_with_pins
from routesel.solver.timetable.resource_workspace import new_workspace
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.solution import Shop, Solution

Search = Callable[[Run, list[Solution]], Outcome]

_ROUND_SHARES = (0.35, 0.6, 1.0)  # Of the time that is left.


def search_round_pins(run: Run, starts: list[Solution], search: Search) -> Outcome:
    shop, workspace = run.shop, run.workspaces[0]
    best, held = best_with_pins(workspace, *starts), np.zeros(len(shop.pins), bool)
    for share in _ROUND_SHARES:
        outcome = search_behind_pins(run, best, held, search, share)
        missed = shop.misses(outcome.solutions[0]) > shop.misses(best)
        outcome = without_new_misses(run, best, outcome)
        run.best = best = outcome.solutions[0]
        held |= missed
        if not missed.any() and (run.settings.generations is not None or run.is_proven):
            break
    return outcome


def without_new_misses(run: Run, start: Solution, outcome: Outcome) -> Outcome:
    """The outcome of a search, mended if it misses a pin by more than the solution that it started from."""
    if not (run.shop.misses(outcome.solutions[0]) > run.shop.misses(start)).any():
        return outcome
    return replace(outcome, solutions=[best_with_pins(run.workspaces[0], start, outcome.solutions[0])])


def search_behind_pins(run: Run, start: Solution, held: Flags, search: Search, share: float) -> Outcome:
    """Search for a share of the time that is left, with the `held` pins' steps where they are in `start`."""
    shop, context = run.shop, run.context_for(share)
    most_moves = max(run.most_moves, shop.moves(start))
    part = replace(run, context=context, best=None, best_refused=None, most_moves=most_moves)
    if held.any():
        steps = [pin.step for pin, is_held in zip(shop.pins, held, strict=True) if is_held]
        part.shop = _with_frozen(shop, start, _coming_before(shop, start, steps))
        part.workspaces = [new_workspace(part.shop, each.generator) for each in run.workspaces]
    free = start.sequence[~part.shop.model.steps["frozen"][start.sequence]]
    outcome = search(part, [part.offer(part.workspaces[0].evaluate(start.assignment, free, start))])
    run.most_moves = min(run.most_moves, part.most_moves)  # Or each round could double the steps moved.
    if not held.any():
        return outcome
    found = outcome.solutions[0]
    whole = part.shop.whole(found)
    sequence = whole[~shop.model.steps["frozen"][whole]]
    return Outcome([run.workspaces[0].evaluate(found.assignment, sequence, found)], notes=outcome.notes)


def _coming_before(shop: Shop, solution: Solution, steps: list[int]) -> Flags:
    """These steps, those that they wait for, those ahead of any of them in its queue, and so on."""
    sequence, queued = solution.sequence, shop.model.machines["queued"]
    machines, turns = shop.model.options["machine"][solution.assignment[sequence]], np.arange(len(sequence))
    found = shop.needed_by(steps)
    while True:
        last_turn = np.full(len(queued), NONE)
        np.maximum.at(last_turn, machines[found[sequence]], turns[found[sequence]])
        ahead = sequence[(turns < last_turn[machines]) & queued[machines] & ~found[sequence]]
        if not len(ahead):
            return np.asarray(found & (solution.assignment != NONE))
        found |= shop.needed_by(ahead.tolist())


def _with_frozen(shop: Shop, solution: Solution, steps: Flags) -> Shop:
    changed, records = copy.copy(shop), shop.model.steps.copy()
    records["frozen"] |= steps
    changed.model = shop.model._replace(steps=records)
    changed.frozen = np.concatenate([shop.frozen, solution.sequence[steps[solution.sequence]]])
    changed.frozen_options = np.where(steps, solution.assignment, shop.frozen_options).astype(np.int32)
    return changed
