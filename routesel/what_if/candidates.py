"""The changes that are worth a try, chosen by what the plan's late and deferred orders wait for."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from routesel.calendar.spans import between, merged, shared
from routesel.calendar.wall_clock import MINUTE, datetime_of, moment_of, moments_of
from routesel.solver.timetable.current import CurrentTimetable
from routesel.what_if.extra_shifts import SHIFT_MINUTES, extra_shifts
from routesel.what_if.hold_ups import HoldUps, deferred_routings, hold_ups
from routesel.what_if.questions import Changes, Delivery, PersonStretch, Stretch, Training
from routesel.what_if.situation import Situation
from routesel.what_if.staff import Staff, length

OVERTIME_MINUTES = 240  # Next to a shift of one's own. On a free day it is a whole shift.
_STRETCHES, _STRETCHES_WITH_RESOURCES = 6, 3  # For each machine.
_ORDERS_TIMES_STRETCHES = 1000  # Each try costs time in proportion to the orders.
_WORST, _FOR_EACH = 2, 2  # So many skills, tools and materials, and so many tries for each.
_MOST_AT_ONCE = 20
_DAY, _REST = 1440 * MINUTE, 8 * 60 * MINUTE


class Candidate(NamedTuple):
    """`subject` is the machine, skill, tool or material that is short."""

    kind: str
    subject: str
    changes: Changes


def candidates(situation: Situation) -> Iterator[Candidate]:
    if not (situation.plan.with_queues and situation.problem.has_resources):
        for shift in extra_shifts(situation, _STRETCHES):
            yield Candidate("shift", shift.machine, Changes(extra_shifts=[shift]))
        return
    staff = Staff(situation.problem)
    people, waits = _People(situation, staff), hold_ups(situation, staff)
    affordable = max(_ORDERS_TIMES_STRETCHES // len(situation.problem.orders), 1)
    for shift in extra_shifts(situation, min(affordable, _STRETCHES_WITH_RESOURCES)):
        yield from (Candidate("shift", shift.machine, each) for each in people.staffed(shift))
    for skill, own in islice(waits["person"].items(), _WORST):
        for overtime in people.overtime(skill, own) if situation.problem.zone else ():
            yield Candidate("overtime", skill, Changes(overtime=[overtime]))
        for person in people.pupils(skill, own):
            yield Candidate("training", skill, Changes(training=[Training(person=person, skill=skill)]))
    for tools in (*_lacking_tools(situation), *([x] for x in islice(waits["tool"], _WORST))):
        yield Candidate("tool", tools[0], Changes(extra_tools=tools))
    if more := _lacking_material(situation):
        yield Candidate("material", more[0].material, Changes(deliveries=more))
    for material, own in islice(waits["material"].items(), _WORST):
        for deliveries in _earlier_deliveries(situation, material, own):
            yield Candidate("delivery", material, Changes(deliveries=deliveries))


class _People:
    def __init__(self, situation: Situation, staff: Staff) -> None:
        self._staff, self._zone, plan = staff, situation.calendar.zone, situation.plan.whole or situation.plan
        self._stints = np.column_stack(staff.clock.of_steps(plan.people))
        self._person, self._attention = plan.people["person"].to_numpy(), plan.people["attention"].to_numpy()

    def pupils(self, skill: str, waits: HoldUps) -> list[str]:
        """Those without a skill who are at work when it is short, the least busy then first."""
        ranked = []
        for person, skills in self._staff.skills.items():
            if skill not in skills and (there := waits.within(self._staff.at_work(person))):
                own = self._person == person
                busy = sum(
                    share * waits.within(merged([self._stints[own & (self._attention == share)]]))
                    for share in np.unique(self._attention[own])
                )
                ranked.append((min(busy, there) - there, -there, self._load(person), person))
        return [each[-1] for each in sorted(ranked)[:_FOR_EACH]]

    def overtime(self, skill: str, waits: HoldUps) -> list[PersonStretch]:
        """For those with a skill, the times off in which machines wait longest for it."""
        windows: dict[tuple[float, float], str] = {}
        for person in sorted(self._staff.holders(skill), key=self._load):
            for window in self._times_off(person, waits.last):
                if window not in windows and not self._staff.is_away(person, *window):
                    windows[window] = person
        gains = {x: waits.within(merged([np.array([x])])) for x in windows}
        best = sorted(
            (x for x in windows if gains[x]), key=lambda x: (-round(gains[x] / (x[1] - x[0]), 6), x)
        )
        return [PersonStretch(person=windows[x], **self._times(*x)) for x in best[:_FOR_EACH]]

    def staffed(self, shift: Stretch) -> Iterator[Changes]:
        """An extra shift alone, where its machine could work; and with overtime for those it lacks."""
        staff, machine = self._staff, shift.machine
        if not isinstance(shift.at, datetime):
            if not (staff.clock.has_dates and staff.skills_for(machine)):
                yield Changes(extra_shifts=[shift])
            return
        first, last = moment_of(shift.at), moment_of(shift.at + timedelta(minutes=shift.minutes or 0))
        if not staff.stands_still(machine, first, last):
            yield Changes(extra_shifts=[shift])
        lacking, crew = set(staff.lacking(machine, first, last)), []
        free = [person for person in staff.skills if not staff.is_away(person, first, last)]
        while able := [person for person in free if staff.skills[person] & lacking]:
            crew.append(
                min(able, key=lambda x: (self._strain(x, first, last), -len(staff.skills[x] & lacking)))
            )
            lacking -= staff.skills[crew[-1]]
        if crew:
            if any(length(between(staff.at_work(x), first - _REST, last + _REST)) for x in crew):
                most, (starts, ends) = int(OVERTIME_MINUTES * MINUTE), staff.at_work(crew[0])
                comes_early = last in starts and first not in ends
                first, last = (
                    (max(first, last - most), last) if comes_early else (first, min(last, first + most))
                )
            times = self._times(first, last)
            overtime = [PersonStretch(person=person, **times) for person in crew]
            yield Changes(extra_shifts=[Stretch(machine=machine, **times)], overtime=overtime)

    def _strain(self, person: str, first: float, last: float) -> int:
        """Staying on or coming early is best, then one's usual hours on a free day."""
        at_work = self._staff.at_work(person)
        if first in at_work[1] or last in at_work[0]:
            return 0
        days = _DAY * np.arange(-3, 4)
        return 1 if length(shared(at_work, (first + days, last + days))) > (last - first) / 2 else 2

    def _times_off(self, person: str, until: float) -> Iterator[tuple[float, float]]:
        """The hours after and before each shift, and the usual ones on a free day."""
        now, most = self._staff.clock.now, OVERTIME_MINUTES * MINUTE
        starts, ends = between(self._staff.at_work(person), now, until + 7 * _DAY)
        for ended, start, end in zip([-np.inf, *ends], starts, ends, strict=False):
            if ended > -np.inf:
                yield ended, min(ended + most, start)
            if start > now:
                yield max(start - most, ended, now), start
            morning = start - _DAY
            while morning >= max(ended + _REST, now):
                yield morning, morning + min(end - start, SHIFT_MINUTES * MINUTE)
                morning -= _DAY

    def _load(self, person: str) -> float:
        own = self._person == person
        return float(np.diff(self._stints[own]).ravel() @ self._attention[own])

    def _times(self, first: float, last: float) -> dict[str, Any]:
        return {
            "at": datetime_of(first).astimezone(self._zone),
            "until": datetime_of(last).astimezone(self._zone),
        }


def _lacking_tools(situation: Situation) -> list[list[str]]:
    """What the shop lacks for a step of an order that is deferred for a tool."""
    have = Counter(dict(zip(*situation.problem.tools.to_pydict().values(), strict=True)))
    needs = deferred_routings(situation, "tool")["tools"].drop_null().to_pylist()
    lacks = {tuple(sorted((Counter(each) - have).elements())) for each in needs}
    return [
        list(each) for each in sorted(lacks, key=lambda x: (len(x), x)) if 0 < len(each) <= _MOST_AT_ONCE
    ][:_WORST]


def _lacking_material(situation: Situation) -> list[Delivery]:
    if not any(each.reason == "material" for each in situation.plan.deferred):
        return []
    short = CurrentTimetable(situation.problem, situation.settings).shortages()
    return [Delivery(material=x, amount=min(short[x], 1e9)) for x in islice(short, _MOST_AT_ONCE)]


def _earlier_deliveries(situation: Situation, material: str, waits: HoldUps) -> Iterator[list[Delivery]]:
    """The delivery that ends the worst wait, when the lot is ready; and with its other materials too."""
    problem, zone = situation.problem, situation.calendar.zone
    worst = max(waits.items, key=lambda each: each.weight * length(each.spans))
    used = problem.materials["material"].filter(pc.equal(problem.materials["part"], worst.part)).to_pylist()
    arrives, names = moments_of(problem.supplies["arrives_at"]), problem.supplies["material"].to_numpy()
    ready = min(x.ready for x in waits.items if x.start <= worst.start) // MINUTE * MINUTE
    deliveries = []
    for name in dict.fromkeys([material, *used]):
        if len(dates := arrives[(names == name) & (arrives > worst.ready) & (arrives <= worst.start)]):
            at, expected = (datetime_of(each).astimezone(zone) for each in (ready, dates.max()))
            deliveries.append(Delivery(material=name, at=at, expected=expected))
    if deliveries:
        yield deliveries[:1]
    if len(deliveries) > 1:
        yield deliveries[:_MOST_AT_ONCE]
