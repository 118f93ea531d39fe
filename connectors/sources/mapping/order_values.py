"""What the values of the orders mean: open pieces, times from the start, priorities and statuses."""

import re

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import is_plain_number
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.questions import Question
from connectors.sources.mapping.status_words import is_yes, stage
from connectors.sources.mapping.table_guess import TableGuess
from routesel.tables.parse.units import unit_in
from routesel.text import listing

MOST_STATUSES = 30
_DAY_MINUTES = 480
_PRIORITY_WORDS = {
    1: "low|lowest|niedrig|baja",
    2: "normal|medium|med|standard|regular|mittel|media",
    3: "high|hoch|alta",
    4: "urgent|critical|rush|hot|highest|very high|emergency|expedite|dringend",
}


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
        f"Orders are planned if {orders.sheet.label(header)} is {listing(planned, MOST_STATUSES)}. Left "
        "out: "
        + f"{listing(left_out, MOST_STATUSES)}, and " * bool(left_out)
        + "any status that a later export brings."
    )
