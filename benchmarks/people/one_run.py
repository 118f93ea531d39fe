"""One contender on one shop with people, in a process of its own. It prints its result as JSON."""

import json
import logging
import sys
from pathlib import Path
from typing import Any

import connectors
import routesel
from benchmarks.shops import PERIOD

CONTENDERS = ("routesel", "PyJobShop", "PyJobShop with a start")


def run(contender: str, source: Path, seconds: float, seed: int) -> dict[str, Any]:
    problem = connectors.read_problem(source, PERIOD)
    if contender != CONTENDERS[0]:
        from benchmarks.people.rival import Rival

        return Rival(problem).solve(seconds, seed, with_start=contender == CONTENDERS[2])
    plan = routesel.solve(problem, queues=True, time_limit=seconds, seed=seed)
    routesel.validate(problem, plan)
    assert plan.with_queues
    return {
        "late": len(plan.late),
        "lateness": plan.with_queues.weighted_late_minutes,
        "deferred": len(plan.deferred),
        "first": plan.convergence[0].seconds,
    }


if __name__ == "__main__":
    logging.getLogger("routesel").setLevel(logging.ERROR)
    name, path, limit, number = sys.argv[1:]
    print(json.dumps(run(name, Path(path), float(limit), int(number))))
