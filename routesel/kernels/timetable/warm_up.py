"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels.rng import new_rng
from routesel.kernels.timetable import model as kinds
from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.bookings import book_sequence, new_bookings
from routesel.kernels.timetable.dispatch import dispatch
from routesel.kernels.timetable.empty_shop import earliest_ends
from routesel.kernels.timetable.energy import WEIGHTS, find_latest_ends
from routesel.kernels.timetable.fallbacks import find_other_routes, new_fallbacks
from routesel.kernels.timetable.floor import RANK, Rule, new_floor
from routesel.kernels.timetable.forward_backward import Guide, book_backward, book_forward
from routesel.kernels.timetable.insertion import insert_orders
from routesel.kernels.timetable.latest_starts import latest_starts
from routesel.kernels.timetable.order_of_work import compare_queues
from routesel.kernels.timetable.schedule import find_starts, lay_out, let_lots_arrive, measure, new_schedule
from routesel.kernels.timetable.segment import begin_sweep, new_segment, pass_steps
from routesel.kernels.timetable.tabu.neighbours import new_memory
from routesel.kernels.timetable.tabu.paths import NODE, Graph
from routesel.kernels.timetable.tabu.search import tabu_search
from routesel.kernels.timetable.target_ends import BUYER, Market, choose_ends

_NO_STEPS, _NO_TIMES, _NO_PRICES = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0)
_NO_GUIDE = Guide(_NO_STEPS, _NO_TIMES, np.zeros((1, 1)), _NO_TIMES, 0.0, 0.0)
NO_RULE = Rule(np.zeros(0, RANK), 0.0, 0.0, 0.0, 0.0, 0, 0, 0)


def empty_model() -> kinds.TimetableModel:
    tables = kinds.ORDER, kinds.STEP, kinds.OPTION, kinds.MACHINE, kinds.INTERVAL, kinds.CHANGEOVER
    return kinds.TimetableModel._make(
        [
            *(np.zeros(0, kind) for kind in (*tables, kinds.PLANT_INTERVAL, kinds.INTERVAL)),
            _NO_TIMES,
            _NO_TIMES,
        ]
    )


def warm_up_sequencing() -> None:
    """The one kernel that a solve without queues uses, to see whether its routes would be late."""
    model = empty_model()
    book_forward(model, new_bookings(model), _NO_STEPS, _NO_GUIDE)


def warm_up() -> None:
    """The kernels that a solve with queues uses."""
    warm_up_sequencing()
    model, weights = empty_model(), np.zeros(1, WEIGHTS)
    bookings, schedule = new_bookings(model), new_schedule(model)
    segment = new_segment(model, new_rng(np.random.default_rng(0)))

    earliest_ends(model, _NO_TIMES, _NO_TIMES, _NO_TIMES)
    book_sequence(model, bookings, _NO_STEPS, _NO_STEPS, _NO_TIMES, _NO_TIMES)
    book_backward(model, bookings, _NO_STEPS, _NO_GUIDE, _NO_TIMES, _NO_TIMES)
    insert_orders(model, bookings, _NO_TIMES, _NO_PRICES, _NO_PRICES, _NO_STEPS)
    find_other_routes(model, bookings, _NO_TIMES, new_fallbacks(model, _NO_TIMES))
    lay_out(model, _NO_STEPS, _NO_STEPS, schedule)
    measure(model, schedule)
    compare_queues(model, schedule.tasks)
    find_starts(model, schedule, _NO_TIMES, _NO_TIMES)
    let_lots_arrive(model, schedule.tasks, _NO_STEPS, _NO_TIMES)
    latest_starts(model, schedule, _NO_STEPS, _NO_TIMES, _NO_TIMES)
    begin_sweep(model, schedule.tasks, segment, _NO_STEPS)
    pass_steps(schedule.tasks, segment, _NO_STEPS)
    find_latest_ends(model, schedule.tasks, _NO_STEPS, segment.latest_ends, weights)
    anneal(model, schedule, segment, _NO_STEPS, 0, weights)

    singles = np.zeros(0, np.float32)
    remaining = np.zeros((0, 0), np.float32)
    dispatch(model, bookings, NO_RULE, new_floor(model), _NO_PRICES, _NO_STEPS)
    items, table = np.zeros((0, 0), np.int64), remaining
    market = Market(np.zeros(0, BUYER), _NO_TIMES, _NO_TIMES, items, table, singles, singles, table)
    choose_ends(model, market, 0.0, _NO_PRICES, table, singles)

    graph = Graph(
        np.zeros(0, NODE), _NO_STEPS, remaining, singles, singles, singles, _NO_STEPS, _NO_STEPS, 1.0
    )
    tabu_search(model, schedule, graph, new_memory(model, graph, 1, segment.rng), 0, _NO_STEPS, _NO_STEPS)
