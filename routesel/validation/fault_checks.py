"""Orders with a fault. A plan defers each with that fault, and gives no other order this reason."""

from dataclasses import replace

from routesel.plan import Plan
from routesel.problem import Problem
from routesel.validation.violations import Violations


def check_faulty_orders(problem: Problem, plan: Plan) -> Plan:
    """Raise `InvalidPlanError` unless that holds. Gives the plan of the other orders."""
    rows = problem.orders.filter(problem.orders["fault"].is_valid())
    faults = dict(zip(rows["order_id"].to_pylist(), rows["fault"].to_pylist(), strict=True))
    stated = [(each.order_id, each.detail) for each in plan.deferred if each.reason == "fault"]
    if not faults and not stated:
        return plan
    violations = Violations(plan.period)
    for name, _ in sorted(faults.items() - set(stated)):
        violations.note(f"Order {name} has a fault, and is not deferred with it.")
    for name in sorted({name for name, _ in stated} - faults.keys()):
        violations.note(f"Order {name} is deferred for a fault, and has none.")
    if len(stated) > len(dict(stated)):
        violations.note("An order is deferred for a fault more than once.")
    if plan.status != "partial":
        violations.note(f"Its status is {plan.status}, but some orders are deferred.")
    violations.raise_any()
    others = tuple(each for each in plan.deferred if each.reason != "fault")
    return replace(plan, deferred=others, status="partial" if others or plan.late else "feasible")
