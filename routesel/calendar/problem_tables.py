"""The calendar as a problem's tables: when the plant works, and when each machine and person does."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from routesel.calendar.hours import Hours
from routesel.calendar.periods import Period
from routesel.calendar.plant import Calendar
from routesel.calendar.spans import Floats, Spans, as_instants, as_seconds, covered, merged
from routesel.columns import COUNT, TEXT, table_of, with_column
from routesel.plant_time import minutes_at
from routesel.problem import SCHEMAS, Problem

_MINUTES = {
    "orders": ("due_minutes", "release_minutes"),
    "working_time": ("start_minutes", "end_minutes"),
    "plant_time": ("start_minutes",),
    "current": ("start_minutes", "end_minutes"),
    "current_people": ("start_minutes", "end_minutes"),
    "clock": ("end_minutes", "now_minutes"),
}
WEEK = 7 * 86_400
_YEAR = 52 * WEEK
MOST_YEARS = 100
"""How far the shifts are laid out, at most, for a timetable to run on."""


def with_calendar(problem: Problem, calendar: Calendar, period: Period, first: float, last: float) -> Problem:
    """The problem with the calendar laid out between two instants, and minutes from the period's start."""
    start = period.start.timestamp()
    opens, closes = calendar.spans(None, first, last)
    if not len(opens) or closes[-1] <= start:
        opens, closes = np.append(opens, last), np.append(closes, last + WEEK)

    def minutes(instants: Floats | float) -> Floats:
        return (covered((opens, closes), instants) - covered((opens, closes), start)) / 60

    names = problem.machines["machine"].to_pylist()
    hours = [calendar.hours.get(name, Hours()) for name in names]
    distinct = list(dict.fromkeys(hours))
    # Without queues, a subcontractor works whenever the plant does.
    within_plant = {each: Hours(downtime=each.downtime) if each.outside else each for each in distinct}
    lately, end = float(minutes(last - 2 * WEEK)), float(minutes(last))
    in_minutes = {
        each: _intervals(*map(minutes, own.spans(calendar.zone, start, last)), lately=lately, last=end)
        for each, own in within_plant.items()
    }
    machine, starts, ends = _rows(pa.array(names, TEXT), [in_minutes[each] for each in hours])
    working_time = [machine, starts, pa.array(ends, mask=np.isinf(ends))]

    people = problem.people["person"].to_pylist()
    attendance = [calendar.people.get(name, Hours()) for name in people]
    number = _numbered(hours, 0)
    own_number = _numbered(attendance, len(number))
    spans = [each.spans(calendar.zone, first, last) for each in (*number, *own_number)]
    own, starts, ends = _rows(pa.array(range(len(spans)), COUNT), spans)
    shifts = [own, as_instants(starts), as_instants(ends)]
    return replace(
        problem,
        machines=with_column(problem.machines, "calendar", [number.get(each) for each in hours]),
        working_time=table_of(SCHEMAS["working_time"], working_time),
        plant_time=table_of(SCHEMAS["plant_time"], [minutes(opens), as_instants(opens), as_instants(closes)]),
        shifts=table_of(SCHEMAS["shifts"], shifts),
        stops=_downtime("stops", names, hours, first, last),
        people=with_column(problem.people, "calendar", [own_number.get(each) for each in attendance]),
        absences=_downtime("absences", people, attendance, first, last),
        clock=table_of(
            SCHEMAS["clock"],
            [[calendar.zone.key], [float(minutes(period.end.timestamp()))]],
            known_until=as_instants([last]),
            start_at=as_instants([start]),
            end_at=as_instants([period.end.timestamp()]),
        ),
    )


def recounted(
    problem: Problem, calendar: Calendar, period: Period, cover: ArrayLike = (), more_work: float = 0
) -> Problem:
    """A dated problem on another calendar, or with minutes from another start. Its instants stay as they are.

    The calendar reaches at least as far as it did. It also reaches the instants in `cover`, in seconds since
    1970, with room for the work after them, and `more_work` seconds further.
    """
    orders, machines, start = problem.orders, problem.machines, period.start.timestamp()
    row = pc.index_in(orders["order_id"], problem.order_dates["order_id"].combine_chunks())
    dates = problem.order_dates.take(row)
    instants = {kind: as_seconds(dates[f"{kind}_at"]) for kind in ("due", "release")}
    own = pc.index_in(orders["listed_period"], pa.array(calendar.periods, TEXT)).fill_null(-1).to_numpy()
    own_start = np.array([*(each.start.timestamp() for each in calendar.periods.values()), np.nan])[own]
    early = [
        instants["due"],
        own_start,
        *(as_seconds(problem.progress[x]) for x in ("started_at", "ended_at")),
    ]
    late = [instants["release"], own_start, np.ravel(cover)]
    first, last = _reach(problem, start, early, late, more_work)
    new = with_calendar(problem, calendar, period, first, last)
    new = replace(new, plant_time=_from(first, new.plant_time))

    offset = minutes_at(new.plant_time, as_instants(own_start))
    for kind, seconds in instants.items():
        by_date = minutes_at(new.plant_time, as_instants(seconds))
        minutes = np.where(np.isnan(seconds), offset + dates[f"listed_{kind}_minutes"].to_numpy(), by_date)
        minutes = np.where(np.isnan(minutes), orders[f"{kind}_minutes"].to_numpy(), minutes.round(9))
        minutes = np.maximum(minutes, 0) if kind == "release" else minutes
        orders = with_column(orders, f"{kind}_minutes", pa.array(minutes, from_pandas=True))
    on_shift = calendar.minutes_of(machines["machine"].to_pylist(), period.start, period.end)
    available = pc.if_else(machines["from_shifts"].fill_null(False), on_shift, machines["available_minutes"])
    return replace(
        new,
        orders=orders,
        machines=with_column(new.machines, "available_minutes", available),
        stops=pa.concat_tables([new.stops, problem.stops.filter(problem.stops["name"].is_valid())]),
        absences=pa.concat_tables(
            [new.absences, problem.absences.filter(problem.absences["name"].is_valid())]
        ),
        clock=with_column(new.clock, "is_running_plan", problem.clock["is_running_plan"]),
    )


def shifted(problem: Problem, minutes: float) -> Problem:
    """The problem with all its times counted from so many minutes later."""
    tables = {}
    for name, columns in _MINUTES.items():
        table = getattr(problem, name)
        for column in columns:
            values = pc.subtract(table[column], minutes)
            if name == "working_time" or column == "release_minutes":
                values = pc.max_element_wise(values, 0.0, skip_nulls=False)
            table = with_column(table, column, values)
        tables[name] = table
    return replace(problem, **tables)


def _numbered(hours: list[Hours], first: int) -> dict[Hours, int]:
    """A number for each of the different hours that are not round the clock."""
    limited = (each for each in dict.fromkeys(hours) if each.has_shifts or each.downtime)
    return {each: number for number, each in enumerate(limited, first)}


def _downtime(table: str, names: list[str], hours: list[Hours], first: float, last: float) -> pa.Table:
    """The rows of `stops` or `absences` that the calendar gives."""
    spans = {each: merged([np.array(list(each.downtime)).reshape(-1, 2)]) for each in set(hours)}
    name, starts, ends = _rows(pa.array(names, TEXT), [spans[each] for each in hours])
    columns = [name, as_instants(starts), as_instants(ends), pa.repeat("downtime", len(name))]
    return table_of(SCHEMAS[table], columns).filter((ends > first) & (starts < last))


def _from(first: float, plant_time: pa.Table) -> pa.Table:
    """Before the first row every minute counts, so an empty row marks how far back the shifts are known."""
    if as_seconds(plant_time["start_at"])[0] <= first:
        return plant_time
    empty = [plant_time["start_minutes"][:1], as_instants([first]), as_instants([first])]
    return pa.concat_tables([table_of(SCHEMAS["plant_time"], empty), plant_time])


def _reach(
    problem: Problem, start: float, early: list[Floats], late: list[Floats], more_work: float
) -> tuple[float, float]:
    """In whole weeks back and whole years ahead, so that few changes of input move the ends."""
    first, last = as_seconds(problem.plant_time["start_at"])[0], as_seconds(problem.plant_time["end_at"])[-1]
    last, most = np.fmax(as_seconds(problem.clock["known_until"])[0], last), MOST_YEARS * _YEAR
    back = np.clip(start - np.fmin.reduce(np.concatenate(early), initial=first), 0, most)
    ahead = np.concatenate(late) - start
    ahead = ahead[ahead < most].max(initial=0) + more_work
    # It was laid out with half a year to spare, and half of that may be used up.
    years = max(round((last - start) / _YEAR), 1) + np.ceil(max(ahead - 13 * WEEK, 0) / _YEAR)
    return start - WEEK * np.ceil(back / WEEK), start + min(_YEAR * years, most)


def _rows(keys: pa.Array, spans: list[Spans]) -> tuple[pa.Array, Floats, Floats]:
    """Each key beside each of its spans."""
    starts, ends = (np.concatenate([np.zeros(0), *(each[edge] for each in spans)]) for edge in (0, 1))
    return keys.take(np.repeat(np.arange(len(spans)), [len(each[0]) for each in spans])), starts, ends


def _intervals(begins: Floats, ends: Floats, *, lately: float, last: float) -> Spans:
    """A machine's rows. One that has worked with the plant from `lately` to `last` goes on doing so."""
    begins, ends = merged([np.column_stack([begins, ends])])
    if not len(begins):
        return np.zeros(1), np.zeros(1)
    if lately < last and begins[-1] <= lately and ends[-1] >= last:
        if begins[-1] == 0:
            return np.zeros(0), np.zeros(0)
        ends[-1] = np.inf
    return begins, ends
