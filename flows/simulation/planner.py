"""The way of running a simulated floor that reports to routesel, and follows what it publishes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from math import inf

from connectors import clock
from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from flows.intake import Intake
from flows.monitor import Monitor, current_monitor
from flows.periods.inputs import no_input_warnings
from flows.periods.job import Job, job_for
from flows.periods.running import whole_of
from flows.periods.situation import read_situation
from routesel import Plan
from routesel.calendar import nearest_period
from routesel.calendar.wall_clock import MINUTE, datetime_of, moment_of
from routesel.replan.events import Report
from routesel.replan.policy import Trigger
from routesel.simulation.floor import Floor, Happening
from routesel.simulation.lists import FollowsLists
from routesel.simulation.shop import Shop

_EVENT_TYPES = {
    "started": "step.started",
    "counted": "step.counted",
    "finished": "step.finished",
    "down": "machine.down",
    "repaired": "machine.repaired",
}


class Planner(FollowsLists):
    """`store` is the simulation's own. A run is made `every` so many of the plant's working minutes.

    One is also made at the start of each period, and at once after news that is no report on a step.
    `runs` counts them, and `searches` those in which routesel chose to search.
    """

    def __init__(self, settings: Settings, store: Store, every: float, *, keeps_order: bool = False) -> None:
        super().__init__(keeps_order=keeps_order)
        self.settings, self.store, self._every = settings, store, every * MINUTE
        self.runs = self.searches = 0
        self.title = "Following the plan"
        self._intake = Intake(settings, store)
        self._calendar = self._intake.source.summary().calendar
        self._unlogged: list[Report] = []
        self._next_run = self._next_period = inf
        self._read_on: object = None

    def steer(self, floor: Floor, news: Sequence[Happening]) -> None:
        super().steer(floor, news)
        self._unlogged += map(_report, news)
        if not self.runs:
            self._unlogged += map(_report, _assumed_work(floor.shop))
            self.run(floor, "plan")
        elif floor.now >= self._next_period:
            self.run(floor, "schedule")
        elif any(each.order is None for each in news) or (floor.now >= self._next_run and self._unlogged):
            self.run(floor, "events")
        if floor.now >= self._next_run or self._next_run == inf:
            self._next_run = floor.shop.plant.after(floor.now, self._every)
            floor.wake_at(self._next_run)

    def orders_changed(self, floor: Floor) -> None:
        """Say that the source has been rewritten, as `watch_source` does."""
        self._unlogged.append(Report(type="orders.changed", at=datetime_of(floor.now)))
        self.run(floor, "events")

    def period_at(self, now: datetime) -> str:
        period = nearest_period(self._calendar.periods.values(), now)
        assert period
        return period.name

    def run(self, floor: Floor, trigger: Trigger) -> None:
        """Log what has happened, and let routesel decide what to do about it. That takes no time."""
        now = datetime_of(floor.now)
        current_monitor.get().stage(f"{self.title}. Orders done", len(floor.ends), len(floor.lots))
        with clock.set_to(now), _unwatched():
            job = self._job(trigger, now)
            found = None if job.unchanged else planning.select.fn(job.problem, job.solver, job.start)
            if found and found.interrupted:
                raise KeyboardInterrupt
            if plan := job.to_publish(found):
                planning.validate.fn(job.problem, plan, job.solver)
            result = planning.publish.fn(job, plan, self.store)
        if plan or not self.runs:
            self.follow(floor, plan or self._stored(result.period, result.version))
        self.runs, self.searches = self.runs + 1, self.searches + (found is not None)
        starts = (moment_of(each.start) for each in self._calendar.periods.values())
        self._next_period = min((start for start in starts if start > floor.now), default=inf)
        floor.wake_at(self._next_period)

    def _job(self, trigger: Trigger, now: datetime) -> Job:
        """As under `serve`, reports on steps do not have the source read again each time."""
        reports, self._unlogged = self._unlogged, []
        if reports:
            self._intake.accept_all(reports, [each.at or now for each in reports])
        is_same = trigger == "events" and self._read_on == now.date() and all(x.is_of_step for x in reports)
        self._read_on = now.date()
        at = read_situation(
            self.period_at(now), self.settings, self.store, trigger, now, is_same_source=is_same
        )
        return job_for(at, self.settings, self.store)

    def _stored(self, period: str, version: int) -> Plan:
        return whole_of(self.store, period, version).plan


@contextmanager
def _unwatched() -> Iterator[None]:
    """Hundreds of runs would each show their progress, and repeat the source's warnings."""
    token = current_monitor.set(Monitor())
    try:
        with no_input_warnings():
            yield
    finally:
        current_monitor.reset(token)


def _assumed_work(shop: Shop) -> Iterator[Happening]:
    """The floor begins with what a stored plan assumes to have happened. Its first report would undo that."""
    for order in shop.orders.values():
        for step, row in order.progress.items():
            if row["assumed"]:
                started, ended = (
                    moment_of(row[x]) if row[x] else shop.start for x in ("started_at", "ended_at")
                )
                yield Happening("started", started, row["machine"], order.name, step)
                if row["state"] == "done":
                    yield Happening("finished", ended, row["machine"], order.name, step)
                elif row["quantity_done"]:
                    yield Happening("counted", ended, row["machine"], order.name, step, row["quantity_done"])


def _report(news: Happening) -> Report:
    fields = {"type": _EVENT_TYPES[news.kind], "machine": news.machine, "at": datetime_of(news.at)}
    until = datetime_of(news.until) if news.until else None
    return Report.model_validate(
        fields | {"order_id": news.order, "step": news.step, "good": news.pieces, "until": until}
    )
