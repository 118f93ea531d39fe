"""The parts, and the changeovers between them or between their families."""

from collections.abc import Sequence

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.joins import Link, bring, distinct_rows, share
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import TableGuess
from connectors.sources.mapping.vocabulary import is_named
from routesel.text import listing


def find_parts(export: Export, steps: TableGuess, orders: TableGuess, others: Sequence[Sheet]) -> TableGuess:
    """The list of parts, if it has all that the orders and steps name. Otherwise those names."""
    used = orders.values("part") | steps.values("part")
    lists = [x for x in others if is_named("parts", x.title) and not is_named("routings", x.title)]
    partial = None
    for sheet in sorted(lists, key=lambda sheet: len(sheet.title)):
        keys = [
            x
            for x in [*sheet.fitting(words.PART), *sheet.fitting(words.KEY), *sheet.header]
            if sheet.is_unique(x)
        ]
        if key := sheet.holding(used, keys) or (next(iter(keys), None) if not used else None):
            if used <= sheet.values(key):
                return TableGuess("parts", sheet, steps.ask, {"part": key})
            partial = partial or (sheet, key)
    dialect = export.dialect
    headers = [(x.sheet, x.columns["part"]) for x in (orders, steps) if "part" in x.columns]
    named = list(dict.fromkeys((sheet.first_with(x), dialect.quoted(x)) for sheet, x in headers))
    select = "\nUNION ".join(
        f"SELECT DISTINCT {dialect.text(part)} AS part FROM {sheet.reference} WHERE {part} IS NOT NULL"
        for sheet, part in named
    )
    inputs, why = [sheet for sheet, _ in named], "no table lists all the parts"
    rows = export.derive("parts", select, inputs, why, {"part": "the orders and the steps"})
    if partial and (details := [x for x in partial[0].header if x != partial[1]]):
        rows, _ = bring(export, rows, partial[0], [Link("part", partial[1], 1)], details)
    return TableGuess("parts", rows, steps.ask, {"part": "part"})


def as_pairs(export: Export, sheet: Sheet) -> tuple[Sheet, list[str]] | None:
    """A from-to matrix as a row for each cell, with the headers of its from, to and time."""
    quoted = export.dialect.quoted
    for corner in sheet.header[:3]:
        across = [x for x in sheet.header if x in sheet.values(corner)]
        if len(across) < 2 or not any(sheet.holds(x, "time") for x in across):
            continue
        across += [
            x
            for x in sheet.header[sheet.header.index(across[0]) :]
            if x not in across and sheet.holds(x, "time")
        ]
        before = [quoted(x) for x in sheet.header[: sheet.header.index(across[0])] if x != corner]
        rows, columns = ("to", "from") if spaced(corner).split()[:1] in (["to"], ["nach"]) else ("from", "to")
        names = {side: sheet.free_name(f"{side}_name") for side in ("from", "to")}
        time = sheet.free_name(f"time in {sheet.title}")
        select = "\nUNION ALL ".join(
            f"SELECT {', '.join([*before, quoted(corner)])} AS {names[rows]}, "
            f"{export.dialect.literal(x)} AS {names[columns]}, {quoted(x)} AS {quoted(time)} "
            f"FROM {sheet.reference} WHERE {export.dialect.text(quoted(x))} <> '-'"
            for x in across
        )
        why = f"{sheet.title!r} is a matrix, whose rows are {rows!r} and whose columns are {columns!r}"
        meanings = {
            names[rows]: "the rows' names",
            names[columns]: "the columns' headers",
            time: "the matrix",
        }
        return export.derive("pairs", select, [sheet], why, meanings), [names["from"], names["to"], time]
    return None


def find_changeovers(
    export: Export,
    parts: TableGuess,
    machines: TableGuess | None,
    holders: Sequence[TableGuess],
    others: Sequence[Sheet],
) -> TableGuess | None:
    """`holders` are the tables with a part in each row, which may name its family."""
    known = machines.values("machine") | machines.values("machine_group") if machines else set()
    for sheet in sorted(others, key=lambda sheet: not is_named("changeovers", sheet.title)):
        if not (found := as_pairs(export, sheet) or _listed_pairs(sheet)):
            continue
        rows, headers = found
        guess = TableGuess("changeovers", rows, parts.ask)
        guess.columns = dict(zip(("from_family", "to_family", "setup_minutes"), headers, strict=True))
        families = guess.values("from_family") | guess.values("to_family")
        if share(families, known) < 0.5 and _find_families(export, parts, holders, families):
            if machine := next((x for x in guess.free if share(rows.values(x), known) >= 0.5), None):
                guess.columns["machine"] = machine
            else:
                guess.assumptions.append(
                    "A changeover holds on every machine, in place of the step's own setup."
                )
            _leave_out_unknown(export, guess, parts, families)
            return guess
    return None


def _listed_pairs(sheet: Sheet) -> tuple[Sheet, list[str]] | None:
    before, after = sheet.first(words.FROM), sheet.first(words.TO)
    time = before and after and (sheet.first(words.SETUP) or sheet.first(words.PROCESS))
    return (sheet, [before, after, time]) if before and after and time else None


def _find_families(
    export: Export, parts: TableGuess, holders: Sequence[TableGuess], families: set[str]
) -> bool:
    """Map the column whose values the changeovers name. They may name the parts themselves."""
    if families & parts.values("part"):
        parts.leave_out("family")
        return True
    for holder in (parts, *holders):
        sheet, part = holder.sheet, holder.columns.get("part")
        for header in sorted(holder.free, key=lambda x: -words.FAMILY.fit(x)) if part else ():
            is_likely = sheet.holds(header, "text") or words.FAMILY.fit(header) >= Fit.VARIANT
            if (
                part
                and is_likely
                and share(sheet.values(header), families) > 0.5
                and sheet.decides(part, header)
            ):
                if holder is not parts:
                    pairs = distinct_rows(export, sheet, [part, header], "families")
                    key = Link(parts.columns["part"], part, 1)
                    parts.sheet, (header,) = bring(export, parts.sheet, pairs, [key], [header])
                parts.columns["family"] = header
                return True
    return False


def _leave_out_unknown(export: Export, guess: TableGuess, parts: TableGuess, families: set[str]) -> None:
    """Parts that come from the orders change from day to day, and a family with no part would be a fault."""
    header, dialect = parts.columns.get("family", parts.columns["part"]), export.dialect
    unknown = families - parts.sheet.values(header)
    if not unknown and not parts.sheet.select:
        return
    known = f"(SELECT {dialect.text(dialect.quoted(header))} FROM {parts.sheet.reference})"
    sides = [dialect.quoted(guess.columns[column]) for column in ("from_family", "to_family")]
    tests = "\n  AND ".join(f"({side} IS NULL OR {dialect.text(side)} IN {known})" for side in sides)
    select = f"SELECT *\nFROM {guess.sheet.reference}\nWHERE {tests}"
    guess.sheet = export.derive(
        "known_pairs", select, [guess.sheet, parts.sheet], "only the parts' families count"
    )
    if unknown:
        guess.doubt(
            "from_family",
            f"No part has {listing(sorted(unknown), 5)}, so those changeovers are left out. Is that right?",
        )
