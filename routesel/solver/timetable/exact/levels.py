"""The levels by which timetables compare, as objectives of the constraint program. See `Goal.rank`."""

from fractions import Fraction
from math import lcm
from typing import Literal, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from routesel.kernels.model import Ints
from routesel.kernels.timetable.model import NEVER
from routesel.solver.timetable.exact.formulation import Program
from routesel.solver.timetable.exact.messages import CpSatRequest

_LARGEST = 2**60  # CP-SAT refuses a sum that could pass 64 bits.
_FINEST = 10**9  # A weight is taken as the nearest fraction whose denominator is no larger.

Name = Literal["deferred", "excess", "late_orders", "lateness", "buffer", "finish", "cost", "replan"]


class Level(NamedTuple):
    """A sum to minimise, which is never negative. If its weights had to be rounded, it proves nothing."""

    name: Name
    total: LinearExprT
    is_exact: bool = True


class _Term(NamedTuple):
    weight: Fraction
    amount: LinearExprT
    most: int


def levels_of(request: CpSatRequest, program: Program) -> list[Level]:
    """The levels that can tell timetables apart, the most important first."""
    orders = request.model.orders
    weights = orders["weight"].tolist()
    buffered = np.where(orders["due"] == NEVER, NEVER, orders["due"] - orders["buffer"])
    deferred = [_Term(Fraction(weights[order]), 1 - routed, 1) for order, routed in program.routed.items()]
    delays: dict[Name, list[_Term]] = {
        "lateness": _lateness(request, program, orders["due"]),
        "buffer": _lateness(request, program, buffered) if request.buffer else [],
        "finish": [_last_end(program)] if request.finish else [],
    }
    cost = [_Term(Fraction(1), program.cost, program.most_cost)]
    sums: dict[Name, list[_Term]] = {
        "deferred": [] if program.routes_all else deferred,
        "excess": _lateness(request, program, orders["limit"]),
        "late_orders": _late_orders(request, program) if request.late_orders else [],
    }
    if request.late_cost is None:
        sums |= {**delays, "cost": cost}
    else:
        for name, terms in delays.items():
            factor = _fraction(request.late_cost) * _fraction(request.buffer_share if name == "buffer" else 1)
            cost += [term._replace(weight=term.weight * factor) for term in terms]
        sums["replan"] = cost
    return [_in_whole_numbers(name, terms) for name, terms in sums.items() if terms]


def _fraction(number: float) -> Fraction:
    return Fraction(number).limit_denominator(_FINEST) or Fraction(number)


def _in_whole_numbers(name: Name, terms: list[_Term]) -> Level:
    needed = lcm(*(term.weight.denominator for term in terms))
    scale = min(Fraction(needed), _LARGEST / sum((term.weight * term.most for term in terms), Fraction(1)))
    weights = [round(term.weight * scale) for term in terms]
    return Level(name, LinearExpr.weighted_sum([term.amount for term in terms], weights), scale == needed)


def _past(program: Program, order: int, time: int) -> LinearExpr:
    """How long after a time an order ends. It is 0 if the order is deferred."""
    past, routed = program.leaves[order] - time, program.routed[order]
    if program.routes_all:
        return past
    counted = program.constraints.new_int_var(min(-time, 0), max(program.horizon - time, 0), "")
    program.constraints.add(counted == past).only_enforce_if(routed)
    program.constraints.add(counted == 0).only_enforce_if(~routed)
    return counted


def _greatest(program: Program, amounts: list[LinearExpr], most: int) -> IntVar:
    greatest = program.constraints.new_int_var(0, most, "")
    program.constraints.add_max_equality(greatest, [0, *amounts])
    return greatest


def _lateness(request: CpSatRequest, program: Program, aims: Ints) -> list[_Term]:
    """Priority times how long after its aim each order ends. An aim may be NEVER."""
    terms = []
    for order in program.routed:
        aim, priority = int(aims[order]), float(request.model.orders["priority"][order])
        if aim != NEVER and (most := program.horizon - aim) > 0:
            late = _greatest(program, [_past(program, order, aim)], most)
            terms.append(_Term(_fraction(priority), late, most))
    return terms


def _late_orders(request: CpSatRequest, program: Program) -> list[_Term]:
    terms = []
    for order in program.routed:
        due, priority = request.model.orders[["due", "priority"]][order].tolist()
        if due != NEVER and due < program.horizon:
            is_late, past = program.constraints.new_bool_var(""), _past(program, order, due)
            program.constraints.add(past > 0).only_enforce_if(is_late)
            program.constraints.add(past <= 0).only_enforce_if(~is_late)
            terms.append(_Term(_fraction(priority), is_late, 1))
    return terms


def _last_end(program: Program) -> _Term:
    ends = [_past(program, order, 0) for order in program.routed]
    return _Term(Fraction(1), _greatest(program, ends, program.horizon), program.horizon)
