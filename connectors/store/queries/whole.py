"""The whole of a running plan, kept beside each period's view of it."""

import pyarrow as pa
from pydantic import BaseModel
from sqlalchemy import Connection

from connectors.store.queries import parquet_archive
from connectors.store.records import Status
from routesel import Deferral, Plan, Problem
from routesel.plan import QueueFigures, with_warnings
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS

_PERIOD, _FIGURES = "whole/problem/period", "whole/plan/figures"


class _Figures(BaseModel, defer_build=True, from_attributes=True, ser_json_inf_nan="constants"):
    """What a plan has besides its tables. For a view, the store's rows hold this."""

    period: str
    status: Status
    total_minutes: float
    lower_bound: float | None
    solve_seconds: float
    optima_complete: bool
    interrupted: bool
    notes: tuple[str, ...]
    zone: str | None
    with_queues: QueueFigures | None
    deferred: tuple[Deferral, ...]


def tables(problem: Problem, plan: Plan) -> dict[str, pa.Table]:
    found = {}
    if problem.whole:
        found[_PERIOD] = pa.table({"name": [problem.whole.period]})
        found |= parquet_archive.problem_tables(problem.whole, "whole/problem")
    if plan.whole:
        found[_FIGURES] = _as_table(_Figures.model_validate(plan.whole))
        found |= parquet_archive.plan_tables(plan.whole, "whole/plan")
    return found


def folder(kept: set[str], of: str) -> str:
    """Where a version with the files in `kept` has all of its "problem" or "plan". Some views show it all."""
    return f"whole/{of}" if f"whole/{of}/orders" in kept else of


def problem(connection: Connection, version_id: int) -> Problem | None:
    for period in parquet_archive.load(connection, version_id, _PERIOD)["name"].to_pylist():
        stored = parquet_archive.load_folder(connection, version_id, "whole/problem", PROBLEM_SCHEMAS)
        return Problem(period, **stored)
    return None


def plan(connection: Connection, version_id: int) -> Plan | None:
    if figures := _figures(connection, version_id):
        return Plan(**dict(figures), **parquet_archive.plan_fields(connection, version_id, "whole/plan"))
    return None


def renew_warnings(connection: Connection, version_id: int, warnings: list[str]) -> None:
    if figures := _figures(connection, version_id):
        figures.notes = with_warnings(figures.notes, warnings)
        parquet_archive.replace(connection, version_id, {_FIGURES: _as_table(figures)})


def _figures(connection: Connection, version_id: int) -> _Figures | None:
    stored = parquet_archive.load(connection, version_id, _FIGURES)["json"].to_pylist()
    return _Figures.model_validate_json(stored[0]) if stored else None


def _as_table(figures: _Figures) -> pa.Table:
    return pa.table({"json": [figures.model_dump_json()]})
