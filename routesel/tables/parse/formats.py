"""Settles how a table spells numbers and dates: by the settings, else by what its values show.

A table whose own values leave it open goes by the others of its family. What is still open is never guessed;
the readers then report the cells that depend on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from statistics import median

from routesel.tables.parse import dates, numbers
from routesel.tables.parse.raw import matches
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.schema import NUMERIC, TABLES
from routesel.tables.settings import InputSettings

_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


@dataclass(frozen=True)
class Decimals:
    """A table's decimal mark, if one is settled. It is `presumed` when only the format speaks for it."""

    mark: str | None
    presumed: bool = False


class FormatEvidence:
    """The evidence of all tables, each looked at once at most."""

    def __init__(self, tables: Sequence[TypedTable], settings: InputSettings) -> None:
        self._tables, self._settings = tables, settings
        self._marks = cache(lambda table: numbers.decimal_marks(table.cell_groups_of(*NUMERIC)))
        self._orders = cache(lambda table: dates.date_orders(table.cell_groups_of("date")))

    def decimals(self, table: TypedTable) -> Decimals:
        """How to read a number such as 1.500 in a table."""
        if mark := table.settings.decimal or self._settings.decimal:
            return Decimals(mark)
        own, usual = self._marks(table), table.raw.usual_decimal
        if not numbers.has_two_readings(table.cell_groups_of(*NUMERIC)):
            if own == {","}:
                table.findings.assume(f"{table.raw.origin}: numbers have a decimal comma.")
            return Decimals(None)
        agreed = self._agreed(table, self._marks)
        if len(agreed) == 1 and (agreed == own or usual in (None, *agreed)):
            decimals, why = Decimals(min(agreed)), "as other numbers show"
        elif len(agreed) == 2 and usual and not _points_may_group(table):
            decimals, why = Decimals(usual, presumed=True), "as is usual in this format"
        else:
            return Decimals(None)
        group = "," if decimals.mark == "." else "."
        table.findings.assume(
            f"{table.raw.origin}: 1{group}500 is 1500 and 1{decimals.mark}500 is 1.5, {why}."
        )
        return decimals

    def date_orders(self, table: TypedTable) -> frozenset[str]:
        """The orders of day, month and year that a table's dates may have."""
        if order := table.settings.date_order or self._settings.date_order:
            return frozenset([order])
        if not dates.has_two_readings(table.cell_groups_of("date")):
            return dates.ORDERS
        if len(agreed := self._agreed(table, self._orders)) == 1:
            words = _ORDER_WORDS[min(agreed)]
            table.findings.assume(f"{table.raw.origin}: dates are {words}, as other dates show.")
        elif "ymd" in agreed and (near := self._near_the_periods(table, agreed)):
            agreed = near
            if len(agreed) == 1:
                words = _ORDER_WORDS[min(agreed)]
                table.findings.assume(
                    f"{table.raw.origin}: dates are {words}. Otherwise they lie years away."
                )
        return frozenset(agreed) or dates.ORDERS

    def _near_the_periods(self, table: TypedTable, orders: set[str]) -> set[str]:
        """The orders under which two-digit years lie within a year of the periods, or of today."""
        periods = (other.cell_groups_of("date") for other in self._tables if other.name == "periods")
        usual = {year for groups in periods for year in dates.sure_years(groups)} or {date.today().year}
        years = dates.years_by_order(table.cell_groups_of("date"))
        return {x for x in orders if years[x] and min(usual) - 1 <= median(years[x]) <= max(usual) + 1}

    def _agreed(self, table: TypedTable, evidence: Callable[[TypedTable], set[str]]) -> set[str]:
        own = evidence(table)
        family = (other for other in self._tables if other.raw.family == table.raw.family)
        return own if len(own) < 2 else own.intersection(*map(evidence, family)) or own


def _points_may_group(table: TypedTable) -> bool:
    """Whether a column has the like of 1.500 beside 800. Whoever writes 1.5 so would write 800.000."""
    return any(
        matches(group.values, r"^[1-9][0-9]{0,2}\.[0-9]{2}0$").any()
        and matches(group.values, "^[1-9][0-9]{0,2}$").any()
        for column, groups in table.cell_groups.items()
        if (spec := TABLES[table.name][column]).kind in NUMERIC and not spec.small
        for group in groups
        if group.is_text
    )
