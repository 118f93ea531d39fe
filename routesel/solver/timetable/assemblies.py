"""The order that assemblies put orders in."""

import numpy as np

from routesel.kernels.model import Flags, Floats, Ints
from routesel.kernels.timetable.model import TimetableModel, links


def parts_first(model: TimetableModel, key: Floats) -> Ints:
    """The orders sorted by a key, but each after those that it needs. Those move up to make it so."""
    follower, needed = links(model)
    key, height = key.astype(float), np.zeros(len(key), np.int64)
    while (height[needed] <= height[follower]).any():
        np.maximum.at(height, needed, height[follower] + 1)
    for _ in range(height.max(initial=0)):
        np.minimum.at(key, needed, key[follower])
    return np.lexsort((-height, key))


def with_followers(model: TimetableModel, orders: Flags) -> Flags:
    """The marked orders, and all that wait for one of them."""
    follower, needed = links(model)
    orders = orders.copy()
    while (orders[needed] & ~orders[follower]).any():
        orders[follower[orders[needed]]] = True
    return orders
