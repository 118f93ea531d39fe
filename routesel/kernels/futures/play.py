"""Playing a timetable in many futures, by the exact rules of `timetable.timing`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routesel.kernels.jit import hot, kernel
from routesel.kernels.model import Assignment, Floats, Ints, Records
from routesel.kernels.timetable.model import TimetableModel
from routesel.kernels.timetable.schedule import arrival_of, time_step
from routesel.kernels.timetable.timing import earliest_start

QUANTILE_BITS = 12


class Draws(NamedTuple):
    """What decides each step's process time in each future.

    A step with the same `key` meets the same luck in every plan, so chances differ only where plans do.
    """

    keys: NDArray[np.uint64]
    means: Floats  # In ticks.
    sigmas: Floats  # The standard deviation of the logarithm.
    quantiles: Floats  # Of the standard normal distribution.


class Delays(NamedTuple):
    """For each step, sums over the futures in which its order is late."""

    queueing: Floats  # From its lot's arrival until its machine is free.
    running: Floats  # Its process time.


@hot
def _process_in(draws: Draws, step: int, future: int) -> int:
    bits = draws.keys[step] + np.uint64(future) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    sigma, normal = draws.sigmas[step], draws.quantiles[bits >> np.uint64(64 - QUANTILE_BITS)]
    return int(draws.means[step] * np.exp(sigma * (normal - sigma / 2)))


@kernel
def draw_process_times(draws: Draws, future: int, process: Ints) -> None:
    for step in range(len(process)):
        process[step] = _process_in(draws, step, future)


@kernel
def add_delays(
    model: TimetableModel, queueing: Ints, process: Ints, order_ends: Ints, delays: Delays
) -> None:
    """Add one future's figures for the orders that are late in it."""
    for number, order in enumerate(model.orders):
        if order_ends[number] > order.due:
            for step in range(order.first, order.end):
                delays.queueing[step] += queueing[step]
                delays.running[step] += process[step]


@kernel
def play(
    model: TimetableModel,
    tasks: Records,
    sequence: Assignment,
    draws: Draws,
    first_future: int,
    order_ends: NDArray[np.int64],
    delays: Delays,
    spare: NDArray[np.int64],
) -> None:
    """Fill a row of `order_ends` for each future. The tasks are laid out, and keep their queues."""
    setups, queueing, process = spare[0], spare[1], spare[2]
    for step in sequence:
        setups[step] = tasks[step].work - model.options[tasks[step].option].process
    for row in range(len(order_ends)):
        draw_process_times(draws, first_future + row, process)
        for step in sequence:
            task = tasks[step]
            task.work = setups[step] + process[step]
            time_step(model, tasks, step)
        for number, order in enumerate(model.orders):
            order_ends[row, number] = tasks[order.end - 1].leaves
            if order_ends[row, number] > order.due and tasks[order.first].option >= 0:
                for step in range(order.first, order.end):
                    task, arrives = tasks[step], arrival_of(model, tasks, step)
                    could_start = earliest_start(model, task, arrives, 0)
                    queueing[step] = (
                        earliest_start(model, task, arrives, tasks[task.before].end) - could_start
                    )
        add_delays(model, queueing, process, order_ends[row], delays)
