"""A start for a replan in which a delay does not spread: the orders that it hits first go round the others.

Where every machine keeps its order of work, a breakdown of one day soon delays the whole shop by a day.
Nearly any move gains from there, so the search of a very large shop moves more steps than it can bring back.
"""

from collections.abc import Callable

import numpy as np

from routesel.kernels.timetable.model import NEVER, NONE
from routesel.solver.timetable.assemblies import parts_first, with_followers
from routesel.solver.timetable.construction import urgency
from routesel.solver.timetable.making_room import deadlines_of, squeeze_in, taken_out
from routesel.solver.timetable.solution import Solution, Workspace

_MOST_ORDERS = 40
# In mean steps: a delay that may stay, and how far past their deadlines others may be pushed for an order.
_HARMLESS_DELAY, _GRACE = 1, 1


def refit_delayed_orders(workspace: Workspace, start: Solution, in_time: Callable[[], bool]) -> Solution:
    """Take out the order that is delayed first, until none is, and squeeze those in again.

    It is `start` itself if one of them fits nowhere, or the time runs out.
    """
    shop, rest = workspace.shop, start
    planned, goes = shop.model.steps["planned_end"], np.zeros(len(shop.model.orders), bool)
    for _ in range(_MOST_ORDERS):
        steps = rest.sequence[planned[rest.sequence] != NONE]
        delayed = steps[(rest.ends - planned)[steps] > _HARMLESS_DELAY * shop.step_ticks]
        if not len(delayed) or not in_time():
            break
        goes[shop.order_of[delayed[np.argmin(planned[delayed])]]] = True
        goes = with_followers(shop.model, goes) & shop.routed(start.assignment)
        rest = taken_out(workspace, rest, np.flatnonzero(goes))

    orders, grace = parts_first(shop.model, urgency(shop)), int(_GRACE * shop.step_ticks)
    for order in orders[goes[orders]].tolist():
        # What an order that is only partly there seems to end at means nothing.
        deadlines = np.where(goes, NEVER, np.minimum(deadlines_of(shop, rest) + grace, NEVER))
        if not in_time() or not (squeezed := squeeze_in(workspace, rest, order, deadlines)):
            return start
        rest, goes[order] = squeezed, False
    return rest
