"""A database of no known ERP is guessed as files are, and its server runs the queries."""

import os
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import make_url

from connectors.sources.mapping import database_export
from tests.stores import query

SHOP = """
CREATE TABLE "Job List" (
  "Job No" varchar(9), "Item" varchar(20), "Qty" decimal(21,9), "Due" date, "Prio" varchar(9),
  "Status" varchar(20),
  "Op1 Machine" varchar(9), "Op1 Run (min)" decimal(9,2), "Op1 Setup" integer,
  "Op2 Machine" varchar(9), "Op2 Run (min)" decimal(9,2), "Op2 Setup" integer);
INSERT INTO "Job List" VALUES
  ('C', 'Shaft', 5, '2027-03-05', 'low', 'Cancelled', 'Saw', 2, 10, NULL, NULL, NULL),
  ('A', 'Shaft', 10, '2027-03-04', 'high', 'Released', 'Saw', 2, 10, 'Lathe', 12, 30),
  ('B', 'Flange', 20, NULL, 'low', 'Rob''s plan', 'Lathe', 5, 30, 'Mill', 3, 20);
CREATE TABLE calendar (dayofweek integer, hour_from time, hour_to time);
INSERT INTO calendar VALUES (0, '08:00:00', '12:00:00'), (4, '08:00:00', '17:00:00');
CREATE TABLE setup_matrix ("From" varchar(9), "Shaft" integer, "Flange" integer);
INSERT INTO setup_matrix VALUES ('Shaft', 10, 90), ('Flange', 30, 20);
CREATE TABLE bookings (job varchar(9), op integer, state varchar(9));
INSERT INTO bookings VALUES ('A', 1, 'Finished'), ('B', 1, 'Waiting')
"""


@pytest.fixture(
    params=["sqlite", *(pytest.param(name, marks=pytest.mark.slow) for name in ("postgres", "mariadb"))]
)
def shop_url(request, tmp_path):
    if request.param == "sqlite":
        with closing(sqlite3.connect(tmp_path / "erp.db")) as database:
            database.executescript(SHOP)
        return "sqlite:///erp.db"
    url = request.getfixturevalue(f"{request.param}_url")
    query(url, SHOP.replace('"', "`") if request.param == "mariadb" else SHOP)
    return url


def test_a_database_needs_no_edit(guessed, shop_url):
    result = guessed(shop_url)
    assert result.err == "", result.text
    problem = result.problem()
    assert problem.orders.select(["order_id", "quantity", "priority"]).to_pylist() == [
        {"order_id": "A", "quantity": 10, "priority": 3},
        {"order_id": "B", "quantity": 20, "priority": 1},
    ]
    assert sorted(problem.routings["process_minutes"].to_pylist()) == [2, 3, 5, 12]
    assert problem.progress["machine"].to_pylist() == ["Saw"] and len(problem.changeovers) == 4
    assert result.week()["available_minutes"] == 3 * 13 * 60


def test_statuses_are_taken_from_all_rows_and_not_from_the_sample(guessed, postgres_url, monkeypatch):
    monkeypatch.setattr(database_export, "SAMPLE_ROWS", 3)
    old = ", ".join(f"('old {n}', 'Shaft', 1, 'Closed')" for n in range(5))
    query(
        postgres_url,
        "CREATE TABLE jobs (job text, item text, qty int, status text);"
        f"INSERT INTO jobs VALUES {old}, ('A', 'Shaft', 10, 'Open');"
        "CREATE TABLE steps (item text, op int, machine text, cycle_min int);"
        "INSERT INTO steps VALUES ('Shaft', 1, 'Saw', 2)",
    )
    assert guessed(postgres_url).tables["orders"]["plan_statuses"] == ["Open"]


def test_the_password_is_never_shown_and_is_kept_in_a_file_of_its_own(guessed, cli, tmp_path, mariadb_url):
    secret, url = "s3cret-w0rd", make_url(mariadb_url)
    query(mariadb_url, SHOP.replace('"', "`"))
    for host in ("localhost", "127.0.0.1"):
        user = f"init_reader@'{host}'"
        query(mariadb_url, f"CREATE OR REPLACE USER {user} IDENTIFIED BY '{secret}'")
        query(mariadb_url, f"GRANT SELECT ON {url.database}.* TO {user}")
    result = guessed(url.set(username="init_reader", password=secret).render_as_string(hide_password=False))
    assert "No faults" in result.out and ".routesel-password" in result.out
    assert secret not in result.out + result.err + result.text + repr(os.environ.values())
    saved = tmp_path / ".routesel-password"
    assert saved.stat().st_mode & 0o777 == 0o600 and cli("check").code == 0
    assert "using password: NO" in cli("check", url.set(username="init_reader").render_as_string()).err
    (tmp_path / "routesel.toml").unlink()
    guessed(url.set(username="init_reader", password=secret).render_as_string(hide_password=False))
    saved.unlink()
    assert ".routesel-password" in cli("check").err
    assert cli("check", env={"ROUTESEL_SOURCE__PASSWORD": secret}).code == 0


def test_a_miswritten_url_is_not_shown(cli):
    result = cli("init", "--from", "postgresql:/ann:s3cret@localhost/erp")
    assert result.code == 2 and "s3cret" not in result.err + result.out
