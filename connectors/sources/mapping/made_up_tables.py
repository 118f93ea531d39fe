"""The shifts and periods that a plan needs and an export seldom has, for the user to correct."""

from datetime import date
from typing import NamedTuple

import pyarrow as pa

from connectors.sources.example_data import WEEKS, weeks_from
from connectors.sources.mapping.questions import Ask, Question
from connectors.sources.mapping.table_guess import Guesses
from connectors.sources.mapping.working_time import hours_a_day

_USUAL_WEEKS = {
    "Monday to Friday, 08:00 to 16:00": ("Mon-Fri", "08:00", "16:00"),
    "Monday to Friday, 06:00 to 22:00": ("Mon-Fri", "06:00", "22:00"),
    "Monday to Friday, round the clock": ("Mon-Fri", "00:00", "24:00"),
    "every day, round the clock": ("daily", "00:00", "24:00"),
}


class MadeUp(NamedTuple):
    """A table to write beside the settings. `note` is a question if we are `unsure`, else an assumption."""

    rows: pa.Table
    note: str
    unsure: bool = False


def made_up_tables(guesses: Guesses, today: date, ask: Ask) -> dict[str, MadeUp]:
    found, tables = guesses.tables, {}
    if not {"shifts", "availability"} & found.keys():
        daily = hours_a_day(found["machines"]) if "machines" in found else None
        tables["shifts"] = _shifts_of_these_hours(*daily) if daily else _usual_shifts(ask)
    if "orders" in found and found["orders"].values("period") and "periods" not in found:
        guesses.questions.append(
            "When does each period start and end? Shifts and dates need a periods table."
        )
    elif not {"periods", "availability"} & found.keys():
        tables["periods"] = MadeUp(
            weeks_from(today), f"The plan is shown week by week, for {WEEKS} weeks from this one."
        )
    return tables


def _usual_shifts(ask: Ask) -> MadeUp:
    text, options = "When do the machines work?", list(_USUAL_WEEKS)
    chosen = ask(Question(text, options))
    week = options[chosen[0] if chosen else 0]
    rows = pa.Table.from_pylist([dict(zip(("day", "start", "end"), _USUAL_WEEKS[week], strict=True))])
    if chosen:
        return MadeUp(rows, f"All machines work {week}.")
    return MadeUp(rows, f"{text} No shifts were found, so {week}, is made up. Correct the file.", unsure=True)


def _shifts_of_these_hours(hours: dict[str, float], source: str) -> MadeUp:
    def clock(hour: float) -> str:
        return "{:02}:{:02}".format(*divmod(round(60 * hour), 60))

    starts = {machine: min(8, 24 - length) for machine, length in hours.items()}
    rows = [
        {"machine": machine, "day": "Mon-Fri", "start": clock(start), "end": clock(start + hours[machine])}
        for machine, start in starts.items()
    ]
    note = (
        f"When do the machines work? Their hours a day are copied from {source}. Monday to Friday and the "
        "time of day are made up. Correct the file, also when a machine is added."
    )
    return MadeUp(pa.Table.from_pylist(rows), note, unsure=True)
