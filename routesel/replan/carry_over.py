"""What one period leaves to the next, where there is no running plan: orders, their progress and routes.

An order counts as finished if the previous period's plan routes it. Once that period has ended, an order with
reported work is finished only if its last step is reported done. A carried order keeps its machines, unless
another saves more than the change penalty or makes some order less late.
"""

from dataclasses import replace
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar import Period
from routesel.columns import NUMBER, TEXT, table_of, with_column
from routesel.plan import Plan
from routesel.problem import SCHEMAS, Problem
from routesel.replan.progress import begun_rows, listed_orders, where
from routesel.replan.remaining import starting_from
from routesel.tables.read.earlier_orders import Fate, PreviousPeriod
from routesel.tables.read.own_routings import stored_rows
from routesel.text import counted_list

_NOTES = {
    Fate.FINISHED: "Open in the source, but left out, as an earlier plan finishes them: {}.",
    Fate.COPIED: "The source lists no earlier orders, so these are as last stored: {}.",
    Fate.REMOVED: "Unfinished in {previous}, but no longer in the source, so left out: {}.",
    Fate.LEFT_OUT: "Unfinished in {previous}, but no longer planned, as their status has changed: {}.",
    Fate.REPLACED: "Unfinished in {previous}, but left out, because {period} has another part or quantity "
    "under the same name: {}.",
    Fate.LEFT_BEHIND: "Left behind in {previous}, deferred or unfinished, and not in this plan: {}. "
    "Set carry_over, or pass --carry-over, to plan them here.",
}


class Handover:
    """What a period's current version leaves to the next period.

    `problem` is the one that `plan` solves, and `read` the same period as it was read from the source.
    """

    def __init__(self, dates: Period, read: Problem, problem: Problem, plan: Plan, now: datetime) -> None:
        self._problem, self._plan = problem, plan
        self.previous = PreviousPeriod(dates, now >= dates.end, self._orders(read), stored_rows(read))

    def _orders(self, read: Problem) -> pa.Table:
        plan, orders, carried = self._plan, read.orders, read.carried
        orders = with_column(orders, "part", listed_orders(read)["part"])
        ids = orders["order_id"]
        last = plan.steps.group_by("order_id", use_threads=False).aggregate([("step", "max")])
        last_step = last["step_max"].take(pc.index_in(ids, last["order_id"])).cast(NUMBER)
        finishes = plan.orders
        if plan.with_queues:  # A lot that is only cooling needs no more planning.
            ends = plan.timetable.group_by("order_id", use_threads=False).aggregate([("end_minutes", "max")])
            finishes = ends.filter(pc.less_equal(ends["end_minutes_max"], (read.end_minutes or 0) + 1e-4))
        reported = begun_rows(read.progress)
        last_reported = last_step.take(pc.index_in(reported["order_id"], ids))
        ended = reported.filter(
            pc.and_(pc.equal(reported["state"], "done"), pc.equal(reported["step"], last_reported))
        )
        row = pc.index_in(ids, carried["order_id"])
        period = pc.if_else(row.is_valid(), carried["period"].take(row), read.period)
        added = {
            "period": pc.if_else(orders["is_open"].fill_null(False), None, period),
            "last_step": last_step,
            "finished": pc.is_in(ids, ended["order_id"].combine_chunks()),
            "planned_to_finish": pc.is_in(ids, finishes["order_id"].combine_chunks()),
        }
        table = pa.table({**dict(zip(orders.column_names, orders.columns, strict=True)), **added})
        long_finished = _with_fate(read, Fate.FINISHED)
        true = [True] * len(long_finished)
        rest = table_of(table.schema, order_id=long_finished, finished=true, planned_to_finish=true)
        return pa.concat_tables([table, rest])

    @property
    def unfinished_by_plan(self) -> list[str]:
        """The orders that the plan defers, or ends after the period."""
        orders = self.previous.orders
        ended = pc.or_(orders["finished"], orders["planned_to_finish"])
        return list(orders["order_id"].filter(pc.invert(ended)).to_pylist())

    def brought_into(self, problem: Problem, *, by_progress: bool) -> Problem:
        """Give a problem's carried orders their routes and, unless `by_progress`, their earlier progress."""
        carried = pa.array(carried_orders(problem), TEXT)
        routes = starting_from(problem, replace(self._plan, with_queues=None)).current
        routes = routes.filter(pc.is_in(routes["order_id"], carried))
        problem = replace(problem, current=routes)
        if by_progress:
            return problem
        # A deferred order stays where it was, unless the source reports on it.
        begun = begun_rows(self._problem.progress)
        begun = begun.filter(pc.is_in(begun["order_id"], carried))
        begun = begun.filter(
            pc.invert(pc.is_in(begun["order_id"], problem.progress["order_id"].combine_chunks()))
        )
        parts = problem.orders.select(["order_id", "part"])
        keys, begun = ["part", "step", "machine"], begun.join(parts, "order_id", use_threads=False)
        begun = begun.join(problem.routings.select(keys), keys, join_type="left semi", use_threads=False)
        assumed = with_column(begun.drop_columns("part"), "assumed", pa.repeat(True, len(begun)))
        return replace(problem, progress=pa.concat_tables([problem.progress, assumed]))


def carried_orders(problem: Problem) -> list[str]:
    """The orders of a problem that come from an earlier period."""
    return _with_fate(problem, Fate.CARRIED) + _with_fate(problem, Fate.COPIED)


def carry_over_notes(problem: Problem, previous: str, *, by_progress: bool) -> list[str]:
    """What the planner should know of the previous period's orders."""
    basis = "its reported progress" if by_progress else "its plan, which is taken to be followed to the end"
    found = [("Carried over from {previous}, going by " + basis + ": {}.", carried_orders(problem))]
    for fate, words in _NOTES.items():
        if not (by_progress and fate is Fate.FINISHED):
            found.append((words, _with_fate(problem, fate)))
    periods = {"previous": previous, "period": problem.period}
    return [words.format(counted_list(names, "order"), **periods) for words, names in found if names]


def leaving_behind(problem: Problem, unfinished: list[str]) -> Problem:
    """The problem with a record of the previous period's unfinished orders that it lacks."""
    own = set(problem.orders["order_id"].to_pylist())
    names = [name for name in unfinished if name not in own]
    fates = table_of(SCHEMAS["carried"], order_id=names, fate=[Fate.LEFT_BEHIND.value] * len(names))
    return replace(problem, carried=fates)


def _with_fate(problem: Problem, fate: Fate) -> list[str]:
    return list(where(problem.carried, fate=fate.value)["order_id"].to_pylist())
