"""What a source holds, how it was read, and what is wrong with it."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from connectors.sources.api import Source, read_checked_tables
from routesel import Deferral, TableError
from routesel.tables.faulty.set_aside import SetAside, refuse_too_many
from routesel.tables.findings import Findings
from routesel.tables.parse.cells import period_name
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.period_input import PeriodInput


@dataclass(frozen=True)
class TableRead:
    """One table as it was read. `columns` gives each of ours the source's name for it."""

    table: str
    origin: str
    form: str
    rows: int
    columns: dict[str, str]
    units: dict[str, str]
    unused_columns: list[str]


@dataclass(frozen=True)
class PeriodRead:
    """One period. `available_minutes` counts the machines that its orders can use."""

    period: str
    start: datetime | None
    end: datetime | None
    orders: int
    steps: int
    least_work_minutes: float
    available_minutes: float


@dataclass(frozen=True)
class SourceReport:
    """The result of `check_source`. `error` lists the faults, if any; then there are no `periods`.

    `left_out` counts the orders of each status that is not planned. A blank status is "". With
    `defer_faulty_orders`, `deferred` has the orders that a plan would set aside, and they are no `error`.
    """

    tables: list[TableRead]
    periods: list[PeriodRead]
    assumptions: list[str]
    warnings: list[str]
    error: TableError | None
    left_out: dict[str, int] = field(default_factory=dict)
    deferred: list[Deferral] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The report as the JSON object that `routesel check` prints."""
        return {
            "ok": self.error is None,
            "tables": [asdict(table) for table in self.tables],
            "periods": [
                {
                    key: value.isoformat() if isinstance(value, datetime) else value
                    for key, value in asdict(period).items()
                }
                for period in self.periods
            ],
            "left_out": self.left_out,
            "deferred": [each.model_dump() for each in self.deferred],
            "assumptions": self.assumptions,
            "warnings": self.warnings,
            "fault_count": self.error.count if self.error else 0,
            "faults": [asdict(fault) for fault in self.error.faults] if self.error else [],
        }


def check_source(source: Source, period: str | None = None) -> SourceReport:
    """Read a source as a plan would, for one period or for every one, and report instead of raising."""
    return report_on(source, period, runs_on=False)


def report_on(source: Source, period: str | None, *, runs_on: bool) -> SourceReport:
    """As `check_source`. A plan that `runs_on` has its own rules, and counts faults over all periods."""
    period = None if period is None else period_name(period)
    checked, periods = read_checked_tables(source, period, runs_on=runs_on), []
    set_aside: dict[str, SetAside] = {}
    for work in filter(None, map(checked.period_input, checked.periods if period is None else [period])):
        periods.append(_period_read(work))
        set_aside |= {work.period: work.set_aside} if work.set_aside else {}
    deferred = _deferred(set_aside, checked.findings, runs_on)
    checked.warn_of_the_rest()
    findings, error = checked.findings, checked.findings.error()
    tables = [_table_read(table) for table in checked.tables.values()]
    periods, deferred = ([], []) if error else (periods, deferred)
    return SourceReport(
        tables, periods, findings.assumptions, findings.warnings, error, checked.left_out, deferred
    )


def _deferred(by_period: dict[str, SetAside], findings: Findings, runs_on: bool) -> list[Deferral]:
    """Each order once, though an open one is in every period."""
    faulty, every = {}, {}
    found: dict[int, Deferral] = {}
    for period, aside in by_period.items():
        rows, names = aside.orders.index, aside.orders.names["order_id"]
        faulty[period], every[period] = rows[aside.is_faulty], rows
        for row, fault in zip(np.flatnonzero(aside.is_deferred).tolist(), aside.faults(), strict=True):
            found.setdefault(
                rows[row], Deferral(order_id=names[row], reason="fault", detail=fault, proven=True)
            )
    if runs_on and by_period:
        refuse_too_many(findings, np.concatenate(list(faulty.values())), np.concatenate(list(every.values())))
    for period in () if runs_on else by_period:
        refuse_too_many(findings, faulty[period], every[period], f" of period {period!r}")
    return list(found.values())


def _period_read(work: PeriodInput) -> PeriodRead:
    start, end = (work.dates.start, work.dates.end) if work.dates else (None, None)
    least, available = float(np.sum(work.minutes(np.minimum))), float(work.usable_minutes.sum())
    return PeriodRead(work.period, start, end, len(work.steps), int(work.steps.sum()), least, available)


def _table_read(table: TypedTable) -> TableRead:
    raw, headers = table.raw, table.headers
    units = {column: str(unit) for column in headers if (unit := table.unit(column))}
    unused = [name.strip() for name in raw.header if name.strip() and name not in headers.values()]
    return TableRead(
        table.name,
        raw.origin,
        raw.form,
        len(table),
        {x: name.strip() for x, name in headers.items()},
        units,
        unused,
    )
