"""The result of a solve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ConfigDict

from routesel.columns import COUNT, FLAG, INSTANT, NUMBER, TEXT, add_missing_columns
from routesel.plant_time import iso_times

Reason = Literal[
    "table_size", "due_date", "capacity", "machine_down", "skill", "tool", "material", "unbroken", "fault"
]

Wait = Literal[
    "lot",
    "release",
    "component",
    "order",
    "shift",
    "downtime",
    "outage",
    "person",
    "tool",
    "material",
    "stretch",
    "pieces",
    "pin",
]

SAFE_CHANCE = 0.9
"""An order's safe end holds with this chance. One whose due date has a lower chance is at risk."""

INPUT_WARNING = "Input warning: "
"""How a plan's note begins when it repeats a warning about the input."""


def with_warnings(notes: Iterable[str], warnings: Iterable[str]) -> tuple[str, ...]:
    """A plan's notes, with these warnings about the input in place of any that they had."""
    own = (text for text in notes if not text.startswith(INPUT_WARNING))
    return (*own, *(INPUT_WARNING + text for text in warnings))


SCHEMAS: dict[str, pa.Schema] = {
    # A row for each step of each routed order, by order and then by step. Minutes are for the whole
    # lot and count only work that remains; transport is the move to this step. `state` is null, or
    # the step's progress where that holds it on its machine. `pieces_left` are those that it has yet to make.
    "steps": pa.schema(
        {
            "order_id": TEXT,
            "part": TEXT,
            "quantity": COUNT,
            "step": COUNT,
            "machine": TEXT,
            "process_minutes": NUMBER,
            "setup_minutes": NUMBER,
            "transport_minutes": NUMBER,
            "state": TEXT,
            "pieces_left": COUNT,
        }
    ),
    # A row for each routed order. `late_minutes` is 0 for one that is on time. `routing` is the name of the
    # whole routing that it takes, if that has one. `end_minutes`, `end_at` and `late_reason` need queues, and
    # the instants need dates. With queues, `least_late_minutes` is how late it would be in an empty shop.
    # The other columns need a spread. They are the `chance` of being on time, the mean of the minutes late,
    # the end that the order makes 9 times in 10, and the machine that it waits for longest when it is late.
    "orders": pa.schema(
        {
            "order_id": TEXT,
            "total_minutes": NUMBER,
            "due_minutes": NUMBER,
            "late_minutes": NUMBER,
            "priority": NUMBER,
            "routing": TEXT,
            "end_minutes": NUMBER,
            "due_at": INSTANT,
            "end_at": INSTANT,
            "late_reason": TEXT,
            "least_late_minutes": NUMBER,
            "chance": NUMBER,
            "expected_late_minutes": NUMBER,
            "safe_end_minutes": NUMBER,
            "safe_end_at": INSTANT,
            "threatened_by": TEXT,
        }
    ),
    # A row for each machine. `hour_saves_minutes` estimates what one more hour of it would save. With queues,
    # `causes_late_minutes` is the part of the weighted lateness that comes from waiting for it.
    "loads": pa.schema(
        {
            "machine": TEXT,
            "machine_group": TEXT,
            "load_minutes": NUMBER,
            "available_minutes": NUMBER,
            "down": FLAG,
            "hour_saves_minutes": NUMBER,
            "causes_late_minutes": NUMBER,
        }
    ),
    # Routes that keep the plan valid when swapped in alone, by order and then by rank, from 1. With
    # queues, the end is where the order would end if it took the route through the timetable's free gaps.
    "fallbacks": pa.schema(
        {
            "order_id": TEXT,
            "rank": COUNT,
            "route": pa.list_(TEXT),
            "extra_minutes": NUMBER,
            "routing": TEXT,
            "end_minutes": NUMBER,
            "end_at": INSTANT,
            "late_minutes": NUMBER,
        }
    ),
    # With queues, a row for each row of `steps`; otherwise empty. `position` is the step's place in its
    # machine's queue, from 1. The instants need dates. A step is ready once its lot is at its machine.
    # `waited_for` is what held its start up, as `Wait` lists them, and `waited_for_name` names that order or
    # outage, or the skill, tool or material. A `stretch` is one that is long enough for an unbroken step, and
    # `pieces` are those that the step before still has to send. An `assumed` step is done or running only
    # because an earlier timetable said so. With a spread, a free machine should wait for a lot that will be
    # there within `worth_waiting_minutes`, and otherwise take the first of its list that has arrived.
    "timetable": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "position": COUNT,
            "start_minutes": NUMBER,
            "end_minutes": NUMBER,
            "start_at": INSTANT,
            "end_at": INSTANT,
            "ready_minutes": NUMBER,
            "ready_at": INSTANT,
            "waited_for": TEXT,
            "waited_for_name": TEXT,
            "assumed": FLAG,
            "worth_waiting_minutes": NUMBER,
        }
    ),
    # A row for each *stint*: a stretch in which one person attends the `setup` or the `run` of a step without
    # a pause. They follow the rows of `steps`, and then time. `attention` is the share of the person.
    "people": pa.schema(
        {
            "order_id": TEXT,
            "step": COUNT,
            "machine": TEXT,
            "person": TEXT,
            "phase": TEXT,
            "skill": TEXT,
            "attention": NUMBER,
            "start_minutes": NUMBER,
            "end_minutes": NUMBER,
            "start_at": INSTANT,
            "end_at": INSTANT,
        }
    ),
}


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Deferral(_Record):
    """An order that the plan leaves out, and why.

    `proven` is true when no plan does without this deferral or one that weighs as much, and false when
    the search found no room in time. The reason `fault` is one in the source's rows, which `detail` gives.
    """

    order_id: str
    reason: Reason
    detail: str
    proven: bool


class QueueFigures(_Record):
    """How a timetable does: its late orders, the sum of priority times minutes late, and its last end."""

    late_orders: int
    weighted_late_minutes: float
    end_minutes: float


class Backlog(_Record):
    """Some `machines`, or so many `people` with some `skills`, that have more work than hours.

    `work_minutes` are due by a time, which is null for now. That is `minutes` more than they have until then.
    It is worked off when their last late lot is done. The instants need dates.
    """

    machines: list[str] = []
    skills: list[str] = []
    people: int = 0
    minutes: float
    work_minutes: float
    due_by_minutes: float | None
    due_by: datetime | None
    worked_off_minutes: float
    worked_off: datetime | None


class Alternative(_Record):
    """Another valid plan, as the routes that differ from the chosen plan's.

    `routings` names the whole routing of each changed order, where that has a name. With queues, `timetable`
    holds the start and end minutes of each step, for the orders whose route or times differ. `instants` has
    the same on the wall clock, for those orders with a step outside the plant's shifts.
    """

    total_minutes: float
    changes: dict[str, list[str]]
    routings: dict[str, str] = {}
    timetable: dict[str, list[tuple[float, float]]] = {}
    with_queues: QueueFigures | None = None
    instants: dict[str, list[tuple[datetime, datetime]]] = {}

    def to_dict(self) -> dict[str, Any]:
        """The alternative as it stands in a plan's JSON."""
        entry: dict[str, Any] = {"total_minutes": self.total_minutes, "changes": self.changes}
        if self.routings:
            entry["routings"] = self.routings
        if self.with_queues:
            entry["with_queues"] = self.with_queues.model_dump()
            entry["timetable"] = {
                order: [{"start_minutes": start, "end_minutes": end} for start, end in times]
                for order, times in self.timetable.items()
            }
        return entry


class Snapshot(_Record):
    """Where a search stood at one moment. `total_minutes` is null until it has a plan."""

    seconds: float
    generation: int
    total_minutes: float | None
    lower_bound: float | None
    deferred: int = 0
    weighted_late_minutes: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """A route for every order that fits, and a reason for every order that does not.

    The tables follow `SCHEMAS`. `lower_bound` is proven for the routed orders. `optima_complete` says
    that the plan and its alternatives are proven to hold every optimal plan. `interrupted` says that the
    search was stopped before its limit. `notes` are sentences for the planner, such as a broken pin.
    `with_queues` is set when the plan has a timetable. `zone` names the time zone of its instants.
    A store sets `version`, and for the current one the `unhandled_events` and the last run's `failure`.
    Where a period shows only a part of a running plan, `whole` is all of it. `backlog` has the worst first.
    """

    period: str
    status: Literal["optimal", "feasible", "partial"]
    total_minutes: float
    lower_bound: float | None
    solve_seconds: float
    steps: pa.Table
    orders: pa.Table
    loads: pa.Table
    fallbacks: pa.Table = field(default_factory=SCHEMAS["fallbacks"].empty_table)
    deferred: tuple[Deferral, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    optima_complete: bool = False
    interrupted: bool = False
    convergence: tuple[Snapshot, ...] = ()
    notes: tuple[str, ...] = ()
    version: int | None = None
    timetable: pa.Table = field(default_factory=SCHEMAS["timetable"].empty_table)
    people: pa.Table = field(default_factory=SCHEMAS["people"].empty_table)
    with_queues: QueueFigures | None = None
    zone: str | None = None
    unhandled_events: int = 0
    failure: dict[str, Any] | None = None
    whole: "Plan | None" = None
    backlog: tuple[Backlog, ...] = ()

    def __post_init__(self) -> None:
        add_missing_columns(self, SCHEMAS)

    @cached_property
    def routes(self) -> dict[str, list[str]]:
        """Each routed order's machines, in the order of its steps."""
        routes: dict[str, list[str]] = {}
        for order, machine in zip(
            self.steps["order_id"].to_pylist(), self.steps["machine"].to_pylist(), strict=True
        ):
            routes.setdefault(order, []).append(machine)
        return routes

    @property
    def gap(self) -> float | None:
        """The most that any plan could save on these orders, as a share of this plan's total."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.total_minutes if self.total_minutes else 0.0

    @property
    def late(self) -> dict[str, float]:
        """The minutes by which each late order misses its due date."""
        # A mask, not an expression: those run on Arrow's threads, which can abort a process that is exiting.
        late = self.orders.filter(pc.greater(self.orders["late_minutes"], 0))
        return dict(zip(late["order_id"].to_pylist(), late["late_minutes"].to_pylist(), strict=True))

    @property
    def chances(self) -> dict[str, float]:
        """With a spread, each routed order's chance of being on time, from 0 to 1."""
        return self._by_order("chance")

    @property
    def at_risk(self) -> dict[str, float]:
        """The chances under 0.9 of the orders that are on time by the plan, the lowest first."""
        orders = self.orders
        low = orders.filter(
            pc.and_(pc.less(orders["chance"], SAFE_CHANCE), pc.equal(orders["late_minutes"], 0))
        ).sort_by([("chance", "ascending"), ("due_minutes", "ascending")])
        return dict(zip(low["order_id"].to_pylist(), low["chance"].to_pylist(), strict=True))

    @property
    def bottlenecks(self) -> dict[str, float]:
        """The minutes that one more hour of a machine would save, by estimate, most first.

        Where a timetable has late orders, these are the machines that cause the lateness, the worst first.
        """
        column = "causes_late_minutes" if self.with_queues and self.late else "hour_saves_minutes"
        tight = self.loads.filter(pc.greater(self.loads[column], 0)).sort_by([(column, "descending")])
        return dict(zip(tight["machine"].to_pylist(), tight["hour_saves_minutes"].to_pylist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """The plan as the JSON object that the commands print and the HTTP API serves."""
        answer: dict[str, Any] = {
            "period": self.period,
            "version": self.version,
            "status": self.status,
            "total_minutes": self.total_minutes,
            "lower_bound": self.lower_bound,
            "solve_seconds": self.solve_seconds,
            "routes": dict(self.routes),
            "deferred": [deferral.model_dump() for deferral in self.deferred],
            "late": [{"order_id": order, "late_minutes": minutes} for order, minutes in self.late.items()],
            "alternatives": [alternative.to_dict() for alternative in self.alternatives],
            "optima_complete": self.optima_complete,
            "bottlenecks": [
                {"machine": machine, "hour_saves_minutes": minutes}
                for machine, minutes in self.bottlenecks.items()
            ],
            "notes": list(self.notes),
            "unhandled_events": self.unhandled_events,
            "failure": self.failure,
        }
        if routings := self._by_order("routing"):
            answer["routings"] = routings
        if chances := self.chances:
            threats = self._by_order("threatened_by")
            answer["chances"] = chances
            answer["safe_ends"] = self._safe_ends()
            answer["at_risk"] = [
                {"order_id": order, "chance": chance, "threatened_by": threats.get(order)}
                for order, chance in self.at_risk.items()
            ]
        if self.backlog:
            answer["backlog"] = [each.model_dump(mode="json") for each in self.backlog]
        if self.with_queues:
            reasons = self._by_order("late_reason")
            for late in answer["late"]:
                late["reason"] = reasons.get(late["order_id"])
            machines = self.loads["machine"].to_pylist()
            caused = dict(zip(machines, self.loads["causes_late_minutes"].to_pylist(), strict=True))
            for bottleneck in answer["bottlenecks"]:
                bottleneck["causes_late_minutes"] = caused[bottleneck["machine"]]
            answer |= {"timetable": self._times(), "with_queues": self.with_queues.model_dump()}
        return answer

    def _by_order(self, column: str) -> dict[str, Any]:
        """The values of a column of `orders` that are not null."""
        rows = self.orders.filter(self.orders[column].is_valid())
        return dict(zip(rows["order_id"].to_pylist(), rows[column].to_pylist(), strict=True))

    def _safe_ends(self) -> dict[str, dict[str, Any]]:
        columns = {"end_minutes": self.orders["safe_end_minutes"].to_pylist()}
        if self.zone:
            columns["end"] = iso_times(self.orders["safe_end_at"], self.zone).to_pylist()
        rows = zip(self.orders["order_id"].to_pylist(), *columns.values(), strict=True)
        return {order: dict(zip(columns, values, strict=True)) for order, *values in rows}

    def _times(self) -> dict[str, list[dict[str, Any]]]:
        """Each order's start and end, step for step, and who attends if anyone is planned."""
        stints: dict[tuple[str, int], list[dict[str, Any]]] = {}
        for key, entry in self._entries(self.people, "person", "phase"):
            stints.setdefault(key, []).append(entry)
        times: dict[str, list[dict[str, Any]]] = {}
        for key, entry in self._entries(self.timetable):
            times.setdefault(key[0], []).append(entry | {"people": stints.get(key, [])} if stints else entry)
        return times

    def _entries(self, table: pa.Table, *names: str) -> Iterator[tuple[tuple[str, int], dict[str, Any]]]:
        """Each row's order and step, and some of its columns with its times."""
        columns = {name: table[name].to_pylist() for name in (*names, "start_minutes", "end_minutes")}
        if self.zone:
            columns["start"] = iso_times(table["start_at"], self.zone).to_pylist()
            columns["end"] = iso_times(table["end_at"], self.zone).to_pylist()
        for order, step, *values in zip(
            table["order_id"].to_pylist(), table["step"].to_pylist(), *columns.values(), strict=True
        ):
            yield (order, step), dict(zip(columns, values, strict=True))

    def __repr__(self) -> str:
        return (
            f"<Plan {self.period!r}: {self.status}, {self.total_minutes} minutes, "
            f"{len(self.orders)} routed, {len(self.deferred)} deferred>"
        )
