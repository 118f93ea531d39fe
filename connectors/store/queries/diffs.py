"""What moved between two versions."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection, select

from connectors.store import schema
from connectors.store.errors import NotFoundError
from connectors.store.queries import baseline, parquet_archive, plan_rows, versions
from connectors.store.queries.versions import VersionRef
from connectors.store.records import Diff, Move, ShiftedOrder, ShiftedStep
from routesel.replan import diff as plan_diff
from routesel.replan.people_diff import changed_people

MOVES = pa.schema(
    {"order_id": pa.string(), "step": pa.int64(), "from_machine": pa.string(), "to_machine": pa.string()}
)
_CLEAR_FALL = 0.2  # Of a chance. Sampling moves it far less.


def moves_and_cost(connection: Connection, before: VersionRef, after: VersionRef) -> tuple[pa.Table, float]:
    old = baseline.steps(connection, before, after)
    new = parquet_archive.load(connection, after.id, "plan/steps")
    return plan_diff.moves(old, new), plan_diff.added_minutes(old, new)


def count_moved(moves: pa.Table) -> int:
    return len(moves.drop_null())


def diff(connection: Connection, to: VersionRef, from_version: int | None, after: int, limit: int) -> Diff:
    header, from_period = versions.header(connection, to), to.period
    if from_version is None or from_version == header.parent:
        # As recorded at the publish, so that it outlives a pruned parent.
        from_version, added = header.parent, header.added_minutes
        moves = _recorded_moves(connection, to)
        if from_version is None:
            from_period = versions.column(connection, to, "follows_period")
            from_version = versions.column(connection, to, "follows_version")
    else:
        moves, added = moves_and_cost(connection, versions.find(connection, to.period, from_version), to)

    times = {}
    if from_version is not None:
        with suppress(NotFoundError):
            before = versions.find(connection, from_period, from_version)
            times = _changes_in_time(connection, before, to, slice(after, after + limit))
    left = set(moves.filter(moves["to_machine"].is_null())["order_id"].to_pylist())
    shown = moves[after : after + limit].to_pylist()
    longest = max(len(moves), times.get("shifted_steps") or 0)
    return Diff(
        period=to.period,
        from_period=from_period,
        from_version=from_version,
        to_version=to.version,
        cause=header.cause,
        total_minutes=header.total_minutes,
        added_minutes=added,
        moved_steps=count_moved(moves),
        newly_deferred=[each for each in versions.deferrals(connection, to) if each.order_id in left],
        newly_routed=[order for order in _only_new_steps(connection, to, moves) if order not in left],
        moves=[Move(**row) for row in shown],
        total=len(moves),
        next=after + limit if after + limit < longest else None,
        **times,
        **to.warnings,
    )


def changes_in_time(
    before: Mapping[str, pa.Table], after: Mapping[str, pa.Table], zone: str | None, shown: slice
) -> dict[str, Any]:
    """A diff's changes of time, of order of work and of lateness, from two plans' tables."""
    newly_late, newly_on_time = plan_diff.lateness_changes(before["orders"], after["orders"])
    fields: dict[str, Any] = {"newly_late": newly_late, "newly_on_time": newly_on_time}
    fields["less_likely"] = _less_likely(before["orders"], after["orders"])
    if len(before["timetable"]) and len(after["timetable"]):
        shifted = plan_diff.shifted(before["timetable"], after["timetable"])
        rows = plan_rows.instants_as_text(shifted[shown], zone).to_pylist()
        fields |= {"shifted_steps": len(shifted), "shifted": [ShiftedStep(**row) for row in rows]}
        orders = plan_diff.shifted_orders(before["orders"], after["orders"])[shown]
        fields["shifted_orders"] = [
            ShiftedOrder(**x) for x in plan_rows.instants_as_text(orders, zone).to_pylist()
        ]
        fields["kept_lists"], fields["changed_lists"] = plan_diff.changed_lists(before, after)
        if len(before["people"]) or len(after["people"]):
            fields["kept_people"], fields["changed_people"] = changed_people(before, after)
    return fields


def _less_likely(before: pa.Table, after: pa.Table) -> list[str]:
    was = before["chance"].take(pc.index_in(after["order_id"], before["order_id"]))
    falls = pa.table({"order_id": after["order_id"], "by": pc.round(pc.subtract(was, after["chance"]), 6)})
    is_named = pc.and_(pc.greater_equal(falls["by"], _CLEAR_FALL), pc.equal(after["late_minutes"], 0))
    return list(falls.filter(is_named).sort_by([("by", "descending")])["order_id"].to_pylist())


def _changes_in_time(
    connection: Connection, before: VersionRef, to: VersionRef, shown: slice
) -> dict[str, Any]:
    tables = parquet_archive.load_folder(connection, to.id, "plan", baseline.TABLES)
    zone = versions.column(connection, to, "zone")
    return changes_in_time(baseline.load(connection, before, to), tables, zone, shown)


def _recorded_moves(connection: Connection, ref: VersionRef) -> pa.Table:
    table = schema.moves
    query = select(*table.c[tuple(MOVES.names)]).where(table.c.version_id == ref.id).order_by(table.c.line)
    rows = connection.execute(query).all()
    return pa.table(list(zip(*rows, strict=True)), schema=MOVES) if rows else MOVES.empty_table()


def _only_new_steps(connection: Connection, to: VersionRef, moves: pa.Table) -> list[str]:
    """Orders whose steps are all new. One whose routing merely gained a step was routed before."""
    new = moves.filter(moves["from_machine"].is_null())["order_id"]
    if not len(new):
        return []
    ids = parquet_archive.load(connection, to.id, "plan/steps")["order_id"]
    step_counts = Counter(ids.filter(pc.is_in(ids, new)).to_pylist())
    return [order for order, count in Counter(new.to_pylist()).items() if count == step_counts[order]]
