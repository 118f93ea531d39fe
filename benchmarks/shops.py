"""Large, tight shops of any size: `python -m benchmarks.shops FOLDER --orders 1000`.

A plan is planted first, and availability and due dates are set just above what it takes. So every shop has
a plan for all its orders, but the quick machines are scarce and a third of the due dates leave little choice.
"""

import argparse
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import routesel

PERIOD = "P1"
MOST_STEPS, WIDEST_GROUP, MOST_PARTS = 8, 8, 20_000
_ROUNDS = 400  # The planted plan looks at the machines' loads again this many times.


def _names(prefix: str, numbers: np.ndarray) -> pa.Array:
    return pa.array([f"{prefix}{n + 1}" for n in range(numbers.max(initial=-1) + 1)], pa.string()).take(
        numbers
    )


def _plant(lots: np.ndarray, machines: np.ndarray, count: int) -> np.ndarray:
    """Each step's place in its group: the quickest, once busy machines have been made to look slower."""
    picks, load = np.zeros(lots.shape[:2], np.int64), np.zeros(count)
    for batch in np.array_split(np.arange(len(lots)), _ROUNDS):
        picks[batch] = (lots[batch] * (400 + load[machines[batch]])).argmin(axis=2)
        lot, machine = (np.take_along_axis(x[batch], picks[batch, :, None], 2) for x in (lots, machines))
        load += np.bincount(machine[lot < np.inf], lot[lot < np.inf], count)
    return picks


def shop_tables(orders: int, seed: int = 1, slack: float = 0.03) -> dict[str, pa.Table]:
    """A shop's input tables. `slack` is the share of each machine that the planted plan leaves free."""
    rng = np.random.default_rng([seed, orders])

    # Machines stand on a floor, in groups of three to eight. The first two of a group take any part.
    groups = int(np.clip(3 * orders**0.25, 5, 55))
    width = rng.integers(3, WIDEST_GROUP + 1, groups)
    group, place = np.nonzero(np.arange(WIDEST_GROUP) < width[:, None])
    count = len(group)
    table_size = np.where(place < 2, 2400, rng.choice([900, 1400, 1900, 2400], count))
    slowness = rng.lognormal(0, 0.2, count)
    spot = rng.uniform(0, 25, count) + 1j * rng.uniform(0, 25, count)
    trip = np.ceil(1 + abs(spot[:, None] - spot))

    # Arrays are by part, step and place in the group, and padded. Process is in tenths of a minute.
    parts, steps = int(np.clip(orders, 1, MOST_PARTS)), min(groups, MOST_STEPS)
    visits = rng.random((parts, groups)).argsort(axis=1)[:, :steps]
    in_route = np.arange(steps) < rng.integers(3, steps + 1, parts)[:, None]
    exists = in_route[:, :, None] & (np.arange(WIDEST_GROUP) < width[visits][:, :, None])
    machine = np.where(exists, np.searchsorted(group, visits)[:, :, None] + np.arange(WIDEST_GROUP), 0)
    work = rng.uniform(20, 200, (parts, steps, 1))
    process = np.rint(work * slowness[machine] * rng.lognormal(0, 0.09, machine.shape))
    setup = rng.integers(10, 61, machine.shape)
    size, per_trip = rng.integers(2, 25, parts) * 100, rng.choice([10, 25, 40], parts)
    fits = exists & (size[:, None, None] <= table_size[machine])

    part = np.append(np.arange(parts), rng.integers(parts, size=max(orders - parts, 0)))[:orders]
    quantity = np.ceil(rng.gamma(2, 9, orders)).astype(np.int64)
    lots = np.where(fits[part], quantity[:, None, None] * process[part] / 10 + setup[part], np.inf)
    picks = _plant(lots, machine[part], count)[:, :, None]
    route = np.take_along_axis(machine[part], picks, 2)[:, :, 0]
    lot = np.where(in_route[part], np.take_along_axis(lots, picks, 2)[:, :, 0], 0)
    moves = (trip[route[:, :-1], route[:, 1:]] * in_route[part][:, 1:]).sum(axis=1)
    duration = lot.sum(axis=1) + moves * np.ceil(quantity / per_trip[part])
    leeway = np.where(rng.random(orders) < 1 / 3, rng.uniform(1, 1.05, orders), rng.uniform(1.25, 3, orders))
    available = np.bincount(route.ravel(), lot.ravel(), count) * (1 + slack)

    names = pa.array([f"G{g + 1}-M{p + 1}" for g, p in zip(group, place, strict=True)])
    row_part, row_step, _ = np.nonzero(exists)
    origin, target = np.nonzero(~np.eye(count, dtype=bool))
    tables = {
        "machines": {"machine": names, "machine_group": _names("G", group), "table_size": table_size},
        "availability": {
            "period": pa.repeat(PERIOD, count),
            "machine": names,
            "available_minutes": np.ceil(available),
        },
        "parts": {"part": _names("part-", np.arange(parts)), "size": size, "trip_quantity": per_trip},
        "routings": {
            "part": _names("part-", row_part),
            "step": 10 * (row_step + 1),
            "machine": names.take(machine[exists]),
            "process_minutes": process[exists] / 10,
            "setup_minutes": setup[exists],
        },
        "transport": {
            "from_machine": names.take(origin),
            "to_machine": names.take(target),
            "trip_minutes": trip[origin, target],
        },
        "orders": {
            "period": pa.repeat(PERIOD, orders),
            "order_id": _names("O", np.arange(orders)),
            "part": _names("part-", part),
            "quantity": quantity,
            "due_minutes": np.ceil(duration * leeway),
        },
    }
    return {name: pa.table(columns) for name, columns in tables.items()}


def make_shop(orders: int, seed: int = 1, slack: float = 0.03) -> routesel.Problem:
    """The shop of `shop_tables` as a problem."""
    return routesel.build_problem(PERIOD, **shop_tables(orders, seed, slack))


def write_shop(folder: str | Path, orders: int, seed: int = 1, slack: float = 0.03) -> Path:
    """Write the shop of `shop_tables` as a folder of Parquet files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in shop_tables(orders, seed, slack).items():
        pq.write_table(table, folder / f"{name}.parquet")
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--orders", type=int, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--slack", type=float, default=0.03, help="share of each machine that is spare")
    print(write_shop(**vars(parser.parse_args())))
