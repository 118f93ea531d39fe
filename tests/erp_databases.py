"""A small shop in each kind of database that a source can be."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass

import pytest

from connectors import SourceSettings, read_problem
from tests.stores import query


def on(*systems):
    """Run a test that takes `erp` on only some of the systems."""
    return pytest.mark.parametrize("erp", systems, indirect=True)


SHOP = """
    CREATE TABLE machines (machine VARCHAR(20), machine_group VARCHAR(20), table_size INT);
    INSERT INTO machines VALUES ('L1', 'Lathes', 100), ('M1', 'Mills', NULL);
    CREATE TABLE availability (period VARCHAR(9), machine VARCHAR(20), available_minutes INT);
    INSERT INTO availability VALUES ('P1', 'L1', 500), ('P1', 'M1', 500);
    CREATE TABLE parts (part VARCHAR(20), size INT);
    INSERT INTO parts VALUES ('007', 50);
    CREATE TABLE routings (
        part VARCHAR(20), step INT, machine VARCHAR(20), process_minutes DECIMAL(21, 9), setup_minutes INT);
    INSERT INTO routings VALUES ('007', 10, 'L1', 4.1, 10), ('007', 20, 'M1', 6, 20);
    CREATE TABLE orders (
        period VARCHAR(9), order_id VARCHAR(20), part VARCHAR(20), quantity DECIMAL(21, 9), due_minutes INT);
    INSERT INTO orders VALUES ('P1', 'O1', '007', 10, 400), ('P2', 'O2', '007', 5, NULL);
"""


@dataclass
class Erp:
    """A small shop in a real database."""

    system: str
    url: str

    def run(self, statements):
        if self.system != "sqlite":
            return query(self.url, statements)
        with closing(sqlite3.connect(self.url.removeprefix("sqlite:///"))) as connection:
            connection.executescript(statements)

    def source(self, **settings):
        """A keyword that is one of our tables gives its query."""
        names = [name for name in settings if name in ("orders", "machines", "routings", "parts")]
        tables = {name: {"sql": settings.pop(name)} for name in names}
        return SourceSettings(**{"url": self.url, "tables": tables, "time_zone": "UTC"} | settings)

    def read(self, **settings):
        return read_problem(self.source(**settings), "P1")


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def erp(request, tmp_path):
    if request.param == "sqlite":
        erp = Erp("sqlite", f"sqlite:///{tmp_path}/erp.db")
        erp.run(f"PRAGMA journal_mode = WAL; {SHOP}")
    else:
        url = request.getfixturevalue("postgres_url" if request.param == "postgresql" else "mariadb_url")
        erp = Erp(request.param, url)
        erp.run(SHOP)
    return erp
