"""Whom a row of `shifts` or `downtime` is about: machines, people, or the whole plant."""

from collections.abc import Iterator

import numpy as np

from routesel.tables.parse.raw import CellStatus, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.people import People, need_table

PLANT = -1
"""The place of a row that names no machine, no group and no person."""


class Subjects:
    """The places of `Machines`, and after them those of `People`."""

    def __init__(self, machines: Machines, people: People | None) -> None:
        self._machines, self._people, self._first_person = machines, people, len(machines.sizes)

    def places(self, table: TypedTable) -> tuple[Ints, Mask]:
        """Each row's place, and which rows are sound."""
        place, sound = self._machines.places_or_any(table)
        people = self._people
        table.allow_none("person", *(() if people is None else (people.names, people.teams)))
        if not (is_personal := table.statuses["person"] != CellStatus.BLANK).any():
            return place, sound
        if people is None:
            need_table(table, "person", is_personal, "people")
            return place, sound & ~is_personal
        cause = "is beside a machine or a group. A row is about machines or about people, so write two."
        table.fault(is_personal & (place >= 0), "person", "machine and person", cause)
        own = people.places(table)
        sound &= ~is_personal | ((own >= 0) & (place < 0))
        return np.where(own >= 0, self._first_person + own, place), sound

    def people(self) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Each person's name, with their own place and their team's."""
        if (people := self._people) is not None:
            for person, name in enumerate(people.names.to_arrow().to_pylist()):
                yield name, tuple(self._first_person + place for place in people.places_of(person))

    def teams(self) -> list[int]:
        """The places of the teams."""
        return list(dict.fromkeys(place for _, places in self.people() for place in places[1:]))

    def is_personal(self, place: int) -> bool:
        """Whether a place is a person or a team."""
        return place >= self._first_person

    def name(self, place: int) -> str:
        """What the source calls a place."""
        if self._people is not None and self.is_personal(place):
            return self._people.name_of(place - self._first_person)
        machines = self._machines
        names = (machines.names, machines.listed, machines.groups)[machines.breadth(np.array([place]))[0]]
        return names[machines.members[machines.starts[place]]]
