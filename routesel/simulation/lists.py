"""A floor that follows the dispatch lists of a published plan."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from routesel.calendar.wall_clock import MINUTE, moments_of
from routesel.next_lots import NEXT_LOTS
from routesel.plan import Plan
from routesel.simulation.floor import Floor, Happening
from routesel.simulation.lots import RUN, SETUP, Lot
from routesel.simulation.shop import Machine

Key = tuple[str, int]
"""An order and a step."""


class Entry(NamedTuple):
    """A line of a dispatch list."""

    machine: str
    ready: float
    start: float
    worth_waiting: float


def waits_until(floor: Floor, machine: Machine, entry: Entry, lot: Lot | None) -> float:
    """Until when a free machine waits for the next lot of its list, which cannot start yet.

    `lot` is that one, if it has been sent there. Waiting counts in the machine's working time.
    """
    if lot and lot.arrives > floor.now:  # Anyone can see that it is on its way.
        expected = lot.arrives
    elif lot:  # It is there, and lacks a person, a tool or material.
        expected = entry.start
    else:
        expected = entry.ready
    if machine.hours.worked(floor.now, expected) > entry.worth_waiting:
        return floor.now
    return machine.hours.after(max(expected, floor.free_since[machine]), entry.worth_waiting)


class FollowsLists:
    """Lots go where the plan says. `changed_places` adds up what each new plan has changed in the lists.

    Where the plan does not say what is worth waiting for, a machine waits for nothing. With `keeps_order`, it
    then waits for its next lot however long that takes, as suits a floor on which no time varies.
    """

    def __init__(self, *, keeps_order: bool = False) -> None:
        self.changed_places = 0
        self._default_wait = inf if keeps_order else 0.0
        self._entries: dict[Key, Entry] = {}
        self._lists: dict[str, dict[Key, None]] = {}
        self._routings: dict[str, str | None] = {}
        self._stints: dict[tuple[str, int, int], list[tuple[float, str]]] = {}

    def follow(self, floor: Floor, plan: Plan) -> None:
        """Hand out a new plan's lists. The floor must have told `steer` all its news."""
        rows = plan.timetable.take(pc.sort_indices(plan.timetable["position"]))
        start = moments_of(rows["start_at"])
        ready = np.fmin(moments_of(rows["ready_at"]), start)
        wait = rows["worth_waiting_minutes"].fill_null(self._default_wait).to_numpy() * MINUTE
        keys = zip(rows["order_id"].to_pylist(), rows["step"].to_pylist(), strict=True)
        columns = rows["machine"].to_pylist(), ready.tolist(), start.tolist(), np.rint(wait).tolist()
        self._entries = dict(zip(keys, map(Entry, *columns), strict=True))
        self._routings = dict(
            zip(*plan.orders.select(["order_id", "routing"]).to_pydict().values(), strict=True)
        )

        self._stints = defaultdict(list)
        stints = plan.people.select(["order_id", "step", "phase", "person"]).to_pydict().values()
        for order, step, phase, person, end in zip(*stints, moments_of(plan.people["end_at"]), strict=True):
            self._stints[order, step, SETUP if phase == "setup" else RUN].append((end, person))

        running = {_key(work.lot) for works in floor.works.values() for work in works}
        lists: dict[str, dict[Key, None]] = defaultdict(dict)
        for key, entry in self._entries.items():
            lot = floor.lots.get(key[0])
            is_ahead = lot and lot.place < len(lot.steps) and (key[1] >= lot.step.number or not lot.has_begun)
            if is_ahead and key not in running and not floor.shop.machines[entry.machine].outside:
                lists[entry.machine][key] = None
        self.changed_places += len(
            changed_places(*({m: list(x) for m, x in y.items()} for y in (self._lists, lists)))
        )
        self._lists = lists
        self._send(floor, floor.waiting())

    def steer(self, floor: Floor, news: Sequence[Happening]) -> None:
        for each in news:
            if each.kind == "started" and each.order and each.step is not None:
                self._lists.get(each.machine, {}).pop((each.order, each.step), None)
        self._send(floor, list(floor.unsent))

    def pick(self, floor: Floor, machine: Machine, lots: list[Lot]) -> Lot | None:
        """The next lot of the list. If that is not worth waiting for, the first of the list that is there."""
        first = min(lots, key=lambda lot: self.urgency(floor, lot))
        key = next(iter(self._lists.get(machine.name, ())), _key(first))
        if next_lot := next((lot for lot in lots if _key(lot) == key), None):
            return next_lot
        sent = next((lot for lot in floor.queues[machine] if _key(lot) == key), None)
        if (until := waits_until(floor, machine, self._entries[key], sent)) > floor.now:
            floor.wake_at(until)
            return None
        return first

    def urgency(self, floor: Floor, lot: Lot) -> float:
        entry = self._entries.get(_key(lot))
        return entry.start if entry else inf

    def person_for(self, lot: Lot, phase: int, now: float) -> str | None:
        stints = self._stints.get((*_key(lot), phase))
        return next((person for end, person in stints if end > now), stints[-1][1]) if stints else None

    def _send(self, floor: Floor, lots: list[Lot]) -> None:
        """A lot whose order the plan defers stays where it is."""
        for lot in lots:
            steps = lot.order.routings.get(self._routings.get(lot.order.name), lot.steps)
            if steps is not lot.steps and not lot.has_begun:
                floor.send(lot, None)
                lot.steps = steps
            elif steps is not lot.steps and lot.step.number in (numbers := [x.number for x in steps]):
                lot.steps, lot.place = steps, numbers.index(lot.step.number)  # It began with steps of both.
            entry = self._entries.get(_key(lot))
            floor.send(lot, lot.step.options.get(entry.machine) if entry else None)


def changed_places(before: Mapping[str, list[Key]], after: Mapping[str, list[Key]]) -> set[Key]:
    """The fewest lots whose moves explain how the machines' next five differ.

    A lot that only advances or falls back because another has moved is none of them. Nor is a new lot that
    joins the end of a list.
    """
    changed = set()
    for machine in before.keys() | after.keys():
        old, new = before.get(machine, []), after.get(machine, [])
        seen, places = {*old[:NEXT_LOTS], *new[:NEXT_LOTS]}, {key: n for n, key in enumerate(old)}
        kept = _longest_rise([places[key] for key in new if key in seen and key in places])
        last_known = max((n for n, key in enumerate(new) if key in places), default=-1)
        changed |= seen.difference((old[place] for place in kept), new[last_known + 1 :])
    return changed


def _longest_rise(numbers: list[int]) -> list[int]:
    """The longest rising subsequence."""
    best: list[list[int]] = [[]]  # For each length, the one that ends lowest.
    for number in numbers:
        length = bisect_left([each[-1] for each in best[1:]], number) + 1
        best[length : length + 1] = [[*best[length - 1], number]]
    return best[-1]


def _key(lot: Lot) -> Key:
    return lot.order.name, lot.step.number
