"""What a column's values say that it is, where its header is in no list of words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

import pyarrow as pa

from routesel.tables.parse.header import match_columns
from routesel.tables.parse.identifiers import Names, read_names
from routesel.tables.parse.raw import RawTable, split
from routesel.tables.parse.telling_words import is_a_label, is_a_status, is_harmless
from routesel.tables.parse.units import is_unit_column
from routesel.tables.settings import InputSettings

SAMPLE_ROWS = 5000

MACHINES, GROUPS, ORDERS, PARTS = "names of machines", "names of groups", "names of orders", "names of parts"
_LISTED_IN = {
    MACHINES: ("machines", "machine"),
    GROUPS: ("machines", "machine_group"),
    ORDERS: ("orders", "order_id"),
    PARTS: ("parts", "part"),
}
_MOST_STATUSES = 6

_BLANK = re.compile(r"-+|n/a|null|none|nan|\\n")
_YES = re.compile(r"y|yes|t|true|x|ja?|wahr|oui|s[ií]|예|是|[✓✔]|1(\.0)?")
_NO = re.compile(r"no?|f|false|nein|falsch|non|아니오|否|0(\.0)?")
_DIGITS = r"[-+]?([0-9]+([.,][0-9]+)?|[.,][0-9]+)"
_NUMBER = re.compile(rf"{_DIGITS}(e[-+]?[0-9]+)? ?%?")
_NEUTRAL = re.compile(r"(0|1|100)([.,]0+)? ?%?|0+:00(:00)?")
_CODE = re.compile("[0-9]{4,}")
_UNIT = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|std|d|days?|분|시간"
_DURATION = re.compile(rf"({_DIGITS} ?({_UNIT}) ?)+|[0-9]+(:[0-5][0-9])+")
_DATE = re.compile(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}([ t].*)?")


def worth_a_look(header: str) -> bool:
    """Whether an unread column's values may show that it changes a plan."""
    return bool(header.strip()) and not is_harmless(header) and not is_unit_column(header)


class ShopNames:
    """The names of a source's machines, groups, orders and parts."""

    def __init__(self, raws: Mapping[str, RawTable], settings: InputSettings) -> None:
        self._raws, self._settings = raws, settings

    @cached_property
    def _names(self) -> dict[str, set[str]]:
        found = {}
        for kind, (table, column) in _LISTED_IN.items():
            if raw := self._raws.get(table):
                places = match_columns(table, raw.data.column_names, self._settings.table(table).columns)
                texts = (x for place in places.get(column, ()) for x in _names(raw.data, place).distinct())
                found[kind] = set(map(_plain, texts))
        return found

    def kind_of(self, cells: Collection[str]) -> str | None:
        """What most of some cells name. A cell may be a list. Short numbers name something only by chance."""
        texts = set(filter(None, cells))
        if all(_NUMBER.fullmatch(x) and not (x.isdigit() and len(x) > 2) for x in texts):
            return None
        for kind, names in self._names.items():
            named = [x for x in texts if x in names or names.issuperset(re.split(r" ?[,;/|] ?", x))]
            if 2 * len(named) > len(texts):
                return kind
        return None


class Sample:
    """The first rows of a table, as text in lower case. `unread` are the headers that nothing takes."""

    def __init__(self, data: pa.Table, unread: Collection[str], shop: ShopNames) -> None:
        rows, self._shop = data[:SAMPLE_ROWS], shop
        columns = {name: _cells(rows, place) for place, name in enumerate(rows.column_names)}
        self._read = [cells for name, cells in columns.items() if name not in unread]
        self._unread = {name: cells for name, cells in columns.items() if name in unread and any(cells)}

    def telling_columns(self, table: str, *, has_status: bool) -> Iterator[tuple[str, str]]:
        """The unread columns of one of our tables that may change a plan, each with what it holds."""
        for header, cells in self._unread.items():
            if cells in self._read or not worth_a_look(header):
                continue
            if kind := self._shop.kind_of(cells):
                if kind != GROUPS or table == "machines" or not self._follows_the_machine(cells):
                    yield header, kind
            elif _is_a_flag(cells):
                yield header, "yes or no"
            elif is_a_label(header):
                continue
            elif _has_statuses(cells):
                yield header, "a status or a priority"
            elif kind := _amount(cells, table):
                yield header, kind
            elif table == "orders" and not has_status and _repeats(cells):
                yield header, "a few repeated values, as a status would"

    def key(self) -> str | None:
        """Of a table that is not read: whose names it lists, if it says more of them than a label does."""
        columns = {header: cells for header, cells in self._unread.items() if worth_a_look(header)}
        kinds = {header: kind for header, cells in columns.items() if (kind := self._shop.kind_of(cells))}
        facts = (cells for header, cells in columns.items() if header not in kinds and not is_a_label(header))
        says_more = len(kinds) > 1 or any(
            _has_statuses(cells) or _most(cells, _YES, _NO, _DATE, _DURATION, _NUMBER) for cells in facts
        )
        return next(iter(kinds.values()), None) if says_more else None

    def _follows_the_machine(self, cells: list[str]) -> bool:
        """Whether a column has one value for each machine, and so only describes that."""
        keys = (each for each in self._read if self._shop.kind_of(each) == MACHINES)
        return any(len(set(zip(key, cells, strict=True))) == len(set(key)) for key in keys)


def _names(data: pa.Table, place: int) -> Names:
    return read_names(split(data.column(place)), len(data))[0]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _cells(data: pa.Table, place: int) -> list[str]:
    texts = (_plain(text or "") for text in _names(data, place).to_arrow().to_pylist())
    return ["" if _BLANK.fullmatch(text) else text for text in texts]


def _all(cells: list[str], *patterns: re.Pattern[str]) -> bool:
    """Whether each cell that is not blank has one of some forms."""
    return all(any(each.fullmatch(text) for each in patterns) for text in set(cells) if text)


def _most(cells: list[str], *patterns: re.Pattern[str]) -> bool:
    """As `_all`, but one cell in five may hold something else, such as "tbd"."""
    counts = Counter(filter(None, cells))
    fitting = sum(count for text, count in counts.items() if _all([text], *patterns))
    return 5 * fitting >= 4 * counts.total()


def _is_a_flag(cells: list[str]) -> bool:
    """One that is the same in all rows sets none apart."""
    return _most(cells, _YES, _NO) and len({bool(_YES.fullmatch(text)) for text in set(cells)}) > 1


def _has_statuses(cells: list[str]) -> bool:
    texts = set(filter(None, cells))
    return len(texts) <= _MOST_STATUSES and any(map(is_a_status, texts))


def _amount(cells: list[str], table: str) -> str | None:
    """Plain numbers count only where times and speeds are at home, and not as codes or numbers of rows."""
    if _all(cells, _NEUTRAL) or _most(cells, _CODE):
        return None
    if not _most(cells, _NUMBER):
        is_work = table in ("routings", "machines", "parts", "orders")
        return "durations" if is_work and _most(cells, _DURATION, _NUMBER) else None
    if table == "parts" and any("%" in text for text in cells):
        return "percentages"
    counts_rows = len(cells) > 2 and cells == [str(row + 1) for row in range(len(cells))]
    return "numbers" if table in ("routings", "machines") and not counts_rows else None


def _repeats(cells: list[str]) -> bool:
    """Whether a column has a few short words or codes, each in several rows."""
    texts = set(cells)
    is_short = all(re.fullmatch(r"[0-9]{0,2}|[^\W\d][\w -]{0,19}", text) for text in texts)
    return is_short and 1 < len(texts) <= min(_MOST_STATUSES, len(cells) / 2) and not _all(cells, _YES, _NO)
