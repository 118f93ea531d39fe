"""Guesses as the `[source.tables]` part of routesel.toml."""

import json
import re
import textwrap

from connectors.sources.mapping.table_guess import TableGuess
from routesel.text import slug

GUESS, QUESTION = "# Guess", "# Question:"


def toml_text(text: str) -> str:
    """Any text as a TOML string."""
    if "\n" in text and "'''" not in text and not re.search(r"[\x00-\x09\x0b-\x1f\x7f]", text):
        return f"'''\n{text}\n'''"
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def comment(text: str) -> list[str]:
    printable = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(
        printable, 110, subsequent_indent="#   ", break_long_words=False, break_on_hyphens=False
    )


def table_text(table: str, guess: TableGuess) -> str:
    """A table's section. A name that is ours is no guess, and needs no line."""
    lines = [f"[source.tables.{table}]"]
    if guess.sql:
        lines += [*comment(f"{GUESS}: {guess.why}."), f"sql = {toml_text(guess.sql)}"]
    elif guess.sheet and slug(guess.sheet.name) != table:
        lines.append(f"name = {toml_text(guess.sheet.name)}  {GUESS}")
    for column, header in guess.columns.items():
        if slug(header) != slug(column):
            lines.append(f"columns.{column} = {toml_text(header)}" + f"  {GUESS}" * bool(header))
    for question in guess.questions:
        lines += comment(f"{QUESTION} {question}")
    return "\n".join(lines) + "\n" if len(lines) > 1 else ""
