"""Keep the records of orders and steps in step with a running plan. The caller holds the write lock."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, partial

import pyarrow as pa
from sqlalchemy import Connection, select, update

from connectors.store import schema
from connectors.store.backends.base import Database
from connectors.store.queries import order_records, past, reports, versions, whole
from connectors.store.queries.order_records import seconds
from connectors.store.queries.parquet_archive import File
from connectors.store.run_records import PeriodView, SourceInput, StorePosition
from routesel import Plan
from routesel.actuals.outcomes import Outcomes
from routesel.actuals.planned import PlannedOrders, in_seconds
from routesel.actuals.records import OrderRecord
from routesel.actuals.run_times import RunTimes
from routesel.calendar import Calendar
from routesel.replan.outages import effective_time
from routesel.reports import Lot

_s = schema.step_records.c


def orders_digest(plan: Plan, files: Mapping[str, File]) -> str:
    """What is equal for two versions whose orders, due times, routings and deferrals are."""
    folder = whole.folder(set(files), "problem")
    tables = [files[f"{folder}/{name}"].digest for name in ("orders", "order_dates", "parts", "routings")]
    routed = (plan.whole or plan).orders.select(["order_id", "routing"]).to_pydict()
    return hashlib.sha256(repr((tables, routed)).encode()).hexdigest()


class Recording:
    """One publish. It comes after the past is replaced, and before the versions are added."""

    def __init__(
        self, database: Database, connection: Connection, view: PeriodView, source: SourceInput
    ) -> None:
        self._database, self._connection, self._position, self._calendar = (
            database,
            connection,
            view.position,
            source.calendar,
        )
        self._problem, self._source = view.problem.whole or view.problem, source.problem
        self._new = PlannedOrders(self._problem, view.plan.whole or view.plan)
        self._last = versions.newest_running(connection)

    @cached_property
    def _old(self) -> PlannedOrders:
        """The plan in force until now."""
        assert self._last
        ref = versions.find(self._connection, self._last.period, self._last.version)
        problem, plan = versions.problem(self._connection, ref), versions.plan(self._connection, ref)
        return PlannedOrders(problem.whole or problem, plan.whole or plan)

    def record(self, digest: str, changed_past: pa.Table) -> None:
        """`digest` is the new version's `orders_digest`."""
        connection, now = self._connection, self._new.now
        before = seconds(self._last.now_at) if self._last else None
        if before is not None and now < before:  # A period that has ended is planned again.
            return
        starts = (each.start.timestamp() for each in self._calendar.periods.values())
        period_start = None if before is None else min((x for x in starts if before <= x < now), default=None)
        is_same = self._last and self._last.orders_digest == digest and period_start is None
        was, listed = ({}, {}) if is_same else (order_records.in_plan(connection), self._new.listed())
        changed = {lot for lot in was.keys() | listed.keys() if was.get(lot) != listed.get(lot)}
        keys = changed_past.select(Lot._fields).drop_null().to_pydict().values()
        to_settle = changed | {Lot(*key) for key in zip(*keys, strict=True)}

        orders = order_records.load(connection, to_settle if period_start is None else to_settle | set(was))
        stored = set(orders)
        for lot in was if period_start is not None else ():
            self._old.measure_from(orders[lot], period_start or now)
        for lot in changed:
            if new := listed.get(lot):
                self._new.enter(orders.setdefault(lot, OrderRecord(lot, new.period, new.quantity, now)), new)
                continue
            orders[lot].left_at = now
            if orders[lot].ended_at is None:
                self._old.note_route(orders[lot])
            elif lot.order_id in {each.order_id for each in changed if each in listed}:
                to_settle.remove(lot)  # Its name is used again, and its rows in the past may be gone.
        self._settle(orders, to_settle)
        if orders:
            order_records.save(self._database, connection, list(orders.values()), stored)

    def _settle(self, orders: dict[Lot, OrderRecord], lots: set[Lot]) -> None:
        rows, names = defaultdict(list), [lot.order_id for lot in lots]
        for row in in_seconds(past.load(self._connection, names)) if lots else ():
            rows[Lot(row["order_id"], row["first_period"], row["part"])].append(row)
        outcomes, now = Outcomes(self._calendar, self._position.events), self._new.now
        on_lots = partial(reports.load, self._connection, names, self._position.event_seq)
        runs = RunTimes(self._problem, self._source, self._calendar, on_lots)
        for lot in lots:
            is_reported = any(row["state"] == "done" and not row["assumed"] for row in rows[lot])
            if is_reported and lot not in orders:  # It was finished before any running plan had it.
                orders[lot] = OrderRecord(lot, rows[lot][0]["period"], rows[lot][0]["quantity"], now, now)
            if lot in orders:
                outcomes.settle(
                    orders[lot], rows[lot], self._new.routing_of(lot) if is_reported else [], runs
                )


def follow_outages(connection: Connection, position: StorePosition, calendar: Calendar) -> None:
    """Count real minutes again where a breakdown or a repair is reported late, or is undone."""
    undone = {event.takes_back for event in position.pending}
    events = [*position.pending, *(event for event in position.events if event.id in undone)]
    outcomes = Outcomes(calendar, position.events)
    for event in (each for each in events if each.is_of_machine):
        since = schema.timestamp(effective_time(event, calendar))
        query = select(*_s[(*Lot._fields, "step")], _s.started_at, _s.ended_at).where(
            _s.ended_at > since, _s.machine == event.machine, _s.real_minutes.is_not(None)
        )
        for row in connection.execute(query).mappings().all():
            key = dict(row)
            start, end = (seconds(key.pop(name)) or 0 for name in ("started_at", "ended_at"))
            minutes = outcomes.worked(event.machine or "", start, end)
            connection.execute(update(schema.step_records).filter_by(**key).values(real_minutes=minutes))
