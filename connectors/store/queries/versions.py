"""Queries on periods and whole versions."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, and_, bindparam, func, select

from connectors.store import schema
from connectors.store.errors import NotFoundError
from connectors.store.queries import parquet_archive, whole
from connectors.store.records import Failure, Period, Version
from connectors.store.run_records import CurrentVersion
from routesel import Deferral, InputError, Plan, Problem, SolverSettings
from routesel.lateness.backlog import can_have_backlog, with_backlog
from routesel.plan import QueueFigures
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS
from routesel.text import listing

_v, _p = schema.versions.c, schema.periods.c
IS_CURRENT = and_(_v.period == _p.period, _v.version == _p.version)

_MOST_ITEMS = 10**9

# Built once: building a statement takes longer than running it.
UNHANDLED = (
    select(func.count())
    .where(schema.event_periods.c.period == _p.period, schema.event_periods.c.version.is_(None))
    .scalar_subquery()
    .label("unhandled_events")
)
_FIND = (
    select(_v.id, _v.period, _v.version, UNHANDLED, _p.failure, _p.failed_at, _p.failed_flow_run_id)
    .select_from(schema.versions.outerjoin(schema.periods, IS_CURRENT))
    .where(_v.period == bindparam("period"))
)
_FIND_CURRENT = _FIND.where(IS_CURRENT, _p.period == bindparam("period"))
_FIND_NUMBERED = _FIND.where(_v.version == bindparam("version"))
_NEWEST_RUNNING = (
    select(*_v["id", "period", "version", "now_at", "orders_digest"])
    .join_from(schema.periods, schema.versions, IS_CURRENT)
    .where(_v.is_running_plan)
    .order_by(_v.now_at.desc(), _v.id.desc())
    .limit(1)
)


class VersionRef(NamedTuple):
    """A version that exists in the transaction at hand."""

    id: int
    period: str
    version: int
    unhandled_events: int = 0
    failure: Failure | None = None

    def __str__(self) -> str:
        return f"version {self.version} of period {self.period!r}"

    @property
    def names(self) -> dict[str, Any]:
        return {"period": self.period, "version": self.version, **self.warnings}

    @property
    def warnings(self) -> dict[str, Any]:
        return {"unhandled_events": self.unhandled_events, "failure": self.failure}


def _ref(row: Any) -> VersionRef:
    return VersionRef(row.id, row.period, row.version, row.unhandled_events, _failure(row))


def _failure(row: Any) -> Failure | None:
    if row.failure is None:
        return None
    return Failure(message=row.failure, at=row.failed_at, flow_run_id=row.failed_flow_run_id)


def current(connection: Connection, period: str) -> VersionRef | None:
    row = connection.execute(_FIND_CURRENT, {"period": period}).first()
    return _ref(row) if row else None


def find(connection: Connection, period: str, version: int | None) -> VersionRef:
    if version is not None:
        row = connection.execute(_FIND_NUMBERED, {"period": period, "version": version}).first()
        if row:
            return _ref(row)
    newest = current(connection, period)
    if newest is None:
        raise no_plan(connection, period)
    if version is None:
        return newest
    if 0 < version < newest.version:
        raise NotFoundError(
            f"Version {version} of period {period!r} was pruned. The current one is {newest.version}."
        )
    raise NotFoundError(f"Period {period!r} has no version {version}. The current one is {newest.version}.")


def newest_running(connection: Connection) -> Any:
    """The row of the running plan's version that has got furthest, or None."""
    return connection.execute(_NEWEST_RUNNING).first()


def no_plan(connection: Connection, period: str) -> NotFoundError:
    latest = connection.scalars(select(_v.period).where(IS_CURRENT).order_by(_v.id.desc())).all()
    hint = f"It has plans for {listing(latest, 8)}." if latest else "`routesel plan` publishes one."
    return NotFoundError(f"The store has no plan for period {period!r}. {hint}")


def periods(connection: Connection, only: str | None = None) -> list[Period]:
    query = select(schema.periods, _v.status, _v.total_minutes, UNHANDLED)
    query = query.outerjoin(schema.versions, IS_CURRENT)
    found, now = [], schema.now()
    for row in connection.execute(query if only is None else query.where(_p.period == only)):
        is_running = row.start_at is not None and row.start_at <= now < row.end_at
        dates = {"start": row.start_at, "end": row.end_at, "is_running": is_running}
        found.append(Period.model_validate(row._asdict() | dates | {"failure": _failure(row)}))
    return sorted(found, key=lambda each: each.period)  # Not in SQL, where the order depends on the server.


def current_versions(connection: Connection) -> list[CurrentVersion]:
    def instant(text: str | None) -> datetime | None:
        return datetime.fromisoformat(text) if text else None

    of_version = _v["period", "version", "id", "now_at", "end_minutes", "is_running_plan"]
    query = select(*of_version, _p.start_at, _p.end_at).join_from(schema.periods, schema.versions, IS_CURRENT)
    found = [
        CurrentVersion(
            period=row.period,
            version=row.version,
            number=row.id,
            now_at=instant(row.now_at),
            has_timetable=row.end_minutes is not None,
            is_running_plan=bool(row.is_running_plan),
            start=instant(row.start_at),
            end=instant(row.end_at),
        )
        for row in connection.execute(query)
    ]
    return sorted(found, key=lambda each: each.number)


def last_number(connection: Connection) -> int:
    """The newest version is current and so is never pruned. No number is given twice."""
    return connection.scalar(select(func.max(_v.id))) or 0


def column(connection: Connection, ref: VersionRef, name: str) -> Any:
    return connection.scalar(select(_v[name]).where(_v.id == ref.id))


def header(connection: Connection, ref: VersionRef) -> Version:
    return headers(connection, ref.period, ref.version - 1, 1)[0]


def headers(connection: Connection, period: str, since: int, limit: int) -> list[Version]:
    query = select(schema.versions).where(_v.period == period, _v.version > since)
    found, newest = [], current(connection, period)
    for row in connection.execute(query.order_by(_v.version).limit(limit)):
        decoded = {name: json.loads(getattr(row, name)) for name in ("notes", "events", "outages")}
        warnings = newest.warnings if newest and newest.id == row.id else {}
        found.append(Version(**row._asdict() | decoded | warnings))
    return found


def deferrals(connection: Connection, ref: VersionRef, *conditions: Any) -> list[Deferral]:
    table = schema.deferrals
    query = select(table).where(table.c.version_id == ref.id, *conditions).order_by(table.c.line)
    return [Deferral(**row._asdict()) for row in connection.execute(query)]


def settings(connection: Connection, ref: VersionRef) -> SolverSettings:
    return SolverSettings.model_validate_json(column(connection, ref, "settings"))


def problem(connection: Connection, ref: VersionRef) -> Problem:
    tables = parquet_archive.load_folder(connection, ref.id, "problem", PROBLEM_SCHEMAS)
    return Problem(ref.period, **tables, whole=whole.problem(connection, ref.id))


def plan(connection: Connection, ref: VersionRef) -> Plan:
    figures = header(connection, ref)
    return Plan(
        period=ref.period,
        version=ref.version,
        unhandled_events=ref.unhandled_events,
        failure=ref.failure.model_dump(mode="json") if ref.failure else None,
        **parquet_archive.plan_fields(connection, ref.id),
        status=figures.status,
        total_minutes=figures.total_minutes,
        lower_bound=figures.lower_bound,
        solve_seconds=figures.solve_seconds,
        optima_complete=figures.optima_complete,
        interrupted=figures.interrupted,
        notes=figures.notes,
        zone=figures.zone,
        with_queues=None if figures.end_minutes is None else QueueFigures(**dict(figures)),
        deferred=tuple(deferrals(connection, ref)),
        whole=whole.plan(connection, ref.id),
    )


def plan_with_backlog(connection: Connection, ref: VersionRef) -> Plan:
    """The backlog is not stored, so a version of any age has it."""
    stored = plan(connection, ref)
    return with_backlog(problem(connection, ref), stored) if can_have_backlog(stored) else stored


def paging(after: int, limit: int | None) -> tuple[int, int]:
    """Checked, and cut to what the databases' integers hold. No limit takes all."""
    if after < 0 or (limit is not None and limit < 1):
        raise InputError(
            f"Cannot list {limit} items after {after}: start from 0 or more, and take 1 or more."
        )
    return min(after, _MOST_ITEMS), min(limit or _MOST_ITEMS, _MOST_ITEMS)


def next_after(after: int, items: Sequence[object], total: int) -> int | None:
    return after + len(items) if after + len(items) < total else None
