"""A step's times: their columns, their unit, and whether they are for a piece or for the lot."""

import re
from collections import defaultdict
from collections.abc import Sequence

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import as_number, is_plain_number, names_its_unit, typical
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.joins import Link, bring
from connectors.sources.mapping.routings import having, look_up
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import TableGuess
from routesel.tables.parse.units import hints_at_other_unit, names_units_of, unit_in, unit_named
from routesel.tables.schema import RATES
from routesel.tables.settings import UnitColumn

_WHOLE_LOT = 1_000_000_000
_FOR_A_PIECE = r"\b(unit|piece|pcs?|each|ea|part|item|smv|sam|te)\b|stück|单件"
_FOR_A_CYCLE = r"\b(cycle|takt)\b"
_RATE = r"\b(rate|speed|throughput|output)\b(?!.*\b(min|sec)\w* (per )?(pc|piece|unit))"
_FOR_THE_LOT = r"\b(total|lot|batch|job|order)\b"


def find_times(export: Export, steps: TableGuess, others: Sequence[Sheet]) -> None:
    """Map the process time and the setup, which a list of operations, machines or parts may hold."""
    if "process_minutes" not in steps.columns:
        if not steps.sheet.first(words.PROCESS) and (
            found := look_up(export, steps, others, having(words.PROCESS))
        ):
            steps.columns["process_minutes"] = found
        else:
            numbers = [x for x in steps.free if steps.sheet.holds(x, "time") and not words.is_known(x)]
            steps.find("process_minutes", words.PROCESS, "the time that the step takes", numbers, needed=True)
    if "setup_minutes" in steps.columns:
        return
    lists = [
        x
        for x in others
        if any(words.is_named(table, x.title) for table in ("routings", "machines", "parts"))
    ]
    if not steps.sheet.first(words.SETUP) and (found := look_up(export, steps, lists, having(words.SETUP))):
        steps.columns["setup_minutes"] = found
    elif not steps.find("setup_minutes", words.SETUP, "the setup time", _unnamed_times(steps)):
        steps.leave_out("setup_minutes")
        steps.assumptions.append("No column has a setup time, so no step has a setup.")


def _unnamed_times(steps: TableGuess) -> list[str]:
    """Where we do not even know the process time's header, another column of numbers may be the setup."""
    if words.PROCESS.fit(steps.columns.get("process_minutes", "time")):
        return []
    return [x for x in steps.free if steps.sheet.holds(x, "time") and not words.is_known(x)]


def settle_unit(export: Export, guess: TableGuess, column: str, likely: str | None = None) -> str:
    """Find out the unit of a time, and give its name. `likely` is that of a time beside it."""
    sheet, header = guess.sheet, guess.columns.get(column)
    if not header or not (values := sheet.distinct(header, 300)) or all(map(names_its_unit, values)):
        return likely or "minutes"
    if named_in := _column_of_units(guess, column, header):
        guess.units[column] = UnitColumn(column=named_in)
        return unit_named(sheet.distinct(named_in)[0]) or "minutes"
    in_days = bool(re.search(r"\bdays?\b", spaced(header))) and all(map(is_plain_number, values))
    if not in_days and hints_at_other_unit(header):
        guess.doubt(column, f"In what unit is {guess.shown(header)}? Convert it to minutes in a query.")
        return "minutes"
    counts_pieces = column == "process_minutes" and bool(re.search(_RATE, spaced(header)))
    if not in_days and (stated := unit_in(header)) and (stated in RATES or not counts_pieces):
        return stated
    if in_days:
        likely = "days"
    elif counts_pieces:
        likely = "pieces/hour"
    elif likely is None or likely in RATES:
        likely = "hours" if (typical(values) or 1) < 0.5 else "minutes"
    units = [likely, "minutes", "hours", "seconds", *["pieces/hour"] * (column == "process_minutes")]
    options = {unit: "working days of 8 hours" if unit == "days" else unit for unit in units}
    how = f'If not, set units.{column} = "minutes", "hours" or "seconds".'
    unit = guess.choose(column, f"In what unit is {guess.shown(header)}?", options, how)
    if unit == "days":
        value = f"{export.dialect.number(export.dialect.quoted(header))} * 8"
        guess.sheet, guess.columns[column] = export.with_column(
            sheet, column.replace("minutes", "hours"), value, f"{sheet.label(header)} times 8"
        )
        return "hours"
    if unit != "minutes" or column not in guess.unsure:
        guess.units[column] = unit
    return unit


def _column_of_units(guess: TableGuess, column: str, header: str) -> str | None:
    own = [x for x in guess.free if names_units_of(x, column, header)]
    shared = [] if unit_in(header) else guess.sheet.fitting(words.TIME_UNIT)
    return next(
        (
            x
            for x in own + shared
            if guess.sheet.distinct(x) and all(map(unit_named, guess.sheet.distinct(x)))
        ),
        None,
    )


def settle_lots(export: Export, steps: TableGuess, orders: TableGuess, unit: str) -> None:
    """Our process time is for one piece. One for a whole lot is divided, or else the lot is one batch."""
    header = steps.columns.get("process_minutes")
    if not header or unit in RATES or orders.values("quantity") <= {"1"}:
        return
    is_of_order = "order_id" in steps.columns or orders.columns["part"] == orders.columns["order_id"]
    is_of_order &= bool(words.ORDER.fit(orders.columns["order_id"]))
    batch = steps.sheet.first(words.BATCH_SIZE, steps.columns.values(), Fit.VARIANT)
    if batch == orders.columns.get("quantity"):
        batch = None
    said = spaced(header)
    is_a_cycle = re.search(_FOR_A_CYCLE, said) or (re.search(r"\brun\b", said) and not is_of_order)
    if re.search(_FOR_A_PIECE, said) or (is_a_cycle and not batch):
        return
    shown = _shown_by_values(steps, orders)
    is_for_lot = (
        shown
        if shown is not None
        else bool(re.search(_FOR_THE_LOT, said)) or (is_of_order and "run" not in said)
    )
    options = {"piece": "one piece", "lot": "all pieces of the order"}
    if batch:
        options = {"batch": f"a batch of {batch!r} pieces", **options}
    elif is_for_lot:
        options = dict(reversed(options.items()))
    can_divide = is_of_order and _can_divide(steps, orders)
    how = "With columns.batch_size, it is for that many pieces; with none, for one."
    if can_divide and not batch:
        how = f"For one piece, map process_minutes to {header!r}. For all, divide that by the quantity."
    if shown is None or batch:
        answer = steps.choose("process_minutes", f"What is {steps.shown(header)} the time for?", options, how)
    else:
        answer = "lot" if shown else "piece"
        steps.assumptions.append(
            f"{steps.sheet.label(header)} is for {options[answer]}, as orders of one part show."
        )
    if answer == "lot" and can_divide:
        _divide_by_quantity(export, steps, orders, unit)
    elif answer == "lot":
        steps.assumptions.append("A lot is one batch, so finished pieces do not shorten a step.")
        steps.sheet, steps.columns["batch_size"] = export.with_column(
            steps.sheet,
            "batch_size",
            str(_WHOLE_LOT),
            "any lot",
            "a time is for the whole lot, so a lot is one batch",
        )
    elif answer == "batch" and batch:
        steps.columns["batch_size"] = batch


def _can_divide(steps: TableGuess, orders: TableGuess) -> bool:
    numbers = steps.values("process_minutes") | orders.values("quantity")
    return all(map(is_plain_number, numbers)) and orders.sheet.is_unique(orders.columns["order_id"])


def _divide_by_quantity(export: Export, steps: TableGuess, orders: TableGuess, unit: str) -> None:
    """A step that is partly done then has only the time of its other pieces left."""
    dialect, time, quantity = export.dialect, steps.columns["process_minutes"], orders.columns["quantity"]
    sheet, pieces = steps.sheet, quantity
    is_one_sheet = sheet.lineage[0] is orders.sheet.lineage[0] and quantity in sheet.header
    key = Link(steps.columns.get("order_id") or steps.columns["part"], orders.columns["order_id"], 1)
    if not (is_one_sheet and sheet.decides(key.left, quantity)):
        sheet, (pieces,) = bring(export, sheet, orders.sheet, [key], [quantity], keep_all=False)
    steps.read_elsewhere.append(time)
    value = f"{dialect.number(dialect.quoted(time))} / nullif({dialect.number(dialect.quoted(pieces))}, 0)"
    meaning = f"{sheet.label(time)} divided by {orders.sheet.label(quantity)}"
    steps.sheet, steps.columns["process_minutes"] = export.with_column(
        sheet, "time_per_piece", value, meaning, "a time is for the whole order"
    )
    if unit != "minutes":
        steps.units.setdefault("process_minutes", unit)


def _shown_by_values(steps: TableGuess, orders: TableGuess) -> bool | None:
    """Whether a step's time grows with the quantity, where several orders have that step of one part."""
    if "order_id" not in steps.columns or "step" not in steps.columns:
        return None
    quantities = dict(
        zip(*(orders.sheet.cells(orders.columns[x]) for x in ("order_id", "quantity")), strict=True)
    )
    seen: dict[tuple[str | None, ...], dict[float, float]] = defaultdict(dict)
    columns = (steps.sheet.cells(steps.columns[x]) for x in ("order_id", "process_minutes", "part", "step"))
    for order, time, *step in zip(*columns, strict=True):
        if (pieces := as_number(quantities.get(order))) and (minutes := as_number(time)):
            seen[tuple(step)][pieces] = minutes
    repeated = [times for times in seen.values() if len(times) > 1]
    if not repeated:
        return None
    if all(len(set(times.values())) == 1 for times in repeated):
        return False
    for_a_piece = [[time / pieces for pieces, time in times.items()] for times in repeated]
    return all(max(each) <= 1.02 * min(each) for each in for_a_piece) or None
