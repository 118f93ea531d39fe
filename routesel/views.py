"""What one period shows of a running plan: the orders that belong to it by then, in its own minutes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar
from routesel.calendar.problem_tables import shifted
from routesel.calendar.wall_clock import WallClock, moment_of
from routesel.columns import TEXT, with_column
from routesel.plan import Alternative, Plan, QueueFigures
from routesel.problem import Problem

_MINUTES = {
    "orders": ("due_minutes", "end_minutes", "safe_end_minutes"),
    "fallbacks": ("end_minutes",),
    "timetable": ("start_minutes", "end_minutes", "ready_minutes"),
    "people": ("start_minutes", "end_minutes"),
}


class View:
    """The view of a period on a whole problem, and on any plan of it.

    An order that names a later period is hidden, unless it has begun or `all_orders` are shown. Of several
    with one name in the source, only the last is shown. `names` gives the shown ones those names.
    """

    def __init__(self, whole: Problem, calendar: Calendar, period: str, *, all_orders: bool = False) -> None:
        self._whole, self._calendar, self._period = whole, calendar, period
        self.offset = 0.0
        self.names = {name: name for name in whole.orders["order_id"].to_pylist()}
        self._is_whole = True
        if whole.is_running_plan:
            dates = calendar.periods[period]
            self.offset = round(float(WallClock(whole).minutes([moment_of(dates.start)])[0]), 9)
            every, self.names = self.names, self.names if all_orders else self._shown(dates.start.timestamp())
            is_own_period = whole.period == period and whole.clock["start_at"][0].as_py() == dates.start
            self._is_whole = is_own_period and self.names == every
        self._hides = len(self.names) < len(whole.orders)

    def _shown(self, start: float) -> dict[str, str]:
        whole, starts = self._whole, {name: x.start.timestamp() for name, x in self._calendar.periods.items()}
        begun = set(
            whole.progress["order_id"].filter(pc.not_equal(whole.progress["state"], "pinned")).to_pylist()
        )
        continued = whole.carried.filter(pc.equal(whole.carried["fate"], "carried")).select(
            ["order_id", "period"]
        )
        early = set(zip(*continued.to_pydict().values(), strict=True))
        orders = whole.orders.select(["order_id", "listed_as", "listed_period"]).to_pydict().values()
        by_name: dict[str, str] = {}
        for name, listed_as, period in sorted(
            zip(*orders, strict=True), key=lambda x: starts.get(x[2], -math.inf)
        ):
            listed_as = listed_as or name
            if starts.get(period, -math.inf) <= start or (
                (name in begun or (listed_as, period) in early) and listed_as not in by_name
            ):
                by_name[listed_as] = name
        return {name: listed_as for listed_as, name in by_name.items()}

    def problem(self) -> Problem:
        whole = self._whole
        if self._is_whole:
            return whole
        dates, clock = self._calendar.periods[self._period], WallClock(whole)
        tables = {
            name: self._rows(getattr(whole, name))
            for name in ("orders", "progress", "current", "current_people", "order_dates", "decisions")
        }
        tables["used_stock"] = self._renamed(whole.used_stock)  # What other orders took is gone all the same.
        after = [
            [self.names[x] for x in own if x in self.names] if own else None
            for own in tables["orders"]["after"].to_pylist()
        ]
        tables["orders"] = with_column(tables["orders"], "after", after)
        row = whole.clock.to_pylist()[0] | {"start_at": dates.start, "end_at": dates.end}
        row["end_minutes"] = float(clock.minutes([moment_of(dates.end)])[0])
        shown = replace(whole, **tables, clock=pa.Table.from_pylist([row], whole.clock.schema))
        shown = replace(shown, machines=with_column(whole.machines, "available_minutes", self._available()))
        return replace(shifted(shown, self.offset), period=self._period, whole=whole)

    def plan(self, whole: Plan) -> Plan:
        if self._is_whole:
            return whole
        tables = {name: self._rows(getattr(whole, name)) for name in ("steps", *_MINUTES)}
        for name, columns in _MINUTES.items():
            for column in columns:
                tables[name] = with_column(
                    tables[name], column, pc.round(pc.subtract(tables[name][column], self.offset), 9)
                )
        steps, orders = tables["steps"], tables["orders"]
        machine = pc.index_in(steps["machine"], whole.loads["machine"].combine_chunks()).to_numpy()
        work = steps["process_minutes"].to_numpy() + steps["setup_minutes"].to_numpy()
        loads = with_column(
            whole.loads, "load_minutes", np.bincount(machine, work, len(whole.loads)).round(6)
        )

        late = orders["late_minutes"].to_numpy()
        figures = QueueFigures(
            late_orders=int(np.count_nonzero(late)),
            weighted_late_minutes=round(math.fsum(late * orders["priority"].to_numpy()), 6),
            end_minutes=orders["end_minutes"].to_numpy().max(initial=0),
        )
        deferred = [
            x.model_copy(update={"order_id": self.names[x.order_id]})
            for x in whole.deferred
            if x.order_id in self.names
        ]
        total = (
            round(math.fsum(orders["total_minutes"].to_pylist()), 6) if self._hides else whole.total_minutes
        )
        # The bound holds for any plan in which the hidden orders take no more minutes than they do here.
        bound = whole.lower_bound and max(round(whole.lower_bound - whole.total_minutes + total, 6), 0)
        status = "feasible" if whole.status == "partial" else whole.status
        others = (self._alternative(each, whole, total, figures) for each in whole.alternatives)
        return replace(
            whole,
            **tables,
            period=self._period,
            status="partial" if deferred or late.any() else status,
            total_minutes=total,
            lower_bound=bound,
            loads=with_column(loads, "available_minutes", self._available()),
            deferred=tuple(deferred),
            alternatives=tuple(filter(None, others)),
            with_queues=figures,
            notes=(*whole.notes, *self._notes(whole, len(orders), figures, len(deferred))),
            whole=whole,
        )

    def _notes(self, whole: Plan, routed: int, figures: QueueFigures, deferred: int) -> list[str]:
        if not self._hides:
            return []
        hidden, late = len(self._whole.orders) - routed - deferred, len(whole.late) - figures.late_orders
        trouble = f" Of those, {late:,} would be late and {len(whole.deferred) - deferred:,} deferred."
        has_trouble = late or len(whole.deferred) > deferred
        note = f"The timetable goes round the work of other periods' orders, {hidden:,} in all."
        return [note + trouble if has_trouble else note]

    def _available(self) -> Any:
        """Each machine's minutes from now until the period's end."""
        whole, machines = self._whole, self._whole.machines
        if whole.period == self._period or not whole.now_at:
            return machines["available_minutes"]
        since, until = (self._calendar.periods[name].end for name in (whole.period, self._period))
        more = self._calendar.minutes_of(machines["machine"].to_pylist(), since, until)
        return pc.add(machines["available_minutes"], np.maximum(more, 0))

    def _rows(self, table: pa.Table) -> pa.Table:
        table = self._renamed(table)
        return table.filter(table["order_id"].is_valid())

    def _renamed(self, table: pa.Table) -> pa.Table:
        """An order that is not shown has no name."""
        row = pc.index_in(table["order_id"], pa.array(self.names, TEXT))
        return with_column(table, "order_id", pa.array(self.names.values(), TEXT).take(row))

    def _alternative(
        self, other: Alternative, whole: Plan, total: float, shown: QueueFigures
    ) -> Alternative | None:
        """None where it takes another route for a hidden order."""
        if not other.changes.keys() <= self.names.keys():
            return None
        assert other.with_queues and whole.with_queues

        def renamed(by_order: Mapping[str, Any]) -> dict[str, Any]:
            return {self.names[name]: value for name, value in by_order.items() if name in self.names}

        times = {
            name: [(start - self.offset, end - self.offset) for start, end in spans]
            for name, spans in renamed(other.timetable).items()
        }
        figures = {
            name: max(getattr(shown, name) + value - getattr(whole.with_queues, name), 0)
            for name, value in other.with_queues
        }
        return Alternative(
            total_minutes=round(total + other.total_minutes - whole.total_minutes, 6),
            changes=renamed(other.changes),
            routings=renamed(other.routings),
            timetable=times,
            with_queues=QueueFigures(**figures),
            instants=renamed(other.instants),
        )
