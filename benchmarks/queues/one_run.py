"""One contender on one shop with queues, in a process of its own. It prints its result as JSON."""

import json
import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pyarrow as pa

import connectors
import routesel
from benchmarks.queues import job_shops
from benchmarks.shops import PERIOD
from routesel.problem import SCHEMAS

SETTINGS: dict[str, dict[str, Any]] = {
    "ga": {},
    "finish": {},
    "population": {"population": 8},
    "no crossover": {"population": 8, "crossover_rate": 0},
    "no population": {},
    "routes first": {},
    "CP-SAT": {"method": "exact", "alternatives": 0, "fallbacks": False},
}


def with_routes_pinned(problem: routesel.Problem, seconds: float, seed: int) -> routesel.Problem:
    """The problem in which each step is pinned where a plan without queues puts it."""
    plan = routesel.solve(problem, time_limit=seconds, seed=seed, allow_late=True, alternatives=0)
    pins = [row | {"state": "pinned", "quantity_done": 0} for row in plan.steps.to_pylist()]
    return replace(problem, progress=pa.Table.from_pylist(pins, SCHEMAS["progress"]))


def run(contender: str, source: Path, seconds: float, seed: int) -> dict[str, Any]:
    """`source` is a folder of tables or a job shop instance."""
    if source.is_dir():
        problem = connectors.read_problem(source, PERIOD)
    elif contender == "PyJobShop":
        return {"value": job_shops.solve_with_pyjobshop(job_shops.read_jobs(source), seconds)}
    else:
        problem = routesel.build_problem(PERIOD, **job_shops.as_tables(job_shops.read_jobs(source)))
    if contender == "routes first":
        problem = with_routes_pinned(problem, seconds, seed)

    objective = "finish" if source.suffix == ".fjs" or contender == "finish" else "minutes"
    settings = {"queues": True, "objective": objective, "time_limit": seconds, "seed": seed}
    try:
        if contender == "no population":
            with patch("routesel.solver.timetable.search.strategy.MOST_STEPS_FOR_POPULATION", 0):
                plan = routesel.solve(problem, **settings)
        else:
            plan = routesel.solve(problem, **settings, **SETTINGS[contender])
    except routesel.InputError:
        return {"outcome": "too large"}
    routesel.validate(problem, plan)
    assert plan.with_queues
    figures = plan.with_queues
    return {
        "deferred": len(plan.deferred),
        "late": figures.late_orders,
        "lateness": figures.weighted_late_minutes,
        "total": plan.total_minutes,
        "value": figures.end_minutes if objective == "finish" else figures.weighted_late_minutes,
        "first": plan.convergence[0].seconds,
    }


if __name__ == "__main__":
    logging.getLogger("routesel").setLevel(logging.ERROR)
    name, path, limit, number = sys.argv[1:]
    print(json.dumps(run(name, Path(path), float(limit), int(number))))
