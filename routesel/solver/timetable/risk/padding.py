"""The search for fixed times, on process times that are longer by a share of their spread."""

import copy

import numpy as np

from routesel.kernels.timetable.model import NEVER
from routesel.solver.timetable.resource_workspace import new_workspace
from routesel.solver.timetable.run import Run
from routesel.solver.timetable.search import strategy
from routesel.solver.timetable.solution import Shop, Solution


def search_padded(run: Run, start: Solution, padding: float, share: float) -> Solution:
    """Search for a share of the time that is left. The result has the planned times again."""
    shop, context, settings = _padded(run.shop, padding), run.context_for(share), run.settings
    workspaces = [new_workspace(shop, each.generator) for each in run.workspaces]
    relaxation = run.relaxation.for_longer_times(shop)
    padded = Run(shop, relaxation, settings, context, workspaces, run.map_jobs, lambda *_: None)
    first = padded.offer(workspaces[0].evaluate(start.assignment, start.sequence, start))
    found = strategy.search(padded, [first]).solutions[0]
    return run.workspaces[0].as_soon_as_possible(found, like=found)


def _padded(shop: Shop, padding: float) -> Shop:
    assert shop.scatter
    padded, options, machines = copy.copy(shop), shop.model.options.copy(), shop.model.machines.copy()
    # A longer step that may not pause might fit into no shift.
    is_padded = ~shop.resources.model.needs["unbroken"] if shop.resources else True
    longer = (shop.scatter.means * (1 + padding * shop.scatter.spreads)).astype(np.int64)
    options["process"] = np.where(is_padded & (padding > 0), longer, options["process"])
    # A limit on a machine's minutes is one on planned minutes.
    work, planned = (
        np.bincount(each["machine"], each["process"] + each["least_setup"], len(machines))
        for each in (options, shop.model.options)
    )
    machines["capacity"] = np.minimum(
        machines["capacity"] * np.maximum(work / np.maximum(planned, 1), 1), NEVER
    )
    padded.model, padded.scatter = shop.model._replace(options=options, machines=machines), None
    if shop.resources:
        needs = shop.resources.model.needs.copy()
        needs["batch_ticks"] = needs["batch_ticks"] * (
            options["process"] / np.maximum(shop.model.options["process"], 1)
        )
        padded.resources = shop.resources._replace(model=shop.resources.model._replace(needs=needs))
    padded.step_ticks *= work.sum() / max(planned.sum(), 1)
    return padded
