"""Play a plant's own open orders under the plan and under the rules. Its source and store are only read."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from math import inf
from pathlib import Path
from statistics import fmean

from pydantic import BaseModel, SecretStr

from connectors import clock, read_calendar
from connectors.sources.stamps import database_checksum, file_stamps
from connectors.store import Store, copy_store
from flows.config.settings import Settings
from flows.monitor import compile_first, current_monitor
from flows.periods.job import prepare
from flows.periods.running import newest
from flows.simulation.planner import Planner
from routesel import InputError
from routesel.calendar import nearest_period
from routesel.calendar.wall_clock import datetime_of, moment_of
from routesel.encoding.faulty_orders import notes_on_faulty_orders
from routesel.problem import without_faulty_orders
from routesel.simulation.floor import Floor
from routesel.simulation.future import Future
from routesel.simulation.not_played import not_played
from routesel.simulation.outcome import Outcome, outcome_of
from routesel.simulation.rules import RULES, TITLES
from routesel.simulation.shop import DAY, Shop
from routesel.simulation.verdict import verdict
from routesel.text import comma_list, count

PLAN = "plan"
USUAL_SPREAD = 0.3


class WayResult(BaseModel):
    """Means over the seeds."""

    way: str
    title: str
    on_time: float
    late_orders: float
    late_orders_by_seed: list[int]
    unfinished_orders: float
    weighted_late_minutes: float
    machining_minutes: float
    changed_places: float | None


class Comparison(BaseModel):
    """`orders` are those that count. `end` is the last moment that any way reached."""

    start: datetime
    end: datetime
    orders: int
    seeds: int
    real_spread: float
    ways: list[WayResult]
    verdict: str
    notes: list[str]


class Simulation:
    """It starts now, and lasts until the orders are done, or for so many `days`.

    Times scatter by `real_spread`, or else by the solver's `spread`.
    """

    def __init__(
        self, settings: Settings, every: float, days: float | None, real_spread: float | None
    ) -> None:
        self._every, self._notes = every, list[str]()
        self._stamps, now = _source_state(settings), clock.now()
        self._calendar = read_calendar(settings.need_source())
        period = nearest_period(self._calendar.periods.values(), now)
        if not settings.solver.queues:
            raise InputError("A simulation follows a timetable. Pass --queues, or set queues under [solver].")
        if period is None:
            raise InputError(
                "A simulation runs on the wall clock. Give the source a periods table with dates."
            )
        if period.has_ended(now):
            raise InputError(
                f"The periods table ends on {period.end:%Y-%m-%d}. Add periods, or pass an earlier --now."
            )
        self._settings = self._with_assumptions(settings)
        self._real_spread = self._settings.solver.spread if real_spread is None else real_spread
        self._stored_at = self._store_to_copy(now)
        with self._own_store() as (own, store):
            job = prepare(period.name, own, store, "plan", now)
        self._shop = Shop(without_faulty_orders(job.problem))
        self._times_vary = any(
            self._real_spread if x is None else x for x in job.problem.routings["spread"].to_pylist()
        )
        self._last_moment = max(moment_of(each.end) for each in self._calendar.periods.values()) - 60e6
        self._until = min(self._last_moment, self._shop.start + days * DAY if days else inf)
        self._due_by = self._until if days else inf
        self._check_orders()
        self._notes += [*not_played(self._shop), *job.problem.warnings["text"].to_pylist(), *job.input_notes]
        self._notes += notes_on_faulty_orders(job.problem)

    def compare(self, seeds: int) -> Comparison:
        """After Ctrl-C, the seeds that are complete count."""
        compile_first(True, self._shop.problem)
        seeds, played, notes = seeds if self._times_vary else 1, [], []
        try:
            for seed in range(seeds):
                played.append(self._play(self._settings.solver.seed + seed, f"Seed {seed + 1} of {seeds}"))
        except KeyboardInterrupt:
            if not played:
                raise
            notes.append(f"It was interrupted after {len(played)} of {count(seeds, 'seed')}.")
        end = max(ended for _, ended in played)
        if end >= self._last_moment:
            notes.append(
                "The periods table ended before the orders did. Those that were not done count as late."
            )
        if _source_state(self._settings) != self._stamps:
            notes.append(
                "The source changed meanwhile, which the plan saw and the floor did not. Run it on a copy."
            )
        outcomes = {way: [own[way] for own, _ in played] for way in played[0][0]}
        return Comparison(
            start=datetime_of(self._shop.start).astimezone(self._calendar.zone),
            end=datetime_of(end).astimezone(self._calendar.zone).replace(microsecond=0),
            orders=outcomes[PLAN][0].orders,
            seeds=len(played),
            real_spread=self._real_spread,
            ways=[_result(way, own) for way, own in outcomes.items()],
            verdict=verdict(
                outcomes[PLAN], {TITLES[x]: outcomes[x] for x in RULES}, is_exact=not self._times_vary
            ),
            notes=[*notes, *self._how_it_was_played(), *self._notes],
        )

    def _play(self, seed: int, title: str) -> tuple[dict[str, Outcome], float]:
        """Each way's outcome, and when the last ended."""
        floors = {way: Floor(self._shop, Future(seed, self._real_spread)) for way in (PLAN, *RULES)}
        with self._own_store() as (settings, store):
            planner = Planner(settings, store, self._every, keeps_order=not self._times_vary)
            planner.title = f"{title}, following the plan"
            floors[PLAN].run(planner, self._until)
        current_monitor.get().stage(f"{title}, following the rules")
        for way, rule in RULES.items():
            floors[way].run(rule, self._until)
        ended = self._due_by if self._due_by < inf else max(floor.last_work for floor in floors.values())
        outcomes = {way: outcome_of(floor, self._due_by, ended) for way, floor in floors.items()}
        outcomes[PLAN] = outcomes[PLAN]._replace(changed_places=planner.changed_places)
        return outcomes, ended

    def _with_assumptions(self, settings: Settings) -> Settings:
        if not settings.carry_over:
            self._notes.append("The plan runs on from period to period, as with carry_over = true.")
        if "spread" not in settings.solver.model_fields_set:
            self._notes.append(
                f"No spread is set, so {USUAL_SPREAD} is assumed. Pass --spread to give your own."
            )
            settings = settings.with_solver({"spread": USUAL_SPREAD})
        return settings.model_copy(update={"carry_over": True})

    def _store_to_copy(self, now: datetime) -> str | None:
        """The plant's own, if it has a running plan that has not passed `now`."""
        if self._settings.store is None:
            return None
        with Store(self._settings.need_store()) as store:
            version = newest(store.current_versions())
        if version is None or version.now_at is None:
            return None
        if (version.now_at - now).total_seconds() > 60:
            self._notes.append("The stored plan begins after this start, so the store's events do not count.")
            return None
        self._notes.append(
            f"It goes on from a copy of the store, at version {version.version} of {version.period}."
        )
        return self._settings.need_store()

    @contextmanager
    def _own_store(self) -> Iterator[tuple[Settings, Store]]:
        with tempfile.TemporaryDirectory(prefix="routesel-simulate-") as folder:
            path = str(Path(folder) / "plans.db")
            if self._stored_at:
                copy_store(self._stored_at, path)
            with Store(path) as store:
                yield self._settings.model_copy(update={"store": SecretStr(path)}), store

    def _check_orders(self) -> None:
        rows = self._shop.problem.orders.select(["order_id", "listed_as"]).to_pylist()
        if repeated := [x["listed_as"] for x in rows if x["listed_as"] not in (None, x["order_id"])]:
            raise InputError(
                f"Several periods have an order named {comma_list(list(dict.fromkeys(repeated)), 3)}, and "
                "the floor's reports could not tell them apart. Give each order a name of its own."
            )
        floor = Floor(self._shop, Future(0, 0))
        if all(name in floor.ends for name in self._shop.orders):
            raise InputError("The source has no open order, so there is nothing to play.")
        if not outcome_of(floor, self._due_by).orders:
            lack = "is due within those days. Give more --days" if self._due_by < inf else "has a due date"
            raise InputError(f"No open order {lack}.")

    def _how_it_was_played(self) -> list[str]:
        own = self._shop.problem.routings["spread"]
        scatter = f"Process times scatter by {self._real_spread:.0%} round the routings'"
        scatter += ", or by their own spread." if own.null_count < len(own) else "."
        notes = [
            scatter if self._times_vary else "With a spread of 0 no time varies, so one seed is played.",
            "No new order comes, no machine breaks down and nobody falls ill.",
            f"The plan hears the floor's reports every {self._every:g} working minutes, which is less "
            "kind to it than serve. A search takes no time on the floor.",
        ]
        if self._due_by < inf:
            notes.append(
                "Only the orders that are due by the end count. Machining is what was done until then."
            )
        return notes


def _result(way: str, outcomes: list[Outcome]) -> WayResult:
    late = [each.late_orders for each in outcomes]
    return WayResult(
        way=way,
        title=TITLES.get(way, "The plan"),
        on_time=1 - fmean(late) / outcomes[0].orders,
        late_orders=fmean(late),
        late_orders_by_seed=late,
        unfinished_orders=fmean(each.unfinished for each in outcomes),
        weighted_late_minutes=fmean(each.weighted_late_minutes for each in outcomes),
        machining_minutes=fmean(each.machining_minutes for each in outcomes),
        changed_places=fmean(each.changed_places or 0 for each in outcomes) if way == PLAN else None,
    )


def _source_state(settings: Settings) -> object:
    source = settings.need_source()
    return file_stamps(source), database_checksum(source)
