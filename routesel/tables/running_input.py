"""The problem of a running plan: all open work of a source, with minutes from the running period's start."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.problem_tables import recounted
from routesel.calendar.spans import as_instants, as_seconds
from routesel.columns import TEXT, table_of, with_column
from routesel.plant_time import end_instants
from routesel.problem import SCHEMAS, Problem
from routesel.tables.build import CheckedTables, finished_problem, one_of_each
from routesel.tables.parse.cells import check_cells
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import Floats, Mask
from routesel.tables.parse.statuses import warn_of_components_left_out
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.assemblies import named_orders, with_followers
from routesel.tables.read.earlier_orders import Fate, last_of_each
from routesel.tables.read.job_cards import has_state
from routesel.tables.read.last_reports import last_reports
from routesel.tables.read.running_orders import Listing, RunningOrders, RunningPlan, periods_of
from routesel.text import counted_list

_DAY = 86_400
# A plant that lists only a few periods at a time is not told that they will run out.
_FEW_DAYS, _FEW_PERIODS = timedelta(days=14), 12


def running_problem(checked: CheckedTables, plan: RunningPlan, more_parts: Sequence[str] = ()) -> Problem:
    """The problem, which also knows `more_parts`. Faults are raised, and warnings logged."""
    if "orders" not in checked.tables or checked.machines is None or checked.parts is None:
        return finished_problem(checked, None)
    reader, last = _Reader(checked, plan), max(checked.calendar.periods.values(), key=lambda x: x.end)
    if plan.now < last.end < plan.now + _FEW_DAYS and len(checked.calendar.periods) > _FEW_PERIODS:
        checked.findings.warn(
            f"{checked.tables['periods'].raw.origin}: the last period ends on {last.end:%Y-%m-%d}, "
            "and the plan cannot follow the clock after that. Add more periods."
        )
    orders, valid_at = reader.orders, reader.routing_dates()
    if more_parts:
        orders = orders.with_rows(one_of_each(more_parts, checked.parts, plan.period.name))
        valid_at = np.append(valid_at, np.full(len(more_parts), plan.now.timestamp()))
    checked.add_own_routings(
        _names([x.order_id for x in reader.listings if x.row is None]), plan.own_routings
    )
    listed_as = _names([*(x.order_id for x in reader.listings), *[None] * len(more_parts)])
    has_begun, has_ended = (np.pad(x, (0, len(more_parts))) for x in (reader.has_begun, reader.has_ended))
    work = checked.input_of(
        plan.period.name,
        orders,
        reader.progress,
        valid_at=valid_at,
        listed_as=listed_as,
        has_begun=has_begun,
        has_ended=has_ended,
    )
    problem = finished_problem(checked, work, len(more_parts))
    assert work and work.routing_dates is not None
    is_out = work.set_aside.is_out if work.set_aside else np.zeros(len(orders), bool)
    routing_dates, own = np.full(len(orders), np.nan), len(reader.listings)
    routing_dates[~is_out] = work.routing_dates
    is_over = (is_out & has_ended)[:own]
    reader.finish(is_over)
    return reader.completed(problem, routing_dates[:own][~is_over])


class _Reader:
    """`orders` has a row for each of `listings`, under its name in the plan. `progress` has their rows."""

    def __init__(self, checked: CheckedTables, plan: RunningPlan) -> None:
        self._checked, self._plan, self._calendar = checked, plan, checked.calendar
        self._found = found = RunningOrders(checked.tables, checked.calendar, plan)
        self.listings = found.listings
        self._names = [each.name for each in self.listings]
        self.orders, self.progress = self._order_rows(), self._progress_rows()
        self.has_begun = np.array(
            [bool(x.known["has_begun"] if x.known else x.order_id in plan.reported) for x in self.listings],
            bool,
        )
        if self.progress:
            begun = self.progress.names["order_id"].take(has_state(self.progress, "done", "running"))
            self.has_begun |= self.orders.names["order_id"].rows_in(begun) >= 0
        self._release = self._releases()
        self._leave_out_far_orders()
        if checked.findings.defers:  # The first row of a name is deferred for the others.
            self._keep(~self.orders.repeats({"order_id": self.orders.names["order_id"].codes}))

    @property
    def has_ended(self) -> Mask:
        """The orders that the plan in force has finished by now, and that the floor has not disputed."""
        now, disputed = self._plan.now.timestamp(), self._plan.reported
        return np.array(
            [bool(x.known and x.known["ends"] <= now) and x.order_id not in disputed for x in self.listings],
            bool,
        )

    def finish(self, orders: Mask) -> None:
        """Take faulty orders that have ended out of the plan now, and not at the end of the period."""
        for listing in (x for x, is_over in zip(self.listings, orders, strict=True) if is_over):
            listing.fate = Fate.GONE if listing.row is None else Fate.FINISHED
        self._keep(~orders)

    def _order_rows(self) -> TypedTable:
        table = self._found.table
        rows = table.of_period(
            np.array([each.row for each in self.listings if each.row is not None], np.intp)
        )
        rows.names, rows.statuses = (
            dict(rows.names),
            {name: each.copy() for name, each in rows.statuses.items()},
        )
        check_cells(rows)
        after = self._components(rows, table)
        copies = [each.known for each in self.listings if each.row is None and each.known]
        if copies:
            columns = pa.schema(
                [SCHEMAS["orders"].field(x) for x in ("part", "quantity", "priority", "routing")]
            )
            stored = pa.Table.from_pylist(copies, columns)
            rows = rows.with_rows(
                stored.append_column("period", pa.array([x["listed_period"] for x in copies], TEXT))
            )
            after += [[name for name in each["after"] or () if name in self._names] for each in copies]
        rows.names["order_id"] = _names(self._names)
        rows.names["after"] = _names(["\n".join(each) or None for each in after])
        return rows.alone()

    def _components(self, rows: TypedTable, every: TypedTable) -> list[list[str]]:
        """For each row, the orders of the plan that it comes after."""
        rows.allow_any("after", every.names["order_id"])
        row, names = named_orders(rows)
        after: list[list[str]] = [[] for _ in range(len(rows))]
        listed = self._found.rows_named_in(rows, names, row)
        places = self._found.places(listed)
        by_name = {each.order_id: place for place, each in enumerate(self.listings)}
        known = {each["listed_as"] for each in self._plan.known}
        unknown, is_left_out = [], warn_of_components_left_out(rows, row, names)
        for link, (own, place) in enumerate(zip(row.tolist(), places.tolist(), strict=True)):
            place = by_name.get(names[link], -1) if listed[link] < 0 else place
            if place >= 0:
                after[own].append(self._names[place])
            elif listed[link] < 0 and names[link] not in known and not is_left_out[link]:
                unknown.append(link)
        if unknown:
            name = names[unknown[0]]
            rows.findings.warn(
                f"{rows.where(row[unknown[0]])}: after names {name!r}, which is not in orders, so it counts "
                f"as finished (names like this: {len(unknown):,}).{every.names['order_id'].suggest(name)}"
            )
        return after

    def _progress_rows(self) -> TypedTable | None:
        """The reports on the listings. Of several periods' rows for one step, the last period's counts."""
        if "progress" not in self._checked.tables:
            return None
        every = self._checked.tables["progress"].every_period
        listed = self._found.rows_named_in(every)
        place = self._found.places(listed)
        copies = [(each.order_id, n) for n, each in enumerate(self.listings) if each.row is None]
        ids = every.names["order_id"]
        of_copy = np.array([*(n for _, n in copies), -1])[ids.rows_in(_names([name for name, _ in copies]))]
        place = np.where(listed < 0, of_copy, place)
        unknown = (
            (listed < 0)
            & (ids.codes >= 0)
            & (ids.rows_in(_names([x["listed_as"] for x in self._plan.known])) < 0)
        )
        if (first := np.flatnonzero(unknown)).size:
            name = ids[first[0]]
            every.findings.warn(
                f"{every.where(first[0])}: order {name!r} is not in orders, so its progress is not used "
                f"(rows like this: {len(first):,}).{self._found.table.names['order_id'].suggest(name)}"
            )
        step = np.unique(every.numbers["step"], return_inverse=True)[1]
        starts = np.nan_to_num(periods_of(every, self._calendar)[1], nan=np.inf, neginf=np.inf)
        chosen = last_of_each(np.where(place < 0, -1, place * (len(every) + 1) + step), starts)
        rows = every.take(chosen)
        check_cells(rows)
        names = Names(pa.array(self._names, TEXT), place[chosen], np.zeros(len(self._names), bool))
        rows.names = rows.names | {"order_id": names}
        return rows

    def _releases(self) -> Floats:
        """When each order is released, in seconds since 1970: no earlier than its period starts."""
        starts = np.array([-np.inf if each.fate else each.start for each in self.listings])
        minutes, dates = (self.orders.numbers[f"release_{kind}"] for kind in ("minutes", "date"))
        release = np.where(np.isnan(minutes), dates, np.nan)
        periods = np.array([each.period or "" for each in self.listings], object)
        for name in set(periods[minutes > 0]):
            own, period = (
                (periods == name) & (minutes > 0),
                self._calendar.periods.get(name, self._plan.period),
            )
            release[own] = self._calendar.ends_of_work(None, period.start, minutes[own])
        for n in np.flatnonzero(minutes > 0).tolist():
            release[n] = self._kept(self.listings[n], "release", minutes[n]) or release[n]
        for n, each in enumerate(self.listings):
            if each.row is None and each.known:
                release[n] = each.known["release_at"]
        return np.asarray(np.fmax(release, starts))

    def _kept(self, listing: Listing, kind: str, minutes: float) -> float | None:
        """An open order's minutes count from the period in which they were first read."""
        known = listing.known
        if listing.period is None and known and known[f"listed_{kind}_minutes"] == minutes:
            return float(known[f"{kind}_at"])
        return None

    def _leave_out_far_orders(self) -> None:
        plan, orders = self._plan, self.orders
        is_far = (self._release > plan.now.timestamp() + plan.horizon_days * _DAY) & ~self.has_begun
        if not (left_out := with_followers(orders, is_far, ~self.has_begun)).any():
            return
        names = [each.order_id for each, is_out in zip(self.listings, left_out, strict=True) if is_out]
        orders.findings.warn(
            f"{orders.raw.origin}: {counted_list(names, 'order')} cannot start within "
            f"{plan.horizon_days:g} days, and {'is' if len(names) == 1 else 'are'} not planned yet. To plan "
            "further ahead, raise horizon_days."
        )
        self._keep(~left_out)

    def _keep(self, kept: Mask) -> None:
        self.listings = [each for each, stays in zip(self.listings, kept, strict=True) if stays]
        self.orders, self.has_begun, self._release = (
            self.orders.take(kept),
            self.has_begun[kept],
            self._release[kept],
        )
        if self.progress:
            self.progress = self.progress.take(np.append(kept, True)[self.progress.names["order_id"].codes])

    def routing_dates(self) -> Floats:
        """When each order's routing must be valid: at its release or now, until the order has begun."""
        dates = np.fmax(self._release, self._plan.now.timestamp())
        if self.progress:
            order = self.progress.names["order_id"].rows_in(self.orders.names["order_id"])
            started = np.where(
                self.progress.numbers["started_at"] > 0, self.progress.numbers["started_at"], np.nan
            )
            np.fmin.at(dates, order[order >= 0], started[order >= 0])
        for n in np.flatnonzero(self.has_begun).tolist():
            if known := self.listings[n].known:
                dates[n] = known["routing_at"]
        return dates

    def completed(self, problem: Problem, routing_dates: Floats) -> Problem:
        """The problem with its orders' periods, and with the instants of their due times and releases."""
        listings, orders, period = self.listings, problem.orders, self._plan.period
        orders = with_column(orders, "listed_period", [each.period for each in listings])
        orders = with_column(
            orders, "listed_as", [None if x.name == x.order_id else x.order_id for x in listings]
        )
        given = {kind: self.orders.numbers[f"{kind}_minutes"] for kind in ("due", "release")}
        row = pc.index_in(orders["order_id"], problem.order_dates["order_id"].combine_chunks())
        due = as_seconds(problem.order_dates["due_at"].take(row))
        in_minutes = as_seconds(end_instants(problem.plant_time, given["due"]))
        for n, each in enumerate(listings):
            if each.row is None and each.known:
                due[n] = each.known["due_at"]
            elif each.period is None and not np.isnan(given["due"][n]):
                due[n] = self._kept(each, "due", given["due"][n]) or in_minutes[n]
            elif each.period and np.isnan(due[n]) and np.isnan(given["due"][n]):
                due[n] = self._calendar.periods[each.period].end.timestamp()
        # Minutes from an order's own period stay minutes, and so follow an edit of the shifts.
        has_period = np.array([each.period is not None for each in listings], bool)
        release = np.where(has_period & (given["release"] > 0), np.nan, self._release)
        dates = table_of(
            SCHEMAS["order_dates"],
            [orders["order_id"], as_instants(due), as_instants(release)],
            **{f"listed_{kind}_minutes": pa.array(each, from_pandas=True) for kind, each in given.items()},
            routing_at=as_instants(routing_dates),
        )
        orders = with_column(orders, "is_later", self._release >= period.end.timestamp())
        problem = replace(
            problem,
            orders=orders,
            progress=pa.concat_tables([problem.progress, self._last_reports()]),
            order_dates=dates,
            carried=self._found.carried,
            stops=_closed_periods(self._checked, self._plan),
            clock=with_column(problem.clock, "is_running_plan", [True]),
        )
        return recounted(problem, self._calendar, period)

    def _last_reports(self) -> pa.Table:
        progress, machines = self._checked.tables.get("progress"), self._checked.machines
        if progress is None or not (progress.left_out and self._found.leaving and machines):
            return SCHEMAS["progress"].empty_table()
        return last_reports(progress.left_out, self._found.leaving, machines, self._calendar.zone)


def _closed_periods(checked: CheckedTables, plan: RunningPlan) -> pa.Table:
    """A stop for each machine in each later period for which its row in availability is 0."""
    calendar, machines, table = checked.calendar, checked.machines, checked.tables.get("availability")
    if machines is None or table is None:
        return SCHEMAS["stops"].empty_table()
    periods, starts = periods_of(table.every_period, calendar)
    is_later = starts > plan.period.start.timestamp()
    rows, periods = table.every_period.take(is_later), periods.filter(is_later).to_pylist()
    place, minutes = machines.place_named(rows.names["machine"]), rows.numbers["available_minutes"]
    if (minutes > 0).any():
        rows.findings.assume(f"{rows.raw.origin}: a later period's row caps a machine once that period runs.")
    has_minutes = {(periods[n], place[n]) for n in np.flatnonzero(minutes > 0)}
    closed = np.flatnonzero((minutes == 0) & (place >= 0))
    parent, machine = machines.expand(place[closed])
    stops = [
        {
            "machine": machines.names[number],
            "start_at": dates.start,
            "end_at": dates.end,
            "kind": "downtime",
            "name": dates.name,
        }
        for row, number in zip(closed[parent].tolist(), machine.tolist(), strict=True)
        for dates in [calendar.periods[periods[row]]]
        if (dates.name, number) not in has_minutes and not machines.outside[number]
    ]
    return pa.Table.from_pylist(stops, SCHEMAS["stops"])


def _names(texts: Sequence[str | None]) -> Names:
    return names_of([]).with_texts(list(texts))
