"""The orders: their names, quantities, dates, priorities and statuses."""

import re

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import is_plain_number
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.joins import listed_names, share
from connectors.sources.mapping.questions import Question
from connectors.sources.mapping.status_words import is_flag, is_yes, stage
from connectors.sources.mapping.table_guess import TableGuess
from connectors.sources.mapping.vocabulary import Fit, spaced
from routesel.tables.parse.units import unit_in
from routesel.text import listing

_MOST_STATUSES = 30
_MIXED = "in progress"
_DAY_MINUTES = 480
_PRIORITY_WORDS = {
    1: "low|lowest|niedrig|baja",
    2: "normal|medium|med|standard|regular|mittel|media",
    3: "high|hoch|alta",
    4: "urgent|critical|rush|hot|highest|very high|emergency|expedite|dringend",
}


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
    sheet = orders.sheet
    if header := sheet.first(words.STATUS, least=Fit.VARIANT):
        orders.columns["status"] = header
        return
    few = [x for x in orders.free if 0 < len(sheet.distinct(x, _MOST_STATUSES + 1)) <= _MOST_STATUSES]
    by_values = [
        x for x in few if 3 * sum(bool(stage(v)) for v in sheet.values(x)) > 2 * len(sheet.values(x))
    ]
    by_values = [x for x in by_values if not words.is_known(x) and max(map(len, sheet.values(x))) < 25]
    by_values.sort(key=lambda header: -len(sheet.values(header)))
    flags = [x for x in sheet.fitting(words.CLOSED_FLAG) if all(map(is_flag, sheet.values(x)))]
    likely = [*sheet.fitting(words.STATUS), *flags, *(x for x in by_values if len(sheet.values(x)) > 1)]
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


def settle_orders(export: Export, orders: TableGuess, time_unit: str, has_progress: bool) -> None:
    """Say what the mapped columns mean. `time_unit` is that of the steps."""
    if "quantity" not in orders.columns:
        orders.sheet, orders.columns["quantity"] = export.with_column(orders.sheet, "quantity", "1", "1")
        orders.assumptions.append(
            "No column has a quantity, so each order is one piece, and a time is for all of it."
        )
    elif not has_progress:
        _less_finished_pieces(export, orders)
    for column in ("due_minutes", "release_minutes"):
        if column in orders.columns and spaced(orders.columns[column]) != spaced(column):
            _time_from_the_start(export, orders, column, time_unit)
    if not {"due_minutes", "due_date"} & orders.columns.keys():
        orders.leave_out("due_minutes")
        orders.assumptions.append("No column has a due date, so no order has one.")
    if "priority" in orders.columns:
        _priority(export, orders)
    choose_statuses(export, orders)


def _is_plain(orders: TableGuess, header: str) -> bool:
    return all(map(is_plain_number, orders.sheet.distinct(header)))


def _less_finished_pieces(export: Export, orders: TableGuess) -> None:
    sheet, dialect, quantity = orders.sheet, export.dialect, orders.columns["quantity"]
    done = sheet.first(words.QUANTITY_DONE, least=Fit.VARIANT)
    if (
        not done
        or re.search("open|remain", spaced(quantity))
        or not (_is_plain(orders, done) and _is_plain(orders, quantity))
    ):
        return
    options = {True: f"{quantity!r} less {done!r}", False: f"all of {quantity!r}"}
    if orders.choose(
        "quantity", "How many pieces are still to make?", options, f"For all, map quantity to {quantity!r}."
    ):
        value = (
            f"{dialect.number(dialect.quoted(quantity))} - "
            f"coalesce({dialect.number(dialect.quoted(done))}, 0)"
        )
        orders.sheet, orders.columns["quantity"] = export.with_column(
            sheet, "open_quantity", value, options[True]
        )


def _time_from_the_start(export: Export, orders: TableGuess, column: str, time_unit: str) -> None:
    header, dialect = orders.columns[column], export.dialect
    if orders.values(column) <= {"0"}:
        return
    likely = unit_in(header) or ("days" if re.search(r"\bdays?\b", spaced(header)) else time_unit)
    units = dict.fromkeys([likely, "minutes", "hours", *["days"] * _is_plain(orders, header)])
    options = {unit: f"working {unit}" + " of 8 hours" * (unit == "days") for unit in units}
    text = (
        f"{orders.shown(header)} has no dates, so it counts from the start of the week being planned. In "
        "what?"
    )
    unit = orders.choose(column, text, options, "A plan that runs for weeks needs dates there.")
    if unit == "days" and _is_plain(orders, header):
        value = f"{dialect.number(dialect.quoted(header))} * {_DAY_MINUTES}"
        orders.sheet, orders.columns[column] = export.with_column(
            orders.sheet, column, value, f"{header!r} in days"
        )
    elif unit != "days":
        orders.units[column] = unit


def _priority(export: Export, orders: TableGuess) -> None:
    sheet, dialect, header = orders.sheet, export.dialect, orders.columns["priority"]
    values, cell = sorted(orders.values("priority")), dialect.quoted(header)
    levels = {x: n for x in values for n, names in _PRIORITY_WORDS.items() if re.fullmatch(names, spaced(x))}
    orders.leave_out("priority")
    if len(values) < 2:
        return
    if len(levels) == len(values):
        cases = " ".join(f"WHEN {dialect.literal(x.lower())} THEN {level}" for x, level in levels.items())
        # A word that comes later is no number, so `check` names it.
        value = f"coalesce({dialect.text(f'CASE {dialect.folded(cell)} {cases} END')}, {dialect.text(cell)})"
        meaning = f"{header!r}: " + ", ".join(
            f"{x} is {levels[x]}" for x in sorted(levels, key=levels.__getitem__)
        )
    elif _is_plain(orders, header):
        options = {"": "it is not read", "high": "a higher number", "low": "a lower number"}
        text = f"Which is more urgent in {header!r} ({listing(values, 6)})?"
        way = orders.choose("priority", text, options, "If a higher number is, map priority to it.")
        if way != "low":
            orders.columns |= {"priority": header} if way else {}
            return
        value, meaning = (
            f"{max(map(float, values)) + 1:g} - {dialect.number(cell)}",
            f"{header!r}, turned round",
        )
    else:
        orders.doubt(
            "priority",
            f"How urgent is each of {orders.shown(header)}? It is not read. Make it a number in a query.",
        )
        return
    orders.sheet, orders.columns["priority"] = export.with_column(sheet, "priority_number", value, meaning)


def choose_statuses(export: Export, orders: TableGuess) -> None:
    """Plan the orders that are open. A status that we do not know is planned, and asked about."""
    if not (header := orders.columns.get("status")):
        return
    values = list({spaced(value): value for value in export.all_values(orders.sheet, header)}.values())
    expected, orders.plan_statuses = orders.plan_statuses, []
    if not any(values):
        return
    if words.CLOSED_FLAG.fit(header):
        stages = {value: "done" if is_yes(value) else "waiting" for value in values}
    else:
        stages = {value: stage(value) or "" for value in values}
    planned = [x for x in values if stages[x] in ("waiting", "running", "")]
    is_clear = bool(planned) and all(stages.values())
    planned = planned or [x for x in values if stages[x] == "held"] or values
    text = f"Which values of {orders.sheet.label(header)} are orders to plan?"
    if not is_clear:
        likely = [values.index(value) for value in planned]
        if chosen := orders.ask(Question(text, [x or "(blank)" for x in values], likely, several=True)):
            planned = [values[place] for place in chosen]
        elif not any(stages.values()):
            orders.doubt(
                "status", f"{text} All are planned: {listing(values)}. List the open ones in plan_statuses."
            )
            return
        else:
            orders.doubt("status", f"{text} Taken: {listing(planned)}. If not, mend plan_statuses.")
    planned = orders.plan_statuses = planned + [x for x in expected if x not in map(spaced, values)]
    left_out = [value for value in values if value not in planned]
    orders.assumptions.append(
        f"Orders are planned if {orders.sheet.label(header)} is {listing(planned, _MOST_STATUSES)}. Left "
        "out: "
        + f"{listing(left_out, _MOST_STATUSES)}, and " * bool(left_out)
        + "any status that a later export brings."
    )
