"""What the store knows of a running plan's orders: the floor's reports, and the steps of former orders."""

import pyarrow as pa
import pyarrow.compute as pc

from connectors.store import LogEntry, Store, StorePosition
from flows.periods.running import Running
from routesel import Problem
from routesel.columns import INSTANT, with_column
from routesel.replan.past import History
from routesel.replan.progress import followed_orders
from routesel.reports import REPORTS, Lot


def read_history(
    problem: Problem, running: Running, store: Store, position: StorePosition, trial: LogEntry | None
) -> History:
    """`trial` is an event that is not in the log."""
    columns = ["order_id", "listed_as", "listed_period", "first_period", "part"]
    listed = followed_orders(problem).select(columns).to_pylist()
    planned = (
        followed_orders(running.in_force.problem).select(columns).to_pylist() if running.in_force else []
    )
    known = {each["order_id"] for each in planned}
    new = {(x["listed_as"], x["listed_period"]) for x in listed if x["order_id"] not in known}
    in_plan = {(each["listed_as"], each["first_period"]) for each in planned}
    former = {lot for lot in running.reported if (lot.order_id, lot.first_period) not in in_plan}

    past = store.past([*(name for name, _ in new), *(lot.order_id for lot in former)])
    is_wanted = [
        (x["order_id"], x["period"]) in new or Lot(x["order_id"], x["first_period"], x["part"]) in former
        for x in past.select(["order_id", "period", "first_period", "part"]).to_pylist()
    ]
    names = [*(each["listed_as"] for each in (*listed, *planned)), *(lot.order_id for lot in former)]
    reports = store.reports(names, position)
    if not running.is_live:
        reports = reports.filter(pc.less(reports["at"], pa.scalar(running.period.end, INSTANT)))
    steps = pa.concat_tables([store.planned_steps(former), past.filter(pa.array(is_wanted, pa.bool_()))])
    return History(steps, _with_trial(reports, trial))


def _with_trial(reports: pa.Table, trial: LogEntry | None) -> pa.Table:
    if trial and trial.lot:
        return pa.concat_tables(
            [reports, pa.Table.from_pylist([trial.event.as_report_on(trial.lot)], REPORTS)]
        )
    if trial and trial.event.event_id:
        is_undone = pc.equal(reports["event_id"], trial.event.event_id)
        at = pc.if_else(is_undone, pa.scalar(trial.event.reported_at, INSTANT), reports["withdrawn_at"])
        return with_column(reports, "withdrawn_at", at)
    return reports
