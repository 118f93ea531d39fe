"""How a plan does when it is played as it stands, with process times that vary.

    python -m benchmarks.queues.played [--orders 200 1000] [--spreads 0.2 0.4] [--seeds 2] [--time-limit 10]

The rival is the search for fixed times, on process times that are longer by a share of the spread. Its limits
on minutes grow with them. Its column is that of the share with the most orders on time.
The player shares no code with the solver.
"""

import argparse
import logging
import time
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

import routesel
from benchmarks import page
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from routesel.columns import with_column
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.current import CurrentTimetable

PADDINGS = 0.6, 1.0
FUTURES = 2000


class Played(NamedTuple):
    on_time: float
    weighted_late_minutes: float
    total_minutes: float
    chances: dict[str, float]


def play(problem: routesel.Problem, plan: routesel.Plan, spread: float, padded_by: float = 1) -> Played:
    """For a shop whose machines never pause. `plan` may be one of process times that were longer."""
    assert not plan.deferred
    sigma, rng = np.sqrt(np.log1p(spread**2)), np.random.default_rng(1)
    orders = {row["order_id"]: row for row in problem.orders.to_pylist()}
    steps = {(row["order_id"], row["step"]): row for row in plan.steps.to_pylist()}
    ends = {name: np.full(FUTURES, row["release_minutes"] or 0.0) for name, row in orders.items()}
    free: dict[str, NDArray[np.float64]] = {}
    total = 0.0
    for row in plan.timetable.sort_by("start_minutes").to_pylist():
        step, order, machine = steps[row["order_id"], row["step"]], row["order_id"], row["machine"]
        process = step["process_minutes"] / padded_by
        start = np.maximum(ends[order] + step["transport_minutes"], free.get(machine, 0))
        real = process * rng.lognormal(-(sigma**2) / 2, sigma, FUTURES)
        ends[order] = free[machine] = start + step["setup_minutes"] + real
        total += process + step["setup_minutes"] + step["transport_minutes"]
    late = {name: np.maximum(ends[name] - row["due_minutes"], 0) for name, row in orders.items()}
    chances = {name: float(np.mean(minutes == 0)) for name, minutes in late.items()}
    weighted = sum(orders[name]["priority"] * minutes.mean() for name, minutes in late.items())
    return Played(float(np.mean(list(chances.values()))), weighted, total, chances)


def measure(orders: int, spread: float, seed: int, seconds: float) -> list[float]:
    problem = routesel.build_problem(PERIOD, **timed_tables(orders, seed)[0])

    def with_padding(factor: float) -> Played:
        longer = pc.multiply(problem.routings["process_minutes"], factor)
        more = pc.multiply(problem.machines["available_minutes"], factor)
        padded = replace(
            problem,
            routings=with_column(problem.routings, "process_minutes", longer),
            machines=with_column(problem.machines, "available_minutes", more),
        )
        return play(problem, routesel.solve(padded, queues=True, time_limit=seconds), spread, factor)

    fixed = with_padding(1.0)
    padded = max((with_padding(1 + x * spread) for x in PADDINGS), key=lambda each: each.on_time)
    settings = routesel.SolverSettings(queues=True, spread=spread, time_limit=seconds)
    plan = routesel.solve(problem, settings)
    ours, began = play(problem, plan, spread), time.perf_counter()
    CurrentTimetable(starting_from(problem, plan), settings).retimed(())
    retiming = time.perf_counter() - began
    off = np.mean([abs(chance - ours.chances[name]) for name, chance in plan.chances.items()])
    return [*fixed[:3], *padded[:3], *ours[:3], float(off), retiming]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, nargs="+", default=[200, 1000])
    parser.add_argument("--spreads", type=float, nargs="+", default=[0.2, 0.4])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    rows = []
    for orders, spread in product(options.orders, options.spreads):
        runs = [measure(orders, spread, seed + 1, options.time_limit) for seed in range(options.seeds)]
        *figures, off, retiming = np.mean(runs, axis=0)
        cells = [
            f"{on_time:.0%} / {late / 1000:,.0f} / {total / figures[2] - 1:+.1%}"
            for on_time, late, total in np.reshape(figures, (3, 3))
        ]
        rows.append([f"{orders:,}", f"{spread}", *cells, f"{off:.3f}", f"{retiming:.2f} s"])
    columns = ["Orders", "Spread", "No spread", "Padded", "With the spread", "Chances off by", "Retiming"]
    print(page.table(columns, rows))


if __name__ == "__main__":
    main()
