"""From a timetable's arrays back to tables in minutes and dates."""

import math
from datetime import datetime

import numpy as np
import pyarrow as pa

from routesel.calendar.wall_clock import datetime_of
from routesel.columns import table_of, with_column
from routesel.encoding import ticks
from routesel.encoding.decode import Decoder, tidy
from routesel.encoding.routing_index import numbers
from routesel.encoding.step_states import StepState, sets_up
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.late_reasons import Lateness
from routesel.encoding.timetable.outlook import Outlook, order_columns, step_columns
from routesel.encoding.timetable.resource_waits import ResourceWaits
from routesel.encoding.timetable.resources import ResourceEncoding
from routesel.encoding.timetable.stints import stints_table
from routesel.encoding.timetable.times import Times, as_minutes, late_minutes
from routesel.encoding.timetable.waits import Waits
from routesel.errors import InputError
from routesel.kernels.model import Assignment, Floats, Ints, Records, concatenated_ranges, restrict
from routesel.kernels.timetable.model import NONE
from routesel.plan import SCHEMAS, Alternative, QueueFigures


class TimetableDecoder:
    """The tables of a plan with queues. Its steps are the model's that are routed and not skipped."""

    def __init__(
        self,
        timetable: TimetableEncoding,
        times: Times,
        alone: Ints,
        resources: ResourceEncoding | None = None,
    ) -> None:
        """`alone` holds the earliest tick at which each order could end in an empty shop."""
        encoding, model = timetable.routes, timetable.model
        self._timetable, self._problem, self._clock = timetable, timetable.problem, timetable.clock
        self._encoding, self._model, self._times = encoding, model, times
        is_routed = times.assignment[model.orders["first"]] != NONE
        self._routed, routed_steps = np.flatnonzero(is_routed), np.flatnonzero(times.assignment != NONE)
        self.routed_model = restrict(encoding.model, is_routed)
        self.routes: Assignment = self._renumbered(times.assignment[routed_steps])
        self._decoder = Decoder(encoding, self.routed_model, self.routes)
        self._steps = routed_steps[self._decoder.kept]
        self._order_of = model.steps["order"][self._steps]
        self._machine = encoding.model.options["machine"][times.assignment[self._steps]]
        self._process, self._setup, self._transport = self._step_minutes(times)[:, self._steps]
        self.total_minutes = round(math.fsum(self._process + self._setup + self._transport), 6)
        self._refuse_work_past_the_calendar()
        held_up = (
            ResourceWaits(timetable, resources, times, times.booked) if resources and times.booked else None
        )
        self._waits = Waits(timetable, times, held_up)
        self._lateness = Lateness(timetable, times, self._waits, alone, held_up)

    def _refuse_work_past_the_calendar(self) -> None:
        ends, limit = self._times.order_end_at[self._routed], self._clock.known_until
        if (ends > limit).any():
            name = self._problem.orders["order_id"][
                self._routed[np.argmin(np.where(ends > limit, ends, np.inf))]
            ]
            raise InputError(
                f"Order {name.as_py()!r} would end after {self._clock.describe(limit)}, which is as far as "
                "the calendar reaches. Check its quantity and times, and the shifts of its machines."
            )

    def _minutes(self, moments: Floats) -> pa.Array:
        return pa.array(tidy(self._clock.minutes(moments)), mask=np.isnan(moments))

    def _renumbered(self, options: Assignment) -> Assignment:
        """Options as `routed_model` numbers them."""
        return np.searchsorted(self.routed_model.options["source"], options).astype(np.int32)

    def _step_minutes(self, times: Times) -> Floats:
        """Each step's process, setup and transport. A changeover replaces the routing's setup."""
        routed = times.assignment != NONE
        minutes = np.zeros((3, len(routed)))
        minutes[:, routed] = self._encoding.step_minutes(times.assignment[routed].astype(np.int64))
        options, chosen = self._model.options, times.assignment[routed]
        setup = times.works[routed] - options["process"][chosen]
        changed = setup != options["first_setup"][chosen]
        minutes[1, np.flatnonzero(routed)[changed]] = setup[changed] / ticks.PER_MINUTE
        return minutes

    def steps(self) -> pa.Table:
        return with_column(self._decoder.steps(), "setup_minutes", tidy(self._setup))

    def timetable(self, steps: pa.Table, outlook: Outlook | None) -> pa.Table:
        times, rows, state = self._times, self._steps, self._encoding.step_states.state[self._steps]
        ready = np.where(sets_up(state), times.ready_at[rows], np.nan)
        moments = {"start": times.start_at[rows], "end": times.end_at[rows], "ready": ready}
        is_assumed = self._encoding.progress.is_assumed[
            self._encoding.options.choice_step[times.assignment[rows]]
        ]
        return table_of(
            SCHEMAS["timetable"],
            [*steps.select(["order_id", "step", "machine"]).columns, self._positions()],
            **{f"{name}_minutes": self._minutes(each) for name, each in moments.items()},
            **{f"{name}_at": self._clock.instants(each) for name, each in moments.items()},
            waited_for=self._waits.kinds(rows),
            waited_for_name=self._waits.names(rows),
            assumed=is_assumed & ~sets_up(state),
            **(step_columns(outlook, rows, sets_up(state)) if outlook else {}),
        )

    def people(self, steps: pa.Table) -> pa.Table:
        if not self._times.booked:
            return SCHEMAS["people"].empty_table()
        return stints_table(self._timetable, self._times.booked.pattern, self._steps, steps)

    def _positions(self) -> Ints:
        """Each step's place at its machine: first those that are done, then those that run, then the rest."""
        times, steps = self._times, self._steps
        state = self._encoding.step_states.state[steps]
        is_queued = self._model.machines["queued"][self._machine] & (state != StepState.DONE)
        place = np.where(is_queued, times.places[steps], times.start_at[steps])
        by = np.lexsort((place, state != StepState.DONE, self._machine))
        position = np.zeros(len(steps), np.int64)
        position[by] = np.arange(len(by)) - np.searchsorted(self._machine[by], self._machine[by]) + 1
        return position

    def orders(self, outlook: Outlook | None) -> pa.Table:
        routed, clock, lateness = self._routed, self._clock, self._lateness
        minutes = np.bincount(
            self._order_of, self._process + self._setup + self._transport, len(self._model.orders)
        )
        due, end = clock.due_minutes()[routed], self._times.order_end_at[routed]
        table = self._decoder.orders()
        columns = {
            "total_minutes": tidy(minutes[routed].astype(float)),
            "due_minutes": pa.array(due, mask=np.isnan(due)),
            "late_minutes": lateness.minutes[routed],
            "end_minutes": self._minutes(end),
            "due_at": clock.instants(clock.due_times(ending=True)[routed]),
            "end_at": clock.instants(end),
            "late_reason": lateness.reasons().take(routed),
            "least_late_minutes": lateness.least_minutes[routed],
        }
        columns |= (
            order_columns(self._timetable, outlook, routed, end, lateness.minutes[routed]) if outlook else {}
        )
        for name, values in columns.items():
            table = with_column(table, name, values)
        return table

    def loads(self, prices: Floats) -> pa.Table:
        machines = self._problem.machines
        load = np.bincount(self._machine, self._process + self._setup, len(machines)).astype(float)
        table = with_column(self._decoder.loads(prices), "load_minutes", np.round(load, 6))
        table = with_column(table, "available_minutes", machines["available_minutes"])
        return with_column(table, "causes_late_minutes", np.round(self._lateness.by_machine(), 1))

    def figures(self, times: Times) -> QueueFigures:
        ends = times.order_end_at[self._routed]
        late = late_minutes(self._timetable, self._routed, ends)
        weighted = math.fsum(late * numbers(self._problem.orders, "priority")[self._routed])
        return QueueFigures(
            late_orders=int(np.count_nonzero(late)),
            weighted_late_minutes=round(weighted, 6),
            end_minutes=float(tidy(self._clock.minutes(ends)).max(initial=0)),
        )

    def fallbacks(self, found: Records, options: Assignment) -> pa.Table:
        """`found` are by order and rank, and their routes lie in `options`."""
        found = found[self._timetable.axis.ends(found["end"]) <= self._clock.known_until]
        order, orders = found["order"], self._model.orders
        lengths = (orders["end"] - orders["first"])[order]
        routes = self._renumbered(options[concatenated_ranges(found["first"], lengths)])
        starts, end = np.cumsum(lengths) - lengths, self._timetable.axis.ends(found["end"])
        return table_of(
            SCHEMAS["fallbacks"],
            order_id=self._problem.orders["order_id"].take(order),
            rank=np.arange(len(order)) - np.searchsorted(order, order) + 1,
            route=self._decoder.routes(routes, starts),
            extra_minutes=as_minutes(found["ticks"]),
            routing=self._decoder.routing_names(routes[starts]),
            end_minutes=self._minutes(end),
            end_at=self._clock.instants(end),
            late_minutes=late_minutes(self._timetable, order, end),
        )

    def alternative(self, other: Times) -> Alternative | None:
        """Another timetable of the same orders, as its changes from this one. None past the calendar."""
        times, routed, clock = self._times, self._times.routed, self._clock
        if (other.order_end_at[self._routed] > clock.known_until).any():
            return None
        (changes,) = self._decoder.alternatives([self._renumbered(other.assignment[routed])])
        differs = (other.assignment != times.assignment) | (other.start_at != times.start_at)
        differs |= other.end_at != times.end_at
        order_of = self._model.steps["order"]
        shown = routed & ~self._encoding.skips[other.assignment]
        steps = np.flatnonzero(shown & np.isin(order_of, order_of[differs & routed]))
        names = self._problem.orders["order_id"].take(order_of[steps]).to_pylist()
        moments = np.column_stack([other.start_at[steps], other.end_at[steps]])
        starts, ends = (tidy(clock.minutes(edge)) for edge in moments.T)
        timetable: dict[str, list[tuple[float, float]]] = {}
        for name, start, end in zip(names, starts.tolist(), ends.tolist(), strict=True):
            timetable.setdefault(name, []).append((start, end))

        by_minutes = np.column_stack([clock.moments(starts, ending=False), clock.moments(ends, ending=True)])
        off_shift = order_of[steps][(np.abs(by_minutes - moments) > 1).any(axis=1) & clock.has_dates]
        instants: dict[str, list[tuple[datetime, datetime]]] = {}
        for row in np.flatnonzero(np.isin(order_of[steps], off_shift)).tolist():
            start, end = map(datetime_of, moments[row])
            instants.setdefault(names[row], []).append((start, end))
        total = round(math.fsum(self._step_minutes(other).sum(axis=0)), 6)
        fields = {"timetable": timetable, "instants": instants, "with_queues": self.figures(other)}
        return changes.model_copy(update={"total_minutes": total, **fields})
