"""A situation with someone away, working longer, or taught a skill."""

from datetime import UTC, timedelta

import pyarrow.compute as pc

from routesel.calendar import Hours
from routesel.calendar.spans import as_seconds, between, without
from routesel.errors import InputError
from routesel.problem import Problem
from routesel.replan.accepted.capacity import members
from routesel.replan.event_types import from_until
from routesel.replan.outages import absences_of
from routesel.text import did_you_mean
from routesel.what_if.asked_times import NO_DATES, extra_time, lost_time
from routesel.what_if.questions import PersonStretch, Training
from routesel.what_if.situation import Situation


def with_absence(situation: Situation, absence: PersonStretch) -> tuple[Situation, str]:
    names = people_named(situation.source, absence.person)
    if not situation.source.zone and (absence.at or absence.until or absence.minutes):
        raise InputError(NO_DATES.format(period=situation.period, instead="an absence with no times"))
    at, until = lost_time(situation, absence, "The absence")
    if at and absence.minutes:
        until = (at.astimezone(UTC) + timedelta(minutes=absence.minutes)).astimezone(at.tzinfo)
    times = {"type": "person.absent", "at": at, "until": until}
    changed, _ = situation.with_events([times | {"person": name} for name in names])
    _, words = situation.with_events([times | {"person": absence.person}])  # A team is named once.
    return changed, words


def with_overtime(situation: Situation, overtime: PersonStretch) -> tuple[Situation, str]:
    names, calendar = people_named(situation.source, overtime.person), situation.calendar
    if not situation.source.zone:
        raise InputError(f"Period {situation.period} has no dates, so its people are always there.")
    if not (overtime.until or overtime.minutes):
        raise InputError("Overtime needs an end: give until, or minutes.")
    at, until = extra_time(situation, overtime, "The overtime")
    first, last, zone = at.timestamp(), until.timestamp(), calendar.zone
    event = {"type": "overtime.added", "person": overtime.person, "at": at, "until": until}
    changed, words = situation.with_events([event])
    absences, people, gains = (
        absences_of(situation.events, calendar, None, at),
        changed.calendar.people,
        False,
    )
    for name in names:
        usual, own = calendar.people.get(name, Hours()), absences.filter(pc.equal(absences["person"], name))
        away = zip(as_seconds(own["start_at"]), as_seconds(own["end_at"].fill_null(until)), strict=True)
        added = without(
            people[name].spans(zone, first, last), [*zip(*usual.spans(zone, first, last), strict=True), *away]
        )
        gains |= bool(len(between(added, first, last)[0]))
    times = from_until(at, until)
    if not gains:
        raise InputError(f"{overtime.person} gains no time {times}: they are on shift then, or away.")
    return changed, words


def with_training(situation: Situation, training: Training) -> tuple[Situation, str]:
    source, skill = situation.source, training.skill
    names = people_named(source, training.person)
    needed = {
        x for phase in ("setup", "run") for x in source.routings[f"{phase}_skill"].drop_null().to_pylist()
    }
    if skill not in needed:
        raise InputError(f"No open order needs the skill {skill!r}.{did_you_mean(skill, sorted(needed))}")
    if all(skill in (x["skills"] or ()) for x in source.people.to_pylist() if x["person"] in names):
        raise InputError(f"{training.person} already has the skill {skill}.")
    return situation.with_events([{"type": "skill.taught", "person": training.person, "skill": skill}])


def people_named(problem: Problem, name: str) -> list[str]:
    """The person of that name, or else those of the team."""
    rows = problem.people
    if found := members(rows, "person", "team", name):
        return found
    known = {*rows["person"].to_pylist(), *rows["team"].drop_null().to_pylist()}
    hint = did_you_mean(name, sorted(known)) if known else " The source has no table people."
    raise InputError(f"There is no person or team {name!r}.{hint}")
