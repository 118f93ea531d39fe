"""All that a store says, as JSON. It runs on every release."""

import json
import sqlite3
from contextlib import closing

import pyarrow as pa
from pydantic_core import to_json


def client_answers(client):
    answers = {"periods": client.periods(), "events": client.events()}
    for period in client.periods():
        for version in client.versions(period.period):
            answers[f"{period.period} {version.version}"] = _of_version(
                client, period.period, version.version
            )
    return json.loads(to_json(answers))


def _of_version(client, period, version):
    problem, plan = client.problem(period, version), client.plan(period, version)
    ranking = client.contingencies(period, version)
    paged = (client.routes, client.deferred, client.alternatives, client.loads)
    if hasattr(client, "timetable"):  # From format 2 on.
        paged += (client.timetable,) if plan.with_queues else ()
    return {
        **{
            ask.__name__: ask(period, version)
            for ask in (client.version, client.settings, client.start, *paged)
        },
        "problem": _tables(problem),
        "plan": plan.to_dict() | {"tables": _tables(plan), "convergence": plan.convergence},
        "diff": client.diff(period, None, version),
        "orders": [client.order(period, order, version) for order in problem.orders["order_id"].to_pylist()],
        "work": [client.work_list(period, machine, version) for machine in plan.loads["machine"].to_pylist()],
        "contingencies": [client.contingency(period, each.machine, version) for each in ranking.items],
    }


def _tables(record):
    return {name: value.to_pydict() for name, value in vars(record).items() if isinstance(value, pa.Table)}


def view_answers(path):
    """Each view of a SQLite store, as its columns and rows."""
    with closing(sqlite3.connect(path)) as connection:
        answers = {}
        for (view,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
            cursor = connection.execute(f"SELECT * FROM {view}")
            answers[view] = {
                "columns": [column[0] for column in cursor.description],
                "rows": cursor.fetchall(),
            }
        return answers
