"""Moments and lengths of time: as dates, days and hours, or as minutes where the source has no periods."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from connectors import clock
from routesel import Plan, Problem
from routesel.calendar.wall_clock import due_instants
from routesel.columns import with_column
from routesel.text import days_text, hours_text, minutes, signed

Row = Mapping[str, Any]


def day_text(instant: datetime) -> str:
    """ "Mon 01 Mar", with the year if that is not the present one."""
    is_this_year = instant.year == clock.now().astimezone(instant.tzinfo).year
    return f"{instant:%a %d %b}" if is_this_year else f"{instant:%a %d %b %Y}"


def date_text(instant: datetime) -> str:
    return f"{day_text(instant)} {instant:%H:%M}"


class Times:
    """Shows the times of one plan. A row has the moment `end` as `end_minutes`, and as `end_at` or `end`."""

    def __init__(self, zone: str | None) -> None:
        self.has_dates = zone is not None
        self.unit = "Working time" if zone else "Minutes"
        """What `amount` counts, for the title of a column."""
        self._zone = ZoneInfo(zone or "UTC")

    def local(self, instant: datetime) -> datetime:
        return datetime.fromtimestamp(round(instant.timestamp()), self._zone)

    def column(self, title: str) -> str:
        """The title of a column of moments. One of numbers starts with ">"."""
        return title if self.has_dates else f">{title}"

    def cell(self, row: Row, moment: str) -> str:
        if moment == "due" and (day := self.due_day(row)):
            return day_text(day)
        if instant := _instant(row, moment):
            return date_text(self.local(instant))
        return "" if row[f"{moment}_minutes"] is None else minutes(row[f"{moment}_minutes"])

    def words(self, row: Row, moment: str) -> str:
        """For a sentence: "at minute 480", or "on Mon 01 Mar 2027 at 16:00 CET"."""
        if moment == "due" and (day := self.due_day(row)):
            return f"on {day:%a %d %b %Y}"
        if instant := _instant(row, moment):
            return f"on {self.local(instant):%a %d %b %Y at %H:%M %Z}"
        return f"at minute {minutes(row[f'{moment}_minutes'] or 0)}"

    def stretch(self, start: datetime, end: datetime | None, ended_by: str = "repaired") -> str:
        """An outage or a shift: "from Mon 01 Mar 08:00 to 16:00". With no end, it lasts until the repair."""
        first = self.local(start)
        if end is None:
            return f"from {date_text(first)} until {ended_by}"
        last = self.local(end)
        until = f"{last:%H:%M}" if last.date() == first.date() else date_text(last)
        return f"from {date_text(first)} to {until}"

    def between(self, row: Row, first: str, last: str) -> str:
        """How long it is from one moment of a row to a later one. Nights and weekends count."""
        start, end = _instant(row, first), _instant(row, last)
        if start and end:
            return days_text(max(end.timestamp() - start.timestamp(), 0) / 60)
        return self.amount(max(row[f"{last}_minutes"] - row[f"{first}_minutes"], 0))

    def late_by(self, order: Row) -> str:
        """From an order's due time to its end. Where it has no end, the working time that it lacks."""
        due, end = _instant(order, "due"), _instant(order, "end")
        if due and end and end.timestamp() > due.timestamp():
            return self.between(order, "due", "end")
        return self.amount(order["late_minutes"])

    def amount(self, length: float, *, sign: bool = False) -> str:
        """Working minutes, for a table."""
        if self.has_dates:
            return hours_text(length, sign=sign)
        return signed(length) if sign else minutes(length)

    def weighted(self, length: float, *, sign: bool = False) -> str:
        """A sum of priority times lateness, for a sentence."""
        figure = self.amount(length, sign=sign)
        return (
            f"{figure} (working time, weighted by priority)"
            if self.has_dates
            else f"{figure} weighted minutes"
        )

    def due_day(self, order: Row) -> datetime | None:
        """The day of a due date that has no time of day. Such a date is kept as the midnight that ends it."""
        instant = _instant(order, "due")
        if instant and self.local(instant).time() == time():
            return self.local(instant) - timedelta(days=1)
        return None


def _instant(row: Row, moment: str) -> datetime | None:
    instant: datetime | None = row.get(f"{moment}_at") or row.get(moment)
    return instant


def with_entered_dates(problem: Problem, plan: Plan) -> Plan:
    """The plan to show. Its own `due_at` may be the end of the last shift before the date in the source."""
    orders = with_column(plan.orders, "due_at", due_instants(problem, plan.orders))
    return replace(plan, orders=orders, zone=plan.zone or problem.zone)
