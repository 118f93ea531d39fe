"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels import fallbacks, plans, rerouting, routes
from routesel.kernels.jit import new_dice
from routesel.model import OPTION, ORDER, STEP, Model


def warm_up() -> None:
    empty = (np.zeros(0, kind) for kind in (ORDER, STEP, OPTION))
    model = Model(*empty, np.zeros(0, np.int64), np.zeros(2, np.int64), np.zeros(2))  # type: ignore[call-arg]
    genes, orders, room, prices = np.zeros(0, np.int32), np.zeros(0, np.int64), model.capacity, model.fee
    paths, dice = routes.new_paths(model), new_dice(np.random.default_rng(0))
    routes.fill_rest(model)
    plans.score(model, genes)
    plans.durations(model, genes)
    rerouting.route_alone(model, orders, prices, genes, room, paths)
    rerouting.relieve(model, prices, prices, genes, room, paths, dice)
    rerouting.shed(model, orders, genes, room)
    rerouting.settle(model, orders, prices, genes, room, paths)
    fallbacks.find_detours(model, genes, room, paths, 0, genes)
