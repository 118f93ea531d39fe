"""Plan a machine shop's routes and timetable: the least lateness, and then the least minutes.

Only the names exported here are promised to stay.
"""

from routesel.errors import InputError, InvalidPlanError, RouteselError, UnroutableError
from routesel.plan import Alternative, Deferral, Plan, Snapshot
from routesel.problem import Problem
from routesel.settings import SolverSettings
from routesel.solver.api import solve
from routesel.tables import InputSettings, TableError, build_problem
from routesel.validation import validate

__all__ = [
    "Alternative",
    "Deferral",
    "InputError",
    "InputSettings",
    "InvalidPlanError",
    "Plan",
    "Problem",
    "RouteselError",
    "Snapshot",
    "SolverSettings",
    "TableError",
    "UnroutableError",
    "build_problem",
    "solve",
    "validate",
]
