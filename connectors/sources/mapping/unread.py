"""The sheets and columns that no guess reads. Those that may change a plan are asked about."""

from connectors.sources.locations import same_names
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import REQUIRED, Guesses, TableGuess, sheets_used
from connectors.sources.mapping.vocabulary import DUE, PART, QUANTITY, STATUS, is_named
from routesel.tables.parse.telling_words import meaning_of
from routesel.tables.schema import TABLES
from routesel.text import listing

_CHANGE_A_PLAN = (
    *("shifts", "downtime", "progress", "changeovers", "transport", "availability"),
    *("orders", "routings", "machines"),
)


def with_what_is_unread(export: Export, found: dict[str, TableGuess]) -> Guesses:
    result = Guesses({table: found[table] for table in TABLES if table in found})
    used = sheets_used(found)
    result.unread = [sheet.title for sheet in export.sheets if sheet not in used]
    result.left_out = [x for x in TABLES if x not in (*found, *REQUIRED) and same_names(x, export.names)]
    for table in (x for x in ("orders", "routings") if x not in found):
        result.questions.append(
            f"Which table has the {table}? None looks so. Give its name and map its columns under "
            f"[source.tables.{table}]."
        )
    for guess in found.values():
        guess.questions += [question for sheet, question in guess.rivals.items() if sheet not in used]
    asked = " ".join(question for guess in found.values() for question in guess.questions)
    of_orders = [sheet.title for sheet in export.sheets if _has_headers_of_orders(sheet)]
    for table in _CHANGE_A_PLAN:
        likely = (x for x in result.unread if is_named(table, x) or (table == "orders" and x in of_orders))
        if named := [name for name in likely if repr(name) not in asked]:
            result.unread = [name for name in result.unread if name not in named]
            result.questions.append(
                f"Is {listing(named, 5)} needed as {table}? It is not read. If so, map it under "
                f"[source.tables.{table}]."
            )
    _note_columns(export, list(found.values()))
    return result


def _has_headers_of_orders(sheet: Sheet) -> bool:
    return all(any(x.fit(header) >= Fit.VARIANT for header in sheet.header) for x in (PART, QUANTITY, DUE))


def _note_columns(export: Export, guesses: list[TableGuess]) -> None:
    """`check` names the unread columns of each table's own sheet, and knows nothing of the rest."""
    seen = {guess.sheet.lineage[0] for guess in guesses}
    for guess in guesses:
        own = guess.sheet.lineage[0]
        users = [each for each in guesses if own in each.sheet.lineage]
        read = [x for x in own.header if _is_read(export, x, users)]
        derived = [x for x in guess.read_elsewhere if x not in own.header]
        guess.read_elsewhere = [x for x in guess.free if x in read + derived]
        for sheet in (x for x in guess.sheet.lineage if not x.select and x not in seen):
            seen.add(sheet)
            unread = [x for x in sheet.header if x and not _is_read(export, x, [guess]) and sheet.distinct(x)]
            telling = [
                x
                for x in unread
                if meaning_of(guess.table, x) or (STATUS.fit(x) and len(sheet.values(x)) > 1)
            ]
            if telling:
                guess.questions.append(
                    f"Does {listing(telling)} of {sheet.title!r} change the plan? It is not read. If so, "
                    "use it in the query."
                )
            if rest := [header for header in unread if header not in telling]:
                guess.assumptions.append(f"Not read of {sheet.title!r}: {listing(rest)}.")


def _is_read(export: Export, header: str, guesses: list[TableGuess]) -> bool:
    quoted = export.dialect.quoted(header)
    return any(header in guess.columns.values() or quoted in guess.sheet.sql for guess in guesses)
