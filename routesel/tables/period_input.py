"""One period's checked input: its totals, its limits, and the `Problem` that it makes."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Calendar, Period
from routesel.calendar.problem_tables import with_calendar
from routesel.calendar.spans import as_seconds
from routesel.columns import table_of, with_column
from routesel.problem import SCHEMAS, Problem
from routesel.tables import limits
from routesel.tables.calendar_reach import Demand, calendar_reach, with_needs
from routesel.tables.faulty.problem_rows import with_faulty_orders
from routesel.tables.faulty.set_aside import SetAside
from routesel.tables.order_work import OrderWork
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.read.changeovers import Changeovers
from routesel.tables.read.machines import Machines
from routesel.tables.read.needs import Needs
from routesel.tables.read.orders import Orders, order_dates
from routesel.tables.read.parts import Parts
from routesel.tables.read.routings import Routings
from routesel.tables.read.transport import Trips
from routesel.tables.resources import Resources


@dataclass(frozen=True)
class PeriodInput:
    """A period with no faults. `routings` and `trips` hold only what its orders need."""

    period: str
    dates: Period | None
    machines: Machines
    parts: Parts
    routings: Routings
    routing_names: Names
    orders: Orders
    available: Floats
    from_shifts: Mask
    trips: Trips | None
    progress: pa.Table
    changeovers: Changeovers | None
    calendar: Calendar
    carried: pa.Table = field(default_factory=SCHEMAS["carried"].empty_table)
    routing_dates: Floats | None = None
    resources: Resources | None = None
    set_aside: SetAside | None = None

    @cached_property
    def needs(self) -> Needs | None:
        """What each candidate needs besides its machine."""
        return self.resources.needs.of(self.routings) if self.resources else None

    @cached_property
    def ordered(self) -> Mask:
        """The parts that have an order."""
        return np.bincount(self.orders.part, minlength=len(self.parts)) > 0

    @cached_property
    def usable_minutes(self) -> Floats:
        """The available minutes of the plant's own machines that the orders can use."""
        used = np.bincount(self.routings.machine, minlength=len(self.machines)) > 0
        return self.available[used & ~self.machines.outside]

    @cached_property
    def _work(self) -> OrderWork:
        return OrderWork(self.routings, self.orders)

    @property
    def most_pieces(self) -> Floats:
        """The most pieces that each order starts with."""
        return self._work.most_pieces

    @cached_property
    def steps(self) -> Ints:
        """How many steps each order has, in its longest routing."""
        return self._work.steps(np.maximum)

    @cached_property
    def trip_counts(self) -> Floats:
        """How many trips each order makes along its whole route, at most."""
        per_trip = self.parts.table.numbers["trip_quantity"][self.orders.part]
        return np.asarray((self.steps - 1) * np.nan_to_num(np.ceil(self._work.most_pieces / per_trip), nan=1))

    def minutes(self, pick: np.ufunc) -> tuple[Floats, Floats]:
        """The least or the most process and setup time that each order takes on the plant's own machines."""
        return self._work.minutes(pick, ~self.machines.outside[self.routings.machine])

    @cached_property
    def _longest_changeover(self) -> float:
        return float(self.changeovers.minutes.max(initial=0)) if self.changeovers else 0.0

    @cached_property
    def _slowest(self) -> Floats:
        """The most minutes that each order can take."""
        longest_trip = self.trips.possible_minutes.max(initial=0) if self.trips else 0
        between = longest_trip * self.trip_counts + self._longest_changeover * self.steps
        waits = self._work.total(np.maximum, np.nan_to_num(self.routings.wait))
        return np.asarray(np.add(*self._work.minutes(np.maximum)) + between + waits)

    def _demand(self, problem: Problem) -> Demand:
        rows, orders = self.routings, self.orders
        lots, pieces = (np.bincount(orders.part, x, len(self.parts)) for x in (None, self._work.most_pieces))
        batches = pieces[rows.part] / np.nan_to_num(rows.batch_size, nan=1)
        batches += lots[rows.part] * (rows.batch_size > 1)
        work = lots[rows.part] * (rows.setup + self._longest_changeover) + batches * rows.process
        own_work = np.where(self.machines.outside[rows.machine], 0.0, work)
        candidates = np.bincount(rows.step_of)[rows.step_of]
        times = np.nan_to_num(np.append(orders.due, orders.release))
        reported = np.concatenate([as_seconds(self.progress[x]) for x in ("started_at", "ended_at")])
        demand = Demand(
            load=np.bincount(rows.machine, own_work, len(self.machines)).astype(float),
            even_load=np.bincount(rows.machine, own_work / candidates, len(self.machines)).astype(float),
            longest=orders.links.longest_chain(self._slowest),
            steps=int(orders.links.longest_chain(self.steps)),
            earliest_due=times.min(initial=0),
            latest_time=times.max(initial=0),
            earliest_report=np.fmin.reduce(reported, initial=np.inf),
            last_delivery=np.fmax.reduce(as_seconds(problem.supplies["arrives_at"]), initial=-np.inf),
        )
        if self.resources and self.needs:
            return with_needs(demand, self.calendar, self.resources, self.needs, rows, lots[rows.part], work)
        return demand

    def check_limits(self) -> None:
        """Report a period that is too large for the solver's memory or its integers."""
        table = self.orders.table
        if (choices := np.bincount(self.routings.part)[self.orders.part].sum()) > limits.CHOICES:
            message = (
                f"the steps of period {self.period!r} have {choices:,} candidate machines in all; the limit "
                f"is {limits.CHOICES:,}. Split the period."
            )
            table.findings.fault("orders", "limit", table.raw.origin, message)
            return
        cause = (
            f"needs over {limits.NUMBER:,.0f} pieces at its first step, the limit. Check its part's yields."
        )
        table.fault(self._work.most_pieces > limits.NUMBER, "order_id", "limit", cause)
        slowest = self._slowest
        if slowest.sum() > limits.TOTAL_MINUTES:
            cause = (
                f"could take {slowest.max():,.0f} minutes, and all orders {slowest.sum():,.0f}; the limit is "
                f"{limits.TOTAL_MINUTES:,.0f}. Check its quantity and times. For a machine that cannot do a "
                "step, write - and not a huge time."
            )
            table.fault(np.arange(len(slowest)) == np.argmax(slowest), "order_id", "limit", cause)

    def to_problem(self) -> Problem:
        """The same as clean Arrow tables, with the orders that are set aside."""
        problem = self._sound_problem()
        return (
            with_faulty_orders(problem, self.set_aside, self.calendar, self.dates)
            if self.set_aside
            else problem
        )

    def _sound_problem(self) -> Problem:
        machines, parts, rows, orders = self.machines, self.parts, self.routings, self.orders
        machine, part = machines.names.to_arrow(), parts.names.to_arrow()
        most, own = machines.table.numbers, parts.table.numbers
        machine_limits = machines.length, machines.width, most["max_height"], most["max_weight"]
        measures = parts.length, parts.width, own["height"], own["weight"], own["trip_quantity"]
        steps = part.take(rows.part), rows.step, machine.take(rows.machine), rows.process, rows.setup
        order_id = orders.table.names["order_id"].to_arrow()
        listed_as = parts.table.names["part"].to_arrow()
        is_open = orders.table.names["period"].codes < 0
        columns = {
            "machines": [
                machine,
                pc.coalesce(machines.groups.to_arrow(), machines.listed.to_arrow()),
                *map(_nullable, machine_limits),
                _nullable(self.available),
                np.zeros(len(machine), bool),
                self.from_shifts,
                machines.outside,
            ],
            "parts": [
                part.filter(self.ordered),
                *(_nullable(each[self.ordered]) for each in measures),
                parts.table.names["family"].take(self.ordered).to_arrow(),
                pc.if_else(pc.equal(listed_as, part), None, listed_as).filter(self.ordered),
            ],
            "routings": [
                *steps,
                self._routing_name(rows.routing),
                *map(_nullable, (rows.batch_size, rows.wait, rows.share_good)),
                pa.array(rows.withdrawn, mask=~rows.withdrawn),
            ],
            "orders": [
                order_id,
                part.take(orders.part),
                orders.quantity,
                _nullable(orders.due),
                orders.priority,
                _nullable(orders.release),
                self._routing_name(orders.routing),
                orders.links.to_arrow(order_id),
                pa.array(is_open, mask=~is_open),
            ],
        }
        if self.trips:
            source, target, only, minutes = self.trips.rows
            only = part.take(pa.array(only, mask=only < 0))
            columns["transport"] = [machine.take(source), machine.take(target), only, minutes]
        tables = {name: table_of(SCHEMAS[name], arrays) for name, arrays in columns.items()}
        tables["routings"] = with_column(tables["routings"], "spread", _nullable(rows.spread))
        if only_for := parts.table.names.get("order_id"):
            tables["parts"] = with_column(tables["parts"], "order_id", only_for.take(self.ordered).to_arrow())
            one_off = pa.array(rows.one_off, mask=~rows.one_off)
            tables["routings"] = with_column(tables["routings"], "one_off", one_off)
        if self.changeovers:
            tables["changeovers"] = self.changeovers.to_arrow(machines, parts, self.ordered)
        problem = Problem(self.period, progress=self.progress, carried=self.carried, **tables)
        if self.resources and self.needs:
            problem = self.resources.added_to(problem, self.needs, parts, self.ordered, self.dates)
        if self.dates is None:
            return problem
        problem = replace(problem, order_dates=order_dates(orders.table, self.calendar, self.dates))
        reach = calendar_reach(self.calendar, self.dates, self._demand(problem))
        return with_calendar(problem, self.calendar, self.dates, *reach)

    def _routing_name(self, routing: Ints) -> pa.Array:
        return self.routing_names.to_arrow().take(pa.array(routing, mask=routing < 0))


def _nullable(values: Floats) -> pa.Array:
    if np.isnan(values).all():
        return pa.nulls(len(values), pa.float64())
    return pa.array(np.nan_to_num(values), mask=np.isnan(values))
