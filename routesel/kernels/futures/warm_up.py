"""One call of every kernel that Python uses, with the argument types of a real solve."""

import numpy as np

from routesel.kernels.futures.annealing import anneal_in_futures, sort_by_mean_ends
from routesel.kernels.futures.energy import RISK_WEIGHTS, mean_slopes, sample_energy
from routesel.kernels.futures.lanes import new_table
from routesel.kernels.futures.play import Delays, Draws, add_delays, draw_process_times, play
from routesel.kernels.futures.sample import Sample
from routesel.kernels.rng import new_rng
from routesel.kernels.timetable.energy import WEIGHTS
from routesel.kernels.timetable.schedule import new_schedule
from routesel.kernels.timetable.segment import new_segment
from routesel.kernels.timetable.warm_up import empty_model


def warm_up() -> None:
    steps, times, floats, singles = (np.zeros(0, kind) for kind in (np.int32, np.int64, float, np.float32))
    model, table, risk = empty_model(), new_table(0), np.zeros(1, RISK_WEIGHTS)
    schedule, segment = new_schedule(model), new_segment(model, new_rng(np.random.default_rng(0)))
    sample, tasks = Sample(table, steps, singles, 1.0, steps, *[table] * 6), schedule.tasks

    draws, delays = Draws(np.zeros(0, np.uint64), floats, floats, floats), Delays(floats, floats)
    draw_process_times(draws, 0, times)
    add_delays(model, times, times, times, delays)
    play(model, tasks, steps, draws, 0, np.zeros((0, 0), np.int64), delays, np.zeros((3, 1), np.int64))
    sample_energy(model, tasks, sample, steps, 1, segment.rng, risk)
    mean_slopes(model, tasks, sample, steps, 0, segment.rng, risk, floats, floats)
    sort_by_mean_ends(model, tasks, segment, sample, steps, 0)
    anneal_in_futures(model, schedule, segment, sample, steps, 0, 0, 0, 0, np.zeros(1, WEIGHTS), risk)
