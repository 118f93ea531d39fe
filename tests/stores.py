"""Real PostgreSQL and MariaDB servers, stores on SQLite and PostgreSQL, and plans to put in them."""

import itertools
import os
import random
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pyarrow as pa
import pytest

from benchmarks.database_servers import MariaDBServer, NotInstalledError, PostgreSQLServer
from connectors.store import Store
from routesel import Alternative, Deferral, Plan, Problem, Snapshot, SolverSettings
from routesel.columns import with_column
from routesel.plan import SCHEMAS as PLAN_SCHEMAS
from routesel.plan import QueueFigures
from routesel.plant_time import end_instants, start_instants
from routesel.problem import SCHEMAS as PROBLEM_SCHEMAS
from tests.shops import as_problem
from tests.written_plans import MONDAY, plan_of, rows, with_cell

_database_numbers = itertools.count()


def start_postgres():
    # Only a power cut needs fsync. Without it, each test's database is made much sooner.
    # Autovacuum would visit every one of those databases each minute, until the last test ends.
    return _installed(
        PostgreSQLServer, "--fsync=off", "--full_page_writes=off", "--jit=off", "--autovacuum=off"
    )


def _installed(server, *options):
    try:
        return server(*options)
    except NotInstalledError as error:
        (pytest.fail if os.environ.get("REQUIRE_DATABASES") else pytest.skip)(str(error))


def new_database(server):
    name = f"test_{next(_database_numbers)}"
    query(server.get_uri(), f"CREATE DATABASE {name}")
    return server.get_uri(name)


def query(location, sql):
    """Plain SQL through the database's own driver, as a scheduler would send it."""
    if str(location).startswith("postgresql"):
        import psycopg

        connection = psycopg.connect(location, autocommit=True)
    elif str(location).startswith(("mariadb", "mysql")):
        return _query_mariadb(location, sql)
    else:
        connection = sqlite3.connect(location, isolation_level=None)
    with closing(connection):
        cursor = connection.execute(sql)
        return cursor.fetchall() if cursor.description else None


def _query_mariadb(url, sql):
    import pymysql
    from sqlalchemy import make_url

    url = make_url(url)
    with pymysql.connect(
        user=url.username,
        database=url.database,
        autocommit=True,
        client_flag=pymysql.constants.CLIENT.MULTI_STATEMENTS,
        **url.query,
    ) as connection:
        cursor = connection.cursor()
        cursor.execute(sql)
        rows = list(cursor.fetchall()) if cursor.description else None
        cursor.close()  # This raises the errors of the later statements.
        return rows


@pytest.fixture(scope="session")
def postgres_server():
    with start_postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres_server):
    """The URL of a new, empty database."""
    return new_database(postgres_server)


@pytest.fixture(scope="session")
def mariadb_server():
    with _installed(MariaDBServer) as server:
        yield server


@pytest.fixture
def mariadb_url(mariadb_server):
    """The URL of a new, empty database."""
    return new_database(mariadb_server)


@pytest.fixture(params=["sqlite", "postgresql"])
def store_location(request, tmp_path):
    """Where no store is yet: once a SQLite path, and once a PostgreSQL URL."""
    return (
        str(tmp_path / "plans.db") if request.param == "sqlite" else request.getfixturevalue("postgres_url")
    )


@pytest.fixture
def store(store_location):
    with Store(store_location) as store:
        yield store


def random_plan(seed=0, *, period="P1", orders=12, deferred=("O3",), alternatives=3, name="{}".format):
    """Arguments for `Store.publish`: the same shop for any seed, with random routes and no solver.

    Machine Gg-Mm takes m minutes a piece. `name` gives each identifier another spelling.
    """
    rng = random.Random(seed)
    groups = {f"G{g}": [name(f"G{g}-M{m}") for m in (1, 2, 3)] for g in (1, 2, 3, 4)}
    minutes = {machine: m for machines in groups.values() for m, machine in enumerate(machines, 1)}
    visits = {name("A"): ["G1", "G2", "G4"], name("B"): ["G3"], name("C"): ["G2", "G1", "G3", "G2"]}
    left_out = [name(order) for order in deferred]
    lots = {name(f"O{n}"): (list(visits)[n % 3], 1 + n % 7) for n in range(1, orders + 1)}
    machines = [(machine, group) for group, members in groups.items() for machine in members]
    given = {
        "machines": [(machine, group, None, None, None, None, 1e9, False) for machine, group in machines],
        "parts": [(part, 100, None, None, None, None) for part in visits],
        "routings": [
            (part, 10 * n, machine, minutes[machine], 0.1)
            for part, route in visits.items()
            for n, group in enumerate(route, 1)
            for machine in groups[group]
        ],
        "orders": [(order, part, size, 500 if size > 1 else None, 1) for order, (part, size) in lots.items()],
    }

    def draw(order):
        return [rng.choice(groups[group]) for group in visits[lots[order][0]]]

    def duration(order, route):
        return sum(lots[order][1] * minutes[machine] + 0.1 for machine in route)

    routes = {order: draw(order) for order in lots if order not in left_out}
    steps = [
        (order, *lots[order], 10 * n, machine, lots[order][1] * minutes[machine], 0.1, 0, None)
        for order, route in routes.items()
        for n, machine in enumerate(route, 1)
    ]
    made = {
        "steps": steps,
        "orders": [
            (o, duration(o, route), 500 if lots[o][1] > 1 else None, 0) for o, route in routes.items()
        ],
        "loads": [(m, g, sum(s[5] + s[6] for s in steps if s[4] == m), 1e9, False, 0) for m, g in machines],
        "fallbacks": [
            (order, rank, other, duration(order, other) - duration(order, route))
            for order, route in routes.items()
            for rank, other in enumerate((r for r in (draw(order), draw(order)) if r != route), 1)
        ],
    }
    total = sum(row[1] for row in made["orders"])
    plan = Plan(
        period=period,
        status="partial" if left_out else "feasible",
        total_minutes=total,
        lower_bound=total / 2,
        solve_seconds=0.25,
        **_tables(made, PLAN_SCHEMAS),
        deferred=tuple(
            Deferral(order_id=o, reason="capacity", detail="No room.", proven=False) for o in left_out
        ),
        alternatives=tuple(
            Alternative(total_minutes=total + n, changes={o: draw(o) for o in rng.sample(list(routes), 2)})
            for n in range(alternatives)
        ),
        convergence=(Snapshot(seconds=0.1, generation=0, total_minutes=None, lower_bound=total / 2),),
        notes=("A note.",),
    )
    return Problem(period, **_tables(given, PROBLEM_SCHEMAS)), plan, SolverSettings(seed=seed)


def timed_plan(zone="Europe/Berlin"):
    """Arguments for `Store.publish`: a valid plan with queues, on days that start at 09:00 in Berlin.

    The part has the routings "apart", on the saw and the mill, and "whole", on the mill-turn. B comes first
    on the saw and is late. By its fallback, the other routing, it would be on time.
    """
    steps = [(10, "Saw", 6, 20, "apart"), (20, "Mill", 40, 20, "apart"), (5, "Turn", 50, 0, "whole")]
    tables = {
        "machines": rows("machine machine_group", ("Saw", "Saws"), ("Mill", "Mills"), ("Turn", "Mills")),
        "availability": rows("machine available_minutes", ("Saw", 960), ("Mill", 960), ("Turn", 960)),
        "parts": rows("part", ("pin",)),
        "routings": rows(
            "part step machine process_minutes setup_minutes routing", *(("pin", *s) for s in steps)
        ),
        "orders": rows(
            "order_id part quantity due_minutes priority release_minutes",
            ("A", "pin", 10, 960, 1),
            ("B", "pin", 10, 520, 2, 15),
        ),
        "transport": rows("from_machine to_machine trip_minutes", ("Saw", "Mill", 10)),
    }
    if zone:
        days = [(480 * d, MONDAY + timedelta(d), MONDAY + timedelta(d, hours=8)) for d in range(5)]
        tables["plant_time"] = rows("start_minutes start_at end_at", *days)
        tables["clock"] = rows("zone end_minutes", (zone, 960))
    problem = as_problem(tables)
    other = Alternative(
        total_minutes=1010,
        changes={"A": ["Turn"]},
        routings={"A": "whole"},
        timetable={"A": [(480, 980)]},
        with_queues=QueueFigures(late_orders=2, weighted_late_minutes=30, end_minutes=980),
    )
    plan = plan_of(
        problem,
        [
            ("A", 10, "Saw", 60, 20, 0, 100, 180),
            ("A", 20, "Mill", 400, 20, 10, 525, 945),
            ("B", 10, "Saw", 60, 20, 0, 15, 95),
            ("B", 20, "Mill", 400, 20, 10, 105, 525),
        ],
        routings={"A": "apart", "B": "apart"},
        fallbacks=[("B", 1, ["Turn"], -10, "whole", 515, 0)],
        alternatives=(other,),
        convergence=(
            Snapshot(seconds=0, generation=0, total_minutes=1020, lower_bound=None, weighted_late_minutes=10),
        ),
        notes=("A note.",),
    )
    plan = with_cell(plan, "loads", 1, causes_late_minutes=10, hour_saves_minutes=0)
    return problem, plan, SolverSettings(queues=True)


def staffed_plan(first="Ann", second="Bob", zone="Europe/Berlin"):
    """`timed_plan` with people, a tool and material. The first person saws, and sets the mill up.

    The second runs the mill with half their attention, and is away on Wednesday.
    """
    problem, plan, settings = timed_plan(zone)
    for row, needs in enumerate([("saw", "saw", None, None), ("set", "mill", 0.5, ["Vice"])]):
        place = problem.routings["machine"].to_pylist().index(("Saw", "Mill")[row])
        cells = dict(zip(("setup_skill", "run_skill", "attention", "tools"), needs, strict=True))
        problem = with_cell(problem, "routings", place, **cells)
    away = (MONDAY + timedelta(2), MONDAY + timedelta(3)) if zone else (None, None)
    given = {
        "people": [(first, ["saw", "set"], "Early"), (second, ["mill", "saw"])],
        "absences": [(second, *away, "absence", "e-1")] if zone else [],
        "tools": [("Vice", 1)],
        "materials": [("pin", None, "Bar", 0.5)],
        "supplies": [("Bar", 10)],
    }
    stints = [
        ("A", 10, "Saw", first, "setup", "saw", 1, 125, 145),
        ("A", 10, "Saw", first, "run", "saw", 1, 145, 205),
        ("A", 20, "Mill", first, "setup", "set", 1, 525, 545),
        ("A", 20, "Mill", second, "run", "mill", 0.5, 545, 945),
        ("B", 10, "Saw", first, "setup", "saw", 1, 15, 35),
        ("B", 10, "Saw", first, "run", "saw", 1, 35, 95),
        ("B", 20, "Mill", first, "setup", "set", 1, 105, 125),
        ("B", 20, "Mill", second, "run", "mill", 0.5, 125, 480),
        ("B", 20, "Mill", second, "run", "mill", 0.5, 480, 525),
    ]
    people = _tables({"people": stints}, PLAN_SCHEMAS)["people"]
    for edge, instants in (("start", start_instants), ("end", end_instants)):
        moments = instants(problem.plant_time, people[f"{edge}_minutes"].to_numpy())
        people = with_column(people, f"{edge}_at", moments)
    times = {"start_at": people["start_at"][0].as_py(), "end_at": people["end_at"][1].as_py()}
    waits = {"ready_minutes": 0, "ready_at": MONDAY if zone else None}
    waits |= {"waited_for": "person", "waited_for_name": "saw"}
    plan = with_cell(plan, "timetable", 0, start_minutes=125, end_minutes=205, **times, **waits)
    plan = replace(plan, people=people, alternatives=())
    return replace(problem, **_tables(given, PROBLEM_SCHEMAS)), plan, settings


def risky_plan(zone="Europe/Berlin", chance=0.625):
    """`timed_plan` with a spread. A is at risk from the mill's queue, and the mill should wait for B."""
    problem, plan, settings = timed_plan(zone)
    for row, (own, safe_end, threat) in enumerate([(chance, 1100, "Mill"), (0.4, 600, None)]):
        instant = end_instants(problem.plant_time, [safe_end])[0].as_py()
        cells = {"safe_end_minutes": safe_end, "safe_end_at": instant, "threatened_by": threat}
        plan = with_cell(plan, "orders", row, chance=own, expected_late_minutes=30, **cells)
    for row, minutes in enumerate([0, 0, 0, 20]):
        plan = with_cell(plan, "timetable", row, worth_waiting_minutes=minutes)
    return problem, plan, settings.model_copy(update={"spread": 0.3, "seed": round(100 * chance)})


def _tables(given, schemas):
    return {
        name: pa.Table.from_pylist(
            [dict(zip(schemas[name].names, r, strict=False)) for r in each], schemas[name]
        )
        for name, each in given.items()
    }
