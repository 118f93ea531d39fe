"""Which column of the orders is which."""

import re

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.joins import listed_names, share
from connectors.sources.mapping.order_values import MOST_STATUSES
from connectors.sources.mapping.status_words import is_flag, stage
from connectors.sources.mapping.table_guess import TableGuess

_MIXED = "in progress"
_OF_A_STEP = r"\b(op|operation|step|task)\b"


def find_order_names(orders: TableGuess, has_steps: bool) -> None:
    """Map the order's own name and its part, where the headers tell them."""
    sheet = orders.sheet
    named = [x for x in sheet.fitting(words.ORDER) if words.ORDER.fit(x) >= Fit.VARIANT]
    named += [x for x in sheet.fitting(words.KEY) if not has_steps or not named]
    # A sales order may have several work orders, so a column that tells the rows apart goes first.
    if named := sorted(named, key=lambda header: not has_steps and not sheet.is_unique(header)):
        orders.columns["order_id"] = named[0]
    elif sheet.first(words.ORDER):
        orders.find("order_id", words.ORDER, "the order's name or number")
    if part := sheet.first(words.PART, orders.columns.values(), Fit.VARIANT):
        orders.columns["part"] = part


def complete_order_names(export: Export, orders: TableGuess, has_steps: bool) -> None:
    """Give each order a name of its own, and a part."""
    sheet, columns, dialect = orders.sheet, orders.columns, export.dialect
    if "order_id" not in columns:
        unique = [x for x in orders.free if sheet.holds(x, "text") and sheet.is_unique(x)]
        unique = [x for x in unique if not words.is_known(x) or words.KEY.fit(x)]
        if "part" in columns and not unique and (sheet.is_unique(columns["part"]) or has_steps):
            columns["order_id"] = columns["part"]
            orders.assumptions.append("No column names the orders, so each is named after its part.")
        elif not orders.ask_for("order_id", "the order's name or number", unique[:1], "name"):
            orders.sheet, columns["order_id"] = export.with_column(
                sheet, "order_id", dialect.row_number, "the row's number", "no column names the orders"
            )
            orders.doubt(
                "order_id",
                "Has each order a name? They are numbered by their rows, so a row that is added or removed "
                "renames the orders after it, and the floor's reports go to the wrong ones. Add a column of "
                "names.",
            )
    elif "part" in columns and not sheet.decides(columns["order_id"], columns["part"]):
        order, part = (dialect.text(dialect.quoted(columns[column])) for column in ("order_id", "part"))
        both = f"{sheet.label(columns['order_id'])} with {sheet.label(columns['part'])}"
        orders.sheet, columns["order_id"] = export.with_column(
            sheet, "order_id", dialect.joined(order, "'/'", part), both, "one order has several parts"
        )
    if "part" not in columns:
        columns["part"] = columns["order_id"]
        orders.assumptions.append("No column names a part, so each order is a part of its own.")


def find_order_details(orders: TableGuess, taken: list[str]) -> None:
    """Map what else an order has. The columns in `taken` belong to its steps."""
    sheet = orders.sheet
    unnamed = [x for x in orders.free if x not in taken and not words.is_known(x)]
    counts = [x for x in unnamed if sheet.holds(x, "whole") and not sheet.holds(x, "date")]
    # A job with no part seldom has a quantity, so there a column of numbers is no sign of one.
    is_of_part = not words.ORDER.fit(orders.columns["part"])
    orders.find("quantity", words.QUANTITY, "the quantity to make", counts[: int(is_of_part)])
    if release := sheet.first(words.RELEASE, taken, Fit.VARIANT):
        orders.columns["release_date"] = release
    elif release := sheet.first(words.RELEASE_AFTER, taken, Fit.VARIANT):
        orders.columns["release_minutes"] = release
    dates = [x for x in reversed(unnamed) if sheet.holds(x, "date") and x != release]
    if not sheet.first(words.DUE) and (due := sheet.first(words.DUE_AFTER, taken)):
        orders.columns["due_minutes"] = due
    else:
        orders.find("due_date", words.DUE, "the due date", dates)
    names = orders.values("order_id")
    if after := next(
        (x for x in sheet.fitting(words.AFTER, taken) if share(listed_names(sheet.values(x)), names) > 0.5),
        None,
    ):
        orders.columns["after"] = after
    if priority := sheet.first(words.PRIORITY):
        orders.columns["priority"] = priority
    find_status(orders)


def find_status(orders: TableGuess) -> None:
    """A sheet with the steps too may have a status for each, and then the order's own goes first."""
    sheet = orders.sheet

    def is_of_a_step(header: str) -> bool:
        differs = not sheet.decides(orders.columns.get("order_id", header), header)
        return differs or bool(re.search(_OF_A_STEP, spaced(header)))

    named = sorted(sheet.fitting(words.STATUS), key=is_of_a_step)
    if named and words.STATUS.fit(named[0]) >= Fit.VARIANT:
        orders.columns["status"] = named[0]
        return
    few = [x for x in orders.free if 0 < len(sheet.distinct(x, MOST_STATUSES + 1)) <= MOST_STATUSES]
    by_values = [
        x for x in few if 3 * sum(bool(stage(v)) for v in sheet.values(x)) > 2 * len(sheet.values(x))
    ]
    by_values = [x for x in by_values if not words.is_known(x) and max(map(len, sheet.values(x))) < 25]
    by_values.sort(key=lambda header: -len(sheet.values(header)))
    flags = [x for x in sheet.fitting(words.CLOSED_FLAG) if all(map(is_flag, sheet.values(x)))]
    likely = [*named, *flags, *(x for x in by_values if len(sheet.values(x)) > 1)]
    if likely:
        orders.ask_for("status", "the order's status", list(dict.fromkeys(likely)), "text")


def one_row_each(export: Export, orders: TableGuess, step: str | None) -> None:
    """Take the orders from a sheet that has their steps too."""
    sheet, columns, quoted = orders.sheet, orders.columns, export.dialect.quoted
    key = columns["order_id"]
    if sheet.is_unique(key):
        return
    status = columns.pop("status", None)
    values = []
    for header in dict.fromkeys(columns.values()):
        value = quoted(header)
        if header != key:
            is_release = header in (columns.get("release_date"), columns.get("release_minutes"))
            pick = "min" if is_release else "max"
            if sheet.decides(key, header):
                value = f"min({value})"
            elif step and export.dialect.name == "duckdb" and header != columns.get("quantity"):
                value = f"arg_{pick}({value}, {quoted(step)})"
            else:
                value = f"{pick}({value})"
            if not sheet.decides(key, header):
                column = next(ours for ours, theirs in columns.items() if theirs == header)
                orders.doubt(
                    column, f"The rows of an order differ in {header!r}. Is {value} right for the order?"
                )
            value += f" AS {quoted(header)}"
        values.append(value)
    meanings = {}
    if status:
        # Under another header, the steps' own statuses stay free to be read as progress.
        name = columns["status"] = status if sheet.decides(key, status) else sheet.free_name("order_status")
        cell = f"coalesce({export.dialect.text(quoted(status))}, '')"
        values.append(
            f"CASE WHEN min({cell}) = max({cell}) THEN min({cell}) ELSE '{_MIXED}' END AS {quoted(name)}"
        )
        meanings[name] = f"{status!r} of its rows"
        orders.plan_statuses = [_MIXED]
        orders.assumptions.append(f"An order whose rows differ in {status!r} is {_MIXED!r}.")
    select = (
        f"SELECT {', '.join(values)}\nFROM {sheet.reference}\nWHERE {quoted(key)} IS NOT NULL\nGROUP BY "
        f"{quoted(key)}"
    )
    orders.sheet = export.derive(
        "each_order", select, [sheet], f"{sheet.title!r} has both the orders and their steps", meanings
    )
