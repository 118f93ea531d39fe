"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels.model import OPTION, ORDER, PSEUDO_MACHINE_COUNT, STEP, Model
from routesel.kernels.rng import new_rng
from routesel.kernels.routing import (
    branch_and_bound,
    evaluate,
    fallbacks,
    genetic_operators,
    local_search,
    neighbourhood,
    paper_operators,
    reroute,
    shortest_path,
    subproblem,
)


def _empty_model() -> Model:
    orders, steps, options = (np.zeros(0, kind) for kind in (ORDER, STEP, OPTION))
    capacity = np.zeros(PSEUDO_MACHINE_COUNT, np.int64)
    return Model(orders, steps, options, np.zeros(0, np.int64), capacity, np.zeros(len(capacity)))


def warm_up() -> None:
    """The kernels that any solve may use."""
    model = _empty_model()
    assignment = np.zeros(0, np.int32)
    no_orders = np.zeros(0, np.int64)
    residual = model.capacity
    multipliers = model.penalty_weight
    workspace = local_search.new_workspace(model, new_rng(np.random.default_rng(0)))
    paths, rng, machines = workspace.paths, workspace.rng, workspace.neighbourhood

    shortest_path.fill_times_after(model)
    evaluate.score(model, assignment)
    evaluate.durations(model, assignment)
    reroute.route_alone(model, no_orders, multipliers, assignment, residual, paths)
    reroute.repair_overload(model, multipliers, multipliers, assignment, residual, paths, rng)
    reroute.drop_orders(model, no_orders, assignment, residual)
    reroute.best_insertion(model, no_orders, multipliers, assignment, residual, paths)
    fallbacks.find_detours(model, assignment, residual, paths, 0, assignment)

    stats = neighbourhood.new_stats(model, multipliers, paths)
    neighbourhood.draw(multipliers, rng)
    neighbourhood.grow_neighbourhood(model, stats, 0, 1, machines, workspace.weights, rng)
    subproblem.build_subproblem(
        model,
        assignment,
        residual,
        no_orders,
        machines,
        multipliers,
        0.0,
        1,
        paths,
        workspace.subproblem,
        True,
    )
    candidate = local_search.Candidate(assignment, residual, multipliers, multipliers, multipliers)
    local_search.improve(model, stats, candidate, 0.0, 0.0, workspace)
    genetic_operators.cross(model, assignment, assignment, machines)
    genetic_operators.mutate(model, multipliers, assignment, machines, 0.0, paths, rng)
    genetic_operators.merge(
        model, assignment, assignment, residual.copy(), no_orders, multipliers.copy(), residual.copy()
    )
    loads = np.zeros((1, 1), np.int64)
    empty = branch_and_bound.Tree(
        residual, multipliers, multipliers, loads, loads, loads, multipliers, loads, multipliers, residual
    )
    branch_and_bound.explore(empty, 0.0, 0, np.zeros((1, 1), np.int32))


def warm_up_paper() -> None:
    """The kernels that only the `paper-ga` method uses."""
    model, assignment, rng = _empty_model(), np.zeros(0, np.int32), new_rng(np.random.default_rng(0))
    paper_operators.repair(model, paper_operators.new_users(model), assignment, model.capacity, 0, rng)
    paper_operators.mutate(model, assignment, model.capacity, 0.0, rng)
