"""Whether routesel's plans come true: eight weeks of a shop, with breakdowns and process times that vary.

    python -m benchmarks.weeks [--orders 1600] [--seeds 3] [--seconds 1] [--use 0.95] [--allowance 1.6]

Every way of running the floor meets the same orders, the same breakdowns and the same process times.
"""

import argparse
import logging
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.weeks.dispatchers import LAST_WEEK, FirstFree, Routesel
from benchmarks.weeks.floor import Floor
from benchmarks.weeks.plant import WEEK, Plant

WAYS: dict[str, dict[str, Any] | None] = {
    "Queues, `due_buffer` 120": {"queues": True, "due_buffer": 120},
    "Queues": {"queues": True},
    "Routes without queues, by due date": {"allow_late": True},
    "First free machine, by due date": None,
}


class Result(NamedTuple):
    on_time: float
    late_minutes: float
    machining_minutes: float
    moved_steps: int | None


def simulate(way: str, seed: int, *, orders: int, seconds: float, use: float, allowance: float) -> Result:
    logging.disable(logging.WARNING)
    plant, solver = Plant(orders, seed, use, allowance), WAYS[way]
    floor = Floor(plant)
    with tempfile.TemporaryDirectory() as folder:
        dispatcher = FirstFree() if solver is None else Routesel(plant, Path(folder), solver, seconds)
        floor.run(dispatcher, LAST_WEEK * WEEK)
        late = [max(floor.ends.get(lot.number, floor.now) - lot.due, 0) for lot in floor.lots]
        on_time = late.count(0) / orders
        return Result(on_time, sum(late), floor.machining_minutes, dispatcher.moved_steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1600)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--seconds", type=float, default=1, help="for a replan; a week's plan has five times that"
    )
    parser.add_argument(
        "--allowance", type=float, default=1.6, help="an order's time, as a multiple of its work"
    )
    parser.add_argument("--use", type=float, default=0.95, help="of the busiest group")
    options = vars(parser.parse_args())
    runs = list(product(WAYS, range(1, options.pop("seeds") + 1)))
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(partial(simulate, **options), *zip(*runs, strict=True)))

    print("| The floor follows | On time | By seed | Minutes late | Machining minutes | Steps moved |")
    print("|---|---|---|---|---|---|")
    for way in WAYS:
        on_time, late, minutes, moved = zip(
            *(r for r, run in zip(results, runs, strict=True) if run[0] == way), strict=True
        )
        cells = [f"{statistics.mean(on_time):.1%}", ", ".join(f"{share:.1%}" for share in on_time)]
        cells += ["" if None in each else f"{statistics.mean(each):,.0f}" for each in (late, minutes, moved)]
        print(f"| {way} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
