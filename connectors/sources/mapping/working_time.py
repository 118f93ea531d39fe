"""Shifts and downtime, where the export has them."""

import re
from collections.abc import Sequence

from connectors import clock
from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import as_number
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.joins import Link, bring, share
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.status_words import is_out_of_service
from connectors.sources.mapping.table_guess import TableGuess
from connectors.sources.mapping.vocabulary import is_named
from routesel.tables.parse.dates import readings, weekdays
from routesel.tables.parse.units import unit_in
from routesel.text import listing, slug

_OF_THE_PLANT = "holiday|feiertag|휴일|^downtimes?$"


def find_shifts(
    export: Export, machines: TableGuess, people: TableGuess | None, others: Sequence[Sheet]
) -> TableGuess | None:
    """A sheet with times of day, which may be the list of machines."""
    named = [x for x in others if is_named("shifts", x.title) or is_named("availability", x.title)]
    named = [x for x in named if not is_named("downtime", x.title)]
    # The hours of the people are not those of the machines.
    named.sort(
        key=lambda sheet: any(
            words.PERSON.fit(x) or "labo" in x.lower() for x in [*sheet.header, sheet.title]
        )
    )
    own = [sheet for sheet in machines.sheet.lineage[:1] if is_named("machines", sheet.title)]
    for sheet in (*named, *own):
        guess = TableGuess("shifts", sheet, machines.ask)
        if _find_clock_times(export, guess):
            _find_place(export, guess, machines, people)
            _only_working_rows(export, guess, machines)
            if "date" not in guess.columns:
                _find_days(export, guess)
            else:
                _note_last_date(guess)
            if pause := guess.sheet.first(words.BREAK, guess.columns.values()):
                guess.doubt(
                    "end",
                    f"{guess.shown(pause)} is not read, so work goes on then. For a break, write a shift as "
                    "two rows.",
                )
            return guess
    return None


def _note_last_date(guess: TableGuess) -> None:
    days = [f"{day:%Y-%m-%d}" for value in guess.values("date") for day in readings(value).values()]
    said = f"Each row holds for its date only, so nothing works after {max(days, default='the last')}."
    if days and max(days) < f"{clock.now():%Y-%m-%d}":
        guess.doubt("date", f"Are there later shifts? {said} That has passed.")
    else:
        guess.assumptions.append(said)


def _find_clock_times(export: Export, guess: TableGuess) -> bool:
    sheet, dialect = guess.sheet, export.dialect
    start, end = (sheet.first(x, least=Fit.VARIANT) for x in (words.SHIFT_START, words.SHIFT_END))
    if not (start and end):
        clocks = [x for x in sheet.header if sheet.holds(x, "clock") and ":" in sheet.distinct(x)[0]]
        if len(clocks) >= 2:
            start, end = clocks[:2]
            guess.doubt(
                "start",
                f"Do the shifts run from {guess.shown(start)} to {guess.shown(end)}? If not, map start and "
                "end.",
            )
    if start and end:
        guess.columns |= {"start": start, "end": end}
        if not sheet.first(words.WEEKDAY) and (day := sheet.first(words.DAY, least=Fit.VARIANT)):
            guess.columns["date"] = day
        return True
    start, end = sheet.first(words.START), sheet.first(words.END)
    if not (
        start
        and end
        and all(x[4:5] == "-" and ":" in x for header in (start, end) for x in sheet.distinct(header))
    ):
        return False
    if not (is_named("shifts", sheet.title) or "avail" in start.lower()) or not _each_within_a_day(
        sheet, start, end
    ):
        return False
    for column, header, first, length in (
        ("date", start, 1, 10),
        ("start", start, 12, 5),
        ("end", end, 12, 5),
    ):
        value = dialect.piece(dialect.quoted(header), first, length)
        guess.sheet, guess.columns[column] = export.with_column(
            guess.sheet, f"shift_{column}", value, repr(header)
        )
    return True


def _each_within_a_day(sheet: Sheet, start: str, end: str) -> bool:
    rows = [(x, y) for x, y in zip(sheet.cells(start), sheet.cells(end), strict=True) if x and y]
    return all(first[:10] == last[:10] or last[11:] <= first[11:] for first, last in rows)


def _find_place(export: Export, guess: TableGuess, machines: TableGuess, people: TableGuess | None) -> None:
    """Map the machine, group or person that a row is for. A machine may also name its calendar."""
    sheet = guess.sheet
    staff = people.values("person") | people.values("team") if people else set()
    for person in sheet.fitting(words.PERSON_OR_TEAM, guess.columns.values()):
        if share(sheet.values(person), staff) > 0.5:
            guess.columns.setdefault("person", person)
    known = machines.values("machine") | machines.values("machine_group")
    likely = [x for x in guess.free if words.MACHINE.fit(x) or sheet.holds(x, "text")]
    if header := next(
        (
            x
            for x in sorted(likely, key=words.MACHINE.fit, reverse=True)
            if share(sheet.values(x), known) >= 0.5
        ),
        None,
    ):
        guess.columns["machine"] = header
        return
    for theirs in machines.sheet.fitting(words.CALENDAR):
        if ours := sheet.holding(
            machines.sheet.values(theirs), sheet.fitting(words.CALENDAR) + sheet.fitting(words.KEY)
        ):
            key, machine = Link(ours, theirs, 1), machines.columns["machine"]
            guess.sheet, (guess.columns["machine"],) = bring(
                export, sheet, machines.sheet, [key], [machine], keep_all=False
            )
            return
    guess.leave_out("machine")
    if "person" in guess.columns:
        return
    if header := sheet.first(words.MACHINE) or sheet.first(words.PERSON):
        if sheet.distinct(header):
            guess.doubt(
                "machine",
                f"{guess.shown(header)} names none of the machines, so every row holds for all. If not, map "
                "machine.",
            )
    else:
        guess.assumptions.append("No column names a machine, so every row holds for all.")


def _only_working_rows(export: Export, guess: TableGuess, machines: TableGuess) -> None:
    sheet, dialect = guess.sheet, export.dialect
    header = sheet.first(words.WORKING, least=Fit.VARIANT) if sheet not in machines.sheet.lineage else None
    if header and (off := sorted({x.lower() for x in sheet.values(header) if is_out_of_service(x)})):
        test = (
            f"coalesce({dialect.folded(dialect.quoted(header))}, '') NOT IN "
            f"({', '.join(map(dialect.literal, off))})"
        )
        select = f"SELECT *\nFROM {sheet.reference}\nWHERE {test}"
        guess.sheet = export.derive("worked", select, [sheet], "some rows are no working time")
        guess.assumptions.append(f"A row whose {header!r} is {listing(off)} is no working time.")


def _find_days(export: Export, guess: TableGuess) -> None:
    sheet, dialect = guess.sheet, export.dialect
    by_values = [x for x in guess.free if sheet.holds(x, "weekday") and sheet.holds(x, "text")]
    across = [x for x in guess.free if len(weekdays(x)) == 1 and not x.isdigit()]
    if day := sheet.first(words.WEEKDAY) or next(iter(by_values), None):
        guess.columns["day"] = day
        if sheet.holds(day, "whole"):
            _numbered_days(export, guess, day)
    elif len(across) >= 5:
        name = sheet.free_name("day")
        select = "\nUNION ALL ".join(
            f"SELECT *, {dialect.literal(x)} AS {dialect.quoted(name)} FROM {sheet.reference} "
            f"WHERE {dialect.folded(dialect.quoted(x))} NOT IN ('', '-', '0', 'n', 'no', 'false')"
            for x in across
        )
        guess.sheet = export.derive(
            "each_day", select, [sheet], "each weekday has a column", {name: "the headers"}
        )
        guess.columns["day"] = name
    else:
        options = {"Mon-Fri": "Monday to Friday", "Mon-Sat": "Monday to Saturday", "daily": "every day"}
        days = guess.choose(
            "day",
            f"On which days are the shifts of {sheet.title!r} worked?",
            options,
            "If not, mend the query.",
        )
        guess.sheet, guess.columns["day"] = export.with_column(
            sheet, "day", f"'{days}'", options[days], "no column names the days"
        )


def _numbered_days(export: Export, guess: TableGuess, day: str) -> None:
    options = {"1": "Monday is 1", "0": "Monday is 0"}
    if "0" in guess.sheet.values(day):
        options = {"0": "Monday is 0", "sunday": "Sunday is 0"}
    first = guess.choose(
        "day", f"How does {guess.shown(day)} number the days?", options, "If not, mend day in a query."
    )
    if first != "1":
        number = export.dialect.number(export.dialect.quoted(day))
        value = f"{number} + 1" if first == "0" else f"CASE {number} WHEN 0 THEN 7 ELSE {number} END"
        guess.sheet, guess.columns["day"] = export.with_column(
            guess.sheet, "day_number", value, f"{day!r}, where {options[first]}"
        )


def find_downtime(
    export: Export, machines: TableGuess, people: TableGuess | None, others: Sequence[Sheet]
) -> TableGuess | None:
    """A sheet of stops with a start and an end, or of holidays."""
    for sheet in (x for x in others if is_named("downtime", x.title)):
        start, end = sheet.first(words.START), sheet.first(words.END)
        day = sheet.first(words.DAY, least=Fit.VARIANT)
        clocks = {"start": sheet.first(words.SHIFT_START), "end": sheet.first(words.SHIFT_END)}
        guess = TableGuess("downtime", sheet, machines.ask)
        if start and end:
            guess.columns |= {"start": start, "end": end}
        elif day and all(clocks.values()):
            for column, time in clocks.items():
                parts = [export.dialect.text(export.dialect.quoted(header or "")) for header in (day, time)]
                guess.sheet, guess.columns[column] = export.with_column(
                    guess.sheet,
                    f"stop_{column}",
                    export.dialect.joined(parts[0], "' '", parts[1]),
                    f"{day!r} and {time!r}",
                )
        elif day and not any(clocks.values()) and not sheet.first(words.PROCESS):
            guess.sheet, no_end = export.with_column(
                sheet, "no_end", "NULL", "the same day", "each row is one whole day"
            )
            guess.columns |= {"start": day, "end": no_end}
        else:
            continue
        _find_place(export, guess, machines, people)
        # One person's leave, or a stop of an unknown machine, must not stop the plant.
        if {"machine", "person"} & guess.columns.keys() or (
            re.search(_OF_THE_PLANT, slug(sheet.title)) and not guess.unsure
        ):
            return guess
    return None


def hours_a_day(machines: TableGuess) -> tuple[dict[str, float], str] | None:
    """How long each machine works a day, if their list says that, and the columns that say it."""
    sheet = machines.sheet
    if not (header := sheet.first(words.DAILY_TIME, machines.columns.values())):
        return None
    times = [
        (as_number(cell) or 0) / (60 if unit_in(header) == "minutes" else 1) for cell in sheet.cells(header)
    ]
    said = repr(header)
    if "shift" in spaced(header) and (shifts := sheet.first(words.SHIFT_COUNT)):
        times = [time * (as_number(cell) or 1) for time, cell in zip(times, sheet.cells(shifts), strict=True)]
        said += f" times {shifts!r}"
    hours = {
        name: time for name, time in zip(sheet.cells(machines.columns["machine"]), times, strict=True) if name
    }
    if not hours or not all(0 < time <= 24 for time in hours.values()):
        return None
    machines.read_elsewhere += [header, *sheet.fitting(words.SHIFT_COUNT)]
    return hours, said
