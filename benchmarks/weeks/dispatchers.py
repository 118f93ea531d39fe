"""The ways of running the floor that are compared."""

from collections import defaultdict
from datetime import timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.weeks.floor import Floor, Lot
from benchmarks.weeks.plant import MONDAY, WEEK, WEEKS, Breakdown, Plant, instant, period_of
from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from flows.periods.job import prepare
from routesel.replan.events import Event
from routesel.replan.outages import affected_periods
from routesel.replan.policy import Trigger

LAST_WEEK = WEEKS + 4  # Orders that are still open are made in the weeks after.


class FirstFree:
    """Each lot goes to the machine that will be free first. A machine takes the lot that is due first."""

    moved_steps = None

    def on_news(self, floor: Floor, breakdown: Breakdown | None) -> None:
        for lot in floor.waiting:
            if breakdown and lot.machine == breakdown.machine:
                lot.machine = None

    def machine_for(self, floor: Floor, lot: Lot) -> str | None:
        def free_at(machine: str) -> float:
            work = floor.working.get(machine)
            queue = (
                floor.plant.lots[x.number][x.place][machine] for x in floor.waiting if x.machine == machine
            )
            return max(floor.now, work.end if work else 0, floor.down_until.get(machine, 0)) + sum(queue)

        lots = floor.plant.lots[lot.number][lot.place]
        return lot.machine or min(lots, key=lambda machine: (free_at(machine), lots[machine]))

    def next_lot(self, floor: Floor, machine: str, waiting: list[Lot]) -> Lot | None:
        return min(waiting, key=lambda lot: lot.due)


class Routesel:
    """The floor follows routesel's current plan, which it reads from the store.

    A week is planned on Monday, with what the week before leaves. It is replanned each morning and after
    each breakdown, from the progress that the floor reports. With a timetable a machine keeps to its
    dispatch list, and waits for the next lot on it. Without, it takes the lot that is due first.
    """

    def __init__(self, plant: Plant, folder: Path, solver: dict[str, Any], seconds: float) -> None:
        self._source, self._store = folder / "shop", Store(folder / "plans.db")
        given = {"source": {"path": self._source, "time_zone": "UTC"}, "carry_over": True}
        solver = {"time_limit": 5 * seconds, "threads": 1, "alternatives": 0, "fallbacks": False, **solver}
        self._settings = Settings.model_validate({**given, "solver": solver, "replan_time_limit": seconds})
        self._routes: dict[str, list[str]] = {}
        self._lists: dict[str, list[tuple[str, int]]] | None = None
        self._write_master_data(plant)

    @property
    def moved_steps(self) -> int:
        periods = (each.period for each in self._store.periods())
        return sum(version.moved_steps for period in periods for version in self._store.versions(period))

    def on_news(self, floor: Floor, breakdown: Breakdown | None) -> None:
        period, now = period_of(floor.now), instant(floor.now)
        self._write("progress", self._progress(floor))
        trigger: Trigger = "schedule" if floor.now % WEEK == 0 and not breakdown else "events"
        if breakdown:
            times = {"at": now, "until": instant(breakdown.end), "reported_at": now}
            event = Event(type="machine.down", period=period, machine=breakdown.machine, **times)
            self._store.record_event(event, affected_periods(event, self._calendar))
        elif trigger == "events":
            self._store.record_event(Event(type="orders.changed", period=period, reported_at=now))

        job = prepare(period, self._settings, self._store, trigger, now)
        plan = job.to_publish(
            None if job.unchanged else planning.select.fn(job.problem, job.solver, job.start)
        )
        if plan:
            planning.validate.fn(job.problem, plan, job.solver)
        planning.publish.fn(job, plan, self._store)

        plan, self._calendar = self._store.plan(period), job.source.calendar
        self._routes, self._lists = plan.routes, defaultdict(list) if plan.with_queues else None
        for row in plan.timetable.sort_by("position").to_pylist() if self._lists is not None else ():
            self._lists[row["machine"]].append((row["order_id"], row["step"] // 10 - 1))

    def machine_for(self, floor: Floor, lot: Lot) -> str | None:
        route = self._routes.get(floor.plant.orders[lot.number]["order_id"])
        return route[lot.place] if route else None

    def next_lot(self, floor: Floor, machine: str, waiting: list[Lot]) -> Lot | None:
        if self._lists is None:
            return min(waiting, key=lambda lot: lot.due)
        for order, place in self._lists[machine]:
            lot = floor.lots[int(order.removeprefix("O")) - 1]
            if lot.place <= place:
                return lot if lot in waiting and lot.place == place else None
        return None

    def _progress(self, floor: Floor) -> list[dict[str, Any]]:
        steps = [(lot, place, on, "done", 0) for lot in floor.lots for place, on in enumerate(lot.done_on)]
        steps += [
            (w.lot, w.lot.place, on, "running", floor.pieces_done(w)) for on, w in floor.working.items()
        ]
        steps += [
            (lot, lot.place, lot.stopped_on, "running", lot.pieces_done)
            for lot in floor.waiting
            if lot.stopped_on and floor.is_down(lot.stopped_on)
        ]
        return [
            {
                "period": period_of(floor.plant.orders[lot.number]["release"]),
                "order_id": floor.plant.orders[lot.number]["order_id"],
                **{"step": 10 * (place + 1), "machine": machine, "state": state},
                "quantity_done": pieces if state == "running" else None,
            }
            for lot, place, machine, state, pieces in steps
        ]

    def _write_master_data(self, plant: Plant) -> None:
        self._source.mkdir()
        for name in ("machines", "parts", "routings", "transport"):
            self._write(name, plant.shop.tables[name])
        self._write("shifts", [{"day": "Mon-Fri", "start": "06:00", "end": "22:00"}])
        mondays = [MONDAY + timedelta(weeks=week) for week in range(LAST_WEEK + 1)]
        weeks = range(LAST_WEEK)
        self._write(
            "periods",
            [{"period": period_of(w * WEEK), "start": mondays[w], "end": mondays[w + 1]} for w in weeks],
        )
        self._write(
            "orders",
            [
                {
                    "period": period_of(row["release"]),
                    **{name: row[name] for name in ("order_id", "part", "quantity")},
                    "release_minutes": row["release"] % WEEK,
                    "due_minutes": row["due"] - row["release"] // WEEK * WEEK,
                }
                for row in plant.orders
            ],
        )

    def _write(self, name: str, rows: list[dict[str, Any]]) -> None:
        if rows:
            pq.write_table(pa.Table.from_pylist(rows), self._source / f"{name}.parquet")
