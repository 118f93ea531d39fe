"""From a timetable's spans to a plan's table of who attends what."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import table_of
from routesel.encoding.decode import tidy
from routesel.encoding.routing_index import numbers
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Ints, concatenated_ranges
from routesel.kernels.resources.model import RUN, Pattern
from routesel.kernels.timetable.model import NONE
from routesel.plan import SCHEMAS


def stints_table(timetable: TimetableEncoding, pattern: Pattern, steps: Ints, table: pa.Table) -> pa.Table:
    """`steps` are the model's for the rows of a plan's `table` of steps."""
    problem, clock, routes = timetable.problem, timetable.clock, timetable.routes
    sizes = np.diff(pattern.firsts)[steps]
    spans = pattern.spans[concatenated_ranges(pattern.firsts[steps], sizes)]
    row, spans = (
        np.repeat(np.arange(len(steps)), sizes)[spans["person"] != NONE],
        spans[spans["person"] != NONE],
    )
    span, starts, ends = timetable.axis.stretches(spans["start"], spans["end"])
    row, spans = row[span], spans[span]
    routings = problem.routings.select(["setup_skill", "run_skill", "attention"])
    routings = routings.take(routes.routings.source[routes.options.row[pattern.assignment[steps[row]]]])
    is_run = spans["phase"] == RUN
    return table_of(
        SCHEMAS["people"],
        table.select(["order_id", "step", "machine"]).take(row).columns,
        person=problem.people["person"].take(spans["person"]),
        phase=pa.array(["setup", "run"]).take(spans["phase"]),
        skill=pc.if_else(is_run, routings["run_skill"], routings["setup_skill"]),
        attention=np.where(is_run, np.nan_to_num(numbers(routings, "attention"), nan=1), 1.0),
        start_minutes=tidy(clock.minutes(starts)),
        end_minutes=tidy(clock.minutes(ends)),
        start_at=clock.instants(starts),
        end_at=clock.instants(ends),
    )
