"""The result of a solve."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ConfigDict

Reason = Literal["table_size", "due_date", "capacity", "machine_down"]

_TEXT, _NUMBER, _COUNT = pa.string(), pa.float64(), pa.int64()

SCHEMAS: dict[str, pa.Schema] = {
    # A row for each step of each routed order, by order and then by step. Minutes are for the whole
    # lot and count only work that remains; transport is the move to this step. `state` is null, or
    # the step's progress where that holds it on its machine.
    "steps": pa.schema(
        {
            "order_id": _TEXT,
            "part": _TEXT,
            "quantity": _COUNT,
            "step": _COUNT,
            "machine": _TEXT,
            "process_minutes": _NUMBER,
            "setup_minutes": _NUMBER,
            "transport_minutes": _NUMBER,
            "state": _TEXT,
        }
    ),
    # A row for each routed order. `late_minutes` is 0 for one that is on time.
    "orders": pa.schema(
        {"order_id": _TEXT, "total_minutes": _NUMBER, "due_minutes": _NUMBER, "late_minutes": _NUMBER}
    ),
    # A row for each machine. `hour_saves_minutes` estimates what one more hour of it would save.
    "loads": pa.schema(
        {
            "machine": _TEXT,
            "machine_group": _TEXT,
            "load_minutes": _NUMBER,
            "available_minutes": _NUMBER,
            "down": pa.bool_(),
            "hour_saves_minutes": _NUMBER,
        }
    ),
    # Routes that keep the plan valid when swapped in alone, by order and then by rank, from 1.
    "fallbacks": pa.schema(
        {"order_id": _TEXT, "rank": _COUNT, "route": pa.list_(_TEXT), "extra_minutes": _NUMBER}
    ),
}


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Deferral(_Record):
    """An order that the plan leaves out, and why.

    `proven` is true when no plan does without this deferral or one that weighs as much, and false when
    the search found no room in time.
    """

    order_id: str
    reason: Reason
    detail: str
    proven: bool


class Alternative(_Record):
    """Another valid plan, as the routes that differ from the chosen plan's."""

    total_minutes: float
    changes: dict[str, list[str]]


class Snapshot(_Record):
    """Where a search stood at one moment. `total_minutes` is null until it has a plan."""

    seconds: float
    generation: int
    total_minutes: float | None
    lower_bound: float | None
    deferred: int = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """A route for every order that fits, and a reason for every order that does not.

    The tables follow `SCHEMAS`. `lower_bound` is proven for the routed orders. `optima_complete` says
    that the plan and its alternatives are proven to hold every optimal plan. `interrupted` says that the
    search was stopped before its limit. `notes` are sentences for the planner, such as a broken pin.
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
    def bottlenecks(self) -> dict[str, float]:
        """The minutes that one more hour of a machine would save, by estimate, most first."""
        tight = self.loads.filter(pc.greater(self.loads["hour_saves_minutes"], 0))
        tight = tight.sort_by([("hour_saves_minutes", "descending")])
        return dict(zip(tight["machine"].to_pylist(), tight["hour_saves_minutes"].to_pylist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """The plan as the JSON object that the commands print and the HTTP API serves."""
        return {
            "period": self.period,
            "version": self.version,
            "status": self.status,
            "total_minutes": self.total_minutes,
            "lower_bound": self.lower_bound,
            "solve_seconds": self.solve_seconds,
            "routes": dict(self.routes),
            "deferred": [deferral.model_dump() for deferral in self.deferred],
            "late": [{"order_id": order, "late_minutes": minutes} for order, minutes in self.late.items()],
            "alternatives": [alternative.model_dump() for alternative in self.alternatives],
            "optima_complete": self.optima_complete,
            "bottlenecks": [
                {"machine": machine, "hour_saves_minutes": minutes}
                for machine, minutes in self.bottlenecks.items()
            ],
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return (
            f"<Plan {self.period!r}: {self.status}, {self.total_minutes} minutes, "
            f"{len(self.orders)} routed, {len(self.deferred)} deferred>"
        )
