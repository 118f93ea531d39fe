"""`routesel init`."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from connectors import SourceSettings, clock
from connectors.sources.database_url import DatabaseUrl, is_url
from connectors.sources.example_data import template_tables, write_tables
from connectors.sources.mapping.draft import Draft, draft_mapping
from connectors.sources.mapping.export import is_one_table
from connectors.sources.mapping.questions import ask_nobody
from connectors.sources.mapping.settings_text import toml_text
from flows.cli.commands.check import check
from flows.cli.console import note, say, typed_path
from flows.cli.print_guesses import print_guesses, print_notes
from flows.cli.terminal_questions import TerminalQuestions, is_at_terminal
from routesel import InputError, RouteselError
from routesel.text import count

_PASSWORD = "ROUTESEL_SOURCE__PASSWORD"
_PASSWORD_FILE = ".routesel-password"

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
{place}
# The zone of shifts, and of dates and times that name none.
time_zone = {zone}
# An order with a fault in its rows is deferred, and the others are planned.
defer_faulty_orders = true

# These are told from the data. Set one when `routesel check` asks for it, or has it wrong.
# encoding = "cp949"  # or "cp1252", "utf-8" and others
# delimiter = ";"
# decimal = ","       # 1.500,5 is then 1500.5
{date_order}  # or "mdy", "ymd"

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
# [source.tables.machines]
# sql = "SELECT * FROM machines WHERE hall = 'North'"

# Where orders have a column status, the values to plan. Case and spaces do not count:
# [source.tables.orders]
# plan_statuses = ["Released", "In progress"]
"""


def init(
    folder: Path = Path(),
    *,
    format: Literal["xlsx", "csv"] = "xlsx",
    export: Annotated[str | None, Parameter(name="--from")] = None,
    ask: bool = True,
) -> None:
    """Write a settings file, with a filled template for your own data or a mapping of your own export.

    Parameters
    ----------
    folder
        Where to write them.
    format
        The template: a workbook, or a folder of CSV files.
    export
        A database's URL, a workbook, a DuckDB or CSV file, or a folder of files, to map and check.
    ask
        At a terminal, ask where a guess is unsure. Otherwise the likeliest answer is taken, with a warning.
    """
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder: routesel init FOLDER")
    _refuse_to_replace(folder / "routesel.toml")
    today = clock.now().astimezone(SourceSettings().zone).date()
    if export is None:
        _from_template(folder, folder / ("shop.xlsx" if format == "xlsx" else "shop"), today)
    else:
        _from_export(folder, export, today, ask and is_at_terminal())


def _from_template(folder: Path, shop: Path, today: date) -> None:
    _refuse_to_replace(shop)
    write_tables(template_tables(today), shop)
    settings = _write_settings(folder, _place_text(folder, shop), Draft(_EXAMPLES_OF_TABLES))
    say(f"Wrote {settings} and {shop}, a small shop to overwrite with your own.")
    _say_next(folder, ["routesel check", "routesel plan"])


def _source(export: str) -> SourceSettings:
    if not is_url(export):
        return SourceSettings(path=Path(export))
    try:
        DatabaseUrl.parse(export)
    except ValueError as error:
        raise InputError(f"--from: {error}") from None
    return SourceSettings.model_validate({"url": export, "password": os.environ.get(_PASSWORD)})


def _from_export(folder: Path, export: str, today: date, asks: bool) -> None:
    source = _source(export)
    place = source.place()
    assert place is not None
    password = DatabaseUrl.parse(export).password if is_url(export) else None
    draft = draft_mapping(source, folder, today, TerminalQuestions() if asks else ask_nobody)
    if password:
        _save_password(folder / _PASSWORD_FILE, password)
    write_tables(draft.files, folder)
    settings = _write_settings(folder, _place_text(folder, place, bool(password)), draft)
    say(
        "\n" * asks + f"Wrote {', '.join(map(str, [settings, *(folder / f'{x}.csv' for x in draft.files)]))}."
    )
    if draft.guesses:
        print_guesses(draft.guesses)
    zone = f"The plant is in this computer's time zone, {source.zone.key}. If not, change time_zone."
    print_notes("Taken to be so", draft.assumptions + ([] if draft.time_zone else [zone]))
    is_sound = _passes_check(settings)
    say()
    if not is_sound:
        say(
            f"The mapping is not finished: mend the faults above, in {settings} or in the source.", "bold red"
        )
    if draft.questions:
        open_ones = count(len(draft.questions), "open question")
        say(f"A plan may be wrong until you settle the {open_ones}, listed in {settings}.", "bold yellow")
    if password:
        say(f"The password is kept in {folder / _PASSWORD_FILE}. Do not share that file.", "bold")
    _say_next(folder, ["routesel check"] * (bool(draft.questions) or not is_sound) + ["routesel plan"])


def _passes_check(settings: Path) -> bool:
    """A fault is shown, but `init` has done its work once the settings are written."""
    say("\nroutesel check", "bold underline")
    try:
        return check(config=settings) == 0
    except RouteselError as error:
        note(str(error), "red")
        return False


def _save_password(path: Path, password: str) -> None:
    """An earlier `init` may have left the same one."""
    if path.is_file() and path.read_bytes().rstrip(b"\r\n") == password.encode():
        return
    _refuse_to_replace(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.write(f"{password}\n")


def _write_settings(folder: Path, place: str, draft: Draft) -> Path:
    text = _SETTINGS.format(
        place=place,
        zone=toml_text(draft.time_zone or SourceSettings().zone.key),
        date_order=f'date_order = "{draft.date_order}"' if draft.date_order else '# date_order = "dmy"',
        tables=draft.tables,
    )
    folder.mkdir(parents=True, exist_ok=True)
    settings = folder / "routesel.toml"
    settings.write_text(text, encoding="utf-8")
    return settings


def _place_text(folder: Path, place: Path | DatabaseUrl, has_password_file: bool = False) -> str:
    if isinstance(place, Path):
        path = toml_text(_seen_from(folder, place.parent if is_one_table(place) else place))
        return f"# A workbook, a DuckDB file, or a folder of CSV or Parquet files.\npath = {path}"
    if place.file:
        path = _seen_from(folder, place.file).replace("%", "%25").replace("?", "%3F")
        return f"# A SQLite database, which is only read.\nurl = {toml_text(f'sqlite:///{path}')}"
    url = toml_text(place.without_password())
    text = f"# The plant's database, which is only read. {_PASSWORD} can give its password.\nurl = {url}"
    return text + f'\npassword_file = "{_PASSWORD_FILE}"' if has_password_file else text


def _say_next(folder: Path, commands: list[str]) -> None:
    say("Next:\n")
    for command in [f"cd {typed_path(folder)}"] * (folder != Path()) + commands:
        say(f"  {command}")


def _refuse_to_replace(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and is kept. Name another folder: routesel init FOLDER")


def _seen_from(folder: Path, source: Path) -> str:
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return source.resolve().as_posix()
