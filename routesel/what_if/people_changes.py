"""A situation with someone away, working longer, or taught a skill."""

from dataclasses import replace
from datetime import UTC, timedelta

import pyarrow.compute as pc

from routesel.calendar import Hours
from routesel.calendar.spans import as_seconds, between, without
from routesel.columns import with_column
from routesel.errors import InputError
from routesel.problem import Problem
from routesel.replan.outages import absences_of
from routesel.text import did_you_mean
from routesel.what_if.asked_times import NO_DATES, extra_time, from_until, lost_time
from routesel.what_if.more_capacity import longer_hours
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
    absences, people, gains = absences_of(situation.events, calendar, None, at), dict(calendar.people), False
    for name in names:
        usual, own = people.get(name, Hours()), absences.filter(pc.equal(absences["person"], name))
        people[name] = longer_hours(usual, zone, at, until)
        away = zip(as_seconds(own["start_at"]), as_seconds(own["end_at"].fill_null(until)), strict=True)
        added = without(
            people[name].spans(zone, first, last), [*zip(*usual.spans(zone, first, last), strict=True), *away]
        )
        gains |= bool(len(between(added, first, last)[0]))
    times = from_until(at, until)
    if not gains:
        raise InputError(f"{overtime.person} gains no time {times}: they are on shift then, or away.")
    changed = situation.changed(situation.source, replace(calendar, people=people))
    return changed, f"overtime for {overtime.person} {times}"


def with_training(situation: Situation, training: Training) -> tuple[Situation, str]:
    source, skill = situation.source, training.skill
    names = people_named(source, training.person)
    needed = {
        x for phase in ("setup", "run") for x in source.routings[f"{phase}_skill"].drop_null().to_pylist()
    }
    if skill not in needed:
        raise InputError(f"No open order needs the skill {skill!r}.{did_you_mean(skill, sorted(needed))}")
    people = source.people.to_pylist()
    pupils = [x for x in people if x["person"] in names and skill not in (x["skills"] or ())]
    if not pupils:
        raise InputError(f"{training.person} already has the skill {skill}.")
    for pupil in pupils:
        pupil["skills"] = [*(pupil["skills"] or ()), skill]
    taught = with_column(source.people, "skills", [x["skills"] for x in people])
    return situation.changed(
        replace(source, people=taught)
    ), f"{training.person} has the skill {skill} from now on"


def people_named(problem: Problem, name: str) -> list[str]:
    """The person of that name, or else those of the team."""
    rows = problem.people
    for column in ("person", "team"):
        if found := rows["person"].filter(pc.equal(rows[column], name)).to_pylist():
            return list(found)
    known = {*rows["person"].to_pylist(), *rows["team"].drop_null().to_pylist()}
    hint = did_you_mean(name, sorted(known)) if known else " The source has no table people."
    raise InputError(f"There is no person or team {name!r}.{hint}")
