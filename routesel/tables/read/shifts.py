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
from routesel.tables.parse.dates import DAY_MINUTES, weekdays
from routesel.tables.parse.raw import CellStatus, Floats, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines

HORIZON_SECONDS = limits.CALENDAR_YEARS * 366 * 86_400

_Shift = tuple[int, float, float]

_PLANT = -1
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EARLIEST, _LATEST = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1971, 2201))


def read_calendar(tables: Mapping[str, TypedTable], machines: Machines, zone: ZoneInfo) -> Calendar:
    """Check the three tables, any of which may be absent.

    A machine's own shifts replace its group's, which replace the plant's. Downtime of all three adds up.
    A subcontractor has no shifts.
    """
    shifts = _shifts(tables["shifts"], machines) if "shifts" in tables else {}
    downtime = _downtime(tables["downtime"], machines, zone) if "downtime" in tables else {}
    hours = {}
    for machine, name in enumerate(machines.names.to_arrow().to_pylist()):
        wider = int(machines.listed_place[machine]), int(machines.group_place[machine]), _PLANT
        places = list(dict.fromkeys((machine, *wider)))
        with_shifts = [place for place in places if place in shifts]
        own = shifts[with_shifts[0]] if with_shifts and not machines.outside[machine] else []
        if machines.outside[machine] and machine in shifts:
            message = f"{name!r} is outside and works when the plant does, so its shifts are not used."
            tables["shifts"].findings.warn(f"{tables['shifts'].raw.origin}: {message}")
        if own and len(with_shifts) > 1:
            _warn_of_lost_days(tables["shifts"], machines, with_shifts[0], own, shifts[with_shifts[1]])
        hours[name] = Hours(
            frozenset(own), frozenset(span for place in places for span in downtime.get(place, ()))
        )
    return Calendar(zone, _periods(tables["periods"], zone) if "periods" in tables else {}, hours)


def _warn_of_lost_days(
    table: TypedTable, machines: Machines, place: int, own: list[_Shift], replaced: list[_Shift]
) -> None:
    """Warn of shifts that look like an addition to the week, such as a Saturday, since they replace it."""
    days, usual = ({day for day, _, _ in shifts} for shifts in (own, replaced))
    if days & usual and (len(days) > 2 or len(days) >= len(usual)):
        return
    names = (machines.names, machines.listed, machines.groups)[machines.breadth(np.array([place]))[0]]
    name = names[machines.members[machines.starts[place]]]
    worked, lost = (", ".join(_DAYS[day] for day in sorted(each)) for each in (days, usual - days))
    table.findings.warn(
        f"{table.raw.origin}: the shifts of {name!r} replace its whole week, so it works only on {worked} "
        f"and not on {lost}. To add a shift, give it rows for its usual shifts too."
    )


def end_of_days(seconds: Floats, whole_day: Mask, zone: ZoneInfo) -> Floats:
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
    remote = (start < _EARLIEST) | (start > _LATEST)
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


def _shifts(table: TypedTable, machines: Machines) -> dict[int, list[_Shift]]:
    place, sound = machines.places_or_any(table)
    names, start, end = table.names["day"], table.numbers["start"] % DAY_MINUTES, table.numbers["end"]
    labels = names.labels.to_pylist()
    days = [*map(weekdays, labels), []]
    unknown = np.array([not each for each in days])[names.codes] & (names.codes >= 0)
    table.fault(
        unknown, "day", "day cannot be read", "is not a weekday. Write Mon, Mon-Fri, or 1 (Monday) to 7."
    )
    if any(label[:1].isdigit() for label in labels):
        table.findings.assume(f"{table.raw.origin}: day 1 is Monday.")
    if (round_the_clock := np.flatnonzero(start == end)).size:
        table.findings.warn(
            f"{table.where(round_the_clock[0])}: the shift ends when it starts, so it lasts 24 hours."
        )
    end = np.where(end <= start, end + DAY_MINUTES, end)
    shifts: dict[int, list[_Shift]] = defaultdict(list)
    for row in np.flatnonzero(sound & (start < end)):
        shifts[int(place[row])] += [
            (day, float(start[row]), float(end[row])) for day in days[names.codes[row]]
        ]
    return shifts


def _downtime(table: TypedTable, machines: Machines, zone: ZoneInfo) -> dict[int, list[tuple[float, float]]]:
    place, sound = machines.places_or_any(table)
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
