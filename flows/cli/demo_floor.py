"""The demo's morning of reports: a copy of the made-up plant, on the last working morning that is over."""

import random
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from connectors import SourceSettings, clock
from connectors.display.needs import tools_of_steps
from connectors.display.times import date_text
from connectors.store import Client, Store
from flows.cli.console import say
from flows.cli.demo_pace import work_of, worked_times
from flows.cli.print_actuals import print_actuals
from flows.config.settings import Settings
from routesel import Plan, Problem
from routesel.calendar import nearest_period
from routesel.replan.events import Report
from routesel.text import count

_FIRST_HOUR, _HOURS_OF_RUNS = 6, (8, 10, 12)
_ROWS = 5


def reports_of_floor(
    plan: Plan, until: datetime, counts: int, rng: random.Random, problem: Problem | None = None
) -> list[Report]:
    """What a floor reports that keeps the plan's order of work, and takes up to a third more or less time.

    About so many `counts` lie between the starts and the ends. With the `problem`, steps wait for tools too.
    """
    lots = [
        (row, start, end, max(start, end - work_of(row)))
        for row, start, end in worked_times(plan, tools_of_steps(problem, plan) if problem else {}, rng)
        if start < min(until, end)
    ]
    pieces = sum(row["pieces_left"] for row, _, end, _ in lots if end < until) or 1
    reports: list[dict[str, Any]] = []
    for row, start, end, first_piece in lots:
        own: list[dict[str, Any]] = [{"type": "step.finished", "at": end}]
        if row["state"] is None or row["assumed"]:
            own.append({"type": "step.started", "at": start})
        if row["assumed"] and (made := row["quantity"] - row["pieces_left"]):
            own.append({"type": "step.counted", "good": made, "at": min(first_piece, until)})
        counted = [piece for piece in range(1, row["pieces_left"]) if rng.random() < counts / pieces]
        for before, piece in pairwise([0, *counted]):
            at = first_piece + (end - first_piece) * piece / row["pieces_left"]
            own.append({"type": "step.counted", "good": piece - before, "at": at})
        reports += [each | {name: row[name] for name in ("order_id", "step", "machine")} for each in own]
    return [Report(**each) for each in sorted(reports, key=lambda x: x["at"]) if each["at"] <= until]


class FloorMorning:
    """`period` is the morning's, once it has been played."""

    def __init__(self) -> None:
        zone = SourceSettings().zone
        day = (clock.now() - timedelta(hours=_HOURS_OF_RUNS[-1], minutes=1)).astimezone(zone).date()
        day -= timedelta(days=max(day.weekday() - 4, 0))
        self._start, *self._runs = (
            datetime.combine(day, time(x), zone) for x in (_FIRST_HOUR, *_HOURS_OF_RUNS)
        )
        self.period = ""
        self._told: list[tuple[datetime, int, int]] = []

    def play(self, settings: Settings) -> None:
        """Run the flows on a store that has the plant's first plan. A Prefect server must be within reach."""
        from flows.intake import Intake
        from flows.planning import plan_period
        from flows.replanning import replan

        with settings.in_force(), Store(settings.need_store()) as store:
            intake = Intake(settings, store)
            dates = nearest_period(intake.source.summary().calendar.periods.values(), self._start)
            assert dates
            self.period = dates.name
            with clock.set_to(self._start):
                plan_period(self.period)
            plan, problem = store.plan(self.period), store.problem(self.period)
            reports = reports_of_floor(plan, self._runs[-1], 40, random.Random(1), problem)
            for now in self._runs:
                sent = [each for each in reports if each.at and each.at <= now]
                reports = reports[len(sent) :]
                with clock.set_to(now):
                    intake.accept_all(sent)
                    replan()
                self._told.append((now, len(sent), store.current_version(self.period)))

    def tell(self, store: Path) -> None:
        say(f"\nIn a copy of that plant, in {store.parent}, the floor has reported for a morning.\n")
        with Client(store) as client:
            for now, reports, version in self._told:
                diff, late = (
                    client.diff(self.period, to_version=version),
                    client.version(self.period, version).late_orders,
                )
                kept, lists = len(diff.kept_lists), len(diff.kept_lists) + len(diff.changed_lists)
                say(f"{date_text(now)}: {count(reports, 'report')} of starts, counts and ends", "bold green")
                say(f"  {kept} of {lists} machines keep their next five lots. Late: {late or 'none'}.")
            say("")
            print_actuals(client.actuals(self.period), _ROWS)
