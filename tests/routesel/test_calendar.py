import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest

from routesel.calendar import Calendar, Hours, Period
from routesel.columns import INSTANT
from routesel.plant_time import iso_times

BERLIN = ZoneInfo("Europe/Berlin")
FRIDAY = datetime(2026, 3, 27, tzinfo=UTC)  # The clocks go forward two days later.
HOUR = timedelta(hours=1)


def draw_hours(rng):
    starts = [rng.choice([0, 6, 14, 22]) for _ in range(rng.randint(0, 6))]
    shifts = {(rng.randrange(7), 60.0 * start, 60.0 * (start + rng.choice([8, 10, 24]))) for start in starts}
    stops = [FRIDAY + rng.randrange(120) * HOUR for _ in range(rng.randint(0, 3))]
    downtime = {(stop.timestamp(), (stop + rng.randint(1, 30) * HOUR).timestamp()) for stop in stops}
    return Hours(frozenset(shifts), frozenset(downtime))


def works(hours, instant):
    wall = instant.astimezone(BERLIN)
    minute = wall.weekday() * 1440 + wall.hour * 60
    on_shift = any((minute - day * 1440 - start) % 10_080 < end - start for day, start, end in hours.shifts)
    down = any(start <= instant.timestamp() < end for start, end in hours.downtime)
    return (on_shift or not hours.shifts) and not down


@pytest.mark.parametrize("seed", range(30))
def test_working_minutes_agree_with_counting_hour_by_hour(seed):
    rng = random.Random(seed)
    hours = {"A": draw_hours(rng), "B": draw_hours(rng)}
    calendar = Calendar(BERLIN, hours=hours)
    start, length = FRIDAY + rng.randrange(48) * HOUR, rng.randrange(200)
    end, instants = start + length * HOUR, [start + step * HOUR for step in range(length)]
    expected = 60 * sum(works(hours["A"], instant) for instant in instants)
    assert calendar.working_minutes("A", start, end) == expected == -calendar.working_minutes("A", end, start)
    counted = [each for each in hours.values() if each.shifts] or hours.values()
    plant = 60 * sum(any(works(each, instant) for each in counted) for instant in instants)
    assert calendar.working_minutes(None, start, end) == plant
    minutes = rng.randint(1, 3000)
    later = calendar.after_working("A", start, minutes)
    assert calendar.working_minutes("A", start, later) == minutes
    assert calendar.working_minutes("A", start, later.astimezone(UTC) - HOUR / 60) == minutes - 1


def test_what_is_left_of_a_period():
    monday = datetime(2026, 3, 2, tzinfo=BERLIN)
    week = Period("P1", monday, monday + timedelta(days=7))
    days = Hours(frozenset((day, 360.0, 840.0) for day in range(5)))
    calendar = Calendar(BERLIN, {"P1": week}, {"A": days})
    moments = [monday + hours * HOUR for hours in (-5, 34, 120, 10**6)]
    assert [calendar.share_left("A", week, now) for now in moments] == [1, 0.7, 0, 0]
    assert calendar.share_left("no shifts", week, monday + 42 * HOUR) == 0.75
    assert calendar.period_at(monday) == week and calendar.period_at(week.end) is None


def test_a_machine_that_never_works_again():
    calendar = Calendar(BERLIN, hours={"A": Hours(downtime=frozenset({(0.0, 1e12)}))})
    assert calendar.after_working("A", FRIDAY, 1).year == 2046
    assert calendar.working_minutes("A", FRIDAY, datetime(9999, 1, 1, tzinfo=UTC)) == 0


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe", "America/St_Johns", "UTC"])
def test_instants_are_written_with_the_offset_of_their_moment(zone):
    first = datetime(2027, 3, 1, tzinfo=ZoneInfo("UTC"))
    instants = [first + timedelta(minutes=47 * n) for n in range(8000)]
    written = iso_times(pa.chunked_array([[*instants, None]], INSTANT), zone).to_pylist()
    assert written == [*(each.astimezone(ZoneInfo(zone)).isoformat() for each in instants), None]
