"""`routesel init`."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import pyarrow as pa
from cyclopts import Parameter

from connectors import SourceSettings, clock
from connectors.sources.example_data import WEEKS, template_tables, weeks_from, write_tables
from connectors.sources.mapping.export import read_export
from connectors.sources.mapping.guess import guess_tables
from connectors.sources.mapping.settings_text import GUESS, QUESTION, comment, table_text, toml_text
from flows.cli.console import say, typed_path
from routesel import InputError
from routesel.text import listing

_SETTINGS = """\
# Flags beat ROUTESEL_* variables, which beat this file. Paths count from this file's folder.
# After each change, `routesel check` shows what is read and how.

store = "plans.db"   # Where plans are kept: a SQLite file, or a PostgreSQL URL.
carry_over = true    # Keep one plan that runs on from period to period.
watch_source = true  # Under `routesel serve`, replan when the source has changed.
keep_versions = 200  # Prune older versions. Each period's last one, and all that was reported, stay.
# learn_times = true  # Plan with the process times that the floor's reports show. See routesel actuals.
# horizon_days = 91  # Orders that are released later than this are not planned yet.

[source]
# A workbook, a DuckDB file, or a folder of CSV or Parquet files.
path = {path}
# The zone of shifts, and of dates and times that name none.
time_zone = "{zone}"

# These are told from the data. Set one when `routesel check` asks for it, or has it wrong.
# encoding = "cp949"  # or "cp1252", "utf-8" and others
# delimiter = ";"
# decimal = ","       # 1.500,5 is then 1500.5
# date_order = "dmy"  # or "mdy", "ymd"

# A trip between two machines that the transport table has no row for. Unset, that is a fault.
# default_trip_minutes = 10

{tables}
[solver]
queues = true            # Choose the routes with a timetable, in which orders wait for machines and shifts.
spread = 0.3             # How far real process times scatter round the planned ones: 0.3 is 30%.
# objective = "minutes"  # Least lateness, then total "minutes" or the "finish". Or fewest "late-orders".
# most_late_minutes = 2400  # The most working minutes that any order should be late.
# due_buffer = 0         # Aim to end each order this many minutes before it is due.
# time_limit = 10        # Seconds to search.
# alternatives = 3       # Plans to keep besides the chosen one.
"""

_EXAMPLES_OF_TABLES = """\
# A table with another name, or in another place:
# [source.tables.routings]
# path = "erp/export.duckdb"
# name = "operations"

# Columns with other names. Ours go on the left:
# [source.tables.routings.columns]
# part = "Item No"
# process_minutes = "Cycle Time"

# Times in other units: "seconds", "hours", "minutes:seconds" or "pieces/hour".
# [source.tables.routings.units]
# process_minutes = "seconds"

# A table that a query gives, over the source's own tables, sheets or files:
# [source.tables.orders]
# sql = "SELECT * FROM orders WHERE quantity > 0"
"""


def init(
    folder: Path = Path(),
    *,
    format: Literal["xlsx", "csv"] = "xlsx",
    export: Annotated[Path | None, Parameter(name="--from")] = None,
) -> None:
    """Write a settings file, with a filled template for your own data or a mapping of your own export.

    Parameters
    ----------
    folder
        Where to write them.
    format
        The template: a workbook, or a folder of CSV files.
    export
        A workbook, a DuckDB file or a folder of files. Guess the mapping of its tables and columns.
    """
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder: routesel init FOLDER")
    settings, zone = folder / "routesel.toml", SourceSettings().zone
    _refuse_to_replace(settings)
    today = clock.now().astimezone(zone).date()
    if export is None:
        source, tables = folder / ("shop.xlsx" if format == "xlsx" else "shop"), _EXAMPLES_OF_TABLES
        _refuse_to_replace(source)
        write_tables(template_tables(today), source)
        news = f"Wrote {settings} and {source}, a small shop to overwrite with your own."
    else:
        source, tables = export, _mapping(export, folder, today)
        marks = f"Guesses: {tables.count(GUESS)}. Questions: {tables.count(QUESTION)}."
        news = f"Wrote {settings}. {marks} Read them there before you trust a plan."
    path = toml_text(_seen_from(folder, source))
    folder.mkdir(parents=True, exist_ok=True)
    settings.write_text(_SETTINGS.format(path=path, zone=zone.key, tables=tables), encoding="utf-8")
    say(news)
    say("Next:\n")
    if folder != Path():
        say(f"  cd {typed_path(folder)}")
    say("  routesel check")
    say("  routesel plan")


def _refuse_to_replace(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and is kept. Name another folder: routesel init FOLDER")


def _seen_from(folder: Path, source: Path) -> str:
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return source.resolve().as_posix()


def _mapping(export: Path, folder: Path, today: date) -> str:
    """The sections for an export's tables. A calendar that it lacks is written for the user to correct."""
    sheets, problems = read_export(export)
    guesses = guess_tables(sheets)
    if not any(guess.sheet for guess in guesses.values()):
        found = f"It has {listing(sheet.name for sheet in sheets)}. {' '.join(problems)}".strip()
        raise InputError(
            f"{export} has no table that looks like orders, routings, machines or parts. {found}"
        )
    sections = [table_text(table, guess) for table, guess in guesses.items()]

    lacking = {}
    if not {"shifts", "availability"} & guesses.keys():
        lacking["shifts"] = (
            pa.Table.from_pylist([{"day": "Mon-Fri", "start": "08:00", "end": "16:00"}]),
            "When do the machines work? Monday to Friday, 08:00 to 16:00, is made up.",
        )
    if "periods" not in guesses and "period" in guesses["orders"].columns:
        sections.append(
            f"{QUESTION} When does each period start and end? Shifts and dates need a periods table.\n"
        )
    elif not {"periods", "availability"} & guesses.keys():
        question = f"Do you plan week by week? The file has {WEEKS} weeks, from this one."
        lacking["periods"] = weeks_from(today), question
    for table in lacking:
        _refuse_to_replace(folder / f"{table}.csv")
    for table, (rows, question) in lacking.items():
        write_tables({table: rows}, folder)
        sections.append(f'[source.tables.{table}]\npath = "{table}.csv"\n{QUESTION} {question}\n')
    used = [guess.sheet for guess in guesses.values()]
    queries = " ".join(guess.sql or "" for guess in guesses.values())
    if unused := [sheet.name for sheet in sheets if sheet not in used and sheet.name not in queries]:
        sections.append("\n".join(comment(f"# Not read: {listing(unused, 30)}.")) + "\n")
    sections += ["\n".join(comment(f"# Could not be read: {problem}")) + "\n" for problem in problems]
    return "\n".join(filter(None, sections))
