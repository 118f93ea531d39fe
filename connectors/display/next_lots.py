"""What a free machine does when its next lot has not arrived. Screens, page and commands all ask here."""

import math
from collections.abc import Mapping
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from connectors.display.whereabouts import Whereabouts
from routesel.text import count, hours_text

NEXT_LOTS = 3
"""Further down a list, the floor will have changed before the advice is needed."""


class Advice(NamedTuple):
    """`words` name the lot of the row `instead`, where the plan knows one. `general` never names it."""

    words: str
    general: str
    instead: int | None


class NextLots:
    """For the rows of a plan's `steps` and `timetable`. `names` has the orders that go by another name."""

    def __init__(
        self, steps: pa.Table, timetable: pa.Table, lots: Whereabouts, names: Mapping[str, str] | None = None
    ) -> None:
        self._lots, self._names, self._order = lots, names or {}, steps["order_id"]
        self._worth_waiting = timetable["worth_waiting_minutes"].to_numpy()
        self._ready, self._end = _moments(timetable, "ready"), _moments(timetable, "end")
        self._waited_for = timetable["waited_for"]
        self._state = steps["state"].to_pylist()
        self._queues: dict[str, list[int]] = {}
        if not np.isnan(self._worth_waiting).all():
            positions, machines = timetable["position"].to_numpy(), steps["machine"].to_pylist()
            for row in np.argsort(positions, kind="stable")[: np.count_nonzero(positions > 0)].tolist():
                if self._state[row] != "done":
                    self._queues.setdefault(machines[row], []).append(row)

    def of_machine(self, machine: str, now: float) -> dict[int, Advice]:
        """By row, for those of its next lots that are not known to be there. `now` is as in `Whereabouts`."""
        queue, found = self._queues.get(machine, []), {}
        # The last lot of a list has no other to give way to.
        waiting = (place for place, row in enumerate(queue[:-1]) if self._state[row] != "running")
        for place in islice(waiting, NEXT_LOTS):
            row = queue[place]
            if not (math.isnan(self._worth_waiting[row]) or self._lots.is_known_here(row, now)):
                free = self._end[queue[place - 1]] if place else -math.inf
                found[row] = self._advice(row, queue[place + 1 :], free, now)
        return found

    def _advice(self, row: int, later: list[int], free: float, now: float) -> Advice:
        rule = f"If {self._name(row)} is not here, {_wait_text(self._worth_waiting[row])}"
        general = f"{rule} the first lot of the list that has arrived."
        ready = {*self._lots.arrived(later, now), *compress(later, self._ready[later] <= free)}
        for other in later:
            if other in ready and self._state[other] != "running" and not self._lacks_material(other):
                where = "is here" if self._lots.is_known_here(other, now) else "should be here by then"
                return Advice(f"{rule} {self._name(other)}, which {where}.", general, other)
        return Advice(general, general, None)

    def _lacks_material(self, row: int) -> bool:
        return bool(self._waited_for[row].as_py() == "material")

    def _name(self, row: int) -> str:
        order: str = self._order[row].as_py()
        return self._names.get(order, order)


def _wait_text(minutes: float) -> str:
    if minutes < 1:
        return "do not wait for it. Take"
    whole = math.floor(minutes)
    length = count(whole, "minute") if whole < 120 else hours_text(whole)
    return f"wait up to {length} for it. If it will take longer, take"


def _moments(timetable: pa.Table, name: str) -> Any:
    """Numbers that compare as the moments do: instants where the plan has dates, or else minutes."""
    has_dates = timetable["end_at"].null_count < len(timetable)
    return (
        timetable[f"{name}_at"].cast(pa.int64()) if has_dates else timetable[f"{name}_minutes"]
    ).to_numpy()
