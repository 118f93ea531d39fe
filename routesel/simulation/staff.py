"""Who attends which work, and who is free for more."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from routesel.simulation.lots import Work
from routesel.simulation.shop import Person

_WHOLE = 1 + 1e-9


class Offer(NamedTuple):
    """Someone who is free, once colleagues have taken some work over."""

    person: Person
    hand_overs: dict[Work, Person]


class Staff:
    """People stay with a phase until it or their shift ends, or a colleague frees them for other work."""

    def __init__(self, people: Sequence[Person]) -> None:
        self._attends: dict[Person, dict[Work, float]] = {person: {} for person in people}
        self._skilled: dict[str | None, list[Person]] = defaultdict(list)
        for person in people:
            for skill in person.skills:
                self._skilled[skill].append(person)
        self._offers: dict[tuple[str, float, float, str | None], Offer | None] = {}

    def attend(self, work: Work, person: Person) -> None:
        work.person, self._attends[person][work] = person, work.need[1]
        self._offers.clear()

    def leave(self, work: Work) -> None:
        """`work.person` stays, as the last to have attended."""
        if work.person and self._attends[work.person].pop(work, None):
            self._offers.clear()

    def offer(self, skill: str, share: float, now: float, preferred: str | None = None) -> Offer | None:
        """The preferred person, or else the busiest who has room, so that others stay free for a setup."""
        if (key := (skill, share, now, preferred)) not in self._offers:
            self._offers[key] = self._find(*key)
        return self._offers[key]

    def _find(self, skill: str, share: float, now: float, preferred: str | None) -> Offer | None:
        busy = self._at_work(skill, now)
        if free := [x for x in busy if busy[x] + share <= _WHOLE]:
            return Offer(min(free, key=lambda x: (x.name != preferred, -busy[x], len(x.skills))), {})
        colleagues = {x: self._at_work(x, now) for each in busy for x in each.skills}
        for person in sorted(busy, key=busy.__getitem__):
            hand_overs, added = {}, defaultdict[Person, float](float)
            for work, own in self._attends[person].items():
                others = colleagues[work.need[0] or skill]
                room = (x for x in others if x is not person and others[x] + added[x] + own <= _WHOLE)
                if colleague := next(room, None):
                    hand_overs[work] = colleague
                    added[colleague] += own
                    if busy[person] - sum(added.values()) + share <= _WHOLE:
                        return Offer(person, hand_overs)
        return None

    def _at_work(self, skill: str, now: float) -> dict[Person, float]:
        """Each with the share that is taken."""
        present = (x for x in self._skilled[skill] if x.hours.open_until(now) > now)
        return {person: sum(self._attends[person].values()) for person in present}
