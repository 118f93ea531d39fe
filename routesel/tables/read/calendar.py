"""The `periods`, `shifts` and `downtime` tables as a calendar."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from routesel.calendar import Calendar, Hours, Period
from routesel.tables import limits
from routesel.tables.findings import Findings
from routesel.tables.parse.raw import CellStatus, Floats, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.people import People
from routesel.tables.read.shifts import ShiftRows
from routesel.tables.read.subjects import PLANT, Subjects

HORIZON_SECONDS = limits.CALENDAR_YEARS * 366 * 86_400

_EARLIEST, LATEST = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1971, 2201))


def read_calendar(
    tables: Mapping[str, TypedTable], machines: Machines, people: People | None, zone: ZoneInfo
) -> Calendar:
    """Check the three tables, any of which may be absent.

    The downtime of a machine, of its group and of the plant adds up. So does that of a person, of their team
    and of the plant.
    """
    subjects = Subjects(machines, people)
    shifts = ShiftRows(tables["shifts"], subjects, zone) if "shifts" in tables else None
    downtime = _downtime(tables["downtime"], subjects, zone) if "downtime" in tables else {}
    hours = {}
    for machine, name in enumerate(machines.names.to_arrow().to_pylist()):
        wider = int(machines.listed_place[machine]), int(machines.group_place[machine]), PLANT
        places, outside = tuple(dict.fromkeys((machine, *wider))), bool(machines.outside[machine])
        weekly, dated = shifts.of_machine(name, places, outside) if shifts else (frozenset(), frozenset())
        stops = frozenset(span for place in places for span in downtime.get(place, ()))
        hours[name] = Hours(weekly, stops, dated, outside)
    attendance = {}
    if shifts:
        shifts.warn_of_teams_without_rows()
    for name, own in subjects.people():
        weekly, dated = shifts.of_person(own) if shifts else (frozenset(), frozenset())
        stops = frozenset(span for place in (*own, PLANT) for span in downtime.get(place, ()))
        attendance[name] = Hours(weekly, stops, dated)
    return Calendar(zone, _periods(tables["periods"], zone) if "periods" in tables else {}, hours, attendance)


def end_of_days(seconds: Floats, whole_day: Mask, zone: tzinfo) -> Floats:
    """Instants, with those that name a whole day moved to that day's end."""
    days, day_of = np.unique(seconds[whole_day], return_inverse=True)
    ends = [(_local(day, zone) + timedelta(days=1)).timestamp() for day in days]
    seconds = seconds.copy()
    seconds[whole_day] = np.array(ends)[day_of]
    return seconds


def _local(seconds: float, zone: tzinfo) -> datetime:
    """As `datetime.fromtimestamp`, which on Windows takes neither 1900 nor 9999."""
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(zone)


def are_midnights(seconds: Floats, zone: tzinfo) -> bool:
    """Whether there are instants, and each is the beginning of a day."""
    known = np.unique(seconds[~np.isnan(seconds)])
    return len(known) > 0 and all(_local(each, zone).time() == time() for each in known.tolist())


def _may_be_dates(table: TypedTable, zone: ZoneInfo) -> bool:
    """Whether `start` and `end` are timestamps that are all at midnight, as a data frame stores dates."""
    kinds = [group.values.type for group in table.cell_groups.get("end", [])]
    instants = np.append(table.numbers["start"], table.numbers["end"])
    is_typed = any(map(pa.types.is_timestamp, kinds)) and not table.whole_day["end"].any()
    return is_typed and (are_midnights(instants, zone) or are_midnights(instants, UTC))


def _warn_of_midnights(table: TypedTable) -> None:
    table.findings.warn(
        f"{table.raw.origin}: every start and end is a timestamp at midnight, so the day of the end is "
        f"not part of the {'period' if table.name == 'periods' else 'downtime'}. "
        "If it should be, store them as dates."
    )


def _periods(table: TypedTable, zone: ZoneInfo) -> dict[str, Period]:
    table = table.unique_rows("period")
    start, end, whole_day = table.numbers["start"], table.numbers["end"], table.whole_day["end"]
    remote = (start < _EARLIEST) | (start > LATEST)
    table.fault(remote, "start", "limit", "is not between the years 1971 and 2200.")
    start = np.where(remote, np.nan, start)
    if whole_day.any():
        day_after = end_of_days(end, whole_day, zone)
        if _last_day_counts(start, end[whole_day], day_after[whole_day], start[whole_day], zone):
            table.findings.assume(f"{table.raw.origin}: an end with no time of day is the period's last day.")
            end = day_after
        else:
            table.findings.assume(f"{table.raw.origin}: an end with no time of day is 00:00 of that day.")
    elif _may_be_dates(table, zone) and not np.isnan(end).any():
        day_later = end_of_days(end, ~whole_day, zone)
        if _last_day_counts(start, end, day_later, start, zone):
            _warn_of_midnights(table)
    table.fault(end <= start, "end", "end before start", "is not after the start.")
    years = limits.CALENDAR_YEARS
    table.fault(
        end - start > HORIZON_SECONDS, "end", "limit", f"is over {years} years after the start, the limit."
    )
    rows = np.flatnonzero((start < end) & (end - start <= HORIZON_SECONDS))
    names, periods = table.names["period"], {}
    for row in rows[np.argsort(start[rows], kind="stable")]:
        periods[names[row]] = Period(
            names[row], *(datetime.fromtimestamp(x[row], zone) for x in (start, end))
        )
    return periods


def _last_day_counts(
    starts: Floats, end: Floats, day_after: Floats, own_start: Floats, zone: ZoneInfo
) -> bool:
    """Whether `end` names each period's last day, as in 1 to 31 March, or the next one's first."""
    if (end == own_start).any() or np.isin(day_after, starts).sum() > np.isin(end, starts).sum():
        return True
    if np.isin(end, starts).any():
        return False
    weeks = np.rint((end - own_start) / 86_400) % 7 == 0
    months = [
        all(not np.isnan(x) and _local(x, zone).day == 1 for x in pair)
        for pair in zip(own_start, end, strict=True)
    ]
    return not (weeks.all() or all(months))


def _downtime(table: TypedTable, subjects: Subjects, zone: ZoneInfo) -> dict[int, list[tuple[float, float]]]:
    place, sound = subjects.places(table)
    start, whole_day = table.numbers["start"], table.whole_day["start"]
    no_end = np.isin(table.statuses["end"], (CellStatus.BLANK, CellStatus.DASH))
    table.fault(
        no_end & ~whole_day & ~np.isnan(start),
        "end",
        "end is blank",
        "is blank, which only a start with no time of day allows.",
    )
    end = np.where(no_end & whole_day, start, table.numbers["end"])
    # A spreadsheet cannot tell a date from its midnight, so after a start with a time a date is its midnight.
    through = whole_day & (no_end | table.whole_day["end"])
    if through.any():
        table.findings.assume(f"{table.raw.origin}: downtime from one date to another includes both days.")
    if (unsure := np.flatnonzero(table.whole_day["end"] & ~whole_day & (end > start))).size:
        table.findings.warn(
            f"{table.where(unsure[0])}: only the start has a time of day, so the end is 00:00 of its day."
        )
    if _may_be_dates(table, zone):
        _warn_of_midnights(table)
    end = end_of_days(end, through, zone)
    table.fault(end <= start, "end", "end before start", "is not after the start.")
    downtime = defaultdict(list)
    for row in np.flatnonzero(sound & (start < end)):
        downtime[int(place[row])].append((float(start[row]), float(end[row])))
    return downtime


def need_period_dates(findings: Findings, table: str, place: str, cause: str) -> None:
    """Report that a period needs a row in `periods`, unless that table has faults of its own."""
    if not findings.has("periods"):
        findings.fault(table, "missing period", place, f"{cause} Add a row to periods: period, start, end.")
