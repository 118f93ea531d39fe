"""A small plant with dates and shifts, planned by the flows' own tasks at whatever time a test names."""

from datetime import UTC, datetime, timedelta

import pyarrow.parquet as pq

from connectors.store import Store
from flows import planning
from flows.config.settings import Settings
from flows.intake import Intake
from flows.periods.job import prepare
from routesel.replan.events import Report
from tests.plants import grids, small, write_text

MONDAY = datetime(2047, 3, 4, tzinfo=UTC)
GENERATED_MONDAY = datetime(2027, 1, 4, tzinfo=UTC)
DAY, WEEK = 480, 2400  # Working minutes.

# A lot of ten is turned for 330 minutes on L1 or 430 on L2, and then milled for 120 on M1 or 130 on M2.
TABLES = {
    "periods": "period|start|end\nW1|2047-03-04|2047-03-11 00:00\nW2|2047-03-11|2047-03-18 00:00\n"
    "W3|2047-03-18|2047-03-25 00:00",
    "shifts": "day|start|end\nMon-Fri|08:00|16:00",
    "availability": None,
    "routings": "part|step|machine|process_minutes|setup_minutes\n"
    "A|10|L1|30|30\nA|10|L2|40|30\nA|20|M1|10|20\nA|20|M2|11|20",
}
ORDERS = "period|order_id|part|quantity|due_minutes|release_minutes\n"
PROGRESS = "period|order_id|step|machine|state|quantity_done\n"


def at(day, hour=0.0):
    """Day 0 is the first Monday."""
    return MONDAY + timedelta(days=day, hours=hour)


class Plant:
    def __init__(self, folder, store=None, solver=None, **settings):
        self.source, self.store = folder / "shop", Store(store or folder / "plans.db")
        given = {"source": {"path": self.source, "time_zone": "UTC"}, **settings}
        given["store"] = str(store or folder / "plans.db")
        solver = {"queues": True, "generations": 1, **(solver or {})}
        self.settings = Settings.model_validate({**given, "solver": solver})

    def write(self, orders, **tables):
        """`orders` are rows under `ORDERS`, unless they have a header of their own."""
        orders = orders if orders.startswith("period") else ORDERS + orders
        write_text(self.source, grids(small(**TABLES | tables, orders=orders)))
        return self

    def write_generated(self, tables):
        """The tables of one of the benchmarks' shops, which begin on `GENERATED_MONDAY`."""
        self.source.mkdir()
        for name in tables.keys() - {"availability"}:
            pq.write_table(tables[name], self.source / f"{name}.parquet")
        return self

    def run(self, period, now, trigger="schedule"):
        job = prepare(period, self.settings, self.store, trigger, now)
        plan = job.to_publish(
            None if job.unchanged else planning.select.fn(job.problem, job.solver, job.start)
        )
        if plan:
            planning.validate.fn(job.problem, plan, job.solver)
        planning.publish.fn(job, plan, self.store)
        return self.store.plan(period)

    def log(self, now, kind, machine=None, **fields):
        intake = Intake(self.settings, self.store)
        event, self.warning = intake.place(Report(type=kind, machine=machine, **fields), now)
        intake.accept(event, now)
        return event

    def report(self, now, kind, machine=None, **fields):
        """The plan of the event's period after its replan."""
        return self.run(self.log(now, kind, machine, **fields).period, now, "events")


def times(plan, order):
    """Each step's machine, state, start and end."""
    steps = zip(plan.steps.to_pylist(), plan.timetable.to_pylist(), strict=True)
    return [
        (step["machine"], step["state"], timed["start_minutes"], timed["end_minutes"])
        for step, timed in steps
        if step["order_id"] == order
    ]


def says(plan, words):
    return any(words in note for note in plan.notes)
