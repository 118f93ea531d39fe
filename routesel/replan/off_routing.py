"""Steps that have begun where the routing does not have them. They are facts, and the routing gives way."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import TEXT
from routesel.problem import SCHEMAS, Problem
from routesel.replan.progress import Row, Steps

_Routing = dict[int, dict[str, int]]
"""One whole routing: the number of each row in `routings`, by step and machine."""


def with_begun_machines(problem: Problem, steps: Steps, planned: Steps, notes: list[str]) -> Problem:
    """The problem with a `withdrawn` routing row for each such step. If its machine has gone, it is moved."""
    routings: dict[str, dict[str | None, _Routing]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(dict))
    )
    begun = pa.array([name for name, rows in steps.items() if rows], TEXT)
    orders = problem.orders.filter(pc.is_in(problem.orders["order_id"], begun))
    places = np.flatnonzero(pc.is_in(problem.routings["part"], orders["part"].combine_chunks()))
    keys = problem.routings.select(["part", "routing", "step", "machine"]).take(places).to_pydict().values()
    for place, part, routing, step, machine in zip(places.tolist(), *keys, strict=True):
        routings[part][routing][step][machine] = place
    machines, added = problem.machines.select(["machine", "machine_group", "outside"]), dict[object, Row]()
    kinds = {name: kind for name, *kind in zip(*machines.to_pydict().values(), strict=True)}
    for name, part, fixed in zip(
        *orders.select(["order_id", "part", "routing"]).to_pydict().values(), strict=True
    ):
        rows = steps[name]
        choices = {key: each for key, each in routings[part].items() if fixed in (None, key)}
        if not choices or any(_matches(each, rows) == len(rows) for each in choices.values()):
            continue
        current = next((step["routing"] for step in planned.get(name, {}).values()), None)
        chosen = max(choices, key=lambda key: _fit(choices[key], rows, key == current))
        for number, row in list(rows.items()):
            words, candidates = f"Step {number} of order {name}", choices[chosen].get(number)
            if not candidates:
                del rows[number]
                if row["from_floor"] and not row["assumed"]:
                    notes.append(f"{words} was reported, but is not in the order's routing, and is left out.")
            elif row["machine"] not in candidates:
                like = max(candidates, key=lambda each: kinds[each] == kinds.get(row["machine"]))
                if row["machine"] in kinds:
                    (model,) = problem.routings.slice(candidates[like], 1).to_pylist()
                    key = part, chosen, number, row["machine"]
                    added.setdefault(key, model | {"machine": row["machine"], "withdrawn": True})
                    notes.append(
                        f"{words} began on {row['machine']}, which its routing does not have. "
                        f"It has the times of {like}."
                    )
                else:
                    state = "done" if row["state"] == "done" else "interrupted"
                    rows[number] = row | {"machine": like, "state": state}
                    notes.append(
                        f"{words} began on {row['machine']}, which has gone, and is shown on {like}."
                    )
    more = pa.Table.from_pylist(list(added.values()), SCHEMAS["routings"])
    return replace(problem, routings=pa.concat_tables([problem.routings, more])) if added else problem


def _matches(routing: _Routing, rows: Mapping[int, Row]) -> int:
    return sum(row["machine"] in routing.get(number, ()) for number, row in rows.items())


def _fit(routing: _Routing, rows: Mapping[int, Row], is_current: bool) -> tuple[int, bool, int]:
    """The more reported steps a routing has, the better. Then the plan's own, then the more machines."""
    return (
        sum(number in routing for number, row in rows.items() if not row["assumed"]),
        is_current,
        _matches(routing, rows),
    )
