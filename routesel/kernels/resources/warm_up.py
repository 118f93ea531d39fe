"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels.resources import model as kinds
from routesel.kernels.resources.dispatch import dispatch
from routesel.kernels.resources.empty_shop import ALONE, earliest_ends_alone
from routesel.kernels.resources.energy import WEIGHTS
from routesel.kernels.resources.exchange import exchange_orders, new_scratch
from routesel.kernels.resources.fallbacks import find_detours
from routesel.kernels.resources.insertion import Choice, book_steps
from routesel.kernels.resources.layout import copy_times, follow, pull_forward
from routesel.kernels.resources.ledger import clear, new_ledger
from routesel.kernels.rng import new_rng
from routesel.kernels.timetable.bookings import new_bookings
from routesel.kernels.timetable.fallbacks import new_fallbacks
from routesel.kernels.timetable.floor import new_floor
from routesel.kernels.timetable.model import INTERVAL
from routesel.kernels.timetable.schedule import new_schedule
from routesel.kernels.timetable.warm_up import NO_RULE, empty_model


def warm_up() -> None:
    steps, times, costs, flags = (np.zeros(0, kind) for kind in (np.int32, np.int64, float, bool))
    tables = kinds.NEED, kinds.USE, kinds.RANGE, np.int64, kinds.HOURS, INTERVAL, np.int64, kinds.RANGE
    model = empty_model()
    resources = kinds.Resources._make([*(np.zeros(0, x) for x in (*tables, kinds.SUPPLY, np.int64)), 0, 0, 0])
    ledger, choice = new_ledger(resources, new_bookings(model), 1), Choice(costs, costs, times, 0.0, 0.0, 0.0)
    shop, scratch = (
        (model, resources, ledger, kinds.no_pattern(0)),
        new_scratch(model, new_rng(np.random.default_rng(0))),
    )

    clear(resources, ledger)
    earliest_ends_alone(*shop, times, np.zeros(0, ALONE), times, times)
    follow(*shop, steps, steps, flags)
    pull_forward(*shop, steps, 0)
    copy_times(model, ledger.bookings, new_schedule(model).tasks)
    book_steps(*shop, choice, steps, steps, flags)
    dispatch(*shop, choice, NO_RULE, new_floor(model), flags)
    exchange_orders(*shop, choice, scratch, times, 0, np.zeros(1, WEIGHTS))
    find_detours(*shop, choice, times, new_fallbacks(model, times), scratch.saved)
