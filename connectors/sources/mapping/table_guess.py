"""What is guessed of one table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from connectors.sources.mapping.cell_kinds import Kind
from connectors.sources.mapping.headers import Fit, Meaning
from connectors.sources.mapping.questions import Ask, Question
from connectors.sources.mapping.sheet import Sheet
from routesel.tables.settings import UnitColumn
from routesel.text import comma_list, shorten

Answer = TypeVar("Answer")

REQUIRED = ("machines", "parts", "routings", "orders")

_MOST_OPTIONS = 12


@dataclass
class TableGuess:
    """One of our tables.

    `columns` has the header of each column found, and `left_out` those of ours that are not to be read.
    `unsure` names those that an open question is about. `assumptions` say what holds for lack of data.
    `read_elsewhere` has the headers that only a query or another table reads. `rivals` has the open
    question on each sheet that may be this table too.
    """

    table: str
    sheet: Sheet
    ask: Ask
    columns: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    units: dict[str, str | UnitColumn] = field(default_factory=dict)
    plan_statuses: list[str] = field(default_factory=list)
    read_elsewhere: list[str] = field(default_factory=list)
    rivals: dict[Sheet, str] = field(default_factory=dict)
    unsure: set[str] = field(default_factory=set)
    questions: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    @property
    def free(self) -> list[str]:
        """The headers that are not read."""
        return [header for header in self.sheet.header if header and header not in self.columns.values()]

    @property
    def _spare(self) -> list[str]:
        """The free headers that are the user's own, and that no other table reads."""
        made = {header for sheet in self.sheet.lineage if len(sheet.inputs) == 1 for header in sheet.meanings}
        return [header for header in self.free if header not in (*made, *self.read_elsewhere)]

    @property
    def mapping(self) -> dict[str, str]:
        """The columns as the settings give them."""
        return self.columns | {column: "" for column in self.left_out if column not in self.columns}

    def leave_out(self, column: str) -> None:
        self.columns.pop(column, None)
        self.left_out.append(column)

    def values(self, column: str) -> set[str]:
        return self.sheet.values(self.columns[column]) if column in self.columns else set()

    def samples(self, header: str, most: int = 3) -> str:
        return ", ".join(shorten(value, 20) for value in self.sheet.distinct(header, most + 3)[:most])

    def shown(self, header: str) -> str:
        return f"{self.sheet.label(header)} ({self.samples(header) or 'empty'})"

    def choose(self, column: str, text: str, options: Mapping[Answer, str], otherwise: str) -> Answer:
        """Ask about a column. The first option is the likeliest; `otherwise` says how to change it later."""
        answers = list(options)
        if chosen := self.ask(Question(text, list(options.values()))):
            return answers[chosen[0]]
        self.doubt(column, f"{text} Taken: {options[answers[0]]}. {otherwise}")
        return answers[0]

    def doubt(self, column: str, text: str) -> None:
        self.unsure.add(column)
        self.questions.append(text)

    def find(
        self, column: str, meaning: Meaning, what: str, by_values: Iterable[str] = (), needed: bool = False
    ) -> str | None:
        """Map a column by its header, or else to the first of `by_values`. Ask unless the header is clear.

        `what` is the column in a planner's words. One that is `needed` is asked for even with no candidate.
        """
        named = self.sheet.fitting(meaning, self.columns.values())
        fits = [meaning.fit(header) for header in named]
        has_rival = len(fits) > 1 and fits[1] >= Fit.VARIANT and meaning.kind != "name"
        if named and fits[0] >= Fit.VARIANT and (not has_rival or named[0].casefold() == column):
            self.columns[column] = named[0]
            return named[0]
        if not named and meaning.kind in ("number", "time", "date"):
            # A clear header over blank or odd values is mapped all the same, so that `check` names them.
            named = [header for header in self._spare if meaning.fit(header) >= Fit.VARIANT]
        likely = named or [header for header in by_values if header in self._spare]
        return self.ask_for(column, what, likely, meaning.kind) if likely or needed else None

    def ask_for(self, column: str, what: str, likely: list[str], kind: Kind) -> str | None:
        """Ask which column it is. With no `likely` ones, the likeliest answer is that there is none."""
        others = [x for x in self._spare if x not in likely and self.sheet.holds(x, kind)]
        others.sort(key=lambda header: not self.sheet.holds(header, "text"))
        headers = [*likely, *others][:_MOST_OPTIONS]
        if not headers:
            return None
        shown = {header: self.shown(header) for header in headers}
        options = {**shown, "": "none"} if likely else {"": "none", **shown}
        rest = [self.sheet.label(header) for header in headers[bool(likely) :]]
        how = f"If it is another, set columns.{column}" + f": {comma_list(rest, 6)}" * bool(rest) + "."
        if header := self.choose(column, f"Which column of {self.sheet.title!r} is {what}?", options, how):
            self.columns[column] = header
        return header or None


@dataclass
class Guesses:
    """Our tables as they were found. For those in `left_out`, a sheet of that name is something else."""

    tables: dict[str, TableGuess]
    left_out: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)


def sheets_used(found: Mapping[str, TableGuess]) -> set[Sheet]:
    return {sheet for guess in found.values() for sheet in guess.sheet.lineage}
