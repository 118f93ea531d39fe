"""Public Generalized Assignment instances, as shops.

A file holds the numbers of agents and of jobs, the costs and the weights (each agents by jobs), and the
capacities. A job becomes an order that leaves a store and is worked on one machine, for its weight. The trip
there takes the rest of its cost, raised for each job by just enough that no trip is negative.
"""

import csv
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.shops import PERIOD
from routesel import InputError


def best_known(folder: Path) -> dict[str, float]:
    """The values in the folder's best_known.csv, with columns `name` and `best`, if there is such a file."""
    if not (path := folder / "best_known.csv").exists():
        return {}
    return {row["name"]: float(row["best"]) for row in csv.DictReader(path.read_text().splitlines())}


def read_instance(path: Path) -> tuple[dict[str, pa.Table], int]:
    """The shop's tables, and the minutes by which its total exceeds the assignment's cost."""
    try:
        agents, jobs, *numbers = map(int, path.read_text().split())
        cost, weight = np.reshape(numbers[:-agents], (2, agents, jobs))
    except ValueError:
        raise InputError(
            f"{path} is not one instance: agents, jobs, the costs, the weights and the capacities."
        ) from None
    lift = np.maximum(weight - cost, 0).max(axis=0)
    machines, names = [f"agent-{a + 1}" for a in range(agents)], [f"job-{j + 1}" for j in range(jobs)]
    machine, part = np.repeat(machines, jobs).tolist(), names * agents
    tables = {
        "machines": {
            "machine": ["store", *machines],
            "machine_group": ["store"] + ["agents"] * agents,
            "table_size": [1] * (agents + 1),
        },
        "availability": {
            "period": [PERIOD] * (agents + 1),
            "machine": ["store", *machines],
            "available_minutes": [1, *numbers[-agents:]],
        },
        "parts": {"part": names, "size": [1] * jobs},
        "routings": {
            "part": names + part,
            "step": [1] * jobs + [2] * len(part),
            "machine": ["store"] * jobs + machine,
            "process_minutes": [0] * jobs + weight.ravel().tolist(),
            "setup_minutes": [0] * (jobs + len(part)),
        },
        "transport": {
            "from_machine": ["store"] * len(part),
            "to_machine": machine,
            "part": part,
            "trip_minutes": (cost - weight + lift).ravel(),
        },
        "orders": {
            "period": [PERIOD] * jobs,
            "order_id": names,
            "part": names,
            "quantity": [1] * jobs,
            "due_minutes": pa.nulls(jobs, pa.float64()),
        },
    }
    return {name: pa.table(columns) for name, columns in tables.items()}, int(lift.sum())
