"""Matching a table's header to our columns, and reporting what is missing, repeated or not read."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import cache

from routesel.tables.findings import Findings
from routesel.tables.parse.raw import RawTable
from routesel.tables.parse.telling_words import is_harmless
from routesel.tables.parse.units import is_unit_column
from routesel.tables.schema import TABLES, Column, Unit
from routesel.tables.settings import TableSettings
from routesel.text import listing, nearest, slug, suggest

_BREAK = "break(?!down)|pause|휴식|휴게"
_REMARK = "^(shift|shiftname|reason|cause|holiday|description|(note|comment|remark)s?)$"
_PERIOD = "period|week|month|bucket|woche|monat|^(kw|cw|wk)$|기간|주차"
# Words by which an unread header may be one of our optional columns.
_TELLTALES = {
    "period": _PERIOD,
    "priority": "prio|urgen|^rush|dringlich|우선|긴급",
    "release_date": "^(release|earliest|notbefore|frühest)",
    "efficiency": "efficiency",
    **{
        column: word
        for word in ("width", "height", "weight")
        for column in (word, f"table_{word}", f"max_{word}")
    },
}

_MAY_BE_LEFT_OUT = {
    "machines": ("machine_group", "table_size"),
    "parts": ("size",),
    "routings": ("setup_minutes",),
    "orders": ("due_minutes",),
}
"""Required columns whose cells may all be blank. The settings can say that there is none."""

_UNIT_WORDS: dict[Unit, tuple[str, ...]] = {
    "minutes": ("minutes", "min", "mins"),
    "seconds": ("seconds", "sec", "secs"),
    "hours": ("hours", "hrs"),
}


@cache
def spellings(column: str, spec: Column) -> dict[str, Unit | None]:
    """The slugs that stand for a column without a mapping, best first, with the unit that each names."""
    if spec.kind != "minutes":
        return {slug(name): None for name in (column, *spec.aliases)}
    stem = slug(column.removesuffix("minutes"))
    return {stem + word: unit for unit, words in _UNIT_WORDS.items() for word in words}


def match_columns(table: str, header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each of our columns that the header has, its positions there. More than one is a fault."""
    slugs = [slug(name) for name in header]
    mapped = {slug(name) for name in mapping.values()}
    found = {}
    for column, spec in TABLES[table].items():
        if column in mapping:
            wanted = [slug(mapping[column])] if mapping[column] else []
        else:
            wanted = [spelling for spelling in spellings(column, spec) if spelling not in mapped]
        present = [spelling for spelling in wanted if spelling in slugs]
        # Of two aliases, such as start_date and start_time, each may hold only a part of the value.
        taken = present if spec.aliases and slug(column) not in present else present[:1]
        if places := [place for place, name in enumerate(slugs) if name in taken]:
            exact = [place for place in places if header[place].strip() == mapping.get(column)]
            found[column] = exact or places
    return found


def missing_columns(table: str, found: Iterable[str], mapping: Mapping[str, str]) -> list[str]:
    """The columns that must be there and are not. One that the settings map must be."""
    have = set(found)
    return [
        column
        for column, spec in TABLES[table].items()
        if column not in have
        and (mapping.get(column) or (spec.required and spec.or_else not in have))
        and not (mapping.get(column) == "" and column in _MAY_BE_LEFT_OUT.get(table, ()))
    ]


def confirmed_columns(table: str, settings: TableSettings) -> set[str]:
    """The slugs of the headers that the settings say are not to be read."""
    ours = (column for column, name in settings.columns.items() if not name)
    return {
        *map(slug, settings.ignore_columns),
        *(x for each in ours for x in spellings(each, TABLES[table][each])),
    }


def check_header(
    table: str, raw: RawTable, found: dict[str, list[int]], settings: TableSettings, findings: Findings
) -> bool:
    """Report what is wrong with a header, and return whether it has each needed column once."""
    origin, names, mapping = raw.origin, raw.data.column_names, settings.columns
    header = [text for text in raw.header or names if text.strip()]
    used = {names[positions[0]] for positions in found.values()}
    unused = [text for text in header if text not in used]
    how = f"under [source.tables.{table}.columns] in routesel.toml"
    missing = missing_columns(table, found, mapping)
    if settings.plan_statuses and "status" not in (*found, *missing):
        missing.append("status")
    offers = _offers({column: mapping.get(column) or column for column in missing}, unused)
    for column in missing:
        wanted, other = mapping.get(column) or column, TABLES[table][column].or_else
        hint = suggest(offers.get(column)) or f" It has {listing(header)}."
        either = f" or {other!r}" if other and column not in mapping else ""
        message = f"there is no column {wanted!r}{either}.{hint} Add or rename it, or map it {how}."
        if column in _MAY_BE_LEFT_OUT.get(table, ()):
            message += f' If there is none, set {column} = "" there.'
        findings.fault(table, "missing column", origin, message, column)
    for column, positions in found.items():
        if len(positions) > 1:
            rivals = [names[position] for position in positions]
            message = f"{len(positions)} columns are named {rivals[0]!r}. Remove or rename all but one."
            if len(set(map(slug, rivals))) > 1:
                message = f"{listing(rivals)} could each be {column}. Join them, or map one {how}."
            findings.fault(table, "repeated column", origin, message, column)
    spare = [text for text in unused if text not in offers.values() and not is_unit_column(text)]
    confirmed = confirmed_columns(table, settings)
    spare, unused = ([text for text in each if slug(text) not in confirmed] for each in (spare, unused))
    for column, positions in found.items():
        if second := _second_half(column, TABLES[table][column], names[positions[0]], spare):
            spare.remove(second)
            findings.warn(
                f"{origin}: column {second!r} is not read, so {column} is {names[positions[0]].strip()!r} "
                "alone. If they belong together, join them in a query, under sql in routesel.toml."
            )
    for column, spec in TABLES[table].items():
        if column not in (*found, *missing, *mapping) and (near := _likely(column, spec, spare)):
            spare.remove(near)
            findings.warn(f"{origin}: column {near!r} is not read. If it is {column}, map it {how}.")
    if table == "shifts" and (breaks := [text for text in unused if re.search(_BREAK, slug(text))]):
        findings.warn(
            f"{origin}: column {breaks[0]!r} is not read. For a break, write the shift as two rows."
        )
    unused = [text for text in unused if not re.search(f"{_BREAK}|{_REMARK}", slug(text))]
    names_machines = bool({"machine", "machine_group"} & {*found, *mapping})
    if table in ("shifts", "downtime") and unused and not names_machines:
        findings.warn(
            f"{origin}: there is no column machine, so every row holds for all machines. If one of "
            f'{listing(unused)} is it, map it {how}; if none is, set machine = "" there.'
        )
    return not missing and all(len(positions) == 1 for positions in found.values())


def _offers(wanted: Mapping[str, str], unread: Sequence[str]) -> dict[str, str]:
    """For missing columns, the unread header that each may be. A header goes to the nearest column."""
    best: dict[str, tuple[float, str]] = {}
    for column, name in wanted.items():
        if near := nearest(name, unread, 0.5):
            closeness = SequenceMatcher(None, slug(name), slug(near)).ratio()
            best[near] = max(best.get(near, (0, "")), (closeness, column))
    return {column: near for near, (_, column) in best.items()}


def _second_half(column: str, spec: Column, header: str, unread: Sequence[str]) -> str | None:
    """An unread header that may hold the rest of a value: a date's time of day, or a time's hours."""
    if spec.kind == "minutes":
        return next((text for text in unread if slug(text) in spellings(column, spec)), None)
    if spec.kind != "date":
        return None
    stems = {re.sub("date|datum|day|일자?$", "", slug(name)) for name in (column, header)}
    pattern = f"({'|'.join(map(re.escape, stems))})(time|hour|uhrzeit|zeit|시간|시각)"
    pattern += "|time|timeofday|uhrzeit" * (column == "due_date")
    return next((text for text in unread if re.fullmatch(pattern, slug(text))), None)


def _likely(column: str, spec: Column, unread: Sequence[str]) -> str | None:
    """The unread header that may hold an optional column. To overlook a limit would be a silent misread."""
    named = (text for text in unread if column in _TELLTALES and re.search(_TELLTALES[column], slug(text)))
    return nearest(
        column, [text for text in unread if not is_harmless(text)], 0.85 if spec.added else 0.7
    ) or next(named, None)
