"""What people, tools and material allow each order alone, and which orders the supplies cover."""

from typing import NamedTuple

import numpy as np

from routesel.encoding.timetable.resources import ResourceEncoding
from routesel.kernels.model import Flags, Ints, Records
from routesel.kernels.resources.empty_shop import ALONE, earliest_ends_alone
from routesel.kernels.resources.ledger import IS_FULL, clear, new_ledger
from routesel.kernels.resources.model import Pattern, Resources, no_pattern
from routesel.kernels.timetable.bookings import new_bookings
from routesel.kernels.timetable.model import NEVER, TimetableModel
from routesel.solver.timetable.assemblies import parts_first, with_followers


class ShopResources(NamedTuple):
    """`alone` is the earliest that each order could end, and `options_alone` what holds each option up then.

    Orders get the materials of their `demand` in the order of their `turns`.
    """

    encoding: ResourceEncoding
    model: Resources
    planned: Pattern
    alone: Ints
    options_alone: Records
    demand: Records
    turns: Ints


def presolve_resources(model: TimetableModel, encoding: ResourceEncoding) -> ShopResources:
    """This also bars the options that could not be done even in an empty shop."""
    resources, orders, room = encoding.resources, model.orders, 1
    options, leaves = np.zeros(len(model.options), ALONE), np.zeros(len(model.options), np.int64)
    ends, sequence = np.zeros(len(orders), np.int64), parts_first(model, np.zeros(len(orders)))
    while True:
        ledger = new_ledger(resources, new_bookings(model), room)
        clear(resources, ledger)
        earliest_ends_alone(
            model, resources, ledger, no_pattern(len(model.steps)), sequence, options, leaves, ends
        )
        if not ledger.counts[IS_FULL]:
            break
        room *= 4
    resources.needs["is_barred"] = leaves == NEVER
    turns = np.argsort(np.lexsort((orders["due"], -orders["weight"])))
    return ShopResources(
        encoding, resources, encoding.planned, ends, options, encoding.materials.least_demand(), turns
    )


def total_supplies(resources: Resources) -> Ints:
    return resources.supplies["total"][resources.materials["end"] - 1]


def share_out(model: TimetableModel, resources: ShopResources, routable: Flags) -> Flags:
    """The routable orders that get their materials."""
    demand = resources.demand[routable[resources.demand["order"]]]
    left, covered = total_supplies(resources.model), routable.copy()
    is_scarce = np.bincount(demand["material"], demand["amount"], len(left)) > left
    demand = demand[is_scarce[demand["material"]]]
    rivals, firsts = np.unique(demand["order"], return_index=True)
    needs = np.split(demand, firsts[1:])
    for number in np.argsort(resources.turns[rivals]).tolist():
        material, amount = needs[number]["material"], needs[number]["amount"]
        covered[rivals[number]] = (amount <= left[material]).all()
        left[material] -= amount * covered[rivals[number]]
    # An assembly that lacks a component gives its own materials back.
    stranded = with_followers(model, routable & ~covered) & covered
    if stranded[rivals].any():
        return share_out(model, resources, routable & ~stranded)
    return covered & ~stranded
