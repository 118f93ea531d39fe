"""Whose next hours differ between two plans."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from routesel.calendar.spans import as_seconds
from routesel.replan.diff import Lists, begun_steps

NEXT_HOURS = 4


class _Task(NamedTuple):
    order_id: str
    step: int
    phase: str
    machine: str


class _Stint(NamedTuple):
    start: float
    end: float
    task: _Task


def changed_people(before: Mapping[str, pa.Table], after: Mapping[str, pa.Table]) -> Lists:
    """Compare each person's next hours, from two plans' `steps` and `people`.

    A person keeps them if the setups and runs that began in the first four hours of their earlier list still
    come first, in that order. Times may shift. Work that has been done since is taken out. Someone with no
    work ahead in either plan is in neither list.
    """
    old, new, begun = _by_person(before["people"]), _by_person(after["people"]), begun_steps(after["steps"])
    now = min((own[0].start for own in new.values()), default=np.inf)
    left = {stint.task for own in new.values() for stint in own}
    lists = Lists([], [])
    for person in sorted(old.keys() | new.keys()):
        own = new.get(person, [])
        at_hand = {stint.task for stint in own if stint.start == own[0].start}
        ahead = [
            x
            for x in old.get(person, [])
            if x.task[:2] not in begun or x.task in at_hand or (x.task in left and x.end > now)
        ]
        if ahead or own:
            was = _tasks([x for x in ahead if x.start < max(ahead[0].start, now) + NEXT_HOURS * 60])
            (lists.kept if was and _in_step(was, own) else lists.changed).append(person)
    return lists


def _in_step(was: list[_Task], own: list[_Stint]) -> bool:
    """Tasks that someone tends side by side from the same moment are in no order."""
    place = {task: number for number, task in enumerate(was)}
    in_order = sorted(own, key=lambda stint: (stint.start, place.get(stint.task, len(was))))
    return _tasks(in_order)[: len(was)] == was


def _tasks(stints: list[_Stint]) -> list[_Task]:
    return list(dict.fromkeys(stint.task for stint in stints))


def _by_person(people: pa.Table) -> dict[str, list[_Stint]]:
    """In order of time, in minutes on the wall clock where there are dates."""
    edges = []
    for edge in ("start", "end"):
        by_clock = as_seconds(people[f"{edge}_at"]) / 60
        edges.append(np.where(np.isnan(by_clock), people[f"{edge}_minutes"].to_numpy(), by_clock).tolist())
    columns = people.select(["person", *_Task._fields]).to_pydict().values()
    stints = defaultdict(list)
    for start, end, person, *task in sorted(zip(*edges, *columns, strict=True)):
        stints[person].append(_Stint(start, end, _Task(*task)))
    return stints
