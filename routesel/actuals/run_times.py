"""How long a reported step's pieces really ran, beside what the source's routing says of them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from math import ceil, prod
from typing import Any

import numpy as np
import pyarrow as pa

from routesel.actuals.planned import in_seconds, row_on
from routesel.actuals.records import RunTime
from routesel.calendar import Calendar
from routesel.calendar.hours import Hours
from routesel.calendar.spans import Floats, Spans, covered, without
from routesel.problem import Problem
from routesel.replan.progress import Row, begun_rows, by_order_and_step, listed_orders, where
from routesel.reports import Lot

_MINUTE = 60
_GLANCES = 500  # How often in a step it is asked who was there.
_MOST_CROWDED = 0.05


class RunTimes:
    """`problem` is that of a running plan, and may have learned times. `source` is what it was made from.

    `reports` gives the floor's reports on the orders that are asked about.
    """

    def __init__(
        self, problem: Problem, source: Problem, calendar: Calendar, reports: Callable[[], pa.Table]
    ) -> None:
        self._problem, self._source, self._calendar, self._reports = problem, source, calendar, reports

    def of(self, lot: Lot, past: Sequence[Row], row: Row, pieces: int, routing: list[Row]) -> RunTime | None:
        """For a `row` of an order's `past` with a reported start and end. None if it shows no process time.

        `routing` is the problem's, and `pieces` of the ordered ones reached the step.
        """
        planned = row_on(routing, row["step"], row["machine"])
        if not planned or planned["withdrawn"] or row["machine"] in self._outside:
            return None
        keys = {name: planned[name] for name in ("part", "routing", "step", "machine")}
        listed = next(iter(where(self._source.routings, **keys).to_pylist()), None)
        # A step that began on the first pieces of the one before has run at that one's pace.
        is_paced = any(
            x["step"] < row["step"] and not x["end_guessed"] and (x["ended_at"] or np.inf) > row["started_at"]
            for x in past
            if row_on(routing, x["step"], x["machine"]).get("send_ahead")
        )
        if not listed or not listed["process_minutes"] or is_paced or (lot, row["step"]) in self._resumed:
            return None
        spans = self._calendar.spans(row["machine"], row["started_at"], row["ended_at"])
        minutes, setup = float((spans[1] - spans[0]).sum()) / _MINUTE, self._setup(lot, row, listed)
        if setup is None or not minutes or (share := self._share_attended(row, listed, spans, setup)) is None:
            return None
        if row["quantity_counted"] is not None:
            pieces = row["quantity_counted"] + (row["quantity_scrapped"] or 0)
        else:
            yields = {x["step"]: x["yield"] or 1 for x in routing if x["step"] >= row["step"]}
            pieces = ceil(pieces / prod(yields.values()) - 1e-9)
        if not (batches := ceil(pieces / (listed["batch_size"] or 1))):
            return None
        times = listed["process_minutes"], listed["setup_minutes"]
        run = round(minutes * share - setup, 6)
        return RunTime(listed["routing"], *times, batches * times[0], run, round(minutes, 6))

    @cached_property
    def _outside(self) -> set[str]:
        return set(where(self._problem.machines, outside=True)["machine"].to_pylist())

    @cached_property
    def _lots(self) -> dict[str, Lot]:
        columns = listed_orders(self._problem).select(["order_id", "listed_as", "first_period", "part"])
        return {name: Lot(*lot) for name, *lot in zip(*columns.to_pydict().values(), strict=True)}

    @cached_property
    def _resumed(self) -> set[tuple[Lot, int]]:
        """The steps that were interrupted, were started twice, or changed machine."""
        starts: dict[tuple[Lot, int], set[float]] = defaultdict(set)
        machines: dict[tuple[Lot, int], set[str]] = defaultdict(set)
        for x in in_seconds(where(self._reports(), withdrawn_at=None)):
            key = Lot(x["order_id"], x["first_period"], x["part"]), x["step"]
            starts[key] |= {x["at"]} if x["type"] == "started" else set()
            machines[key] |= {x["machine"]} - {None}
        expected = self._problem.expected
        stopped = expected.filter(expected["stopped_at"].is_valid()).select(["order_id", "step"]).to_pylist()
        return {
            *(key for key, own in starts.items() if own and max(own) - min(own) > 5 * _MINUTE),
            *(key for key, own in machines.items() if len(own) > 1),
            *((self._lots[x["order_id"]], x["step"]) for x in stopped if x["order_id"] in self._lots),
        }

    @cached_property
    def _begun(self) -> list[Row]:
        return [x for x in in_seconds(begun_rows(self._problem.progress)) if x["started_at"]]

    @cached_property
    def _families(self) -> dict[str, str]:
        return {
            x["listed_as"] or x["part"]: x["family"] or x["part"] for x in self._problem.parts.to_pylist()
        }

    def _setup(self, lot: Lot, row: Row, listed: Row) -> float | None:
        """By the changeovers, after the machine's previous lot. None where that matters and is not known."""
        rules = [
            x
            for x in self._problem.changeovers.to_pylist()
            if x["machine"] in (None, row["machine"]) and x["to_family"] in (None, self._families[lot.part])
        ]
        family = None
        if any(x["from_family"] for x in rules):
            earlier = (x for x in self._begun if x["machine"] == row["machine"] and not x["assumed"])
            earlier = (x for x in earlier if x["started_at"] < row["started_at"])
            if not (previous := max(earlier, key=lambda x: x["started_at"], default=None)):
                return None
            family = self._families[self._lots[previous["order_id"]].part]
        rule = max(
            (x for x in rules if x["from_family"] in (None, family)),
            key=lambda x: [x[name] is not None for name in ("machine", "to_family", "from_family")],
            default=listed,
        )
        return float(rule["setup_minutes"])

    def _share_attended(self, row: Row, listed: Row, spans: Spans, setup: float) -> float | None:
        """The share of a step's time in which someone who could run it was at work.

        None if its setter was away, or if more was going on than those at work can attend to.
        """
        if not (listed["setup_skill"] or listed["run_skill"]):
            return 1.0
        passed = np.cumsum(spans[1] - spans[0])
        worked = (np.arange(_GLANCES) + 0.5) / _GLANCES * passed[-1]
        moments = (spans[1] - passed)[np.searchsorted(passed, worked)] + worked
        in_setup = worked < setup * _MINUTE
        alone, crowded = np.zeros((2, _GLANCES), bool)
        for skill, phase in ((listed["setup_skill"], in_setup), (listed["run_skill"], ~in_setup)):
            if skill:
                there = sum((self._is_there(x, moments) for x in self._skilled[skill]), np.zeros(_GLANCES))
                alone |= phase & (there == 0)
                crowded |= phase & (there > 0) & (self._needed(skill, moments) > there + 1e-6)
        return None if (crowded | (alone & in_setup)).mean() > _MOST_CROWDED else float(1 - alone.mean())

    @cached_property
    def _skilled(self) -> dict[str, set[str]]:
        people = defaultdict(set)
        for person in self._problem.people.to_pylist():
            for skill in person["skills"] or ():
                people[skill].add(person["person"])
        return people

    def _is_there(self, person: str, moments: Floats) -> Floats:
        hours = self._calendar.people.get(person, Hours())
        absences = in_seconds(where(self._problem.absences, person=person))
        away = [(x["start_at"] or -np.inf, x["end_at"] or np.inf) for x in absences]
        spans = without(hours.spans(self._calendar.zone, moments[0], moments[-1] + 1), away)
        return (covered(spans, moments + 1) > covered(spans, moments)).astype(float)

    @cached_property
    def _needs(self) -> list[Callable[[Row], Any]]:
        names = "setup_skill", "run_skill", "attention", "setup_minutes"
        return [by_order_and_step(self._problem, name) for name in names]

    def _needed(self, skill: str, moments: Floats) -> Floats:
        """How many of those with a skill were needed, by the steps that nobody else can attend to."""
        needed = np.zeros(len(moments))
        for x in self._begun:
            start, end = x["started_at"], x["ended_at"] or np.inf
            if start < moments[-1] and end > moments[0]:
                setter, runner, attention, setup = (need(x) for need in self._needs)
                set_at = min(start + _MINUTE * (setup or 0), end)
                for own, share, first, last in ((setter, 1, start, set_at), (runner, attention, set_at, end)):
                    if own and self._skilled[own] <= self._skilled[skill]:
                        needed += (share or 1) * ((first <= moments) & (moments < last))
        return needed
