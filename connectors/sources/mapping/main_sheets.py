"""Which sheet has the steps, and which the orders. It may be the same one."""

import re
from collections.abc import Callable, Sequence

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.headers import Fit, Meaning
from connectors.sources.mapping.joins import links, share
from connectors.sources.mapping.layouts import steps_across
from connectors.sources.mapping.questions import Ask, Question
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import REQUIRED, TableGuess
from connectors.sources.mapping.vocabulary import is_named
from routesel.text import comma_list, slug

MOST_TO_OPEN = 25
_CLEAR_LEAD = 2
_TELLING = (
    *(words.PART, words.ORDER, words.MACHINE, words.STEP),
    *(words.PROCESS, words.SETUP, words.QUANTITY, words.DUE),
)
_NO_STEPS = "changeovers", "transport", "downtime", "shifts", "progress", "people", "machines", "availability"
_NO_ORDERS = "bom|billof|stock|inventor|material|purchas|suppl|invoice|customers|maint"


def worth_opening(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Of a whole database, the tables whose names and headers say the most."""

    def promise(sheet: Sheet) -> int:
        named = any(is_named(table, sheet.title) for table in REQUIRED)
        return 3 * named + sum(any(x.fit(header) >= Fit.VARIANT for header in sheet.header) for x in _TELLING)

    ranked = sorted(sheets, key=promise, reverse=True)
    # Dozens of tables may have "order" in their names, and must not crowd out the one list of machines.
    best_named = [x for table in REQUIRED for x in [y for y in ranked if is_named(table, y.title)][:4]]
    chosen = list(dict.fromkeys(best_named + ranked))[:MOST_TO_OPEN]
    return [sheet for sheet in ranked if sheet in chosen]


def machine_names(sheets: Sequence[Sheet]) -> set[str]:
    """All that the lists of machines may call a machine or a group."""
    lists = [sheet for sheet in sheets if is_named("machines", sheet.title)]
    meanings = words.MACHINE, words.GROUP, words.KEY
    headers = {
        sheet: [x for each in meanings for x in sheet.fitting(each)] or sheet.header[:1] for sheet in lists
    }
    return {name for sheet in lists for header in headers[sheet] for name in sheet.values(header)}


def choose_steps(sheets: Sequence[Sheet], ask: Ask) -> TableGuess | None:
    machines = machine_names(sheets)
    return _choose("routings", "the steps and their times", sheets, lambda x: _as_steps(x, machines), ask)


def choose_orders(sheets: Sequence[Sheet], steps: Sheet | None, ask: Ask) -> TableGuess | None:
    return _choose("orders", "the orders to plan", sheets, lambda sheet: _as_orders(sheet, steps), ask)


def _choose(
    table: str, what: str, sheets: Sequence[Sheet], judge: Callable[[Sheet], float], ask: Ask
) -> TableGuess | None:
    scores = {sheet: score - 4 * _is_record(sheet) for sheet in sheets if (score := judge(sheet)) > 0}
    if not scores:
        return None
    ranked = sorted(scores, key=lambda sheet: (-scores[sheet], len(sheet.title)))
    guess = TableGuess(table, ranked[0], ask)
    if rivals := [sheet for sheet in ranked[1:] if scores[sheet] > scores[ranked[0]] - _CLEAR_LEAD]:
        options = {sheet: f"{sheet.title!r} ({comma_list(sheet.header, 5)})" for sheet in ranked[:6]}
        text = f"Which table has {what}?"
        if chosen := ask(Question(text, list(options.values()))):
            guess.sheet = ranked[chosen[0]]
        else:
            taken = f"{text} Taken: {options[ranked[0]]}."
            guess.rivals = {x: f"{taken} It may also be {x.title!r}, which is not read." for x in rivals[:3]}
    return guess


def _is_record(sheet: Sheet) -> bool:
    return bool(re.search(words.RECORDS, slug(sheet.title))) or not len(sheet)


def _has(sheet: Sheet, meaning: Meaning) -> float:
    """1 for a clear header, and a half for a hint."""
    header = sheet.first(meaning)
    return 0 if header is None else min(meaning.fit(header) / Fit.VARIANT, 1)


def counts_up(sheet: Sheet) -> tuple[str, str] | None:
    """A column of names that repeat, and one of whole numbers that rise within each name."""
    keys = [x for x in sheet.header if sheet.holds(x, "name") and 1 < len(sheet.values(x)) < len(sheet)]
    for key in keys:
        for header in (x for x in keys if x != key and all(map(str.isdecimal, sheet.values(x)))):
            numbers: dict[str | None, list[int]] = {}
            for name, cell in zip(sheet.cells(key), sheet.cells(header), strict=True):
                numbers.setdefault(name, []).append(int(cell or 0))
            rises = all(each == sorted(each) for each in numbers.values())
            if rises and len({each[0] for each in numbers.values()}) == 1:
                return key, header
    return None


def _as_steps(sheet: Sheet, machines: set[str]) -> float:
    named = is_named("routings", sheet.title)
    score = 3.0 * named + max(_has(sheet, key) for key in (words.PART, words.ORDER, words.BILL))
    score -= 5 * (not named and any(is_named(table, sheet.title) for table in _NO_STEPS))
    if steps_across(sheet, machines):
        return score + 7
    time, step = _has(sheet, words.PROCESS), _has(sheet, words.STEP)
    machine = max(_has(sheet, words.MACHINE), _has(sheet, words.OPERATION) / 2)
    if not time and not (named and (step or machine)):
        names_machines = any(
            share(sheet.values(x), machines) > 0.5 for x in sheet.header if sheet.holds(x, "text")
        )
        is_work = (
            names_machines
            and is_named("orders", sheet.title)
            and any(sheet.holds(x, "time") for x in sheet.header)
        )
        return 0.5 if counts_up(sheet) else 0.2 * is_work
    return max(score + 3 * time + 2 * step + 2 * machine + _has(sheet, words.SETUP), 0.1)


def _as_orders(sheet: Sheet, steps: Sheet | None) -> float:
    named = is_named("orders", sheet.title) and (sheet is steps or not is_named("routings", sheet.title))
    quantity, order, part = (_has(sheet, meaning) for meaning in (words.QUANTITY, words.ORDER, words.PART))
    due = max(_has(sheet, words.DUE), _has(sheet, words.DUE_AFTER))
    score = 3 * named + 2 * quantity + 2 * due + order + part
    score -= 4 * bool(re.search(_NO_ORDERS, slug(sheet.title))) + 2 * (
        not named and is_named("progress", sheet.title)
    )
    if sheet is steps:
        return max(score, 0.1) if order or due or quantity == 1 or named else 0
    joins = bool(steps and links(sheet, steps))
    if not (quantity or due or (named and (order or part))):
        return 0.5 * (joins and any(sheet.holds(header, "date") for header in sheet.header))
    return max(score + 2 * joins + 1, 0.1)
