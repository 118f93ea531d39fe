"""Guesses as the `[source.tables]` part of routesel.toml."""

import json
import re
import textwrap

from connectors.sources.mapping.plain_tables import our_columns
from connectors.sources.mapping.table_guess import Guesses, TableGuess
from connectors.sources.mapping.vocabulary import is_known
from routesel.tables.parse.telling_words import meaning_of
from routesel.tables.settings import UnitColumn
from routesel.text import listing, slug

GUESS, UNSURE, ASSUMED = "# Guess:", "# Unsure:", "# Assumed:"

_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028\u2029]"


def toml_text(text: str) -> str:
    """Any text as a TOML string."""
    if "\n" in text and "'''" not in text and not re.search(r"[\x00-\x09\x0b-\x1f\x7f]", text):
        return f"'''\n{text}\n'''"
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def comment(text: str) -> str:
    """A text that begins with `#`, on as many lines as it needs."""
    lines = textwrap.wrap(
        re.sub(_CONTROL, " ", text),
        110,
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines) + "\n"


def questions_text(questions: list[str]) -> str:
    """The setting `open_questions`, which belongs under `[source]`."""
    text = "# Every check and plan warns of these. Settle each one, and then delete it.\nopen_questions = [\n"
    for question in questions:
        escaped = toml_text(re.sub(_CONTROL, " ", question))[1:-1]
        lines = textwrap.wrap(escaped, 104, break_long_words=False, break_on_hyphens=False)
        text += '  """' + " \\\n    ".join(lines) + '""",\n'
    return text + "]\n"


def tables_text(guesses: Guesses, made_up: list[str]) -> list[str]:
    """A section for each table that needs one, and then what is not read."""
    sections = [_table_text(guess) for guess in guesses.tables.values()] + made_up
    sections += [
        f'[source.tables.{table}]\nname = ""  # Not laid out as ours.\n' for table in guesses.left_out
    ]
    if guesses.unread:
        sections.append(comment(f"# Not read: {listing(guesses.unread, 30)}."))
    return list(filter(None, sections))


def guessed_columns(guess: TableGuess) -> dict[str, str]:
    """The columns that need a line. A name that is ours is no guess."""
    unmapped = our_columns(guess.table, guess.sheet)
    shared = [x for x in guess.columns.values() if list(guess.columns.values()).count(x) > 1]
    return {
        column: header
        for column, header in guess.mapping.items()
        if unmapped.get(column) != header or header in shared or column in guess.unsure
    }


def _table_text(guess: TableGuess) -> str:
    sheet, text = guess.sheet, ""
    if sheet.select:
        if reasons := "; ".join(dict.fromkeys(each.why for each in sheet.lineage if each.why)):
            text += comment(f"{GUESS} {reasons}.")
        # Without an order, the same data could give another plan.
        is_unordered = guess.table in ("orders", "machines") and re.search("DISTINCT|GROUP BY", sheet.sql)
        sql = sheet.sql + "\nORDER BY 1" * bool(is_unordered)
        text += f"sql = {toml_text(sql)}\n"
    elif slug(sheet.name) != guess.table:
        text += f"name = {toml_text(sheet.name)}\n"
    for column, header in guessed_columns(guess).items():
        mark = UNSURE if column in guess.unsure else GUESS
        samples = re.sub(_CONTROL, " ", guess.samples(header) or "empty") if header else ""
        text += f"columns.{column} = {toml_text(header)}" + f"  {mark} {samples}" * bool(header) + "\n"
    for column, unit in guess.units.items():
        value = (
            f"{{ column = {toml_text(unit.column)} }}" if isinstance(unit, UnitColumn) else toml_text(unit)
        )
        text += f"units.{column} = {value}\n"
    if telling := [
        header for header in guess.read_elsewhere if meaning_of(guess.table, header) or is_known(header)
    ]:
        text += (
            f"ignore_columns = [{', '.join(map(toml_text, telling))}]  # A query or another table reads "
            "them.\n"
        )
    if guess.plan_statuses:
        text += f"plan_statuses = [{', '.join(map(toml_text, guess.plan_statuses))}]\n"
    text += "".join(comment(f"{ASSUMED} {line}") for line in guess.assumptions)
    return text and f"[source.tables.{guess.table}]\n{text}"
