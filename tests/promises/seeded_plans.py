"""Runs with a seed and a number of generations, which must give the recorded plans.

The shops are recorded too, so that a change to a generator changes nothing here. `shop-N` came from
`benchmarks.shops.shop_tables`, and `small-N` from `tests.shops.random_tables`. `shop-plant` is the demo's
plant, which has dates and shifts.
"""

import dataclasses
import json
import platform
from datetime import datetime
from functools import cache
from importlib.metadata import version

import pyarrow as pa

import connectors
import routesel
from tests.promises.recording import as_set, load

_SMALL_SHOPS = [f"small-{seed}" for seed in range(8)]
_PAPER = ["example1 P1", "example2 N5", "example2 N10", "example2 N15", "example2 N20"]
_PAPER_GA = {"method": "paper-ga", "generations": 40}
_QUEUES = {"queues": True, "generations": 2}

# By name: a shop, and the settings of its run.
RUNS = {
    **{f"ga, {shop}": (shop, {"generations": 5}) for shop in _PAPER},
    **{f"paper-ga, {shop}": (shop, _PAPER_GA) for shop in _PAPER},
    **{f"ga, {shop}": (shop, {"generations": 3, "seed": 1}) for shop in _SMALL_SHOPS},
    **{f"ga, {shop}, late": (shop, {"generations": 3, "allow_late": True}) for shop in _SMALL_SHOPS[:4]},
    **{f"paper-ga, {shop}": (shop, _PAPER_GA | {"seed": 2}) for shop in _SMALL_SHOPS[:3]},
    "ga, every optimum": ("example1 P1", {"generations": 5, "alternatives": 50, "tolerance": 0}),
    "ga, roomy": ("shop-100-roomy", {"generations": 4, "seed": 3}),
    "ga, tight": ("shop-40-tight", {"generations": 16, "seed": 1, "alternatives": 5}),
    "ga, tight, one thread": ("shop-40-tight", {"generations": 8, "seed": 2, "threads": 1, "population": 3}),
    "ga, tight, larger": ("shop-200-tight", {"generations": 10}),
    "ga, overloaded": ("shop-60-overloaded", {"generations": 8}),
    "ga, overloaded, late": ("shop-60-overloaded", {"generations": 8, "allow_late": True}),
    "ga, replan": ("shop-100-replan", {"generations": 6}),
    "ga, replan, no penalty": ("shop-100-replan", {"generations": 4, "change_penalty": 0}),
    "paper-ga, roomy": ("shop-100-roomy", _PAPER_GA | {"generations": 10}),
    "paper-ga, replan": ("shop-100-replan", _PAPER_GA | {"generations": 10, "population": 4}),
    "ga, plant": ("shop-plant", {"generations": 3}),
    **{f"queues, {shop}": (shop, _QUEUES) for shop in (*_PAPER[:3], *_SMALL_SHOPS)},
    "queues, finish": ("example2 N10", _QUEUES | {"objective": "finish", "seed": 1}),
    "queues, tight": ("shop-40-tight", _QUEUES | {"due_buffer": 60}),
    "queues, overloaded, late": ("shop-60-overloaded", _QUEUES | {"allow_late": True}),
    "queues, plant": ("shop-plant", _QUEUES),
}


@cache
def _shops():
    return load("shops.json.gz")


def problem_of(run):
    name = RUNS[run][0]
    if name in _PAPER:
        return connectors.read_example(*name.split())
    shop = _shops()[name]
    settings = routesel.InputSettings(**shop.get("settings", {}))
    problem = routesel.build_problem("P1", settings=settings, **shop["tables"])
    if "current" not in shop:
        return problem
    machines = [row | {"down": row["machine"] in shop["down"]} for row in problem.machines.to_pylist()]
    return dataclasses.replace(
        problem,
        machines=pa.Table.from_pylist(machines, problem.machines.schema),
        current=pa.Table.from_pylist(shop["current"], problem.current.schema),
    )


@cache
def plan_of(run):
    return routesel.solve(problem_of(run), **RUNS[run][1])


def describe_plan(plan):
    """All of a plan that does not depend on the clock. It may gain notes, keys and columns."""
    described = plan.to_dict()
    del described["solve_seconds"]
    described["notes"] = as_set(plan.notes)
    # As lists, since one more routed or changed order is another plan.
    described["routes"] = list(plan.routes.items())
    for alternative in described["alternatives"]:
        alternative["changes"] = list(alternative["changes"].items())
    tables = ("steps", "orders", "loads", "fallbacks")
    described |= {name: getattr(plan, name).to_pydict() for name in tables}
    if plan.with_queues:
        described["timetable as a table"] = plan.timetable.to_pydict()
    return json.loads(json.dumps(described, default=datetime.isoformat))


def arithmetic():
    """What decides the last bits of the search's floating-point sums, and so which way it turns.

    Numba, NumPy and OpenBLAS each choose their instructions by the processor, and `exp`, `log` and `pow`
    come from the C library.
    """
    import numba
    import scipy.linalg  # noqa: F401 (loads SciPy's own OpenBLAS)
    from llvmlite import binding
    from numpy.lib.introspect import opt_func_info
    from threadpoolctl import threadpool_info

    blas = [library for library in threadpool_info() if library["user_api"] == "blas"]
    loops = [loop for function in opt_func_info().values() for loop in function.values()]
    return {
        **{package: version(package) for package in ("llvmlite", "numba", "numpy", "scipy")},
        "C library": " ".join((platform.system(), *platform.libc_ver())),
        "Numba's processor": numba.config.CPU_NAME or binding.get_host_cpu_name(),
        "NumPy's instructions": sorted({loop["current"] for loop in loops}),
        "BLAS kernels": sorted({str(library.get("architecture")) for library in blas}),
    }


def describe():
    return {"arithmetic": arithmetic(), "plans": {run: describe_plan(plan_of(run)) for run in RUNS}}
