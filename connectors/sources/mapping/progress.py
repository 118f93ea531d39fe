"""What has been done of the orders: in a sheet of reports, or beside each order's steps."""

from collections.abc import Sequence

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit
from connectors.sources.mapping.joins import Link, bring, distinct_rows, links, share
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.status_words import is_flag, is_yes, stage
from connectors.sources.mapping.table_guess import TableGuess
from routesel.text import listing

_COLUMNS = {
    "quantity_done": words.QUANTITY_DONE,
    "quantity_scrapped": words.SCRAPPED,
    "started_at": words.STARTED,
    "ended_at": words.ENDED,
}
# No step may have these statuses today, and one will tomorrow.
_USUAL = {
    "done": ["complete", "completed", "done", "finished"],
    "running": ["in progress", "running", "started"],
}
_SIGNS = words.STATUS, words.DONE_FLAG, words.QUANTITY_DONE, words.STARTED, words.ENDED


def find_progress(
    export: Export, steps: TableGuess, orders: TableGuess, others: Sequence[Sheet]
) -> TableGuess | None:
    """A sheet of reports goes before the steps' own columns. Steps that have not begun get no row."""
    for sheet in (x for x in others if any(x.first(sign) for sign in _SIGNS) and x.first(words.STEP)):
        found = links(sheet, orders.sheet)
        if link := next((x for x in found if x.right == orders.columns["order_id"]), None):
            guess = TableGuess("progress", sheet, steps.ask, {"order_id": link.left})
            guess.find("step", words.STEP, "the step's number")
            if _find_machine(export, guess, steps, orders) and _find_state(export, guess, orders):
                if not words.is_named("progress", sheet.title):
                    guess.doubt(
                        "state",
                        f"Does {sheet.title!r} say what has really been done? If not, take out this table.",
                    )
                return guess
    is_own = orders.columns["order_id"] == orders.columns["part"] and words.ORDER.fit(
        orders.columns["order_id"]
    )
    order = steps.columns.get("order_id") or (steps.columns.get("part") if is_own else None)
    if not order or "step" not in steps.columns:
        return None
    guess = TableGuess("progress", steps.sheet, steps.ask, {"order_id": order, "step": steps.columns["step"]})
    is_one_sheet = orders.sheet.lineage[0] is steps.sheet.lineage[0]
    if not _find_state(export, guess, orders, orders.columns.get("status") if is_one_sheet else None):
        return None
    if machine := steps.columns.get("machine"):
        guess.columns["machine"] = machine
    if not machine and not len(guess.sheet):
        return None
    if not machine or not guess.sheet.is_unique(order, guess.columns["step"]):
        steps.doubt(
            "step",
            "Steps seem to have begun, but no column says on which machine. All are planned from the start.",
        )
        return None
    return guess


def _find_machine(export: Export, guess: TableGuess, steps: TableGuess, orders: TableGuess) -> bool:
    """A report with no machine is on that of its step, if there is no choice."""
    sheet, theirs = guess.sheet, steps.columns
    if machine := sheet.first(words.MACHINE, guess.columns.values()):
        guess.columns["machine"] = machine
        return "step" in guess.columns
    owner = "order_id" if "order_id" in theirs else "part"
    needed = [theirs.get(column, "") for column in (owner, "step", "machine")]
    if not (all(needed) and "step" in guess.columns and steps.sheet.is_unique(*needed[:2])):
        return False
    key = guess.columns["order_id"]
    if owner == "part":
        names = orders.columns["order_id"], orders.columns["part"]
        pairs = distinct_rows(export, orders.sheet, names, "parts_of_orders")
        sheet, (key,) = bring(export, sheet, pairs, [Link(key, names[0], 1)], [names[1]])
    keys = [Link(key, needed[0], 1), Link(guess.columns["step"], needed[1], 1)]
    guess.sheet, (guess.columns["machine"],) = bring(export, sheet, steps.sheet, keys, [needed[2]])
    return True


def _find_state(export: Export, guess: TableGuess, orders: TableGuess, of_orders: str | None = None) -> bool:
    """Work out `state`, and keep the rows that have one. `of_orders` is a status that is not the steps'."""
    sheet, dialect = guess.sheet, export.dialect
    for column, meaning in _COLUMNS.items():
        if header := sheet.first(meaning, guess.columns.values(), Fit.VARIANT):
            guess.columns[column] = header
    cases, sources = _cases_by_status(export, guess, of_orders or "")
    if not cases:
        if ended := guess.columns.get("ended_at"):
            cases, sources = [f"WHEN {dialect.quoted(ended)} IS NOT NULL THEN 'done'"], [ended]
        if started := guess.columns.get("started_at"):
            cases.append(f"WHEN {dialect.quoted(started)} IS NOT NULL THEN 'running'")
            sources.append(started)
        if done := guess.columns.get("quantity_done"):
            cases.append(f"WHEN {dialect.text(dialect.quoted(done))} NOT IN ('0', '0.0') THEN 'running'")
            sources.append(done)
    if not cases:
        return False
    state, label = sheet.free_name("state"), " and ".join(map(sheet.label, sources))
    select = "SELECT *, CASE\n  " + "\n  ".join(cases) + f"\n  END AS {state}\nFROM {sheet.reference}"
    stated = export.derive(
        "with_state", select, [sheet], f"{label} says which steps have begun", {state: label}
    )
    select, inputs = f"SELECT *\nFROM {stated.reference}\nWHERE {state} IS NOT NULL", [stated]
    if share(guess.values("order_id"), orders.values("order_id")) < 1:
        ours, theirs = (dialect.text(dialect.quoted(x.columns["order_id"])) for x in (guess, orders))
        select += f" AND {ours} IN (SELECT {theirs} FROM {orders.sheet.reference})"
        inputs.append(orders.sheet)
        guess.assumptions.append(f"Rows of orders that are not in {orders.sheet.title!r} are left out.")
    guess.sheet, guess.columns["state"] = export.derive("begun", select, inputs, ""), state
    return True


def _cases_by_status(export: Export, guess: TableGuess, but: str) -> tuple[list[str], list[str]]:
    sheet, dialect = guess.sheet, export.dialect
    flags = [x for x in sheet.fitting(words.DONE_FLAG, [but]) if all(map(is_flag, sheet.values(x)))]
    if not (header := sheet.first(words.STATUS, [but]) or next(iter(flags), None)):
        return [], []
    values = sorted({value.lower() for value in export.all_values(sheet, header) if value})
    states: dict[str, str] = {
        x: ("done" if is_yes(x) else "waiting") if header in flags else stage(x) or "" for x in values
    }
    for value in (
        x for x in values[:12] if states[x] not in ("done", "running", "waiting") or x == "confirmed"
    ):
        options = {"waiting": "still to do", "running": "running", "done": "done"}
        states[value] = guess.choose(
            "state", f"What is a step whose {header!r} is {value!r}?", options, "If not, mend the query."
        )
    cases = []
    if not any(map(stage, values)) and header not in flags and set(states.values()) <= {"waiting"}:
        return [], []
    for state in ("done", "running"):
        usual = [word for word in _USUAL[state] if word not in states and header not in flags]
        if meant := [value for value in values if states[value] == state] + usual:
            cases.append(
                f"WHEN {dialect.folded(dialect.quoted(header))} IN "
                f"({', '.join(map(dialect.literal, meant))}) THEN '{state}'"
            )
            guess.assumptions.append(f"A step is {state} if {header!r} is {listing(meant)}.")
    return cases, [header] * bool(cases)
