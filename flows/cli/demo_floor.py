"""The demo's morning of reports: a copy of the made-up plant, on the last working morning that is over."""

import random
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from connectors import SourceSettings, clock
from connectors.display.times import date_text
from connectors.store import Client, Store
from flows.cli.console import say
from flows.cli.print_actuals import print_actuals
from flows.config.settings import Settings
from routesel import Plan
from routesel.calendar import nearest_period
from routesel.replan.events import Report
from routesel.text import count

_FIRST_HOUR, _HOURS_OF_RUNS = 6, (8, 10, 12)
_SPREAD = 1 / 3
_ROWS = 5


def reports_of_floor(plan: Plan, until: datetime, counts: int, rng: random.Random) -> list[Report]:
    """What a floor reports that keeps the plan's order of work, and takes up to a third more or less time.

    About so many `counts` lie between the starts and the ends.
    """
    rows = (
        step | timed for step, timed in zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)
    )
    free: dict[tuple[str, str], datetime] = defaultdict(lambda: datetime.min.replace(tzinfo=UTC))
    lots = []
    for row in sorted((x for x in rows if x["state"] != "done"), key=lambda x: x["start_at"]):
        needs = [(kind, row[kind]) for kind in ("machine", "order_id")][row["position"] is None :]
        start = max(row["start_at"], *(free[each] for each in needs))
        work = timedelta(minutes=row["process_minutes"] + row["setup_minutes"])
        end = start + (row["end_at"] - row["start_at"]) + work * rng.uniform(-_SPREAD, _SPREAD)
        free |= dict.fromkeys(needs, end)
        if start < min(until, end):
            lots.append((row, start, end, max(start, end - work)))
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
            reports = reports_of_floor(store.plan(self.period), self._runs[-1], 40, random.Random(1))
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
