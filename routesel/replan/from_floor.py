"""The floor's reports, laid over what the source and the timetable say of the same steps.

Every run does this afresh, from all reports on an order. So one that is withdrawn leaves no trace.

The counts of the reports and of the source are never added, and a real time beats a guessed one. Reports stay
with their order when the period turns, and when it leaves the source and comes back. From a plant's first
report on, a step with no report has not begun, unless a published version had assumed it to be done.
Withdrawing that first report does not take the plant back to assuming.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping

import pyarrow as pa

from routesel.calendar.wall_clock import MINUTE
from routesel.problem import SCHEMAS, Problem
from routesel.replan.progress import (
    Row,
    Steps,
    by_order_and_step,
    by_step,
    in_moments,
    new_row,
    where,
    with_times,
)
from routesel.replan.tally import Tally, tallies
from routesel.text import comma_list

# A timetable that was replaced sooner than this says nothing of when the floor began an overdue step.
_WORKED_TO = 15 * MINUTE
_TIMES = {"started_at": "start_guessed", "ended_at": "end_guessed"}


class FromFloor:
    """`orders` are rows of `listed_orders` by name, and `reports` has all reports on them.

    `overruled` collects the rows that reports have replaced, and `notes` says what was odd.
    """

    def __init__(self, problem: Problem, orders: Mapping[str, Row], reports: pa.Table, now: int) -> None:
        self._problem, self._orders, self._now = problem, orders, now
        names = {(x["listed_as"], x["first_period"], x["part"]): name for name, x in orders.items()}
        by_order = defaultdict(list)
        for report in in_moments(reports):
            if name := names.get((report["order_id"], report["first_period"], report["part"])):
                by_order[name].append(report)
        self.tallies = {name: steps for name, own in by_order.items() if (steps := tallies(own))}
        self._sends_ahead = by_order_and_step(problem, "send_ahead")
        self.overruled: Steps = by_step(())
        self._expected: Steps = by_step(())
        self._odd: dict[str, list[str]] = defaultdict(list)
        parts = problem.orders.select(["order_id", "part"]).to_pydict().values()
        self._routed_parts = dict(zip(*parts, strict=True))
        self._with_yield = set(
            problem.routings.filter(problem.routings["yield"].is_valid())["part"].to_pylist()
        )

    def expect(self, planned: Steps, remembered: Steps, before: Steps, planned_at: int) -> None:
        """Settle where and when each step was to be done that is overdue, or that reports bear on.

        A plan is retimed after every report, and then has an overdue step begin now. What the floor was
        working to is `remembered` from the last run, and `before` has the steps that had begun by then.
        """
        for name in self._orders.keys() & planned.keys():
            own, known, begun = self.tallies.get(name, {}), remembered.get(name, {}), before.get(name, {})
            last = max(own, default=-1)
            for number, step in planned[name].items():
                old = known.get(number)
                if old and number not in begun:
                    reported = min((x.first for n, x in own.items() if n >= number), default=None)
                    old = None if self._gives_way(old, step, planned_at, reported) else old
                if (stopped := begun.get(number)) and stopped["state"] == "interrupted":
                    stop = {"machine": stopped["machine"], "stopped_at": stopped["ended_at"]}
                    old = (old or step) | stop | {"moved_to": step["machine"]}
                if number <= last or ((old or step)["start"] <= self._now and (old or number not in begun)):
                    self._expected[name][number] = old or step

    def _gives_way(self, old: Row, step: Row, planned_at: int, reported: int | None) -> bool:
        """Whether the floor has had time to go by a step's newer plan. For another machine, a minute does."""
        if old["machine"] == step["machine"]:
            return self._now - planned_at >= _WORKED_TO
        return self._now > planned_at if reported is None else reported > planned_at - MINUTE

    @property
    def expected(self) -> pa.Table:
        """As a problem's table of that name."""
        rows = [
            row | {"order_id": name, "step": number, "start_at": row["start"], "end_at": row["end"]}
            for name in sorted(self._expected)
            for number, row in sorted(self._expected[name].items())
        ]
        return pa.Table.from_pylist(rows, SCHEMAS["expected"])

    def lay_over(self, steps: Steps) -> None:
        """Change the rows of the reported orders."""
        ends = self._real_ends(steps)
        for name, own in self.tallies.items():
            rows, expected = dict(steps.get(name, {})), dict(self._expected.get(name, {}))
            last = max([*own, *(number for number, row in rows.items() if not row["assumed"])])
            rows = {number: row for number, row in rows.items() if number <= last}
            pieces = self._orders[name]["quantity"]
            for number in sorted(own.keys() | rows.keys()):
                if tally := own.get(number):
                    row = self._row(name, number, tally, pieces, rows.get(number))
                    rows[number] = self._after_interruption(
                        row, tally, may_wait=number == last or bool(self._sends_ahead(row))
                    )
                    expected[number] = self._likely_times(rows[number], tally, ends)
                if number in rows:
                    pieces -= rows[number]["quantity_scrapped"] or 0
            self._finish_earlier_steps(name, rows, own)
            for number, row in steps.get(name, {}).items():
                if rows.get(number) is not row:
                    self.overruled[name][number] = row
            steps[name] = with_times(rows, expected, self._now)

    def _row(self, name: str, number: int, tally: Tally, pieces: int, listed: Row | None) -> Row:
        """Of the reports and the source's row, the one that is further along. `pieces` reach the step."""
        order = self._orders[name]
        listed = None if listed is None or listed["assumed"] else listed
        good, ended = tally.good, tally.ended
        if self._routed_part(name) not in self._with_yield:
            if tally.counted > pieces:
                self._odd["too many"].append(f"{name} step {number} ({tally.counted:,} of {pieces:,})")
            if tally.counted >= pieces and tally.counted:
                ended = ended or tally.last
        if good is None and order["quantity"] > tally.quantity:
            good = max(pieces - order["quantity"] + tally.quantity - tally.scrap, 0)
        machine = tally.machine or (listed or self._expected.get(name, {}).get(number) or {}).get("machine")
        row = new_row(
            {"order_id": name, "step": number, "machine": machine or self._any_machine(name, number)},
            "done" if ended else "running",
            quantity_done=max(pieces - tally.scrap, 0) if good is None else good,
            quantity_scrapped=min(tally.scrap, max(pieces, 0)) or None,
            quantity_counted=good if ended else None,
            started_at=tally.started and min(tally.started, self._now),
            ended_at=ended and min(ended, self._now),
            assumed=None,
            from_floor=True,
        )
        if listed is None:
            return row | {"heard_at": None if ended else min(_whole_minute(tally.heard), self._now)}
        ahead, behind = (listed, row) if _extent(listed, pieces) > _extent(row, pieces) else (row, listed)
        return _completed(ahead, behind) | {"from_floor": True}

    def _routed_part(self, name: str) -> str:
        """The part under which `routings` has an order's rows. The order may have left the source."""
        return str(self._routed_parts.get(name, self._orders[name]["part"]))

    def _any_machine(self, name: str, number: int) -> str:
        """For a step that no plan has placed."""
        self._odd["no machine"].append(f"{name} step {number}")
        rows = self._problem.routings.select(["part", "step", "machine"]).to_pylist()
        own = (x for x in rows if (x["part"], x["step"]) == (self._routed_part(name), number))
        return str(next(own, rows[0])["machine"] if rows else self._problem.machines["machine"][0].as_py())

    def _after_interruption(self, row: Row, tally: Tally, *, may_wait: bool) -> Row:
        """A lot that a breakdown has stopped waits for a new setup, until the floor goes on with it.

        One that has sent pieces ahead unplanned may not: it would count as done, as a later step has begun.
        """
        was = self._expected.get(row["order_id"], {}).get(row["step"], {})
        if not (stopped_at := was.get("stopped_at")) or row["machine"] not in (was["machine"], tally.machine):
            return row
        ends = (
            x["end_at"] or math.inf for x in in_moments(where(self._problem.stops, machine=was["machine"]))
        )
        if max(tally.named, tally.last_started, tally.ended or 0) <= stopped_at:
            is_waiting = row["state"] == "running" and max(ends, default=0) >= stopped_at  # Unless withdrawn.
            return row | {"state": "interrupted", "ended_at": stopped_at} if is_waiting and may_wait else row
        machine = tally.machine if tally.named > stopped_at else was["moved_to"] or was["machine"]
        if machine == was["machine"]:
            return row
        started = {"started_at": max(tally.last_started, stopped_at)}
        return row | started | {"machine": machine, "start_guessed": tally.last_started <= stopped_at or None}

    def _real_ends(self, steps: Steps) -> dict[str, list[int]]:
        """When each machine is known to have ended a lot."""
        ends = defaultdict(list)
        for name, own in self.tallies.items():
            for number, tally in own.items():
                machine = tally.machine or self._expected.get(name, {}).get(number, {}).get("machine")
                if tally.ended and machine:
                    ends[machine].append(tally.ended)
        for row in (row for rows in steps.values() for row in rows.values()):
            if row["state"] == "done" and row["ended_at"] and not (row["assumed"] or row["end_guessed"]):
                ends[row["machine"]].append(row["ended_at"])
        machines = self._problem.machines.select(["machine", "outside"]).to_pylist()
        return {x["machine"]: sorted(ends[x["machine"]]) for x in machines if not x["outside"]}

    def _likely_times(self, row: Row, tally: Tally, ends: dict[str, list[int]]) -> Row:
        """A step began as planned, but not before its machine was free, and not after its first report."""
        planned = self._expected.get(row["order_id"], {}).get(row["step"], {"start": tally.first})
        own = ends.get(row["machine"], [])
        free = own[: bisect_right(own, tally.first - 1)][-1:]
        return {
            "start": min(max([planned["start"], *free]), tally.first),
            "end": planned.get("end", self._now),
        }

    def _finish_earlier_steps(self, name: str, rows: dict[int, Row], own: dict[int, Tally]) -> None:
        """A step is done once a later one has begun, unless pieces are being sent ahead from it."""
        last = max(own)
        for number, step in self._expected.get(name, {}).items():
            if number < last and number not in rows:
                rows[number] = row = new_row(
                    step | {"order_id": name, "step": number}, "done", from_floor=True
                )
                if (sent := self._sends_ahead(row)) and step["end"] > self._now:
                    heard = min(_whole_minute(min(x.first for n, x in own.items() if n > number)), self._now)
                    row |= {"state": "running", "quantity_done": sent, "heard_at": heard}
                else:
                    self._odd["unreported"].append(f"{name} step {number}")
        for number, row in rows.items():
            if row["state"] == "done":
                continue
            tally, later = own.get(number), [x for n, x in rows.items() if n > number and not x["assumed"]]
            since = tally.last if tally else row["started_at"] or 0
            has_ended = any(
                x["state"] == "done"
                and (x["quantity_counted"] is None or (x["ended_at"] or self._now) >= since)
                for x in later
            )
            has_begun = any((x["started_at"] or self._now) >= since for x in later)
            has_begun = has_begun and not self._sends_ahead(row)
            if (has_ended or (has_begun and not row["quantity_done"])) and (tally or number < last):
                rows[number] = row | {"state": "done", "ended_at": None, "heard_at": None, "from_floor": True}
                self._odd["unreported"].append(f"{name} step {number}")

    @property
    def notes(self) -> list[str]:
        words = {
            "unreported": "Not reported as finished, but taken to be, since a later step has begun: {}.",
            "too many": "More pieces are counted than reached the step, so it counts as done: {}.",
            "no machine": "Reported with no machine and not in the plan, so the machine is a guess: {}.",
        }
        return [text.format(comma_list(sorted(self._odd[x]), 5)) for x, text in words.items() if self._odd[x]]


def _whole_minute(moment: int) -> int:
    """As a run rounds its clock."""
    return int(-(-moment // MINUTE) * MINUTE)


def _extent(row: Row, pieces: int) -> tuple[int, bool]:
    """How far along a step is."""
    is_done, scrap = row["state"] == "done", row["quantity_scrapped"] or 0
    good = row["quantity_counted"] if is_done else row["quantity_done"] or 0
    return (pieces if good is None else min(good + scrap, pieces)), is_done


def _completed(ahead: Row, behind: Row) -> Row:
    """A row, with the real times and the scrap that only the other one knows."""
    row = dict(ahead)
    for time, is_guessed in _TIMES.items():
        is_same_moment = time == "started_at" or behind["state"] == ahead["state"]
        if is_same_moment and behind[time] and not behind[is_guessed] and (not row[time] or row[is_guessed]):
            row[time], row[is_guessed] = behind[time], None
    if row["end_guessed"] and row["ended_at"] < (row["started_at"] or 0):
        row["ended_at"] = None
    if row["quantity_scrapped"] is None and row["quantity_counted"] is None and row["state"] == "done":
        row["quantity_scrapped"] = behind["quantity_scrapped"]
    return row
