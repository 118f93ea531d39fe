"""The calendar as a problem's tables: when the plant works, and when each machine does."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from routesel.calendar.hours import Hours
from routesel.calendar.periods import Period
from routesel.calendar.plant import Calendar
from routesel.calendar.spans import Floats, Spans, as_instants, covered, merged
from routesel.columns import COUNT, TEXT, table_of, with_column
from routesel.problem import SCHEMAS, Problem

WEEK = 7 * 86_400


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

    limited = [each for each in distinct if each.has_shifts or each.downtime]
    number = {each: place for place, each in enumerate(limited)}
    own, starts, ends = _rows(
        pa.array(number.values(), COUNT), [each.spans(calendar.zone, first, last) for each in limited]
    )
    shifts = [own, as_instants(starts), as_instants(ends)]

    downtime = {each: merged([np.array(list(each.downtime)).reshape(-1, 2)]) for each in distinct}
    machine, starts, ends = _rows(pa.array(names, TEXT), [downtime[each] for each in hours])
    stops = [machine, as_instants(starts), as_instants(ends), pa.repeat("downtime", len(machine))]
    return replace(
        problem,
        machines=with_column(problem.machines, "calendar", [number.get(each) for each in hours]),
        working_time=table_of(SCHEMAS["working_time"], working_time),
        plant_time=table_of(SCHEMAS["plant_time"], [minutes(opens), as_instants(opens), as_instants(closes)]),
        shifts=table_of(SCHEMAS["shifts"], shifts),
        stops=table_of(SCHEMAS["stops"], stops).filter((ends > first) & (starts < last)),
        clock=table_of(
            SCHEMAS["clock"],
            [[calendar.zone.key], [float(minutes(period.end.timestamp()))]],
            known_until=as_instants([last]),
        ),
    )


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
