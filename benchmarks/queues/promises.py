"""How much later a promise ends than the same question with a search of a minute.

    python -m benchmarks.queues.promises [--orders 200 1000] [--questions 5] [--long 60]

Each shop has shifts and is planned for 10 s. Each question repeats one of its last orders.
"""

import argparse
import logging
from dataclasses import replace

import pyarrow as pa

import routesel
from benchmarks import page
from benchmarks.planting import SHIFT
from benchmarks.queues.shops import timed_tables
from benchmarks.shops import PERIOD
from routesel.replan.remaining import starting_from
from routesel.solver.timetable.current import CurrentTimetable
from routesel.what_if.promise import SECONDS


def promised_end(problem: routesel.Problem, lot: dict[str, object], seconds: float) -> float:
    row = pa.Table.from_pylist([lot | {"order_id": "new", "priority": 1}], problem.orders.schema)
    problem = replace(problem, orders=pa.concat_tables([problem.orders, row]))
    plan = CurrentTimetable(problem, routesel.SolverSettings(queues=True)).with_last_order(seconds).after
    routesel.validate(problem, plan)
    return float(plan.orders["end_minutes"][-1].as_py())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, nargs="+", default=[200, 1000])
    parser.add_argument("--questions", type=int, default=5)
    parser.add_argument("--long", type=float, default=60, help="seconds")
    parser.add_argument("--seed", type=int, default=2)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    rows = []
    for orders in options.orders:
        problem = routesel.build_problem(PERIOD, **timed_tables(orders, options.seed, "shifts")[0])
        problem = starting_from(problem, routesel.solve(problem, queues=True))
        lots = problem.orders.select(["part", "quantity"]).to_pylist()[-options.questions :]
        later = [
            promised_end(problem, lot, SECONDS) - promised_end(problem, lot, options.long) for lot in lots
        ]
        within = sum(minutes <= SHIFT for minutes in later)
        rows.append(
            [f"{orders:,}", f"{within} of {len(later)}", ", ".join(f"{x:.0f}" for x in sorted(later))]
        )
    print(page.table(["Orders", "Within a shift", "Working minutes later"], rows))


if __name__ == "__main__":
    main()
