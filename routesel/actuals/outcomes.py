"""What the reported steps of an order come to, against its record.

An order has ended once its last step is reported done and the wait after that is over. It belongs to the
period in which that happened, and an end between two periods belongs to the second. It is on time by the due
time that it had then, so a later edit changes nothing.

A step is as planned if it ended on the machine and the day of the plan that was in force when its period
began, or of the first plan that routed its order. Its real minutes are its machine's working time from the
reported start to the reported end.
"""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cached_property
from math import ceil

import numpy as np

from routesel.actuals.planned import in_seconds, row_on
from routesel.actuals.records import OrderRecord, RunTime, StepRecord, entry_before
from routesel.actuals.run_times import RunTimes
from routesel.calendar import Calendar
from routesel.calendar.spans import without
from routesel.replan.events import Event, not_withdrawn
from routesel.replan.outages import stops_of
from routesel.replan.progress import Row

_MINUTE = 60


class Outcomes:
    """Judges by a calendar, and by the outages among `events`."""

    def __init__(self, calendar: Calendar, events: Sequence[Event]) -> None:
        self._calendar, self._events = calendar, events

    def settle(self, order: OrderRecord, past: Sequence[Row], routing: list[Row], runs: RunTimes) -> None:
        """Set what became of an order and its steps. `past` has its `PAST` rows, by step and in seconds."""
        done = _done_in_full(past, order.quantity)
        for number, step in order.steps.items():
            if number not in done and step.machine:
                order.steps[number] = StepRecord(
                    step.plans, step.last_machine, step.last_start_at, step.last_end_at
                )
        since = min((step.plans[0].since for step in order.steps.values() if step.plans), default=np.inf)
        for number, (row, pieces) in done.items():
            step = order.steps.setdefault(number, StepRecord())
            if self._take_facts(step, row):
                run = (
                    runs.of(order.lot, past, row, pieces, routing) if step.real_minutes is not None else None
                )
                step.run = run or RunTime()
            self._settle_step(step, row, pieces, row_on(routing, number, row["machine"]), since)

        order.ended_at = order.end_guessed = order.good_pieces = order.due_at = order.on_time = None
        last = order.last_step or next((row["step"] for row in past if row["is_last"]), -1)
        if last not in done:
            return
        row, pieces = done[last]
        if on_machine := row_on(routing, last, row["machine"]):
            order.wait_minutes = on_machine["wait_minutes"] or 0.0
        order.ended_at = ended = round(row["ended_at"] + order.wait_minutes * _MINUTE, 3)
        order.end_guessed, order.good_pieces = bool(row["end_guessed"]), row["quantity_counted"]
        # With a yield, more pieces are begun than were ordered, so scrap says nothing of how many are good.
        if order.good_pieces is None and all((x["yield"] or 1) == 1 for x in routing):
            order.good_pieces = max(pieces - (row["quantity_scrapped"] or 0), 0)
        due = entry_before(order.dues, ended + _MINUTE)  # A run rounds its clock up to a minute.
        order.due_at = due.at if due else None
        order.on_time = order.due_at is None or ended <= order.due_at

    def _take_facts(self, step: StepRecord, row: Row) -> bool:
        """Whether they are new. Otherwise, no later edit of the calendar or the routing has a say."""
        guessed = bool(row["start_guessed"]) or row["started_at"] is None, bool(row["end_guessed"])
        facts = row["machine"], row["started_at"], row["ended_at"], *guessed
        if facts == (step.machine, step.started_at, step.ended_at, step.start_guessed, step.end_guessed):
            return False
        step.machine, step.started_at, step.ended_at, step.start_guessed, step.end_guessed = facts
        step.real_minutes = None if any(guessed) else self.worked(*facts[:3])
        return True

    def _settle_step(self, step: StepRecord, row: Row, pieces: int, on_machine: Row, since: float) -> None:
        """`pieces` reached the step, `on_machine` is its routing row, and its order is planned `since`."""
        planned = entry_before(step.plans, row["ended_at"])
        step.planned_machine, step.planned_end_at = (
            (planned.machine, planned.end) if planned else (None, None)
        )
        step.on_planned_machine = step.on_planned_day = None
        if planned or row["ended_at"] > since:  # A step of another routing was planned nowhere.
            step.on_planned_machine = step.planned_machine == step.machine
            if not step.end_guessed:
                step.on_planned_day = bool(planned and self._day(planned.end) == self._day(row["ended_at"]))

        minutes = planned.minutes if planned else None
        is_as_planned = (
            minutes is not None and planned and (planned.machine, planned.pieces) == (step.machine, pieces)
        )
        if on_machine and not is_as_planned:
            batches = ceil(pieces / (on_machine["batch_size"] or 1))
            minutes = round(on_machine["setup_minutes"] + batches * on_machine["process_minutes"], 6)
        elif not is_as_planned and step.planned_minutes is not None:  # From when the plan had the order.
            minutes = step.planned_minutes
        step.planned_minutes = minutes

    def worked(self, machine: str, start: float, end: float) -> float:
        """The minutes that a machine works between two moments: its shifts, less downtime and outages."""
        stops = [(x["start_at"], x["end_at"] or np.inf) for x in self._outages if x["machine"] == machine]
        starts, ends = without(self._calendar.spans(machine, start, end), stops)
        return round(float((ends - starts).sum()) / _MINUTE, 6)

    @cached_property
    def _outages(self) -> list[Row]:
        return in_seconds(stops_of(not_withdrawn(self._events), self._calendar))

    def _day(self, end: float) -> date:
        """An end at midnight belongs to the day that it closes."""
        return datetime.fromtimestamp(end - 1, self._calendar.zone).date()


def _done_in_full(past: Sequence[Row], quantity: int) -> dict[int, tuple[Row, int]]:
    """The steps that are reported done for all that scrap has left, each with the pieces that reached it.

    Pieces that a later step has counted were made, and those that an earlier one lacks were not.
    """
    done, pieces, short = {}, quantity, list[int]()
    for row in past:
        reached, pieces = pieces, max(pieces - (row["quantity_scrapped"] or 0), 0)
        if row["state"] != "done" or row["assumed"] or row["ended_at"] is None:
            continue
        done[row["step"]], counted = (row, reached), row["quantity_counted"]
        if counted is not None and counted >= pieces:
            short = []
        elif counted is not None or short:
            short.append(row["step"])
    return {number: found for number, found in done.items() if number not in short}
