"""`routesel init`."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Literal

from connectors import SourceSettings
from connectors.sources.example_data import template_tables, write_tables
from flows.cli.console import say
from routesel import InputError

_SETTINGS = """\
# Flags beat ROUTESEL_* variables, which beat this file. Paths count from this file's folder.
# After each change, `routesel check` shows what is read and how.

store = "plans.db"   # Where plans are kept: a SQLite file, or a PostgreSQL URL.
carry_over = true    # Plan the previous period's deferred and unfinished orders too.
watch_source = true  # Under `routesel serve`, replan when the source has changed.

[source]
# A workbook, a DuckDB file, or a folder of CSV or Parquet files.
path = "{path}"
# The zone of shifts, and of dates and times that name none.
time_zone = "{zone}"

# These are told from the data. Set one when `routesel check` asks for it, or has it wrong.
# encoding = "cp949"  # or "cp1252", "utf-8" and others
# delimiter = ";"
# decimal = ","       # 1.500,5 is then 1500.5
# date_order = "dmy"  # or "mdy", "ymd"

# A trip between two machines that the transport table has no row for. Unset, that is a fault.
# default_trip_minutes = 10

# A table with another name, or in another place:
# [source.tables.routings]
# path = "erp/export.duckdb"
# name = "operations"

# Columns with other names. Ours go on the left:
# [source.tables.routings.columns]
# part = "Item No"
# process_minutes = "Cycle Time"

# Times in other units: "seconds", "minutes" or "hours".
# [source.tables.routings.units]
# process_minutes = "seconds"

# A table that a query gives, over the source's own tables, sheets or files:
# [source.tables.orders]
# sql = "SELECT * FROM orders WHERE quantity > 0"

[solver]
queues = true            # Choose the routes with a timetable, in which orders wait for machines and shifts.
# objective = "minutes"  # What counts after lateness: total "minutes", or first the "finish" of all work.
# due_buffer = 0         # Aim to end each order this many minutes before it is due.
# time_limit = 10        # Seconds to search.
# alternatives = 3       # Plans to keep besides the chosen one.
"""


def init(folder: Path = Path(), *, format: Literal["xlsx", "csv"] = "xlsx") -> None:
    """Write a settings file and a filled template for your own data.

    Parameters
    ----------
    folder
        Where to write them.
    format
        A workbook, or a folder of CSV files.
    """
    settings, shop = folder / "routesel.toml", folder / ("shop.xlsx" if format == "xlsx" else "shop")
    for path in (settings, shop):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists already, and is kept. Name another folder: routesel init FOLDER")
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder: routesel init FOLDER")
    zone = SourceSettings().zone
    write_tables(template_tables(datetime.now(zone).date()), shop)
    settings.write_text(_SETTINGS.format(path=shop.name, zone=zone.key), encoding="utf-8")
    say(f"Wrote {settings} and {shop}, a small shop to overwrite with your own.")
    say("Next:\n")
    if folder != Path():
        say(f"  cd {shlex.quote(str(folder))}")
    say("  routesel check")
    say("  routesel solve")
