"""Add a version, or confirm the current one. The caller holds the write lock, except to make a `Draft`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection, Table, insert, select, update

from connectors.store import schema
from connectors.store.backends.base import Database
from connectors.store.errors import ConflictError
from connectors.store.queries import (
    diffs,
    events,
    parquet_archive,
    plan_rows,
    source_inputs,
    versions,
    whole,
)
from connectors.store.queries.versions import VersionRef
from connectors.store.run_records import SourceInput, StorePosition
from routesel import InvalidPlanError, Plan, Problem, SolverSettings
from routesel.columns import INSTANT
from routesel.plan import with_warnings
from routesel.replan.outages import Outage

_ANALYZE_FROM_ROWS = 5_000  # Below this, even the worst query plan is quick.


class Draft(NamedTuple):
    """A version as far as it can be worked out without the store."""

    period: str
    position: StorePosition | None
    source: SourceInput | None
    header: dict[str, Any]
    files: dict[str, parquet_archive.File]
    rows: dict[Table, pa.Table]


class Run:
    """What the versions of one publish have in common."""

    def __init__(
        self,
        settings: SolverSettings,
        cause: str,
        flow_run_id: str | None,
        source: SourceInput | None,
        standing: Sequence[str] | None,
        shop: SourceInput | None,
    ) -> None:
        from importlib.metadata import version

        self._source, self._standing = source, standing
        self._source_tables = source_inputs.tables(source) if source else {}
        if source and shop:
            self._source_tables |= source_inputs.changed_tables(source, shop)
        self._packer = parquet_archive.Packer()
        self._header = {
            "cause": storable(cause),
            "flow_run_id": flow_run_id,
            "created_at": schema.now(),
            "method": settings.method,
            "seed": settings.seed,
            "settings": settings.model_dump_json(),
            "routesel_release": version("routesel"),
        }

    def draft(
        self,
        problem: Problem,
        plan: Plan,
        position: StorePosition | None,
        outages: Sequence[Outage],
        start: Mapping[str, Sequence[str]] | None = None,
    ) -> Draft:
        period = problem.period
        if plan.period != period:
            raise InvalidPlanError(f"The plan is for period {plan.period!r}, and its problem for {period!r}.")
        tables = {
            **parquet_archive.problem_tables(problem),
            **parquet_archive.plan_tables(plan),
            "start": parquet_archive.start_table(start or {}),
            **whole.tables(problem, plan),
            **self._source_tables,
        }
        header = {
            **self._header,
            **_figures(plan),
            "now_at": problem.now_at and schema.timestamp(problem.now_at, "microseconds"),
            "is_running_plan": (problem.whole or problem).is_running_plan,
            "outages": json.dumps([outage.model_dump(mode="json") for outage in outages]),
        }
        if position and self._standing is not None:
            header |= {"event_seq": position.event_seq, "standing": json.dumps(list(self._standing))}
        rows = plan_rows.plan_rows(problem, plan, tables["plan/alternatives"])
        return Draft(period, position, self._source, header, self._packer.pack(tables), rows)


def add(
    database: Database, connection: Connection, draft: Draft, follows: tuple[str, int] | None = None
) -> VersionRef:
    """Make a draft its period's current version. A period's first one is compared with `follows`."""
    parent = versions.current(connection, draft.period)
    ref = VersionRef(versions.last_number(connection) + 1, draft.period, parent.version + 1 if parent else 1)
    header = draft.header | {"id": ref.id, "period": ref.period, "version": ref.version, "moved_steps": 0}
    header["events"] = json.dumps(events.pending_ids(connection, ref.period, draft.position))
    before = parent
    if parent:
        header["parent"] = parent.version
    elif follows:
        before = versions.find(connection, *follows)
        header |= {"follows_period": before.period, "follows_version": before.version}
    connection.execute(insert(schema.versions), header)
    parquet_archive.save(connection, ref.id, draft.files)

    contents = dict(draft.rows)
    if before:
        moves, added = diffs.moves_and_cost(connection, before, ref)
        contents[schema.moves] = plan_rows.numbered(moves)
        _set_version(connection, ref, moved_steps=diffs.count_moved(moves), added_minutes=added)
    for table, rows in contents.items():
        if len(rows):
            database.insert(connection, table, plan_rows.batches(table, rows, ref.id))
    if sum(map(len, contents.values())) >= _ANALYZE_FROM_ROWS:
        database.analyze(connection)

    _make_current(connection, ref, draft.position, draft.source)
    database.announce(connection, ref.period, ref.version)
    return ref


def already_added(connection: Connection, drafts: Sequence[Draft], after: int) -> list[int] | None:
    """The versions of these drafts, if their run has added them and has lost the commit's reply."""
    v = schema.versions.c
    query = select(v.id, v.period, v.version, v.flow_run_id).where(
        v.id.between(after + 1, after + len(drafts))
    )
    added = connection.execute(query.order_by(v.id)).all()
    is_own = len(added) == len(drafts) and all(
        row.flow_run_id is not None
        and (row.period, row.flow_run_id) == (draft.period, draft.header["flow_run_id"])
        and parquet_archive.digests(connection, row.id).get("plan/steps") == draft.files["plan/steps"].digest
        for row, draft in zip(added, drafts, strict=True)
    )
    return [row.version for row in added] if is_own else None


def check_position(connection: Connection, period: str, position: StorePosition) -> None:
    current = versions.current(connection, period)
    version = current.version if current else None
    if version != position.version:
        raise ConflictError(f"Period {period!r} reached version {version} during this run. Run it again.")
    # Newer events may have confirmed the current version, as a breakdown followed by its repair does.
    if events.last_handled(connection, period) > position.event_seq:
        raise ConflictError(f"Period {period!r} took in newer events during this run. Run it again.")


def confirm(
    connection: Connection, ref: VersionRef, position: StorePosition | None, source: SourceInput | None
) -> None:
    """Keep a version current. The source may have changed in ways that leave all but its warnings."""
    if source:
        parquet_archive.replace(connection, ref.id, source_inputs.tables(source))
        warnings = source.problem.warnings["text"].to_pylist()
        notes = json.loads(versions.column(connection, ref, "notes"))
        renewed = with_warnings(notes, warnings)
        if set(renewed) != set(notes):
            _set_version(connection, ref, notes=json.dumps(renewed))
            whole.renew_warnings(connection, ref.id, warnings)
    _make_current(connection, ref, position, source)


def set_period(connection: Connection, period: str, **values: object) -> None:
    row = {"period": period, **values}
    updated = connection.execute(update(schema.periods).filter_by(period=period).values(row))
    if not updated.rowcount:
        connection.execute(insert(schema.periods), row)


def storable(message: str) -> str:
    """Free text in a form that both databases take."""
    return message.encode(errors="backslashreplace").decode().replace("\x00", r"\x00")


def _set_version(connection: Connection, ref: VersionRef, **values: object) -> None:
    connection.execute(update(schema.versions).filter_by(id=ref.id).values(values))


def _make_current(
    connection: Connection, ref: VersionRef, position: StorePosition | None, source: SourceInput | None
) -> None:
    events.mark_handled(connection, ref.period, position, ref.version)
    values: dict[str, object] = dict.fromkeys(("failure", "failed_at", "failed_flow_run_id"))
    if source:
        dates = source.calendar.periods.get(ref.period)
        values["start_at"] = schema.timestamp(dates.start) if dates else None
        values["end_at"] = schema.timestamp(dates.end) if dates else None
    set_period(connection, ref.period, version=ref.version, **values)


def _figures(plan: Plan) -> dict[str, Any]:
    copied = ("status", "total_minutes", "lower_bound", "solve_seconds", "interrupted", "optima_complete")
    summed = ("process_minutes", "setup_minutes", "transport_minutes")
    return {
        **{name: getattr(plan, name) for name in copied},
        **{name: round(pc.sum(plan.steps[name], min_count=0).as_py(), 6) for name in summed},
        "routed_orders": len(plan.orders),
        "deferred_orders": len(plan.deferred),
        "late_orders": len(plan.late),
        "alternatives": len(plan.alternatives),
        "notes": json.dumps(plan.notes),
        "zone": plan.zone,
        **_queue_figures(plan),
    }


def _queue_figures(plan: Plan) -> dict[str, Any]:
    if not plan.with_queues:
        return {}
    # An order ends after its last wait, which is no step.
    ends = pa.chunked_array([*plan.orders["end_at"].chunks, *plan.timetable["end_at"].chunks], INSTANT)
    (instant,) = plan_rows.instants_as_text(
        pa.table({"end_at": pa.repeat(pc.max(ends), 1)}), plan.zone
    ).to_pylist()
    return {**plan.with_queues.model_dump(), **instant}
