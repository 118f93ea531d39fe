"""The demo's made-up plant, from a Thursday to the Monday that was last, with the clock set for each run."""

from collections import Counter
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from connectors import SourceSettings, clock
from connectors.display.needs import tools_of_steps
from connectors.display.times import Times, date_text
from connectors.sources.example_data import plant_tables, write_tables
from connectors.store import Client, Diff, Store, copy_store
from flows.cli.console import say
from flows.config.settings import Settings
from routesel import Plan, Problem
from routesel.calendar.machine_hours import MachineHours
from routesel.calendar.people_hours import PeopleHours
from routesel.calendar.spans import merged, shared, without
from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.replan.events import Event
from routesel.text import count, hours_text

MACHINE, FIXTURE = "5-axis mill", "housing fixture"


class PlantDays:
    """Writes the plant's source. `week` is the period that the Monday begins."""

    def __init__(self, source: Path) -> None:
        zone = SourceSettings().zone
        today = (clock.now() - timedelta(minutes=1)).astimezone(zone).date()

        def at(days_from_monday: int, hour: int, minute: int = 0) -> datetime:
            day = today + timedelta(days=days_from_monday - today.weekday())
            return datetime.combine(day, time(hour, minute), zone)

        self._thursday, self._friday, self._monday = at(-4, 6), at(-3, 10), at(0, 0, 1)
        self._outage = at(1, 6), at(1, 22)
        tables = plant_tables(self._thursday.date())
        self._source, (self._last_week, self.week) = source, tables["periods"]["period"][:2].to_pylist()
        write_tables(tables, source)

    def play(self, settings: Settings, copy: Path) -> None:
        """Run the flows, and leave a `copy` of the first plan. A Prefect server must be within reach."""
        from flows.intake import Intake
        from flows.planning import plan_period
        from flows.replanning import replan

        at, until = self._outage
        outage = Event(type="machine.down", period=self._last_week, machine=MACHINE, at=at, until=until)
        with settings.in_force(), Store(settings.need_store()) as store:
            with clock.set_to(self._thursday):
                plan_period(self._last_week)
            copy_store(settings.need_store(), copy)
            with clock.set_to(self._friday):
                Intake(settings, store).accept(outage)
                replan()
            with clock.set_to(self._monday):
                plan_period(self.week)

    def tell(self, store: Path) -> None:
        with Client(store) as client:
            first, friday, monday = (
                client.plan(self._last_week, 1),
                client.plan(self._last_week),
                client.plan(self.week),
            )
            problem = client.problem(self._last_week, 1)
            announced, turned = client.diff(self._last_week), client.diff(self.week)
        say(f"\nIt has also followed a made-up maker of pumps through a weekend, in {self._source}.\n")
        shop = f"{count(len(first.orders), 'order')} on {count(len(first.loads), 'machine')}"
        shop += f", with {len(problem.people)} people in two shifts"
        say(f"{date_text(self._thursday)}: the first plan", "bold green")
        say(f"  {shop}. Half of the orders are released next week. {_lateness(first)}")
        say(f"  {_waits(problem, first)}")
        say(f"  {_nights(problem, first)}")
        say(f"{date_text(self._friday)}: an outage is announced", "bold green")
        say(f"  The {MACHINE} will be down {Times(first.zone).stretch(*self._outage)}.")
        say(f"  {_changes(announced)} {_lateness(friday)}")
        say(f"{date_text(self._monday)}: a new week begins", "bold green")
        finished = count(len(friday.orders) - len(monday.orders), "order")
        say(f"  {finished} ended last week, going by the plan. The others run on.")
        say(f"  {_changes(turned)} {_lateness(monday)}")


def _lateness(plan: Plan) -> str:
    return f"Late: {len(plan.late) or 'none'}."


def _waits(problem: Problem, plan: Plan) -> str:
    waits, held = Counter(plan.timetable["waited_for"].to_pylist()), len(tools_of_steps(problem, plan))
    fixture = f"{held} take turns with the one {FIXTURE}. Waiting for it: {waits['tool'] or 'none'}."
    return f"Of {len(plan.steps)} steps, {waits['person']} wait for a person. {fixture}"


def _nights(problem: Problem, plan: Plan) -> str:
    """The machine's pieces run from the end of a step's last stint, which is of its setup."""
    stints, times = (x.filter(pc.equal(x["machine"], MACHINE)) for x in (plan.people, plan.timetable))
    hours = MachineHours(problem)
    set_up = {(x["order_id"], x["step"]): moment_of(x["end_at"]) for x in stints.to_pylist()}
    runs = np.array([(set_up[x["order_id"], x["step"]], moment_of(x["end_at"])) for x in times.to_pylist()])
    working = hours.working(problem.machines["machine"].to_pylist().index(MACHINE))
    people = PeopleHours(problem, hours.clock)
    staffed = np.concatenate([np.column_stack(people.shifts(each)) for each in range(len(problem.people))])
    starts, ends = without(shared(merged([runs]), working), staffed)
    alone = hours_text(float((ends - starts).sum()) / MINUTE)
    return f"Once it is set up, the {MACHINE} needs nobody. It runs for {alone} at night."


def _changes(diff: Diff) -> str:
    if not (diff.moved_steps or diff.shifted_steps):
        return "No step changes its machine or its time."
    return f"Steps on another machine: {diff.moved_steps:,}. At another time: {diff.shifted_steps or 0:,}."
