"""Whether a problem says the same as a stored one. Digests would differ between releases of Arrow."""

from datetime import datetime
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection

from connectors.store.queries import parquet_archive
from routesel import Problem
from routesel.columns import with_column
from routesel.problem import SCHEMAS

Folder = Literal["problem", "input"]
Tables = dict[str, pa.Table]

# The plan that a replan starts from, and text that decides nothing.
_NO_INPUTS = ("current", "current_people", "warnings")

# What a later format works out from input that the older one also read, and kept in another form. That an
# old version lacks it is no change. Any other column that it lacks counts as null.
_CALENDAR_OF_FORMAT_2 = ("working_time", "plant_time", "clock", "order_dates")
_CALENDAR_OF_FORMAT_3 = ("shifts", "stops")
_COLUMNS_OF_FORMAT_3 = {
    "machines": ["calendar"],
    "orders": ["is_later", "listed_period", "listed_as"],
    "progress": ["quantity_counted", "start_guessed", "end_guessed"],
    "current": ["start_at", "end_at"],
    "clock": ["now_at", "is_running_plan", "start_at", "end_at", "has_reports"],
}


def has_inputs(connection: Connection, version_id: int, problem: Problem) -> bool:
    """Whether a version was solved for this problem."""
    return _matches(connection, version_id, "problem", problem)


def has_source_input(connection: Connection, version_id: int, problem: Problem) -> bool:
    """Whether a version's last run read this problem from the source."""
    return _matches(connection, version_id, "input", problem)


def _matches(connection: Connection, version_id: int, folder: Folder, problem: Problem) -> bool:
    kept = parquet_archive.names(connection, version_id)
    stored = parquet_archive.load_folder(connection, version_id, folder, SCHEMAS)
    given = {name: parquet_archive.in_schema(f"{folder}/{name}", getattr(problem, name)) for name in SCHEMAS}
    stored, given = _as_far_as_both_reach(stored, given)
    stored, given = (_comparable(tables, folder, kept) for tables in (stored, given))
    return stored == given


def _comparable(tables: Tables, folder: Folder, kept: set[str]) -> Tables:
    """What counts of a problem, beside a version that has the files named in `kept`."""
    left_out: list[str] = list(_NO_INPUTS) if folder == "problem" else []
    columns = {"clock": ["known_until"]}
    if f"{folder}/shifts" not in kept:
        left_out += _CALENDAR_OF_FORMAT_3
        columns |= {name: columns.get(name, []) + newer for name, newer in _COLUMNS_OF_FORMAT_3.items()}
        if folder == "problem":  # Here they come from the timetable. In the source, they are news.
            columns["progress"] += ["started_at", "ended_at"]
    if f"{folder}/clock" not in kept:
        left_out += _CALENDAR_OF_FORMAT_2
        columns["machines"] += ["from_shifts"]
    return {
        name: _null_flags_as_false(table.drop_columns(columns.get(name, [])))
        for name, table in tables.items()
        if name not in left_out
    }


def _as_far_as_both_reach(first: Tables, second: Tables) -> tuple[Tables, Tables]:
    """Both problems, with their calendars cut to the time that both have spelled out."""
    first, second = dict(first), dict(second)

    def cut(name: str, unit: str, start: object, end: object) -> None:
        for tables in (first, second):
            tables[name] = _clipped(tables[name], f"start_{unit}", f"end_{unit}", start, end)

    start: datetime | None = None
    if len(first["plant_time"]) and len(second["plant_time"]):
        early, late = sorted((each["plant_time"][0:1].to_pylist()[0] for each in (first, second)), key=_start)
        lasts = [each["plant_time"][-1:].to_pylist()[0] for each in (first, second)]
        start, start_minutes = (late["start_at"], late["start_minutes"]) if early != late else (None, None)
        ends = sorted((row["end_at"], row["start_minutes"] + _length(row)) for row in lasts if row["end_at"])
        end, end_minutes = ends[0] if ends and lasts[0] != lasts[1] else (None, None)
        cut("working_time", "minutes", start_minutes, end_minutes)
        for tables in (first, second):
            tables["plant_time"] = _plant_time_between(tables["plant_time"], start, end)

    limits = [at for each in (first, second) for at in each["clock"]["known_until"].to_pylist() if at]
    for name in (*_CALENDAR_OF_FORMAT_3, "absences"):
        cut(name, "at", start, min(limits) if len(set(limits)) > 1 else None)
    return first, second


def _start(interval: dict[str, datetime]) -> datetime:
    return interval["start_at"]


def _length(interval: dict[str, datetime]) -> float:
    return (interval["end_at"] - interval["start_at"]).total_seconds() / 60


def _plant_time_between(rows: pa.Table, start: datetime | None, end: datetime | None) -> pa.Table:
    rows = _clipped(rows, "start_at", "end_at", None, end)
    if start is None:
        return rows
    rows = rows.filter(pc.greater(rows["end_at"], start).fill_null(True))
    later = _clipped(rows, "start_at", "end_at", start, None)
    skipped = pc.divide(pc.subtract(later["start_at"], rows["start_at"]).cast(pa.int64()), 60e6)
    return with_column(later, "start_minutes", pc.round(pc.add(rows["start_minutes"], skipped), 6))


def _clipped(rows: pa.Table, start_column: str, end_column: str, start: object, end: object) -> pa.Table:
    """The part of each interval between `start` and `end`. None is no limit, and so is a null."""
    if end is not None:
        rows = rows.filter(pc.less(rows[start_column], end).fill_null(True))
        rows = with_column(
            rows,
            end_column,
            pc.if_else(
                pc.less(rows[end_column], end).fill_null(False),
                rows[end_column],
                pa.scalar(end, rows[end_column].type),
            ),
        )
    if start is not None:
        rows = rows.filter(pc.greater(rows[end_column], start).fill_null(True))
        rows = with_column(
            rows,
            start_column,
            pc.if_else(
                pc.greater(rows[start_column], start).fill_null(False),
                rows[start_column],
                pa.scalar(start, rows[start_column].type),
            ),
        )
    return rows


def _null_flags_as_false(table: pa.Table) -> pa.Table:
    columns = [column.fill_null(False) if column.type == pa.bool_() else column for column in table.columns]
    return pa.table(columns, schema=table.schema)
