"""Optional columns whose names a plant may have in use for something else: those marked `added`.

Such a column is *foreign* when most of its values cannot be what we mean by it. It is left out with a
warning. In a column that is not foreign, or that the settings name, a bad value is a fault as in any other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from routesel.tables import limits
from routesel.tables.arrays import as_integers
from routesel.tables.findings import Fault, Findings
from routesel.tables.parse.cells import read_tables
from routesel.tables.parse.raw import CellStatus, RawTable
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.assemblies import names_no_orders
from routesel.tables.read.own_routings import names_something_else, with_rows_of_orders
from routesel.tables.read.whole_routings import names_steps
from routesel.tables.schema import SKILLS, TABLES
from routesel.tables.settings import InputSettings

_BESIDE = (("routings", "tool", "tools"), ("shifts", "person", "people"), ("downtime", "person", "people"))


def read_without_foreign_columns(
    raws: Mapping[str, RawTable],
    settings: InputSettings,
    findings: Findings,
    period: str | None,
    runs_on: bool,
) -> tuple[dict[str, TypedTable], list[str]]:
    """As `read_tables`. Tables are read again without a foreign column, so that it has no effect at all.

    In a plan that `runs_on`, the orders that `after` names may all have left the source.
    """
    while True:
        before = findings.copy()
        tables, periods = read_tables(raws, settings, findings, period)
        if "routings" in tables and "orders" in tables:
            tables["routings"] = with_rows_of_orders(tables["routings"], tables["orders"])
        signs = _signs_of_other_use(tables, findings)
        ours = _called_for(tables, findings) | ({"after"} if runs_on else set())
        foreign = [x for x in signs if _is_unclaimed(x, settings) and x.column not in ours]
        if not foreign:
            _offer_to_leave_out(findings, settings)
            return tables, periods
        findings.restore(before)
        for fault in foreign:
            findings.warn(
                f"{fault} The column is not read, as it seems to hold something else. Under "
                f'[source.tables.{fault.table}.columns] in routesel.toml, {fault.column} = "" confirms that, '
                "and the column's name has it read."
            )
            settings = _without(settings, fault.table, str(fault.column))


def _called_for(tables: Mapping[str, TypedTable], findings: Findings) -> set[str]:
    """The columns that go with a table which the source has."""
    partners = {"people": {*SKILLS, "attention", "person"}, "tools": {"tool"}}
    return {x for name, columns in partners.items() if name in tables or findings.has(name) for x in columns}


def _is_unclaimed(fault: Fault, settings: InputSettings) -> bool:
    """Whether a fault is in an added column of which the settings say nothing."""
    spec, own = TABLES.get(fault.table, {}).get(fault.column or ""), settings.table(fault.table)
    claimed = {*own.columns, *own.units, *(["status"] if own.plan_statuses else [])}
    return spec is not None and spec.added and fault.column not in claimed


def _without(settings: InputSettings, table: str, column: str) -> InputSettings:
    own = settings.table(table)
    own = own.model_copy(update={"columns": {**own.columns, column: ""}})
    return settings.model_copy(update={"tables": {**settings.tables, table: own}})


def _offer_to_leave_out(findings: Findings, settings: InputSettings) -> None:
    for first, *_ in findings.faults.values():
        if _is_unclaimed(first, settings):
            findings.warn(
                f'{first.place}: if {first.column} means something else there, set {first.column} = "" '
                f"under [source.tables.{first.table}.columns] in routesel.toml."
            )


def _signs_of_other_use(tables: Mapping[str, TypedTable], findings: Findings) -> list[Fault]:
    """For each column that seems to hold something else, one example of that."""
    signs = [
        *_repeated_headers(findings),
        *_mostly_unreadable(tables, findings),
        *_other_names(tables),
        *_too_many_machines(tables),
        *_without_their_table(tables),
    ]
    return list({(sign.table, sign.column): sign for sign in reversed(signs)}.values())[::-1]


def _repeated_headers(findings: Findings) -> Iterator[Fault]:
    for (_, kind), faults in findings.faults.items():
        if kind == "repeated column":
            yield from (replace(x, message=f"several columns could be {x.column}.") for x in faults)


def _mostly_unreadable(tables: Mapping[str, TypedTable], findings: Findings) -> Iterator[Fault]:
    for name, table in tables.items():
        for column in table.positions:
            kinds = [key for key, (x, *_) in findings.faults.items() if (x.table, x.column) == (name, column)]
            if not kinds:
                continue
            bad = sum(findings.counts[kind] for kind in kinds)
            among = int(
                np.isin(table.statuses[column], (CellStatus.BLANK, CellStatus.DASH), invert=True).sum()
            )
            # An export fills its rows with 0 or -1 for none. Among blanks, such a value is a slip.
            if all(kind.endswith(("is negative", "is too small")) for _, kind in kinds):
                among = len(table)
            if column == "spread":  # Beside values that cannot be one, those over 100% hardly are.
                bad += int(np.count_nonzero(table.numbers[column] > 1))
            is_needless = column == "family" and "changeovers" not in tables
            if 2 * bad > among or is_needless:
                yield findings.faults[kinds[0]][0]


def _too_many_machines(tables: Mapping[str, TypedTable]) -> Iterator[Fault]:
    if (table := tables.get("machines")) and len(table) <= limits.MACHINES:
        counts = np.nan_to_num(table.numbers["count"], nan=1)
        if counts.sum() > limits.MACHINES:
            cause = f"and the other counts make over {limits.MACHINES:,} machines, the limit."
            yield table.describe(int(np.argmax(counts)), "count", "", cause)


def _without_their_table(tables: Mapping[str, TypedTable]) -> Iterator[Fault]:
    """Columns that many an export has, and that are ours only beside a table of their names."""
    for name, column, needed in _BESIDE:
        if needed not in tables and (table := tables.get(name)) and column in table.positions:
            table.allow_none(column)
            if len(rows := np.flatnonzero(table.statuses[column] != CellStatus.BLANK)):
                yield table.describe(rows[0], column, "", f"would need a table {needed}, and there is none.")


def _other_names(tables: Mapping[str, TypedTable]) -> Iterator[Fault]:
    """Columns of names, where any text is readable and only the meaning can tell."""
    routings, orders = tables.get("routings"), tables.get("orders")
    if routings and "routing" in routings.positions:
        part, name = (routings.names[column].codes for column in ("part", "routing"))
        if (row := names_steps(part, name, as_integers(routings.numbers["step"]))) is not None:
            yield routings.describe(row, "routing", "", "names a step, and not a whole routing.")
    if routings and orders and (row := _names_no_routings(orders, routings)) is not None:
        yield orders.describe(row, "routing", "", f"is no routing in {routings.raw.origin}.")
    if routings is not None and orders and (row := names_something_else(routings, orders)) is not None:
        yield routings.every_period.describe(row, "order_id", "", "is no order of that part.")
    if orders and (row := names_no_orders(orders)) is not None:
        yield orders.describe(row, "after", "", "is no order.")


def _names_no_routings(orders: TypedTable, routings: TypedTable) -> int | None:
    """An order with an unknown routing, if most are unknown and no part has a choice of routings."""
    given, known = orders.names["routing"], routings.names["routing"]
    unknown = np.flatnonzero((given.codes >= 0) & (given.rows_in(known) < 0))
    if 2 * len(unknown) <= np.count_nonzero(given.codes >= 0):
        return None
    part = routings.names["part"].codes
    has_choice = len(np.unique(part * (len(known.labels) + 1) + known.codes)) > len(np.unique(part))
    return None if has_choice else int(unknown[0])
