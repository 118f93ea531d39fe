"""What each machine's screen shows of the running plan."""

import threading
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors import clock
from connectors.display.next_lots import NextLots
from connectors.display.people import attendants
from connectors.display.times import Times, date_text
from connectors.display.waits import resource_wait
from connectors.display.whereabouts import Whereabouts
from connectors.store import NotFoundError
from connectors.store.display_client import DisplayClient
from connectors.store.queries.in_force import InForce
from routesel.replan.events import Event
from routesel.text import did_you_mean

Row = dict[str, Any]
_EVENT_FIELDS = {"id", "type", "machine", "order_id", "step", "good", "scrap", "event_id", "at"}


class MachineLists:
    """All screens share one reading of a version, so a look costs one small query. Threads may share it."""

    def __init__(self, client: DisplayClient) -> None:
        self._client, self._lock = client, threading.Lock()
        self._last: tuple[InForce, _Lots] | None = None

    def machines(self) -> list[Row]:
        _, lots = self._read()
        now = clock.now().timestamp()
        return [
            {"name": name, "group": group, "is_down": lots.is_down(name, now), **lots.summary(name)}
            for name, group in lots.groups.items()
        ]

    def of_machine(self, machine: str, limit: int) -> Row:
        """Its first lots, and the events that the screen has to lay over them. Times are in milliseconds."""
        plan, lots = self._read()
        if machine not in lots.groups:
            raise NotFoundError(f"The plan has no machine {machine!r}.{did_you_mean(machine, lots.groups)}")
        now, queue = clock.now().timestamp(), lots.queue(machine)
        pending, reported = _pending_at(machine, plan, lots)
        rows = dict.fromkeys([*queue[:limit], *reported])
        advice = lots.advice(machine, now)
        first = next(iter(plan.pending.values()), None)
        return {
            "period": plan.period,
            "version": plan.version,
            "zone": lots.zone,
            "now": round(now * 1000),
            "behind_since": round(first.reported_at.timestamp() * 1000)
            if first and first.reported_at
            else None,
            "has_failed": plan.failure is not None,
            "is_down": lots.is_down(machine, now),
            "lots": lots.deferred_at_work(machine)
            + [lots.lot(row, now) | advice.get(row, {}) for row in rows],
            "more": len(set(queue[limit:]).difference(reported)),
            "pending": [event.model_dump(mode="json", include=_EVENT_FIELDS) for event in pending],
        }

    def of_order(self, order: str) -> list[Row]:
        """The steps of an order, on whichever machine."""
        _, lots = self._read()
        if order in lots.deferred:
            raise NotFoundError(f"{order} is deferred, so the plan has no steps for it.")
        if not (rows := lots.rows_of(order)):
            raise NotFoundError(f"The plan has no order {order!r}.{did_you_mean(order, lots.names[:5000])}")
        return [lots.lot(row, clock.now().timestamp()) for row in rows]

    def _read(self) -> tuple[InForce, "_Lots"]:
        with self._lock:
            last = self._last
            plan = self._client.in_force(last[0] if last else None)
            self._last = plan, last[1] if last and last[0].tables is plan.tables else _Lots(plan)
            return self._last


def _pending_at(machine: str, plan: InForce, lots: "_Lots") -> tuple[list[Event], list[int]]:
    """The pending events of a machine or of its lots, with every undo, and the rows that they report on."""
    events, rows = [], []
    for event in plan.pending.values():
        if event.event_id or (event.machine == machine and event.is_of_machine):
            events.append(event)
        elif event.is_of_step:
            row = lots.row_of(event)
            if event.machine == machine or (row is not None and lots.machine[row] == machine):
                events.append(event)
                rows += [] if row is None else [row]
    return events, rows


class _Begun(NamedTuple):
    machine: str
    good: int
    scrap: int


class _Lots:
    """One version's steps by their rows. An order goes by its name in the source, as reports do."""

    def __init__(self, plan: InForce) -> None:
        tables = plan.tables
        steps, times, orders = tables["plan/steps"], tables["plan/timetable"], tables["problem/orders"]
        self.zone: str = tables["problem/clock"]["zone"][0].as_py()
        self._times = Times(self.zone)
        self.groups: dict[str, str | None] = _by_key(tables["problem/machines"], "machine", "machine_group")
        self._whereabouts = Whereabouts(steps, times, orders, tables["problem/clock"])
        self._steps = steps.select(
            ["order_id", "part", "quantity", "step", "state", "pieces_left"]
        ).to_pydict()
        self.machine: list[str] = steps["machine"].to_pylist()
        self._assumed, self._starts = times["assumed"].to_pylist(), times["start_at"].combine_chunks()
        self._waits = times.select(["waited_for", "waited_for_name"]).to_pydict()
        self._stints = tables["plan/people"]
        self._who: dict[str, dict[tuple[str, int], str]] = {}
        self._late = _by_key(tables["plan/orders"], "order_id", "late_minutes")
        self._outages = [x for x in tables["problem/stops"].to_pylist() if x["kind"] == "outage"]

        # Until its period begins, a report would be taken for the earlier order of the same name.
        renamed = orders.filter(orders["listed_as"].is_valid()).to_pylist()
        self._later = {x["order_id"] for x in renamed if x["is_later"]}
        self._listed_as = {x["order_id"]: x["listed_as"] for x in renamed if not x["is_later"]}
        self._known_as = {listed: name for name, listed in self._listed_as.items()}
        self._next_lots = NextLots(steps, times, self._whereabouts, self._listed_as)

        columns = ["order_id", "step", "machine", "quantity_done", "quantity_scrapped", "state", "assumed"]
        self._begun = {
            (order, step): _Begun(machine, good or 0, scrap or 0)
            for order, step, machine, good, scrap, state, assumed in zip(
                *tables["problem/progress"].select(columns).to_pydict().values(), strict=True
            )
            if state in ("running", "interrupted") and not assumed
        }
        unplanned = pc.invert(
            pc.is_in(orders["order_id"], tables["plan/orders"]["order_id"].combine_chunks())
        )
        parts = _by_key(tables["problem/parts"], "part", "listed_as")
        self.deferred = {
            x["order_id"]: x | {"part": parts.get(x["part"]) or x["part"]}
            for x in orders.filter(unplanned).select(["order_id", "part", "quantity"]).to_pylist()
        }
        self._rows, self._queues = defaultdict(list), defaultdict(list)
        for row, order in enumerate(self._steps["order_id"]):
            self._rows[order].append(row)
        for row in np.argsort(times["position"].to_numpy(), kind="stable").tolist():
            if self._steps["state"][row] != "done":
                self._queues[self.machine[row]].append(row)

    @property
    def names(self) -> list[str]:
        return [self._listed_as.get(name, name) for name in self._rows]

    def queue(self, machine: str) -> list[int]:
        return self._queues.get(machine, [])

    def rows_of(self, order: str) -> list[int]:
        return self._rows.get(self._known_as.get(order, order), [])

    def row_of(self, event: Event) -> int | None:
        return next(
            (x for x in self.rows_of(event.order_id or "") if self._steps["step"][x] == event.step), None
        )

    def is_down(self, machine: str, now: float) -> bool:
        return any(
            x["start_at"].timestamp() <= now and (x["end_at"] is None or now < x["end_at"].timestamp())
            for x in self._outages
            if x["machine"] == machine
        )

    def summary(self, machine: str) -> Row:
        states = [
            *map(self._state, self.queue(machine)),
            *(x["state"] for x in self.deferred_at_work(machine)),
        ]
        return {"lots": len(states), "is_at_work": "running" in states}

    def lot(self, row: int, now: float) -> Row:
        order, step, quantity, left = (
            self._steps[x][row] for x in ("order_id", "step", "quantity", "pieces_left")
        )
        _, good, scrap = self._begun.get((order, step), (None, 0, 0))
        place, state = self._whereabouts.of(row, now), self._state(row)
        then = self.machine[row + 1] if row != self._rows[order][-1] else None
        return {
            "order_id": self._listed_as.get(order, order),
            "step": step,
            "machine": self.machine[row],
            "part": self._steps["part"][row],
            "state": state,
            "pieces": quantity
            if left is None or state == "done" or self._assumed[row]
            else left + good + scrap,
            "good": good,
            "scrap": scrap,
            "start": date_text(self._times.local(self._starts[row].as_py())),
            "is_late": self._late[order] > 0,
            "where": place.words,
            "has_arrived": place.has_arrived,
            "who": self._attendants(self.machine[row]).get((order, step)),
            "waits_for": resource_wait(self._waits["waited_for"][row], self._waits["waited_for_name"][row]),
            "then": then,
            "down": [name for name in (self.machine[row], then) if name and self.is_down(name, now)],
            "takes_reports": order not in self._later,
        }

    def advice(self, machine: str, now: float) -> dict[int, Row]:
        """By row, what to do if that lot is not there. It names the lot `instead`."""

        def key(row: int) -> Row:
            order = self._steps["order_id"][row]
            return {"order_id": self._listed_as.get(order, order), "step": self._steps["step"][row]}

        return {
            row: {"advice": each._asdict() | {"instead": None if each.instead is None else key(each.instead)}}
            for row, each in self._next_lots.of_machine(machine, now).items()
        }

    def deferred_at_work(self, machine: str) -> list[Row]:
        """A breakdown elsewhere can defer an order whose lot must still be counted and finished here."""
        return [
            {
                "order_id": self._listed_as.get(order, order),
                "step": step,
                "part": self.deferred[order]["part"],
                "state": "running",
                "pieces": self.deferred[order]["quantity"],
                "is_deferred": True,
                **begun._asdict(),
            }
            for (order, step), begun in self._begun.items()
            if begun.machine == machine and order in self.deferred
        ]

    def _attendants(self, machine: str) -> dict[tuple[str, int], str]:
        if machine not in self._who:
            self._who[machine] = attendants(self._stints.filter(pc.equal(self._stints["machine"], machine)))
        return self._who[machine]

    def _state(self, row: int) -> str:
        """What is only assumed to have begun can still be started."""
        state = self._steps["state"][row]
        return state if state in ("running", "done") and not self._assumed[row] else "waiting"


def _by_key(table: pa.Table, key: str, value: str) -> dict[str, Any]:
    return dict(zip(table[key].to_pylist(), table[value].to_pylist(), strict=True))
