"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels import breeding, choices, education, fallbacks, plans, regions, rerouting, routes, tree
from routesel.kernels.jit import new_dice
from routesel.model import OPTION, ORDER, STEP, Model


def warm_up() -> None:
    orders, steps, options = (np.zeros(0, kind) for kind in (ORDER, STEP, OPTION))
    model = Model(orders, steps, options, np.zeros(0, np.int64), np.zeros(2, np.int64), np.zeros(2))
    genes, none, room, prices = np.zeros(0, np.int32), np.zeros(0, np.int64), model.capacity, model.fee
    desk = education.new_desk(model, new_dice(np.random.default_rng(0)))
    paths, dice, region = desk.paths, desk.dice, desk.region

    routes.fill_rest(model)
    plans.score(model, genes)
    plans.durations(model, genes)
    rerouting.route_alone(model, none, prices, genes, room, paths)
    rerouting.relieve(model, prices, prices, genes, room, paths, dice)
    rerouting.shed(model, none, genes, room)
    rerouting.settle(model, none, prices, genes, room, paths)
    fallbacks.find_detours(model, genes, room, paths, 0, genes)

    guide = regions.new_guide(model, prices, paths)
    regions.draw(prices, dice)
    regions.grow_region(model, guide, 0, 1, region, desk.weights, dice)
    choices.gather(model, genes, room, none, region, prices, 0.0, 1, paths, desk.choices, True)
    education.educate(model, guide, education.Pupil(genes, room, prices, prices, prices), 0.0, 0.0, desk)
    breeding.cross(model, genes, genes, region)
    breeding.mutate(model, prices, genes, region, 0.0, paths, dice)
    breeding.merge(model, genes, genes, room.copy(), none, prices.copy(), room.copy())
    loads = np.zeros((1, 1), np.int64)
    empty = tree.Tree(room, prices, prices, loads, loads, loads, prices, loads, prices, room)
    tree.explore(empty, 0.0, 0, np.zeros((1, 1), np.int32))
