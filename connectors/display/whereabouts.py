"""Where the lot of a step is. The machine's screen, the page and the commands all ask here."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import compress
from typing import NamedTuple

import pyarrow as pa

from connectors.display.times import Times, date_text
from routesel.text import comma_list


class Place(NamedTuple):
    words: str
    has_arrived: bool


class Whereabouts:
    """For the rows of a plan's `steps` and `timetable`. `orders` and `clock` are its problem's."""

    def __init__(self, steps: pa.Table, timetable: pa.Table, orders: pa.Table, clock: pa.Table) -> None:
        made = clock.to_pylist()[0] if len(clock) else {}
        self._times = Times(made.get("zone"))
        self._order, self._step, self._machine, self._state = (
            steps[name].to_pylist() for name in ("order_id", "step", "machine", "state")
        )
        self._assumed = timetable["assumed"].to_pylist()
        if self._times.has_dates:
            self._made = made["now_at"].timestamp() if made["now_at"] else -math.inf
            self._ready = timetable["ready_at"].cast(pa.int64()).to_numpy() / 1e6
        else:
            self._made = made.get("now_minutes") or 0
            self._ready = timetable["ready_minutes"].to_numpy()
        self._open_rows = defaultdict(list)
        for row, (order, state) in enumerate(zip(self._order, self._state, strict=True)):
            if state != "done":
                self._open_rows[order].append(row)
        assemblies = orders.filter(orders["after"].is_valid()).select(["order_id", "after"])
        self._components = dict(zip(*assemblies.to_pydict().values(), strict=True))

    def of(self, row: int, now: float) -> Place:
        """`now` is in seconds since 1970. Only a lot that is on its way arrives as that goes on."""
        if self._state[row] == "done":
            return Place(self._marked("Done", row), True)
        if self._state[row] == "running":
            return Place(self._marked("At work here", row), True)
        if before := [each for each in self._open_rows[self._order[row]] if each < row]:
            return Place(self._at_an_earlier_step(before), False)
        is_first = self._is_first(row)
        if is_first and (missing := self._missing_components(row)):
            return Place(f"Waits for {missing}", False)
        ready = self._ready[row]
        if ready > self._present(now):
            if is_first:
                return Place(f"Not ready before {self._moment(ready)}", False)
            words = f"Coming from {self._machine[row - 1]}, here by {self._moment(ready)}"
            return Place(self._marked(words, row - 1), False)
        return Place("Ready to begin" if is_first else self._marked("Here", row - 1), True)

    def arrived(self, rows: Sequence[int], now: float) -> list[int]:
        """Those of many rows whose lots have arrived."""
        near = compress(rows, ~(self._ready[rows] > self._present(now)))
        return [row for row in near if self.of(row, now).has_arrived]

    def is_known_here(self, row: int, now: float) -> bool:
        """Whether a lot has arrived, unless that rests on a step that nobody reported."""
        return self.of(row, now).has_arrived and (self._is_first(row) or not self._assumed[row - 1])

    def _present(self, now: float) -> float:
        return float(max(now, self._made) if self._times.has_dates else self._made)

    def _at_an_earlier_step(self, rows: list[int]) -> str:
        # Several run at once where pieces are sent ahead.
        if running := [row for row in rows if self._state[row] == "running"]:
            row = running[-1]
            return self._marked(f"At work on {self._machine[row]}, step {self._step[row]}", row)
        row = rows[0]
        words = f"Waits for {self._machine[row]}, step {self._step[row]}"
        return words if self._is_first(row) else self._marked(words, row - 1)

    def _missing_components(self, row: int) -> str | None:
        missing = [name for name in self._components.get(self._order[row], ()) if name in self._open_rows]
        return f"component{'s' * (len(missing) > 1)} {comma_list(missing, 3)}" if missing else None

    def _is_first(self, row: int) -> bool:
        return row == 0 or self._order[row - 1] != self._order[row]

    def _marked(self, words: str, row: int) -> str:
        return f"{words} (assumed)" if self._assumed[row] else words

    def _moment(self, moment: float) -> str:
        if self._times.has_dates:
            return date_text(self._times.local(datetime.fromtimestamp(moment, UTC)))
        return self._times.words({"ready_minutes": moment}, "ready").removeprefix("at ")
