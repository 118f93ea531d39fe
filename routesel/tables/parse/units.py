"""The unit of a time, as a header, a row of units or a column of units names it."""

import re
import unicodedata
from functools import lru_cache

from routesel.tables.schema import Unit
from routesel.text import slug

# These count anywhere in a header.
_WORDS: dict[Unit, str] = {
    "minutes": "minutes?|mins?|minuten|minutos?|minuti|minuty",
    "seconds": r"seconds|second(?! [a-z])|secs?|sekunden?|sek|segundos?|secondes?|secondi",
    "hours": "hours?|hrs?|stunden?|horas?|heures?|godz",
}
# These count only where a unit is expected: in brackets, after "in" or a slash, or at the end.
_SIGNS: dict[Unit, str] = {
    "minutes": "분|分|分钟|мин",
    "seconds": "s|초|秒|сек",
    "hours": "h|std|시간|時間|小时|小時|ore|ч|час",
}
_PIECES = r"(?:pcs?|pieces?|parts?|units?|items?|ea|each|qty|stk|st|stück|teile?|pzs?|piezas?|개|件|шт)"
_RATE_WORDS = r"\b(rate|output|throughput|speed|leistung|ausbringung)\b|생산량"
_OTHER_UNITS = (
    r"\b(days?|weeks?|shifts?|tage?n?|ms|msec|milliseconds?|cmin|tmu)\b|(/|\bper|\bpro|\bje) ?10+\b"
)
_UNIT_COLUMN = "(units?|uom|unitofmeasure|einheit|단위)"


def _any(unit: Unit) -> str:
    return f"(?:{_WORDS[unit]}|{_SIGNS[unit]})"


def _plain(header: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return " ".join(spaced.casefold().replace("_", " ").split())


@lru_cache(maxsize=1024)
def unit_in(header: str) -> Unit | None:
    """The one unit that a header clearly names, as `RunHours`, `Setup (Std.)` and `pcs/hr` do."""
    text = _plain(header)
    if re.search(r"\b(mm?|min) ?: ?(ss?|sec)\b", text) and not re.search(r"\bhh?:", text):
        return "minutes:seconds"
    if re.search(r"\bhh?:mm\b", text):
        return "hours"
    rates: dict[Unit, Unit] = {"hours": "pieces/hour", "minutes": "pieces/minute"}
    for unit, rate in rates.items():
        counted = rf"\b{_PIECES}\.? ?/|\b(per|pro|je)\b" + "|/" * bool(re.search(_RATE_WORDS, text))
        if re.search(rf"({counted}) ?{_any(unit)}\b", text):
            return rate
    if re.search(r"\b[pu]ph\b|시간 ?당|\bhourly\b", text):
        return "pieces/hour"
    named = [unit for unit in _WORDS if re.search(rf"\b({_WORDS[unit]})\b", text) or _has_sign(text, unit)]
    return named[0] if len(named) == 1 else None


def _has_sign(text: str, unit: Unit) -> bool:
    sign = _SIGNS[unit]
    if unit == "seconds" and re.search(r"[a-z]\(s\)", text):  # The s of `Setup(s)` may be a plural.
        return bool(re.search(r"(time|zeit|duration)\(s\)", text))
    if unit == "hours" and re.search(r"\bstd\b", text):  # In English it is short for standard.
        return bool(re.search(r"\bstd\.[)\]/]|\bin std\b|zeit\b.*\bstd\b", text))
    # 시간 and 時間 also end the words for setup time and process time.
    last = sign.replace("|시간|時間", "")
    return bool(re.search(rf"[(\[] ?({sign})\.? ?[)\]/]|(\bin |/ ?)({sign})\.?$| ({last})\.?($|/)", text))


def is_rate(header: str) -> bool:
    """Whether a header speaks of a rate. It may still name a time, as `Run rate (min/pc)` does."""
    return bool(re.search(_RATE_WORDS, _plain(header))) and not re.search(r"/ ?\w|\bper\b", _plain(header))


def may_count_pieces(header: str) -> bool:
    """Whether a header that is not read as a rate may be one, as `Capacity/hr` and `Pieces per shift` may."""
    text = _plain(header)
    if re.search(rf"\b{_PIECES}\.? ?(/|per|pro|je) ?(shift|day|week|sec|schicht|tag)|\b(pcs|stk) h", text):
        return True
    names_a_time = re.search(r"time|zeit|duration|dauer|minutes|hours|\b(run|cycle|process|te)\b", text)
    return bool(re.search(rf"/ ?({_any('hours')}|{_any('minutes')})\b", text)) and not names_a_time


def hints_at_other_unit(header: str) -> bool:
    """Whether a header seems to name a unit that is not read: days, hours per 100, or an unknown bracket."""
    text = _plain(header)
    if re.search(_OTHER_UNITS, text):
        return True
    brackets = re.findall(r"[(\[]([^)\]]{1,6})[)\]]", text)
    unknown = [each for each in brackets if not re.fullmatch(rf"/? ?{_PIECES}\.?|lot|avg|plan|\d+", each)]
    several = sum(bool(re.search(rf"\b({words})\b", text)) for words in _WORDS.values()) > 1
    return unit_in(header) is None and bool(unknown or several)


def unit_named(cell: str) -> Unit | None:
    """The unit that a cell holds and nothing else, such as `H`, `(min)` or `sec/pc`."""
    text = _plain(cell).strip("()[]. ")
    for unit in _WORDS:
        if re.fullmatch(rf"{_any(unit)}\.?( ?(/|per) ?({_PIECES}|lot))?", text):
            return unit
    is_short = len(text) < 20 and not re.search(r"\d", text)
    return found if is_short and (found := unit_in(f"({text})")) not in _WORDS else None


def is_any_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units, under a time or another number."""
    text = _plain(cell).strip("()[]. ")
    return unit_named(cell) is not None or bool(
        re.fullmatch(rf"{_PIECES}|[mc]?m|in|inch|kg|g|t|lbs?|%", text)
    )


def is_unit_column(header: str) -> bool:
    return bool(re.search(f"^{_UNIT_COLUMN}|{_UNIT_COLUMN}$", slug(header)))


def names_units_of(header: str, column: str, its_header: str) -> bool:
    """Whether a header such as `Setup Unit` is that of the units of one time column."""
    stems = {slug(its_header), slug(its_header).removesuffix("time"), column.removesuffix("_minutes")}
    either = "|".join(map(re.escape, stems))
    return bool(
        re.fullmatch(f"({either})(time)?{_UNIT_COLUMN}|{_UNIT_COLUMN}({either})(time)?", slug(header))
    )
