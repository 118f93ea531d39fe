"""The tables of the current format. The migrations create them, and the views over them.

A route's steps stand once, in `steps`. A fallback or an alternative keeps only the steps at which it
leaves that route, or all its steps where it takes another whole routing. Rows of an order carry its number
in the plan in place of its name, which keeps them short and lets a publish append to each index. The large
tables have no foreign keys, which PostgreSQL would check row by row.

A plan's instants, such as `end_at`, are ISO 8601 text with the offset of the plant's zone.
"""

from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from connectors import clock

FORMAT = 3
FORMAT_TABLE = "routesel_format"  # Alembic's version table: a migration's revision is its format.

metadata = MetaData()


def now() -> str:
    """Times are ISO 8601 text in UTC, which compares and reads the same on both databases.

    The plant's clock may stand still or be set back, so versions and events are ordered by their numbers.
    """
    return timestamp(clock.now())


def timestamp(moment: datetime, precision: str = "milliseconds") -> str:
    return moment.astimezone(UTC).isoformat(timespec=precision).replace("+00:00", "Z")


def in_arrow(table: Table) -> pa.Schema:
    """The columns of a table that holds no files."""
    types = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}
    return pa.schema({column.name: types[column.type.python_type] for column in table.c})


def _key(name: str, kind: Any = Integer, *refers_to: ForeignKey) -> Column[Any]:
    return Column(name, kind, *refers_to, primary_key=True, autoincrement=False)


def _needed(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _of_version(name: str, *items: Any) -> Table:
    return Table(f"routesel_{name}", metadata, _key("version_id"), *items)


versions = Table(
    "routesel_versions",
    metadata,
    _key("id"),
    *_needed(Text, "period"),
    *_needed(Integer, "version"),
    *_optional(Integer, "parent"),
    *_needed(Text, "cause", "created_at", "status", "method"),
    *_needed(BigInteger, "seed"),
    *_optional(Text, "flow_run_id"),
    *_needed(Double, "total_minutes", "process_minutes", "setup_minutes", "transport_minutes"),
    *_optional(Double, "added_minutes", "lower_bound"),
    *_needed(Double, "solve_seconds"),
    *_needed(Integer, "routed_orders", "deferred_orders", "late_orders", "alternatives", "moved_steps"),
    *_needed(Boolean, "interrupted", "optima_complete"),
    *_needed(Text, "routesel_release"),
    *_needed(Text, "settings", "notes", "events", "outages"),  # JSON
    *_optional(Double, "weighted_late_minutes", "end_minutes"),  # Null without queues.
    *_optional(Text, "end_at", "zone"),
    *_optional(Text, "now_at"),  # In UTC: how far its problem had got.
    *_optional(Boolean, "is_running_plan"),
    # Of the events up to `event_seq`, only those in `standing`, a JSON list of ids, still matter.
    *_optional(Integer, "event_seq"),
    *_optional(Text, "standing"),
    # A period's first version of a running plan is compared with the version that was in force.
    *_optional(Text, "follows_period"),
    *_optional(Integer, "follows_version"),
    *_optional(Boolean, "is_retimed"),  # It only follows reports from the floor, with no search.
    *_optional(Text, "orders_digest"),  # While it stays the same, `order_records` follow only the past.
    UniqueConstraint("period", "version", name="routesel_versions_by_period"),
)

# `version` is the current one, and null for a period that so far has only events or a failure.
periods = Table(
    "routesel_periods",
    metadata,
    _key("period", Text),
    *_optional(Integer, "version"),
    *_optional(Text, "failure", "failed_at", "failed_flow_run_id"),
    *_optional(Text, "start_at", "end_at"),  # In UTC, as of its last run. Null where it has no dates.
    ForeignKeyConstraint(["period", "version"], [versions.c.period, versions.c.version]),
)

# Parquet files, named by their SHA-256, so that versions share the tables that did not change.
files = Table("routesel_files", metadata, _key("digest", Text), *_needed(LargeBinary, "parquet"))
version_files = _of_version(
    "version_files",
    _key("name", Text),
    Column("digest", Text, ForeignKey(files.c.digest), nullable=False),
    Index("routesel_version_files_by_digest", "digest"),
)

orders = _of_version(
    "orders",
    _key("order_no"),
    *_needed(Text, "order_id", "part"),
    *_needed(BigInteger, "quantity"),
    *_needed(Double, "total_minutes"),
    *_optional(Double, "due_minutes"),
    *_needed(Double, "late_minutes"),
    *_optional(Double, "priority"),
    *_optional(Text, "routing"),
    *_optional(Double, "end_minutes"),
    *_optional(Text, "due_at", "end_at", "late_reason"),
    *_optional(BigInteger, "pieces_left"),
    *_optional(Double, "chance", "expected_late_minutes", "safe_end_minutes"),  # Null without a spread.
    *_optional(Text, "safe_end_at", "threatened_by"),
    Index("routesel_orders_by_name", "version_id", "order_id", unique=True),
)
steps = _of_version(
    "steps",
    _key("order_no"),
    _key("step", BigInteger),
    *_needed(Text, "machine"),
    *_needed(Double, "process_minutes", "setup_minutes", "transport_minutes"),
    *_optional(Text, "state"),
    *_optional(BigInteger, "pieces_left"),
    Index("routesel_steps_by_machine", "version_id", "machine", "order_no", "step"),
)
# Empty for a version without queues. `position` is the step's place in its machine's queue.
timetable = _of_version(
    "timetable",
    _key("order_no"),
    _key("step", BigInteger),
    *_optional(Integer, "position"),
    *_needed(Double, "start_minutes", "end_minutes"),
    *_optional(Text, "start_at", "end_at"),
    *_optional(Double, "ready_minutes"),
    *_optional(Text, "ready_at", "waited_for", "waited_for_name"),
    *_optional(Boolean, "assumed"),
    *_optional(Double, "worth_waiting_minutes"),
)
# A plan's `people`, in the same order.
stints = _of_version(
    "stints",
    _key("line"),
    *_needed(Integer, "order_no"),
    *_needed(BigInteger, "step"),
    *_needed(Text, "machine", "person", "phase"),
    *_optional(Text, "skill"),
    *_optional(Double, "attention"),
    *_needed(Double, "start_minutes", "end_minutes"),
    *_optional(Text, "start_at", "end_at"),
)
fallbacks = _of_version(
    "fallbacks",
    _key("order_no"),
    _key("rank"),
    *_needed(Double, "extra_minutes"),
    *_optional(Text, "routing"),
    *_optional(Boolean, "other_routing"),
    *_optional(Double, "end_minutes"),
    *_optional(Text, "end_at"),
    *_optional(Double, "late_minutes"),
)
fallback_steps = _of_version(
    "fallback_steps", _key("order_no"), _key("rank"), _key("step", BigInteger), *_needed(Text, "machine")
)
alternatives = _of_version(
    "alternatives",
    _key("alternative"),
    *_needed(Double, "total_minutes"),
    *_optional(Integer, "late_orders"),
    *_optional(Double, "weighted_late_minutes"),
)
# The orders that take another whole routing in an alternative.
alternative_routings = _of_version(
    "alternative_routings", _key("alternative"), _key("order_no"), *_optional(Text, "routing")
)
alternative_steps = _of_version(
    "alternative_steps",
    _key("alternative"),
    _key("order_no"),
    _key("step", BigInteger),
    *_needed(Text, "machine"),
)
deferrals = _of_version(
    "deferrals",
    _key("line"),
    *_needed(Text, "order_id", "part"),
    *_needed(BigInteger, "quantity"),
    *_needed(Text, "reason", "detail"),
    *_needed(Boolean, "proven"),
    *_optional(Double, "due_minutes"),
    *_optional(Text, "due_at"),
    *_optional(Double, "priority"),
    *_optional(BigInteger, "pieces_left"),
    Index("routesel_deferrals_by_name", "version_id", "order_id", unique=True),
)
loads = _of_version(
    "loads",
    _key("line"),
    *_needed(Text, "machine"),
    *_optional(Text, "machine_group"),
    *_needed(Double, "load_minutes"),
    *_optional(Double, "available_minutes"),
    *_optional(Boolean, "down"),
    *_optional(Double, "hour_saves_minutes", "causes_late_minutes"),
)
moves = _of_version(
    "moves",
    _key("line"),
    *_needed(Text, "order_id"),
    *_needed(BigInteger, "step"),
    *_optional(Text, "from_machine", "to_machine"),
)

contingencies = Table(
    "routesel_contingencies",
    metadata,
    _key("version_id"),
    _key("machine", Text),
    *_needed(Double, "total_minutes", "added_minutes"),
    *_needed(Integer, "stranded_orders", "moved_steps"),
    *_needed(Text, "deferred", "changes"),  # JSON
    *_optional(Double, "added_late_minutes"),
)

# As `routesel.replan.past` describes it, but an open order's period is empty text. The instants are in UTC.
past = Table(
    "routesel_past",
    metadata,
    _key("order_id", Text),
    _key("period", Text),
    _key("step", BigInteger),
    *_optional(Text, "part"),
    *_optional(BigInteger, "quantity"),
    *_optional(Text, "machine", "state"),
    *_optional(BigInteger, "quantity_done", "quantity_scrapped", "quantity_counted"),
    *_optional(Boolean, "assumed"),
    *_optional(Text, "started_at", "ended_at"),
    *_optional(Boolean, "is_last"),
    *_optional(Text, "first_period"),
    *_optional(Boolean, "from_floor", "start_guessed", "end_guessed"),
)

# As `routesel.actuals.records` describes these two, by `routesel.reports.Lot`. The instants are in UTC.
order_records = Table(
    "routesel_order_records",
    metadata,
    *(_key(name, Text) for name in ("order_id", "first_period", "part")),
    *_optional(Text, "period"),
    *_needed(BigInteger, "quantity"),
    *_needed(Text, "entered_at"),
    *_optional(Text, "left_at"),
    *_needed(Boolean, "is_deferred"),
    *_optional(BigInteger, "last_step"),
    *_needed(Double, "wait_minutes"),
    *_needed(Text, "dues"),  # JSON
    *_optional(Text, "first_due_at", "listed_due_at", "first_end_at", "ended_at"),
    *_optional(Boolean, "end_guessed"),
    *_optional(BigInteger, "good_pieces"),
    *_optional(Text, "due_at"),
    *_optional(Boolean, "on_time"),
    Index("routesel_order_records_by_leaving", "left_at"),
    Index("routesel_order_records_by_end", "ended_at"),
)
step_records = Table(
    "routesel_step_records",
    metadata,
    *(_key(name, Text) for name in ("order_id", "first_period", "part")),
    _key("step", BigInteger),
    *_needed(Text, "plans"),  # JSON
    *_optional(Text, "last_machine", "last_start_at", "last_end_at", "machine", "started_at", "ended_at"),
    *_optional(Boolean, "start_guessed", "end_guessed"),
    *_optional(Text, "planned_machine", "planned_end_at"),
    *_optional(Boolean, "on_planned_machine", "on_planned_day"),
    *_optional(Double, "planned_minutes", "real_minutes"),
    *_optional(Text, "routing"),
    *_optional(Double, "process_minutes", "setup_minutes", "listed_minutes", "run_minutes", "shift_minutes"),
    Index("routesel_step_records_by_end", "ended_at"),
)

# The orders whose low chance has been notified, each for one due date. They belong to no version. The
# instants are in UTC, and `retry_at` is null once the message is delivered.
risk_notices = Table(
    "routesel_risk_notices",
    metadata,
    *(_key(name, Text) for name in ("order_id", "due")),
    *_needed(Text, "noticed_at"),
    *_optional(Text, "retry_at"),
)

events = Table(
    "routesel_events",
    metadata,
    _key("seq"),
    *_needed(Text, "id", "type", "period"),
    *_optional(Text, "machine"),
    *_needed(Text, "received_at"),
    *_needed(Text, "body"),  # JSON
    Index("routesel_events_by_id", "id", unique=True),
)

# As `routesel.reports` describes it. `seq` is the report's number in the log, and `withdrawn_by` its undo's.
reports = Table(
    "routesel_reports",
    metadata,
    _key("seq", Integer, ForeignKey(events.c.seq)),
    *_needed(Text, "event_id", "order_id", "first_period", "part"),
    *_needed(BigInteger, "quantity", "step"),
    *_needed(Text, "type"),
    *_optional(Text, "machine"),
    *_optional(BigInteger, "good", "scrap"),
    *_needed(Text, "at", "heard_at"),
    *_optional(Text, "withdrawn_at"),
    *_optional(Integer, "withdrawn_by"),
    Index("routesel_reports_by_order", "order_id", "seq"),
)

# A row for each period that an event affects. `version` is null until that period has applied it.
event_periods = Table(
    "routesel_event_periods",
    metadata,
    _key("period", Text),
    _key("seq", Integer, ForeignKey(events.c.seq)),
    *_optional(Integer, "version"),
    Index("routesel_event_periods_by_event", "seq"),
    Index("routesel_event_periods_pending", "period", "version", "seq"),
)

OF_A_VERSION = [table for table in metadata.sorted_tables if "version_id" in table.c]
