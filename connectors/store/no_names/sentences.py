"""Take people's names and absences out of the sentences that routesel writes."""

import re
from collections.abc import Iterable

from connectors.store.no_names.known import Known
from routesel.plan import INPUT_WARNING
from routesel.text import count, shorten

NAME = "[name]"
STAFFING = "staffing changed"
FAILURE = "The cause is left out, since it may name a person. A planner can see it."

# A name stands alone. It is no part of Annealing, Ann-12, 08:07 or 1,007.
_ALONE = r"(?<!\w)(?<!\w[-/.#])(?<!\d[:,])(?:{})(?!\w|[-/.#]\w|(?<=\d)[:,]\d)"
_PEOPLE = rf"{re.escape(NAME)}(, {re.escape(NAME)})*( and \S+ more)?"
_OF_ABSENCE = re.compile(rf"{_PEOPLE}\W+(who )?(is |are )?(absent|away|back)\b|absence of \W*name\]")
# Why a step lacked people. It goes whatever it says, or its lack would tell of an absence.
_ASIDE = re.compile(rf" \({_PEOPLE} (is|are) [^()]*\)")
_UNDO = re.compile(r"report (.+?) undone", re.DOTALL)
_BETWEEN_CLAUSES = re.compile(r"(; |(?<=\.) )")


class Sentences:
    """A word that is spelt as a name goes too, even where it means an order or a number."""

    def __init__(self, known: Known) -> None:
        self._event_ids = known.event_ids
        spellings = {each for name in known.names for each in _spellings(name)}
        longest_first = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
        self._names = re.compile(_ALONE.format(longest_first)) if spellings else None

    def text(self, text: str) -> str:
        if not self._names:
            return text
        text = _UNDO.sub(lambda undo: STAFFING if undo[1] in self._event_ids else undo[0], text)
        text = _ASIDE.sub("", self._names.sub(NAME, text))
        if not _OF_ABSENCE.search(text):
            return text
        return "".join(map(_without_absence, _BETWEEN_CLAUSES.split(text)))

    def notes(self, notes: Iterable[str]) -> list[str]:
        """Warnings quote the source, where a name may be misspelt or in a table that was not read."""
        notes = list(notes)
        own = [self.text(note) for note in notes if not note.startswith(INPUT_WARNING)]
        kept = [note for note in own if STAFFING not in note.lower()]
        if warnings := len(notes) - len(own):
            kept.append(f"{INPUT_WARNING}{count(warnings, 'warning')} left out, in case of people's names.")
        return kept


def _spellings(name: str) -> set[str]:
    """As it is, at the start of a sentence, quoted, and cut short."""
    return {name, name[:1].upper() + name[1:], repr(name)[1:-1], shorten(name), repr(shorten(name))[1:-1]}


def _without_absence(clause: str) -> str:
    if not _OF_ABSENCE.search(clause):
        return clause
    return f"{STAFFING.capitalize()}." if clause.endswith(".") else STAFFING
