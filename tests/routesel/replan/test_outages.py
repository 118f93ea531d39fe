"""Folding events into outages."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from routesel.calendar import Calendar, Hours, Period
from routesel.replan.events import Event
from routesel.replan.outages import affected_periods, outages_of

ZONE = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2026, 3, 2, tzinfo=ZONE)
DAY_SHIFT = Hours(frozenset((day, 8 * 60, 16 * 60) for day in range(7)))


def hour(hours):
    return MONDAY + timedelta(hours=hours)


PERIODS = {
    name: Period(name, hour(24 * n), hour(24 * n + 24)) for n, name in enumerate(["Mon", "Tue", "Wed"])
}
DAYS = Calendar(ZONE, PERIODS)
SHIFTS = Calendar(ZONE, PERIODS, {"A": DAY_SHIFT})
NO_CLOCK = Calendar(ZONE)


def down(reported=10, *, at=None, until=None, kind="down", period="Mon", machine="A", **more):
    times = {name: hour(h) for name, h in {"at": at, "until": until}.items() if h is not None}
    fields = {"type": f"machine.{kind}", "period": period, "machine": machine, "reported_at": hour(reported)}
    return Event(**fields, **times, **more)


def repaired(reported=10, **more):
    return down(reported, kind="repaired", **more)


def lost(events, calendar=DAYS, now=11, periods=tuple(PERIODS)):
    """For each period, the minutes of its outages. None is all of them."""
    return [[outage.minutes for outage in outages_of(events, calendar, name, hour(now))] for name in periods]


@pytest.mark.parametrize(
    ("events", "minutes"),
    [
        ([down()], [[None], [None], [None]]),
        ([down(9), repaired(10.5)], [[90], [], []]),
        ([down(minutes=45)], [[45], [], []]),
        ([down(9, minutes=120), repaired(9.5)], [[30], [], []]),
        ([down(at=20, until=50)], [[240], [None], [120]]),
        ([down(at=18)], [[360], [None], [None]]),
        ([down(at=9)], [[None], [None], [None]]),
        ([down(at=12, until=14), down(at=13, until=15), down(at=12.5, until=13)], [[180], [], []]),
        ([down(at=12, until=13), down(at=14, until=16)], [[60, 120], [], []]),
        ([down(at=12, until=14), repaired(10.5)], [[120], [], []]),
        ([repaired(9), down(10)], [[None], [None], [None]]),
        ([repaired(9, at=8), down(10, at=7)], [[60], [], []]),
        ([down(at=8), repaired(at=8)], [[], [], []]),
        ([down(), repaired(10.5, machine="B")], [[None], [None], [None]]),
        ([down(period="Tue")], [[], [None], [None]]),
        ([down(period="Tue", minutes=30)], [[], [30], []]),
        ([down(period="Tue"), repaired(10.5, period="Tue")], [[], [], []]),
        ([down(period="Tue", at=30), repaired(10.5, period="Tue")], [[], [], []]),
    ],
)
def test_events_in_a_running_period(events, minutes):
    assert lost(events) == minutes


def test_a_repair_in_a_later_period_ends_the_outage_there_whichever_period_it_names():
    for named in ("Mon", "Tue"):
        assert lost([down(), repaired(26, period=named)], now=27) == [[14 * 60], [120], []]


@pytest.mark.parametrize(
    ("events", "minutes"),
    [
        ([down(500)], [[None], [None], [None]]),
        ([down(500), repaired(501)], [[], [], []]),
        ([down(500), repaired(501, period="Tue")], [[], [], []]),
        ([down(500, at=10), repaired(501)], [[], [], []]),
        ([down(500), repaired(501), down(502)], [[None], [None], [None]]),
        ([down(500), repaired(501, at=6)], [[360], [], []]),
        ([down(500), repaired(501, at=6), down(502)], [[None], [None], [None]]),
        ([down(500, minutes=30)], [[30], [], []]),
    ],
)
def test_events_for_periods_that_have_ended(events, minutes):
    assert lost(events, now=600) == minutes


@pytest.mark.parametrize(
    ("events", "minutes"),
    [
        ([down()], [[None], [None]]),
        ([down(9), repaired(10)], [[], []]),
        ([down(9), repaired(10, period="Tue")], [[], []]),
        ([down(9, minutes=30)], [[30], []]),
        ([down(at=3, until=5), down(at=4, until=6)], [[180], []]),
        ([repaired(9, at=5), down(10, at=3)], [[120], []]),
    ],
)
def test_events_with_no_periods_table(events, minutes):
    assert lost(events, NO_CLOCK, periods=("Mon", "Tue")) == minutes


def test_with_shifts_only_working_minutes_count():
    assert lost([down(at=15, until=33)], SHIFTS) == [[60], [60], []]
    assert lost([down(15, minutes=200)], SHIFTS) == [[60], [140], []]
    assert lost([down(period="Tue", minutes=30)], SHIFTS) == [[], [30], []]


def test_an_outage_over_the_hour_that_autumn_repeats_counts_real_minutes():
    night = datetime(2026, 10, 25, tzinfo=ZONE)
    calendar = Calendar(ZONE, {"Sun": Period("Sun", night, night + timedelta(days=1))})
    at, until = night.replace(hour=2, minute=45), night.replace(hour=2, minute=15, fold=1)
    event = Event(type="machine.down", period="Sun", machine="A", at=at, until=until, reported_at=night)

    assert [outage.minutes for outage in outages_of([event], calendar, "Sun", night.astimezone(UTC))] == [30]


def random_events(rng):
    events = []
    for _ in range(rng.randint(1, 8)):
        at, machine = rng.randrange(72), rng.choice("AB")
        fields = {"at": at, "machine": machine, "period": list(PERIODS)[at // 24]}
        kinds = [{"kind": "repaired"}, {}, {"until": at + rng.randint(1, 30)}]
        events.append(down(rng.uniform(0, 90), **fields, **rng.choice(kinds)))
    return events


@pytest.mark.parametrize("calendar", [DAYS, SHIFTS], ids=["round the clock", "shifts"])
def test_outages_agree_with_stepping_through_the_hours(calendar):
    for seed in range(150):
        events = random_events(random.Random(seed))
        for machine in "AB":
            own, ends, expected = [e for e in events if e.machine == machine], [], [0, 0, 0]
            works = [calendar is DAYS or machine == "B" or 8 <= h % 24 < 16 for h in range(72)]
            for h in range(72):
                ends += [e.until for e in own if e.type == "machine.down" and e.at == hour(h)]
                if any(e.type == "machine.repaired" and e.at == hour(h) for e in own):
                    ends = []
                expected[h // 24] += 60 * works[h] * any(end is None or end > hour(h) for end in ends)

            whole = 60 * sum(works[:24])
            found = [sum(whole if m is None else m for m in day) for day in lost(own, calendar, now=100)]
            assert found == expected, seed


@pytest.mark.parametrize("calendar", [DAYS, SHIFTS, NO_CLOCK], ids=["days", "shifts", "no clock"])
def test_neither_repeats_nor_the_order_of_arrival_change_anything(calendar):
    for seed in range(100):
        rng = random.Random(seed)
        timed = random_events(rng)
        untimed = [rng.choice([down, repaired])(rng.uniform(0, 90)) for _ in range(rng.randrange(3))]
        repeats = [e.model_copy(update={"reported_at": hour(95), "machine": "C"}) for e in timed[:2]]
        arrived = timed + untimed + repeats
        rng.shuffle(arrived)
        # An event that gives its time means the same whenever it is reported.
        delayed = [e.model_copy(update={"reported_at": hour(rng.uniform(0, 90))}) for e in timed]

        for period in PERIODS:
            assert outages_of(arrived, calendar, period, hour(40)) == outages_of(
                timed + untimed, calendar, period, hour(40)
            )
            assert outages_of(delayed, calendar, period, hour(40)) == outages_of(
                timed, calendar, period, hour(40)
            )


def test_an_event_reaches_every_period_still_to_end_whose_outages_it_changes():
    for seed in range(150):
        *earlier, event = sorted(random_events(random.Random(seed)), key=lambda e: e.reported_at)
        now = event.reported_at
        for name, period in PERIODS.items():
            before, after = (
                [(o.machine, o.minutes) for o in outages_of(events, DAYS, name, now)]
                for events in (earlier, [*earlier, event])
            )
            if before != after and period.end > now:
                assert name in [event.period, *affected_periods(event, DAYS)], seed


def test_an_open_breakdown_of_an_old_period_does_not_replan_history():
    assert affected_periods(down(50), DAYS) == ["Wed"]
    assert affected_periods(down(500, at=20, until=30), DAYS) == ["Tue"]


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"machine": None}, "needs a machine"),
        ({"until": hour(1), "minutes": 5}, "not both"),
        ({"type": "machine.repaired", "minutes": 5}, "takes no minutes"),
        ({"minutes": 0}, "greater than 0"),
        ({"minutes": float("nan")}, "finite"),
        ({"at": "9999-12-31T23:59:59-10:00"}, "year"),
        ({"id": "a\x00"}, "pattern"),
        ({"untill": None}, "Extra inputs"),
    ],
)
def test_an_event_that_makes_no_sense_is_refused(fields, fault):
    with pytest.raises(ValidationError, match=fault):
        Event.model_validate({"type": "machine.down", "period": "Mon", "machine": "A"} | fields)
