"""The times of a question, as instants."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from routesel.errors import InputError
from routesel.replan.outages import moment_in
from routesel.what_if.questions import Times
from routesel.what_if.situation import Situation

NO_DATES = "Period {period} has no row in periods, so it has no dates. Give {instead} instead."
_FURTHEST_SHIFT = timedelta(days=120)


def instant_of(moment: date, zone: ZoneInfo, *, ending: bool = False) -> datetime:
    """A day alone is its beginning, or with `ending` its end. A time with no offset is the plant's."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment + timedelta(days=ending), time(), zone)
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def earliest_extra_time(situation: Situation) -> datetime:
    """Now, or the period's start. In a period that has ended, the moment that its plan has reached."""
    dates = situation.calendar.periods[situation.source.period]
    reached = moment_in(dates, situation.events, situation.now) or dates.start
    return (situation.unchanged or situation).problem.now_at or reached.replace(second=0, microsecond=0)


def extra_time(situation: Situation, asked: Times, subject: str) -> tuple[datetime, datetime]:
    """The start and the end of an extra shift or of overtime."""
    zone, earliest = situation.calendar.zone, earliest_extra_time(situation)
    at = instant_of(asked.at, zone) if asked.at else earliest
    until = (
        instant_of(asked.until, zone, ending=True)
        if asked.until
        else at + timedelta(minutes=asked.minutes or 0)
    )
    at, until = max(at, earliest).astimezone(zone), until.astimezone(zone)
    if until <= at:
        raise InputError(f"{subject} must end after {at:%Y-%m-%d %H:%M}, the earliest that it can start.")
    if until - earliest > _FURTHEST_SHIFT:
        raise InputError(f"{subject} ends over {_FURTHEST_SHIFT.days} days from now. Check its dates.")
    return at, until


def lost_time(situation: Situation, asked: Times, subject: str) -> tuple[datetime | None, datetime | None]:
    """The start of an outage or an absence, and its `until`."""
    zone = situation.calendar.zone
    at = instant_of(asked.at, zone) if asked.at else None
    until = instant_of(asked.until, zone, ending=True) if asked.until else None
    if situation.source.zone:
        earliest = earliest_extra_time(situation).astimezone(zone)
        at = max(at or earliest, earliest)
    if until and until <= (at or situation.now):
        raise InputError(f"{subject} must end after {(at or situation.now).astimezone(zone):%Y-%m-%d %H:%M}.")
    return at, until
