"""What a planner should know about a plan's lot sizes, and about what a plan without queues leaves out."""

import numpy as np
import pyarrow.compute as pc

from routesel.encoding.encode import Encoding
from routesel.kernels.model import Ints
from routesel.problem import Problem
from routesel.text import comma_list

_MOST_NAMED = 5

WORST_YIELD = (
    "The yields of this shop allow too many lot sizes to compare, so every lot is sized for the worst yield "
    "among each step's machines. A plan with smaller lots may be quicker."
)


def plan_notes(encoding: Encoding, options: Ints) -> list[str]:
    """The notes of any plan that takes these options of the unrestricted model."""
    notes = [
        *encoding.progress.notes,
        *(encoding.begun.notes if encoding.begun else ()),
        *_larger_lots(encoding, options),
    ]
    return [*notes, WORST_YIELD] if encoding.options.assumes_worst_yield else notes


def notes_without_queues(encoding: Encoding, too_slow: Ints) -> list[str]:
    """What the plan ignores, and which orders pass as on time though their options are `too_slow`."""
    problem, notes = encoding.problem, []
    needs_queues = {
        "the wait_minutes of routings": (encoding.routings.wait > 0).any(),
        "the after column of orders": len(pc.list_flatten(problem.orders["after"])),
        "the changeovers table": len(problem.changeovers),
        "the times and places of pins": any(
            problem.decisions[column].null_count < len(problem.decisions) for column in ("start_at", "before")
        ),
        "the spread column": pc.max(problem.routings["spread"]).as_py(),
    }
    if ignored := [name for name, is_used in needs_queues.items() if is_used]:
        notes.append(
            f"Queues are off, so the plan ignores {' and '.join(ignored)}. Its status, its bound and its "
            "list of late orders hold only for that simpler shop. Use --queues to plan the real one."
        )
    if ignored := _resources_in(problem):
        notes.append(
            f"Queues are off, so the plan ignores: {'; '.join(ignored)}. The shop may not be able to work "
            "it. Use --queues to plan with them."
        )
    if len(orders := np.unique(_orders_of(encoding, too_slow))):
        names = comma_list(problem.orders["order_id"].take(orders).to_pylist(), _MOST_NAMED)
        notes.append(
            f"{names} will be late: a machine on the route works too few minutes before the due time. "
            "Use --queues to see how late."
        )
    return notes


def _resources_in(problem: Problem) -> list[str]:
    """The tables and columns of people, tools, material and overlap that say something."""
    rows = problem.routings
    columns = [
        name
        for name in ("setup_skill", "run_skill", "attention", "send_ahead")
        if rows[name].null_count < len(rows)
    ]
    columns += ["unbroken"] * bool(pc.any(rows["unbroken"]).as_py())
    has_hours = problem.people["calendar"].null_count < len(problem.people)
    tables = {
        "the people table" + ", with their shifts and downtime" * has_hours: len(problem.people),
        "the tools table and the tool column": len(pc.list_flatten(rows["tools"])),
        "the materials and supplies tables": len(problem.materials),
        f"the column{'s' * (len(columns) > 1)} {', '.join(columns)}": len(columns),
    }
    return [name for name, is_used in tables.items() if is_used]


def _orders_of(encoding: Encoding, options: Ints) -> Ints:
    return encoding.choices.order[encoding.choices.choice[encoding.options.choice_step[options]]]


def _larger_lots(encoding: Encoding, options: Ints) -> list[str]:
    """The orders that must start more pieces than they deliver."""
    if not encoding.options.lots:
        return []
    first = options[encoding.choices.place[encoding.options.choice_step[options]] == 0]
    order, pieces = _orders_of(encoding, first), encoding.options.lot_size[first]
    ordered = encoding.choices.quantity[order]
    larger = (pieces > ordered) & ~encoding.step_states.started[order]
    names = encoding.problem.orders["order_id"].take(order[larger]).to_pylist()
    lots = [
        f"{name} starts {start:,} pieces for {good:,}"
        for name, start, good in zip(names, pieces[larger].tolist(), ordered[larger].tolist(), strict=True)
    ]
    return [f"To allow for yields, {comma_list(lots, _MOST_NAMED)}."] if lots else []
