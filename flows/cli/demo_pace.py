"""When a made-up floor does a plan's steps. It keeps the order of work, and is faster or slower by chance."""

import heapq
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from routesel import Plan

Row = dict[str, Any]
_SPREAD = 1 / 3
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


class _Part(NamedTuple):
    """A stint as planned, or with no `person` the time of a step that nobody attends."""

    start: datetime
    end: datetime
    work: timedelta
    person: str | None


class _Shared:
    """A person or a tool. What the plan has one after the other stays so, and nobody is overbooked."""

    def __init__(self) -> None:
        self._open: list[tuple[datetime, datetime]] = []
        self._free = _LONG_AGO

    def free_for(self, planned_start: datetime) -> datetime:
        """Asked in order of the planned starts."""
        while self._open and self._open[0][0] <= planned_start:
            self._free = max(self._free, heapq.heappop(self._open)[1])
        return self._free

    def book(self, planned_end: datetime, end: datetime) -> None:
        heapq.heappush(self._open, (planned_end, end))


def work_of(row: Row) -> timedelta:
    return timedelta(minutes=row["process_minutes"] + row["setup_minutes"])


def worked_times(
    plan: Plan, tools: Mapping[int, Sequence[str]], rng: random.Random
) -> list[tuple[Row, datetime, datetime]]:
    """Each step that is not done, with its real start and end. `tools` go by the rows of the plan's steps."""
    rows = [x | y for x, y in zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)]
    ahead = sorted(
        (n for n, row in enumerate(rows) if row["state"] != "done"), key=lambda n: rows[n]["start_at"]
    )
    delay = {number: rng.uniform(-_SPREAD, _SPREAD) for number in ahead}
    stints = defaultdict(list)
    for stint in plan.people.to_pylist():
        stints[stint["order_id"], stint["step"]].append(stint)
    parts = {n: _parts(rows[n], stints[rows[n]["order_id"], rows[n]["step"]]) for n in ahead}

    free: dict[tuple[str, str], datetime] = defaultdict(lambda: _LONG_AGO)
    people, units = defaultdict[str, _Shared](_Shared), defaultdict[str, _Shared](_Shared)
    starts, ends = dict[int, datetime](), dict[int, datetime]()
    in_turn = [(number, place) for number in ahead for place in range(len(parts[number]))]
    for number, place in sorted(in_turn, key=lambda each: parts[each[0]][each[1]].start):
        row, part, own = rows[number], parts[number][place], [units[x] for x in tools.get(number, ())]
        needs = [(kind, row[kind]) for kind in ("machine", "order_id")][row["position"] is None :]
        if place:
            before = parts[number][place - 1]
            goes_on = before.end == part.start and part.person in (None, before.person)
            start = ends[number] if goes_on else max(ends[number], part.start)
        else:
            start = max(part.start, *(free[x] for x in needs), *(x.free_for(part.start) for x in own))
        if part.person:
            start = max(start, people[part.person].free_for(part.start))
        starts.setdefault(number, start)
        ends[number] = end = start + (part.end - part.start) + part.work * delay[number]
        if part.person:
            people[part.person].book(part.end, end)
        if place == len(parts[number]) - 1:
            free |= dict.fromkeys(needs, end)
            for tool in own:
                tool.book(part.end, end)
    return [(rows[number], starts[number], ends[number]) for number in ahead]


def _parts(row: Row, stints: Sequence[Row]) -> list[_Part]:
    parts = [_Part(x["start_at"], x["end_at"], x["end_at"] - x["start_at"], x["person"]) for x in stints]
    alone = max(work_of(row) - sum((part.work for part in parts), timedelta()), timedelta())
    if not parts:
        return [_Part(row["start_at"], row["end_at"], alone, None)]
    if parts[-1].end < row["end_at"]:
        parts.append(_Part(parts[-1].end, row["end_at"], alone, None))
        alone = timedelta()
    if row["start_at"] < parts[0].start:
        parts.insert(0, _Part(row["start_at"], parts[0].start, alone, None))
    return parts
