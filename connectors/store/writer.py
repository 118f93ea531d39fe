"""Writing to a store: versions, events, failure marks and contingency plans."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection, NullPool, Table, create_engine, func, insert, select, update

from connectors.store import schema
from connectors.store.client import Client
from connectors.store.errors import ConflictError, NoStoreError
from connectors.store.queries import (
    contingencies,
    diffs,
    events,
    parquet_archive,
    plan_rows,
    source_inputs,
    versions,
)
from connectors.store.queries.versions import VersionRef
from connectors.store.records import Contingency, Published, SourceInput, StorePosition
from routesel import InvalidPlanError, Plan, Problem, SolverSettings
from routesel.plan import with_warnings
from routesel.replan.events import Event
from routesel.replan.outages import Outage

_ANALYZE_FROM_ROWS = 5_000  # Below this, even the worst query plan is quick.


class Store(Client):
    """A client that also writes. The first write creates the store; until then it reads as empty.

    Each write is one durable transaction, and may be repeated after a `TransientError`.
    """

    def create(self) -> None:
        """Make the store now, or upgrade it, and prove that it can be written."""
        with self._database.writing():
            pass

    def position(self, period: str) -> StorePosition:
        """What a run starts from. Take it before reading the source, and hand it to `publish`."""
        with self._reading() as connection:
            return events.position(connection, period)

    def is_unchanged(self, problem: Problem, settings: SolverSettings) -> bool:
        """Whether the current version comes from a finished solve of these inputs and settings."""
        with self._reading() as connection:
            current = versions.current(connection, problem.period)
            return current is not None and _is_up_to_date(connection, current, problem, settings, None)

    def source_input(self, period: str, version: int | None = None) -> SourceInput | None:
        """What a version's last run read from the source. None for a version from before that was kept."""
        return self._ask(period, version, source_inputs.load)

    def has_source_input(self, problem: Problem) -> bool:
        """Whether the current version's last run read just this from the source."""
        with self._reading() as connection:
            current = versions.current(connection, problem.period)
            return current is not None and source_inputs.is_stored(connection, current, problem)

    def publish(
        self,
        problem: Problem,
        plan: Plan,
        settings: SolverSettings,
        *,
        position: StorePosition | None = None,
        cause: str = "plan",
        flow_run_id: str | None = None,
        outages: Sequence[Outage] = (),
        start: Mapping[str, Sequence[str]] | None = None,
        source: SourceInput | None = None,
    ) -> Published:
        """Make a validated plan its period's next version, unless the inputs and settings are unchanged.

        Either way, the events up to `position` count as applied. Raises `ConflictError` when the period has
        moved on since `position`. Without one, the plan follows whatever is current and applies no event.
        """
        period = problem.period
        if plan.period != period:
            raise InvalidPlanError(f"The plan is for period {plan.period!r}, and its problem for {period!r}.")
        tables = parquet_archive.problem_tables(problem) | parquet_archive.plan_tables(plan, start)
        files = parquet_archive.pack(tables | (source_inputs.tables(source) if source else {}))
        contents = plan_rows.plan_rows(problem, plan, tables["plan/alternatives"])

        with self._database.writing() as connection:
            parent = versions.current(connection, period)
            if parent and _is_up_to_date(connection, parent, problem, settings, position):
                _confirm(connection, parent, position, source)
                return Published(parent.version, _is_own_version(connection, parent, position, flow_run_id))
            if position:
                _check_position(connection, period, parent, position)

            ref = _next_version(connection, period, parent)
            header = _figures(plan, settings) | {
                **{"id": ref.id, "period": period, "version": ref.version},
                "cause": _storable(cause),
                "flow_run_id": flow_run_id,
                "events": json.dumps(events.pending_ids(connection, period, position)),
                "outages": json.dumps([outage.model_dump(mode="json") for outage in outages]),
            }
            if parent:
                moves = diffs.moves_from(connection, parent, plan.steps)
                contents[schema.moves] = plan_rows.numbered(moves)
                header["parent"] = parent.version
                header["moved_steps"] = diffs.count_moved(moves)
                header["added_minutes"] = diffs.added_minutes(connection, parent, plan.steps)

            connection.execute(insert(schema.versions), header)
            parquet_archive.save(connection, ref.id, files)
            self._insert_rows(connection, ref, contents)
            _make_current(connection, ref, position, source)
            self._database.announce(connection, period, ref.version)
        return Published(ref.version, created=True)

    def mark_handled(self, period: str, position: StorePosition, source: SourceInput | None = None) -> int:
        """Record that the events of `position` leave the current version as it is, and give its number."""
        with self._database.writing() as connection:
            current = versions.find(connection, period, None)
            _check_position(connection, period, current, position)
            _confirm(connection, current, position, source)
        return current.version

    def mark_failed(self, period: str, message: str, flow_run_id: str | None = None) -> None:
        """Record why a run failed. The current version stays. A store is not created just for this."""
        if self._database.exists():
            with self._database.writing() as connection:
                failure = {"failure": _storable(message), "failed_at": schema.now()}
                _set_period(connection, period, **failure, failed_flow_run_id=flow_run_id)

    def record_event(self, event: Event, affected_periods: Iterable[str] = ()) -> bool:
        """Log an event as pending for its own period and those it affects. False for a repeated id."""
        with self._database.writing() as connection:
            is_new = events.append(connection, event, affected_periods)
            if is_new:
                _set_period(connection, event.period)
        return is_new

    def unhandled_periods(self) -> list[str]:
        """Periods with pending events, longest waiting first. One that is only affected needs a plan."""
        with self._reading() as connection:
            return events.unhandled_periods(connection)

    def save_contingencies(self, period: str, version: int, plans: Iterable[Contingency]) -> None:
        """Keep plans made from a version, in place of any that it has for the same machines."""
        plans = list(plans)  # A generator may be slow, and must not run under the write lock.
        with self._database.writing() as connection:
            contingencies.save(connection, versions.find(connection, period, version), plans)

    def _insert_rows(
        self, connection: Connection, ref: VersionRef, contents: Mapping[Table, pa.Table]
    ) -> None:
        for table, rows in contents.items():
            if len(rows):
                self._database.insert(connection, table, plan_rows.batches(table, rows, ref.id))
        if sum(map(len, contents.values())) >= _ANALYZE_FROM_ROWS:
            self._database.analyze(connection)

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        with ExitStack() as stack:
            try:
                connection = stack.enter_context(self._database.reading())
            except NoStoreError:  # An empty store in memory gives the answers for one that is not there yet.
                connection = stack.enter_context(create_engine("sqlite://", poolclass=NullPool).connect())
                schema.metadata.create_all(connection)
            yield connection


def _is_up_to_date(
    connection: Connection,
    current: VersionRef,
    problem: Problem,
    settings: SolverSettings,
    position: StorePosition | None,
) -> bool:
    """Whether the current version is already the answer to these inputs and settings.

    An interrupted solve may be done again, but only by a run that started after it was published.
    """
    started_after_it = position is None or position.version == current.version
    if started_after_it and versions.column(connection, current, "interrupted"):
        return False
    same_settings = versions.settings(connection, current).model_dump() == settings.model_dump()
    return same_settings and parquet_archive.has_inputs(connection, current.id, problem)


def _is_own_version(
    connection: Connection, current: VersionRef, position: StorePosition | None, flow_run_id: str | None
) -> bool:
    """Whether this run published the current version, and is retrying because the commit's reply was lost."""
    if position is None or position.version == current.version or flow_run_id is None:
        return False
    return bool(versions.column(connection, current, "flow_run_id") == flow_run_id)


def _next_version(connection: Connection, period: str, parent: VersionRef | None) -> VersionRef:
    last_id = connection.scalar(select(func.max(schema.versions.c.id))) or 0
    return VersionRef(last_id + 1, period, parent.version + 1 if parent else 1)


def _check_position(
    connection: Connection, period: str, current: VersionRef | None, position: StorePosition
) -> None:
    version = current.version if current else None
    if version != position.version:
        raise ConflictError(f"Period {period!r} reached version {version} during this run. Run it again.")
    # Newer events may have confirmed the current version, as a breakdown followed by its repair does.
    if events.last_handled(connection, period) > position.event_seq:
        raise ConflictError(f"Period {period!r} took in newer events during this run. Run it again.")


def _confirm(
    connection: Connection, ref: VersionRef, position: StorePosition | None, source: SourceInput | None
) -> None:
    """Keep a version current. The source may have changed in ways that leave all but its warnings."""
    if source:
        source_inputs.replace(connection, ref, source)
        notes = json.loads(versions.column(connection, ref, "notes"))
        renewed = with_warnings(notes, source.problem.warnings["text"].to_pylist())
        if set(renewed) != set(notes):
            connection.execute(update(schema.versions).filter_by(id=ref.id).values(notes=json.dumps(renewed)))
    _make_current(connection, ref, position, source)


def _make_current(
    connection: Connection, ref: VersionRef, position: StorePosition | None, source: SourceInput | None
) -> None:
    events.mark_handled(connection, ref.period, position, ref.version)
    values: dict[str, object] = dict.fromkeys(("failure", "failed_at", "failed_flow_run_id"))
    if source:
        dates = source.calendar.periods.get(ref.period)
        values["start_at"] = schema.timestamp(dates.start) if dates else None
        values["end_at"] = schema.timestamp(dates.end) if dates else None
    _set_period(connection, ref.period, version=ref.version, **values)


def _set_period(connection: Connection, period: str, **values: object) -> None:
    row = {"period": period, **values}
    updated = connection.execute(update(schema.periods).filter_by(period=period).values(row))
    if not updated.rowcount:
        connection.execute(insert(schema.periods), row)


def _figures(plan: Plan, settings: SolverSettings) -> dict[str, Any]:
    from importlib.metadata import version

    copied = ("status", "total_minutes", "lower_bound", "solve_seconds", "interrupted", "optima_complete")
    summed = ("process_minutes", "setup_minutes", "transport_minutes")
    return {
        **{name: getattr(plan, name) for name in copied},
        **{name: round(pc.sum(plan.steps[name], min_count=0).as_py(), 6) for name in summed},
        "created_at": schema.now(),
        "method": settings.method,
        "seed": settings.seed,
        "routed_orders": len(plan.orders),
        "deferred_orders": len(plan.deferred),
        "late_orders": len(plan.late),
        "alternatives": len(plan.alternatives),
        "moved_steps": 0,
        "routesel_release": version("routesel"),
        "settings": settings.model_dump_json(),
        "notes": json.dumps(plan.notes),
        "zone": plan.zone,
        **_queue_figures(plan),
    }


def _queue_figures(plan: Plan) -> dict[str, Any]:
    if not plan.with_queues:
        return {}
    last_end = pa.table({"end_at": pa.repeat(pc.max(plan.timetable["end_at"]), 1)})
    (instant,) = plan_rows.instants_as_text(last_end, plan.zone).to_pylist()
    return {**plan.with_queues.model_dump(), **instant}


def _storable(message: str) -> str:
    """Free text in a form that both databases take."""
    return message.encode(errors="backslashreplace").decode().replace("\x00", r"\x00")
