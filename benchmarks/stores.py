"""What the store's benchmarks share: a solved shop, a PostgreSQL server, and the plain sqlite3 peer."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import routesel
from benchmarks.database_servers import PostgreSQLServer
from benchmarks.shops import make_shop


def solved_shop(orders: int) -> tuple[routesel.Problem, routesel.Plan]:
    problem = make_shop(orders, slack=0.1)
    return problem, routesel.solve(problem, time_limit=1 + orders / 10_000)


@contextmanager
def postgresql() -> Iterator[str]:
    """The URL of an empty database on a server of its own, with PostgreSQL's default settings."""
    with PostgreSQLServer() as server:
        yield server.get_uri()


class Peer:
    """The least that a scheduler could live with, on the standard library's sqlite3 and just as durable.

    It keeps steps, indexed by order and by machine, and fallbacks as JSON. It keeps no inputs, loads,
    alternatives or changes.
    """

    def __init__(self, path: Path | str) -> None:
        self.database = sqlite3.connect(path)
        self.database.executescript("""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA cache_size = -32000;
            CREATE TABLE IF NOT EXISTS steps (
                version, order_id, part, quantity, step, machine, process, setup, transport, state,
                PRIMARY KEY (version, order_id, step)) WITHOUT ROWID;
            CREATE INDEX IF NOT EXISTS by_machine ON steps (version, machine);
            CREATE TABLE IF NOT EXISTS fallbacks (
                version, order_id, rank, route, extra, PRIMARY KEY (version, order_id, rank)) WITHOUT ROWID;
        """)

    def publish(self, plan: routesel.Plan) -> None:
        with self.database as database:
            version = self.current() + 1
            steps = zip(*plan.steps.select(range(9)).to_pydict().values(), strict=True)
            database.executemany(f"INSERT INTO steps VALUES ({version}{', ?' * 9})", steps)
            fallbacks = plan.fallbacks.select(["order_id", "rank", "route", "extra_minutes"]).to_pydict()
            fallbacks["route"] = map(json.dumps, fallbacks["route"])
            rows = zip(*fallbacks.values(), strict=True)
            database.executemany(f"INSERT INTO fallbacks VALUES ({version}{', ?' * 4})", rows)

    def current(self) -> int:
        return self.database.execute("SELECT MAX(version) FROM steps").fetchone()[0] or 0

    def order(self, order_id: str) -> tuple[list, list]:
        key, where = (self.current(), order_id), "WHERE version = ? AND order_id = ?"
        steps = self.database.execute(f"SELECT * FROM steps {where} ORDER BY step", key).fetchall()
        fallbacks = self.database.execute(f"SELECT route, extra FROM fallbacks {where} ORDER BY rank", key)
        return steps, [(json.loads(route), extra) for route, extra in fallbacks]
