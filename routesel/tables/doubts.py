"""Warnings of input that is allowed, but is likely a mistake of units or of sizes."""

import numpy as np
import pyarrow as pa

from routesel.calendar import Period
from routesel.problem import Problem
from routesel.tables.findings import Findings
from routesel.tables.raw import Floats

# Seconds for minutes, or minutes for hours, are off by 60. No real shop is overloaded by a third of that.
_FAR = 20
_IDLE = 200


def _set_unit(table: str, column: str, unit: str) -> str:
    return f'set {column} = "{unit}" under [source.tables.{table}.units]'


def doubt_times(
    findings: Findings,
    name: str,
    period: Period | None,
    process: Floats,
    setup: Floats,
    moves: Floats,
    due: Floats,
    available: Floats,
) -> None:
    """Warn of times that are out of all proportion. `process`, `setup` and `moves` are by order."""
    fastest = process + setup
    work, minutes = fastest.sum(), available.sum()
    shorter = f"If routings are in seconds, {_set_unit('routings', 'process_minutes', 'seconds')}."
    if work > _FAR / 2 * minutes > 0:
        findings.warn(
            f"Period {name!r} needs at least {work:,.0f} minutes, {work / minutes:,.0f} times what its machines have. "
            f"If availability is in hours, {_set_unit('availability', 'available_minutes', 'hours')}. {shorter}"
        )
    elif 0 < work * _IDLE < minutes:
        findings.warn(
            f"Period {name!r} needs only {work:,.1f} of its machines' {minutes:,.0f} minutes. If routings are in hours, "
            f"{_set_unit('routings', 'process_minutes', 'hours')}."
        )
    dated = due > 0
    if dated.any() and np.median(fastest[dated] / due[dated]) > _FAR / 2:
        findings.warn(
            f"Most orders of period {name!r} take over {_FAR // 2} times as long as they have until they are due. If due "
            f"times are in hours, {_set_unit('orders', 'due_minutes', 'hours')}. {shorter}"
        )
    if 0 < process.sum() * _FAR < setup.sum():
        findings.warn(
            f"Setups take {setup.sum() / process.sum():,.0f} times as long as processing in period {name!r}. If they are "
            f"in seconds, {_set_unit('routings', 'setup_minutes', 'seconds')}; if process times are in hours, say so there."
        )
    if 0 < work * 2 < moves.sum():
        findings.warn(
            f"Transport takes about {moves.sum() / work:,.0f} times as long as machining in period {name!r}. If trips are "
            f"in seconds, {_set_unit('transport', 'trip_minutes', 'seconds')}."
        )
    if period and available.max(initial=0) > (
        length := (period.end.timestamp() - period.start.timestamp()) / 60
    ):
        findings.warn(
            f"A machine has {available.max():,.0f} available minutes in period {name!r}, which lasts {length:,.0f}. If "
            f"availability is in seconds, {_set_unit('availability', 'available_minutes', 'seconds')}."
        )


def doubt_sizes(findings: Findings, problem: Problem) -> None:
    """Warn where parts and machines seem to be measured in different units."""
    for measure, limit in (("size", "table_size"), ("height", "max_height"), ("weight", "max_weight")):
        own, most = _known(problem.parts[measure]), _known(problem.machines[limit])
        if len(own) and len(most):
            unlimited = problem.machines[limit].null_count
            if (
                np.median(own) > _FAR / 4 * most.max() and not unlimited
            ) or own.max() * 10 * _FAR < np.median(most):
                findings.warn(
                    f"A typical part has {measure} {np.median(own):,g}, and a typical machine {limit} "
                    f"{np.median(most):,g}. Are they in the same unit?"
                )


def _known(column: pa.ChunkedArray) -> Floats:
    return np.asarray(column.drop_null().to_numpy())
