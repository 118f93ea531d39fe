"""Which table and column of an export is which of ours. Names suggest it, and shared values decide."""

import re

from connectors.sources.formats.duckdb_file import quoted
from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Sheet
from connectors.sources.mapping.resources import join_resources
from connectors.sources.mapping.table_guess import TableGuess
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.units import unit_in
from routesel.tables.schema import TABLES
from routesel.text import listing, slug

REQUIRED = ("machines", "parts", "routings", "orders")

_IF_LEFT_OUT = {
    "machine_group": "each machine is a group of its own",
    "table_size": "every part fits every machine",
    "size": "every part fits every machine",
    "setup_minutes": "no step has a setup",
    "due_minutes": "each order is due at the period's end",
}


def guess_tables(sheets: list[Sheet]) -> dict[str, TableGuess]:
    """A guess for each table that is required or found."""
    guesses = _by_names(sheets)
    orders, routings = guesses["orders"], guesses["routings"]
    _join_routings_to_orders(routings, orders, sheets)
    _find_keys(guesses["machines"], "machines", "machine", routings.values("machine"))
    _find_keys(guesses["parts"], "parts", "part", orders.values("part") | routings.values("part"))
    for table, column in (("machines", "machine"), ("parts", "part")):
        if column not in guesses[table].columns:
            guesses[table] = _from_routings(routings, column)
    join_resources(guesses)
    _check_steps(routings)
    _ask_about_orders(orders)
    for table, guess in guesses.items():
        _ask_about_columns(table, guess)
    return guesses


def _columns_of(table: str, sheet: Sheet) -> dict[str, str]:
    """Our own names first, and then the likeliest of the others for each column."""
    found = {
        column: sheet.header[places[0]] for column, places in match_columns(table, sheet.header, {}).items()
    }
    for column, names in words.COLUMN_WORDS.get(table, {}).items():
        free = [
            header for header in sheet.named(names) if header not in found.values() and sheet.values(header)
        ]
        if column == "step":
            free = [header for header in free if all(map(_is_whole_number, sheet.values(header)))]
        if column not in found and free:
            found[column] = free[0]
    return found


def _is_whole_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.0+)?", text))


def _by_names(sheets: list[Sheet]) -> dict[str, TableGuess]:
    """Give each table the sheet that suits it best, the best pairs first."""
    pairs = []
    for table, pattern in words.TABLE_WORDS.items():
        for sheet in sheets:
            columns, is_named = _columns_of(table, sheet), bool(re.search(pattern, slug(sheet.name)))
            missing = [x for x in missing_columns(table, columns, {}) if x not in _IF_LEFT_OUT]
            if table in ("orders", "routings"):
                telling = {"orders": "quantity", "routings": "process_minutes"}[table]
                fits = (telling in columns and (is_named or not missing)) or (is_named and len(columns) > 1)
            else:
                fits = is_named and not missing
            if fits:
                score = len(columns) + 2 * is_named - 2 * len(missing) + 5 * (slug(sheet.name) == table)
                pairs.append(
                    (table not in ("orders", "routings"), -score, len(sheet.name), table, sheet, columns)
                )
    guesses: dict[str, TableGuess] = {}
    for *_, table, sheet, columns in sorted(pairs, key=lambda pair: pair[:3]):
        if table not in guesses and all(sheet is not other.sheet for other in guesses.values()):
            guesses[table] = TableGuess(sheet, columns)
    return {
        table: guesses.get(table, TableGuess()) for table in TABLES if table in guesses or table in REQUIRED
    }


def _join_routings_to_orders(routings: TableGuess, orders: TableGuess, sheets: list[Sheet]) -> None:
    """Find the part of each routing row: in its own column, or in the bill of materials that it names."""
    if not (routings.sheet and orders.sheet and (ordered := orders.values("part"))):
        return
    own, bills = routings.sheet, routings.sheet.named(words.BILL_WORDS)
    if 2 * len(ordered & routings.values("part")) > len(ordered):
        return
    for reference in bills:
        for bill in (sheet for sheet in sheets if sheet not in (own, orders.sheet)):
            key = bill.holding(own.values(reference), bill.named(words.KEY_WORDS))
            if key and (part := bill.holding(ordered, bill.named(words.COLUMN_WORDS["routings"]["part"]))):
                routings.sql = (
                    f"SELECT bill.{quoted(part)} AS ordered_part, steps.*\nFROM {quoted(own.name)} steps\n"
                    f"JOIN {quoted(bill.name)} bill ON bill.{quoted(key)} = steps.{quoted(reference)}"
                )
                routings.why = f"{own.name} names a bill of materials, and {bill.name} names its part"
                routings.columns |= {"part": "ordered_part", "routing": reference}
                routings.questions.append(
                    f"Is each time for one piece, and not for the quantity in {bill.name}? "
                    "If not, divide it in the query."
                )
                if named := orders.sheet.holding(own.values(reference), orders.sheet.named(words.BILL_WORDS)):
                    orders.columns["routing"] = named
                return
    if part := own.holding(ordered, [x for x in bills or own.header if x not in routings.columns.values()]):
        routings.columns["part"] = part


def _find_keys(guess: TableGuess, table: str, column: str, used: set[str]) -> None:
    """Other tables may name a machine or a part by its id, its code or its name."""
    if guess.sheet and used:
        candidates = guess.sheet.named(words.COLUMN_WORDS[table][column])
        groups = guess.values("machine_group")
        if key := guess.sheet.holding(used - groups, [*candidates, *guess.sheet.header]):
            guess.columns[column] = key
        elif not used <= groups:
            guess.columns.pop(column, None)


def _from_routings(routings: TableGuess, column: str) -> TableGuess:
    if routings.sheet is None or column not in routings.columns:
        return TableGuess()
    name = quoted(routings.columns[column])
    rows = f"(\n{routings.sql}\n)" if routings.sql else quoted(routings.sheet.name)
    sql = f"SELECT DISTINCT {name} AS {column} FROM {rows} WHERE {name} IS NOT NULL ORDER BY 1"
    return TableGuess(None, {column: column}, sql, f"no table lists the {column}s as the routings name them")


def _check_steps(routings: TableGuess) -> None:
    """Rows with the same step are alternatives. In an ERP that numbers no steps, they would not be."""
    sheet, columns = routings.sheet, routings.columns
    owner = columns.get("routing") or columns.get("part")
    if sheet and "step" in columns and owner in sheet.header:
        steps = [
            pair
            for pair in zip(sheet.cells(owner or ""), sheet.cells(columns["step"]), strict=True)
            if all(pair)
        ]
        if len(set(steps)) < len(steps):
            routings.questions.append(
                f"Some rows of a part have the same {columns['step']!r}. Are they machines to choose from? "
                "If an order needs each of them, number the steps in a query."
            )


def _ask_about_orders(orders: TableGuess) -> None:
    if not (sheet := orders.sheet):
        return
    for status in sheet.named(words.STATUS_WORDS)[:1]:
        orders.questions.append(
            f"Which orders are to be planned? All are, whatever their {status!r}: "
            f"{listing(sorted(sheet.values(status)), 8)}. "
            f"To choose, put this in place of name: "
            f"sql = '''SELECT * FROM {quoted(sheet.name)} WHERE {quoted(status)} IN ('...') '''"
        )
    for priority in sheet.named(words.PRIORITY_WORDS)[:1]:
        orders.columns["priority"] = ""
        orders.questions.append(
            f"Is a higher number in {priority!r} more important, with 1 as the usual one? "
            "Then map priority to it. It is not read."
        )


def _ask_about_columns(table: str, guess: TableGuess) -> None:
    if not (guess.sheet or guess.sql):
        guess.questions.append(f"Which table holds the {table}? Give its name, and map its columns.")
        return
    unused = [x for x in guess.sheet.header if x not in guess.columns.values()] if guess.sheet else []
    offer = f" Not read: {listing(unused)}." if unused else ""
    for column in missing_columns(table, guess.columns, {}):
        if column in _IF_LEFT_OUT:
            guess.columns[column] = ""
            guess.questions.append(
                f"Is there a column for {column}? With none, {_IF_LEFT_OUT[column]}.{offer}"
            )
        else:
            guess.questions.append(f"Which column is {column}? It is needed.{offer}")
        offer = ""
    for column, header in guess.columns.items():
        if header and TABLES[table][column].kind == "minutes" and not unit_in(header):
            guess.questions.append(
                f"Is {header!r} in minutes? "
                f'If not, add above: units = {{ {column} = "hours" }}, or "seconds".'
            )
