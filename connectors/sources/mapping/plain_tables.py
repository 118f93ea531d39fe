"""Tables and columns that their names alone tell: ours, or others' for the same thing."""

from collections.abc import Sequence

from connectors.sources.locations import same_names
from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.headers import Fit
from connectors.sources.mapping.questions import Ask
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import TableGuess
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.matrices import may_be_matrix
from routesel.tables.schema import TABLES


def our_columns(table: str, sheet: Sheet, mapping: dict[str, str] | None = None) -> dict[str, str]:
    """The columns that are read with no mapping, or beside this one."""
    found = match_columns(table, sheet.header, mapping or {})
    return {column: sheet.header[places[0]] for column, places in found.items()}


def laid_out_as_ours(table: str, sheets: Sequence[Sheet], machines: set[str], ask: Ask) -> TableGuess | None:
    """A sheet with our name for a table and all of its columns, or a matrix that is read as it is."""
    names = same_names(table, [sheet.name for sheet in sheets])
    for sheet in (sheet for sheet in sheets if [sheet.name] == names):
        columns = our_columns(table, sheet)
        is_matrix = may_be_matrix(table, sheet.header, {}) and machines & set(sheet.header)
        clocks = [header for column, header in columns.items() if TABLES[table][column].kind == "clock"]
        has_dates = any(sheet.holds(header, "date") and not sheet.holds(header, "clock") for header in clocks)
        if is_matrix or not (missing_columns(table, columns, {}) or has_dates):
            return TableGuess(table, sheet, ask, columns)
    return None


def add_named_columns(guess: TableGuess) -> None:
    for column, meaning in words.OTHER_COLUMNS.get(guess.table, {}).items():
        if column not in guess.mapping and (
            header := guess.sheet.first(meaning, guess.columns.values(), Fit.VARIANT)
        ):
            guess.columns[column] = header


def by_names(table: str, sheets: Sequence[Sheet], ask: Ask) -> TableGuess | None:
    """The sheet whose name suggests a table, and whose headers give all that it needs."""
    for sheet in sorted((x for x in sheets if words.is_named(table, x.title)), key=lambda x: len(x.title)):
        guess = TableGuess(table, sheet, ask, our_columns(table, sheet))
        add_named_columns(guess)
        if not missing_columns(table, guess.columns, {}):
            return guess
    return None
