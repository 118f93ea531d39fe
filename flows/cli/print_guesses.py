"""What `init --from` has guessed, with values to judge it by."""

from collections.abc import Iterator, Sequence

from connectors.sources.mapping.table_guess import Guesses, TableGuess
from flows.cli.console import printable, say, table


def print_guesses(guesses: Guesses) -> None:
    for guess in guesses.tables.values():
        if rows := list(_rows(guess)):
            table(
                f"{guess.table}, from {printable(guess.sheet.title)!r}", ["", "Column", "Is", "Such as"], rows
            )


def _rows(guess: TableGuess) -> Iterator[list[str]]:
    for column, header in guess.columns.items():
        if len(guess.sheet):
            unit = guess.units.get(column)
            in_unit = f", in {unit}" if isinstance(unit, str) else f", in its {unit.column!r}" if unit else ""
            yield [
                "?" * (column in guess.unsure),
                column,
                guess.sheet.label(header) + in_unit,
                guess.samples(header),
            ]


def print_notes(title: str, lines: Sequence[str], style: str = "") -> None:
    if lines:
        say(f"\n{title}", "bold")
    for line in lines:
        say(f"  {printable(line)}", style)
