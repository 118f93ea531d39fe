"""How long a reported step's pieces really ran, beside what the source's routing says of them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from math import ceil, prod
from operator import itemgetter

import numpy as np
import pyarrow as pa

from routesel.actuals.attendance import Attendance
from routesel.actuals.planned import in_seconds, row_on
from routesel.actuals.records import RunTime
from routesel.calendar import Calendar
from routesel.problem import Problem
from routesel.replan.learned_times import one_off_routing
from routesel.replan.progress import Row, begun_rows, listed_orders, where
from routesel.reports import Lot

_MINUTE = 60
_START = itemgetter("started_at")


class RunTimes:
    """`problem` is that of a running plan, and may have learned times. `source` is what it was made from.

    `reports` gives the floor's reports on the orders that are asked about.
    """

    def __init__(
        self, problem: Problem, source: Problem, calendar: Calendar, reports: Callable[[], pa.Table]
    ) -> None:
        self._problem, self._source, self._calendar, self._reports = problem, source, calendar, reports
        self._routings: dict[tuple[str, str | None], list[Row]] = {}

    def of(self, lot: Lot, past: Sequence[Row], row: Row, pieces: int, routing: list[Row]) -> RunTime | None:
        """For a `row` of an order's `past` with a reported start and end. None if it shows no process time.

        `routing` is the problem's, and `pieces` of the ordered ones reached the step.
        """
        planned = row_on(routing, row["step"], row["machine"])
        if not planned or planned["withdrawn"] or row["machine"] in self._outside:
            return None
        listed = row_on(self._listed(planned["part"], planned["routing"]), row["step"], row["machine"])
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
        if setup is None or not minutes:
            return None
        needs_someone = listed["setup_skill"] or listed["run_skill"]
        if (share := self._attendance.share(listed, spans, setup) if needs_someone else 1) is None:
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
        name = one_off_routing(lot.order_id) if listed["one_off"] else listed["routing"]
        return RunTime(name, *times, batches * times[0], run, round(minutes, 6))

    def _listed(self, part: str, routing: str | None) -> list[Row]:
        if (part, routing) not in self._routings:
            self._routings[part, routing] = where(
                self._source.routings, part=part, routing=routing
            ).to_pylist()
        return self._routings[part, routing]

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

    @cached_property
    def _changeovers(self) -> dict[tuple[str | None, str | None], dict[str | None, float]]:
        """The setups by machine and next family, and then by previous family."""
        rules: dict[tuple[str | None, str | None], dict[str | None, float]] = defaultdict(dict)
        for x in self._problem.changeovers.to_pylist():
            rules[x["machine"], x["to_family"]][x["from_family"]] = x["setup_minutes"]
        return rules

    @cached_property
    def _lots_by_machine(self) -> dict[str, list[Row]]:
        rows = defaultdict(list)
        for row in sorted((x for x in self._begun if not x["assumed"]), key=_START):
            rows[row["machine"]].append(row)
        return rows

    def _setup(self, lot: Lot, row: Row, listed: Row) -> float | None:
        """By the changeovers, after the machine's previous lot. None where that matters and is not known."""
        keys = product((row["machine"], None), (self._families[lot.part], None))
        rules, family = [self._changeovers[key] for key in keys], None
        if any(any(each) for each in rules):
            lots = self._lots_by_machine[row["machine"]]
            if not (place := bisect_left(lots, row["started_at"], key=_START)):
                return None
            family = self._families[self._lots[lots[place - 1]["order_id"]].part]
        return next((x[key] for x in rules for key in (family, None) if key in x), listed["setup_minutes"])

    @cached_property
    def _attendance(self) -> Attendance:
        return Attendance(self._problem, self._calendar, self._begun)
