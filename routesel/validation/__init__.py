"""Checking a plan against its problem's tables.

Nothing here is shared with the solvers. They count whole ticks, and this package counts minutes as the
input gives them, so a slip in one cannot hide the same slip in the other.
"""

from routesel.errors import InvalidPlanError
from routesel.plan import Plan
from routesel.problem import Problem, without_faulty_orders
from routesel.validation.alternative_checks import check_alternatives, check_fallbacks
from routesel.validation.chance_checks import check_chances
from routesel.validation.fault_checks import check_faulty_orders
from routesel.validation.order_steps import OrderSteps
from routesel.validation.pin_checks import check_pins
from routesel.validation.plan_checks import check_chosen
from routesel.validation.route_checks import Rules
from routesel.validation.violations import Violations

__all__ = ["validate"]


def validate(problem: Problem, plan: Plan, allow_late: bool = False, *, freeze_minutes: float = 0) -> None:
    """Raise `InvalidPlanError`, naming what is wrong, unless the plan keeps every rule and its figures hold.

    Due dates, table sizes, availability, progress and all minutes are worked out again for the chosen plan,
    each alternative and each fallback, and so are their timetables where the plan has queues. Without queues,
    an order may be late only if it has started, or with `allow_late`. `freeze_minutes` is as in `solve`.
    """
    if problem.whole and plan.whole:  # A period's view lacks the work of later periods that it goes round.
        problem, plan = problem.whole, plan.whole
    problem, plan = without_faulty_orders(problem), check_faulty_orders(problem, plan)
    queues = plan.with_queues is not None
    steps = OrderSteps(problem, queues)
    try:
        _check(Rules(steps, allow_late, queues), plan, freeze_minutes)
    except InvalidPlanError as error:
        if not steps.yields_differ:
            raise
        # A plan may instead size every lot for the worst yield among each step's candidates.
        try:
            _check(Rules(steps, allow_late, queues, worst_yield=True), plan, freeze_minutes)
        except InvalidPlanError as other:
            raise min(error, other, key=lambda each: str(each).count("\n")) from None


def _check(rules: Rules, plan: Plan, freeze_minutes: float) -> None:
    violations = Violations(plan.period)
    if plan.period != rules.problem.period:
        violations.note(f"It was checked against period {rules.problem.period}.")
    chosen = check_chosen(rules, plan, freeze_minutes, violations)
    check_pins(rules.problem, plan, violations)
    check_chances(rules.problem, plan, violations)
    check_alternatives(rules, chosen, plan, freeze_minutes, violations)
    check_fallbacks(rules, chosen, plan, violations)
    violations.raise_any()
