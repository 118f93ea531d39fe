"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels.rng import new_rng
from routesel.kernels.timetable import model as kinds
from routesel.kernels.timetable.alone import earliest_ends
from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.board import book_sequence, new_board
from routesel.kernels.timetable.fallbacks import find_detours, new_detours
from routesel.kernels.timetable.insertion import insert_orders
from routesel.kernels.timetable.justification import Guide, book_backward, book_forward
from routesel.kernels.timetable.latest import latest_starts
from routesel.kernels.timetable.schedule import find_starts, lay_out, measure, new_schedule
from routesel.kernels.timetable.tabu.neighbours import new_memory
from routesel.kernels.timetable.tabu.paths import NODE, Graph
from routesel.kernels.timetable.tabu.search import tabu_search
from routesel.kernels.timetable.window import WEIGHTS, begin_sweep, find_tails, new_window, pass_steps

_NO_STEPS, _NO_TIMES, _NO_PRICES = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0)
_NO_GUIDE = Guide(_NO_STEPS, _NO_TIMES, np.zeros((1, 1)), _NO_TIMES, 0.0, 0.0)


def _empty_model() -> kinds.TimetableModel:
    tables = kinds.ORDER, kinds.STEP, kinds.OPTION, kinds.MACHINE, kinds.INTERVAL, kinds.CHANGEOVER
    return kinds.TimetableModel._make(
        [*(np.zeros(0, kind) for kind in (*tables, kinds.PLANT_INTERVAL)), _NO_TIMES, _NO_TIMES]
    )


def warm_up_sequencing() -> None:
    """The one kernel that a solve without queues uses, to see whether its routes would be late."""
    model = _empty_model()
    book_forward(model, new_board(model), _NO_STEPS, _NO_GUIDE)


def warm_up() -> None:
    """The kernels that a solve with queues uses."""
    warm_up_sequencing()
    model, weights = _empty_model(), np.zeros(1, WEIGHTS)
    board, schedule = new_board(model), new_schedule(model)
    window = new_window(model, new_rng(np.random.default_rng(0)))

    earliest_ends(model, _NO_TIMES, _NO_TIMES, _NO_TIMES)
    book_sequence(model, board, _NO_STEPS, _NO_STEPS, _NO_TIMES, _NO_TIMES)
    book_backward(model, board, _NO_STEPS, _NO_GUIDE, _NO_TIMES, _NO_TIMES)
    insert_orders(model, board, _NO_TIMES, _NO_PRICES, _NO_PRICES, _NO_STEPS)
    find_detours(model, board, _NO_TIMES, new_detours(model, _NO_TIMES))
    lay_out(model, _NO_STEPS, _NO_STEPS, schedule)
    measure(model, schedule)
    find_starts(model, schedule, _NO_TIMES, _NO_TIMES)
    latest_starts(model, schedule, _NO_STEPS, _NO_TIMES, _NO_TIMES)
    begin_sweep(model, schedule.tasks, window, _NO_STEPS)
    pass_steps(schedule.tasks, window, _NO_STEPS)
    find_tails(model, schedule.tasks, _NO_STEPS, window.tails, weights)
    anneal(model, schedule, window, _NO_STEPS, 0, weights)

    singles = np.zeros(0, np.float32)
    tails = np.zeros((0, 0), np.float32)
    graph = Graph(np.zeros(0, NODE), _NO_STEPS, tails, singles, singles, singles, _NO_STEPS, _NO_STEPS, 1.0)
    tabu_search(model, schedule, graph, new_memory(model, graph, 1, window.rng), 0, _NO_STEPS, _NO_STEPS)
