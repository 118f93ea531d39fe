"""Which table and column of an export is which of ours. Names suggest it, and values decide."""

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.layouts import filled_down, lay_out_in_rows, steps_across
from connectors.sources.mapping.machines import find_machines
from connectors.sources.mapping.main_sheets import (
    choose_orders,
    choose_steps,
    machine_names,
    worth_opening,
)
from connectors.sources.mapping.optional_tables import find_optional_tables
from connectors.sources.mapping.order_values import choose_statuses, settle_orders
from connectors.sources.mapping.orders import (
    complete_order_names,
    find_order_details,
    find_order_names,
    find_status,
    one_row_each,
)
from connectors.sources.mapping.parts import find_parts
from connectors.sources.mapping.plain_tables import add_named_columns, laid_out_as_ours, our_columns
from connectors.sources.mapping.progress import find_progress
from connectors.sources.mapping.questions import Ask
from connectors.sources.mapping.routings import find_step, join_to_orders, number_steps
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import REQUIRED, Guesses, TableGuess, sheets_used
from connectors.sources.mapping.times import find_times, settle_lots, settle_unit
from connectors.sources.mapping.unread import with_what_is_unread
from routesel.tables.parse.header import missing_columns
from routesel.tables.schema import TABLES
from routesel.text import listing

_MAY_BE_BLANK = {"machines": ("machine_group", "table_size"), "parts": ("size",)}
# Columns of ours whose names an export may use otherwise. They are read only where a guess has chosen them.
_ONLY_IF_CHOSEN = {
    "routings": ("machine", "machine_group", "routing", "order_id", "batch_size"),
    "orders": ("routing", "period", "status"),
    "progress": ("period",),
    "shifts": ("date", "machine_group"),
}


def guess_tables(export: Export, ask: Ask) -> Guesses:
    """A guess for each table that is found. `ask` hears each doubt, and its answers steer what follows."""
    sheets = worth_opening(export.sheets)
    machines = machine_names(sheets)
    ours = {
        table: guess for table in TABLES if (guess := laid_out_as_ours(table, export.sheets, machines, ask))
    }
    if ours.keys() >= set(REQUIRED):
        found = ours
        find_status(found["orders"])
        choose_statuses(export, found["orders"])
    else:
        found = {table: guess for table, guess in ours.items() if table not in REQUIRED}
        found = _find_the_work(export, [x for x in sheets if x not in sheets_used(found)], found, ask)
    if "machines" in found:
        find_optional_tables(export, found, ask)
    for guess in found.values():
        _complete(guess, is_ours=ours.get(guess.table) is guess)
    return with_what_is_unread(export, found)


def _find_the_work(
    export: Export, sheets: list[Sheet], found: dict[str, TableGuess], ask: Ask
) -> dict[str, TableGuess]:
    """Add the orders, routings, machines and parts, and what has been done."""
    steps = choose_steps(sheets, ask)
    orders = choose_orders(sheets, steps.sheet if steps else None, ask)
    if not (steps and orders):
        return found | {guess.table: _by_headers(guess) for guess in (steps, orders) if guess}
    others = [sheet for sheet in sheets if sheet not in (steps.sheet, orders.sheet)]
    _join_steps_and_orders(export, steps, orders, others, machine_names(sheets))
    machines = find_machines(export, steps, others)
    find_times(export, steps, others)
    unit = settle_unit(export, steps, "process_minutes")
    settle_unit(export, steps, "setup_minutes", None if unit == "seconds" else unit)
    settle_lots(export, steps, orders, unit)
    add_named_columns(steps)
    settle_unit(export, steps, "wait_minutes", None if unit == "seconds" else unit)
    found = found | {"orders": orders, "routings": steps, "machines": machines}
    found["parts"] = find_parts(export, steps, orders, [*others, steps.sheet.lineage[0]])
    unused = [
        sheet
        for sheet in export.sheets
        if sheet not in sheets_used(found) and (sheet in others or words.is_named("progress", sheet.title))
    ]
    with export.trying("progress"):
        if "progress" not in found and (progress := find_progress(export, steps, orders, unused)):
            found["progress"] = progress
    settle_orders(export, orders, unit, "progress" in found)
    return found


def _by_headers(guess: TableGuess) -> TableGuess:
    """The orders with no steps, or the steps with no orders."""
    for column, meaning in words.MAIN_COLUMNS[guess.table].items():
        if header := guess.sheet.first(meaning, guess.columns.values()):
            guess.columns[column] = header
    return guess


def _join_steps_and_orders(
    export: Export, steps: TableGuess, orders: TableGuess, others: list[Sheet], machines: set[str]
) -> None:
    is_one_sheet, across = steps.sheet is orders.sheet, steps_across(steps.sheet, machines)
    keys = [x for meaning in (words.ORDER, words.PART, words.BILL) for x in steps.sheet.fitting(meaning)]
    if keys and not across:
        steps.sheet = filled_down(export, steps.sheet, keys[0], steps.sheet.header if is_one_sheet else keys)
    if not is_one_sheet:
        find_order_names(orders, has_steps=False)
        if across:
            lay_out_in_rows(export, steps, across, keys or steps.sheet.header[:1])
        find_step(export, steps, others)
        join_to_orders(export, steps, orders, others)
        complete_order_names(export, orders, has_steps=False)
        find_order_details(orders, [])
    else:
        orders.sheet = steps.sheet
        has_steps = not across and bool(steps.sheet.first(words.STEP) or steps.sheet.first(words.OPERATION))
        find_order_names(orders, has_steps)
        complete_order_names(export, orders, has_steps)
        find_order_details(orders, across.headers if across else [])
        steps.sheet, order, part = orders.sheet, orders.columns["order_id"], orders.columns["part"]
        steps.columns = {"part": part} | ({"order_id": order} if order != part else {})
        steps.read_elsewhere = list(orders.columns.values())
        if across:
            lay_out_in_rows(
                export, steps, across, [order, part, *steps.sheet.fitting(words.SETUP, across.headers)]
            )
        find_step(export, steps, [])
        one_row_each(export, orders, None if across else steps.columns.get("step"))
    if not across:
        number_steps(export, steps)


def _complete(guess: TableGuess, is_ours: bool) -> None:
    """Say of each column of ours that it is read, that there is none, or that it is missing."""
    if is_ours:
        return
    add_named_columns(guess)
    for column, header in our_columns(guess.table, guess.sheet, guess.mapping).items():
        if column not in guess.columns and column in _ONLY_IF_CHOSEN.get(guess.table, ()):
            guess.leave_out(column)
            if column not in guess.unsure and len(guess.sheet.values(header)) > 1:
                guess.assumptions.append(f"{guess.shown(header)} is not read as our {column}.")
        else:
            guess.columns.setdefault(column, header)
    for column in missing_columns(guess.table, guess.columns, guess.mapping):
        if column in _MAY_BE_BLANK.get(guess.table, ()):
            guess.leave_out(column)
        elif column not in guess.unsure:
            guess.doubt(
                column,
                f"Which column of {guess.sheet.title!r} is {column}? It is needed. Not read: "
                f"{listing(guess.free)}.",
            )
