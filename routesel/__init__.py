"""Select machining routes with the least process, setup and transport time.

Only the names exported here are promised to stay.
"""

from routesel.errors import InputError, InvalidPlanError, RouteselError, UnroutableError
from routesel.plan import Alternative, Deferral, Plan, Snapshot
from routesel.problem import Problem
from routesel.settings import SolverSettings
from routesel.solving import solve
from routesel.validation import validate

__all__ = [
    "Alternative",
    "Deferral",
    "InputError",
    "InvalidPlanError",
    "Plan",
    "Problem",
    "RouteselError",
    "Snapshot",
    "SolverSettings",
    "UnroutableError",
    "solve",
    "validate",
]
