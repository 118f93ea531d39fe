"""Who is at work when, and whom each machine needs. Times are moments."""

from collections import defaultdict
from functools import cache

import numpy as np

from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.people_hours import PeopleHours
from routesel.calendar.spans import Spans, between, merged
from routesel.problem import Problem


def length(spans: Spans) -> float:
    return float((spans[1] - spans[0]).sum())


class Staff:
    """`skills` are each person's. `needs` has each machine's pairs of a setup skill and a run skill."""

    def __init__(self, problem: Problem) -> None:
        self._machines = MachineHours(problem)
        self.clock = self._machines.clock
        self._people = PeopleHours(problem, self.clock)
        self.skills = {x["person"]: set(x["skills"] or ()) for x in problem.people.to_pylist()}
        self._person = {name: row for row, name in enumerate(self.skills)}
        self._machine = {name: row for row, name in enumerate(problem.machines["machine"].to_pylist())}
        self.needs: dict[str, set[tuple[str | None, str | None]]] = defaultdict(set)
        columns = problem.routings.select(["machine", "setup_skill", "run_skill"]).to_pydict().values()
        for machine, setup, run in zip(*columns, strict=True):
            self.needs[machine].add((setup, run))
        self.at_work, self.covered = cache(self._at_work), cache(self._covered)

    def _at_work(self, person: str) -> Spans:
        return between(self._people.working(self._person[person]), self.clock.now, np.inf)

    def _covered(self, skill: str) -> Spans:
        """When someone with a skill is at work."""
        return merged(np.column_stack(self.at_work(person)) for person in self.holders(skill))

    def holders(self, skill: str) -> list[str]:
        return [person for person, skills in self.skills.items() if skill in skills]

    def is_away(self, person: str, first: float, last: float) -> bool:
        return bool(length(between(merged([self._people.absences(self._person[person])]), first, last)))

    def works(self, machine: str) -> Spans:
        return between(self._machines.working(self._machine[machine]), self.clock.now, np.inf)

    def skills_for(self, machine: str) -> set[str]:
        return {skill for pair in self.needs[machine] for skill in pair if skill}

    def lacking(self, machine: str, first: float, last: float) -> list[str]:
        """The skills that a machine needs, and that nobody has who is at work between two moments."""
        return sorted(
            x for x in self.skills_for(machine) if not length(between(self.covered(x), first, last))
        )

    def stands_still(self, machine: str, first: float, last: float) -> bool:
        """Whether no setup and no run could advance on a machine then, for want of people."""
        lacking, pairs = self.lacking(machine, first, last), self.needs[machine]
        return bool(pairs) and all(run in lacking and setup in (None, *lacking) for setup, run in pairs)
