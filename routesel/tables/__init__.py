"""Types, checks and expands raw tables into a `Problem`, whatever source they come from."""

from routesel.tables.dates import parse_instant
from routesel.tables.findings import Fault, TableError
from routesel.tables.settings import InputSettings
from routesel.tables.shop import build_problem

__all__ = ["Fault", "InputSettings", "TableError", "build_problem", "parse_instant"]
