"""How well a header suits one of our columns, whatever its case, its unit or a word such as "no"."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache

from connectors.sources.mapping.cell_kinds import Kind
from routesel.text import slug


class Fit(IntEnum):
    """How well a header suits a meaning. A `HINT` is too little to go by without asking."""

    NONE = 0
    HINT = 1
    VARIANT = 2
    EXACT = 3


_KEY_WORDS = r"\b(id|ids|no|nr|num|number|code|name|key|ref|required|assigned|req)\b"
_TIME_WORDS = (
    r"\b(in|per|each|unit|piece|pc|pcs|part|batch|lot|job|std|standard|est|estimated|planned|expected|avg|base|"
    r"total|required|nominal|times?|duration|h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?|days?)\b"
)
_FILLERS: dict[Kind, str] = {
    "name": _KEY_WORDS,
    "whole": _KEY_WORDS + r"|\b(pcs|units|total|planned)\b",
    "time": _TIME_WORDS,
    "date": r"\b(date|datetime|time|timestamp|at|on|dt|ts|order|job)\b",
    "clock": r"\b(time|hour|shift|work|working)\b",
}


@lru_cache(maxsize=16384)
def spaced(header: str) -> str:
    """A header as words in lower case: `RunTime_2` is "run time 2"."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", header)
    return " ".join(re.sub(r"[\W_]+", " ", apart).casefold().split())


@lru_cache(maxsize=65536)
def _core(header: str, kind: Kind) -> str:
    """A header without its brackets, and without words such as "no" or "minutes"."""
    bare = re.sub(r"[(\[（].*?[)\]）]", "", header)  # noqa: RUF001
    return re.sub(_FILLERS.get(kind, "$^"), "", spaced(bare)).replace(" ", "")


def without_time_words(header: str) -> str:
    """What a time is of: `Milling setup (min)` is of "Milling"."""
    parts = re.split(r"[\s_]+|(?<=[a-z])(?=[A-Z])", re.sub(r"[(\[].*?[)\]]", "", header))
    kept = [x for x in parts if not re.fullmatch(f"{_TIME_WORDS}|setup|run|on|processing", x.casefold())]
    return " ".join(kept).strip()


@dataclass(frozen=True)
class Meaning:
    """The `names` of one column of ours. A header with a `hint` may be it too, unless it has a `veto`."""

    kind: Kind
    names: str
    hint: str = "$^"
    veto: str = "$^"

    @cached_property
    def _slugs(self) -> list[str]:
        return [slug(name) for name in self.names.split(",")]

    @cached_property
    def _cores(self) -> list[str]:
        return [_core(name, self.kind) for name in self.names.split(",")]

    def fit(self, header: str) -> Fit:
        if slug(header) in self._slugs:
            return Fit.EXACT
        if not header or re.search(self.veto, spaced(header)):
            return Fit.NONE
        core = _core(header, self.kind)
        if core in self._cores and (
            core or self.kind == "time" or _is_listed_in_brackets(header, self._slugs)
        ):
            return Fit.VARIANT
        return Fit.HINT if re.search(self.hint, spaced(header)) else Fit.NONE

    def rank(self, header: str) -> tuple[int, bool, bool]:
        """The lowest is the likeliest. The order of `names` counts first, so `Part No` beats `Material`."""
        fit, core = self.fit(header), _core(header, self.kind)
        if fit < Fit.VARIANT:
            place = len(self._cores)
        elif slug(header) in self._slugs and not core:
            place = self._slugs.index(slug(header))
        else:
            place = self._cores.index(core) if core in self._cores else self._slugs.index(slug(header))
        return place, spaced(header).endswith("name"), fit < Fit.EXACT


def _is_listed_in_brackets(header: str, slugs: list[str]) -> bool:
    return slug(re.sub(r"[(\[].*?[)\]]", "", header)) in slugs
