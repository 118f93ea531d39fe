from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from connectors import check_source, clock, read_calendar
from connectors.sources.sql_text import with_clock
from tests.erp_databases import on
from tests.plants import refusal, values

ID = "00000000-0000-0000-0000-00000000000a"
WEEK = """
    DROP TABLE orders; DROP TABLE availability;
    CREATE TABLE periods AS SELECT 'P1' AS period, DATE '2026-03-02' AS start, DATE '2026-03-08' AS {end};
    CREATE TABLE shifts (day VARCHAR(9), start TIME, {end} TIME);
    INSERT INTO shifts VALUES ('Mon-Fri', '16:00', '24:00');
"""


def one_order(erp, name, **settings):
    sql = f"SELECT 'P1' AS period, {name} AS order_id, '007' AS part, 1 AS quantity, 400 AS due_minutes"
    return values(erp.read(orders=sql, **settings).orders, "order_id")[0]


@on("postgresql")
def test_postgresqls_types(erp):
    erp.run(f"""
        {WEEK.format(end='"end"')}
        CREATE TYPE week AS ENUM ('P1');
        CREATE TABLE orders (
            period week, order_id uuid, part jsonb, quantity numeric(21, 9), due_date timestamptz, x point);
        INSERT INTO orders VALUES ('P1', '{ID}', '"007"', 10, '2026-03-02 09:00+00', '(1,2)'),
            ('P1', '{ID[:-1]}b', '"007"', 2, 'infinity', NULL), ('P1', '{ID[:-1]}c', '"007"', 3, NULL, NULL);
        DROP TABLE routings;
        CREATE TABLE routings (
            part bytea, step smallint, machine char(9), process_minutes interval, setup_minutes real,
            tools text[]);
        INSERT INTO routings VALUES ('007', 10, 'L1', '90 seconds', 0.1, '{{Vice,Jaws}}'),
            ('007', 20, 'M1', '1 day 00:30', 0, NULL);
        CREATE TABLE tools AS SELECT unnest(ARRAY['Vice', 'Jaws']) AS tool, 1::bigint AS count;
        ALTER TABLE machines ADD outside boolean DEFAULT false
    """)
    problem = erp.read(time_zone="Asia/Seoul")
    first, endless, undated = values(problem.orders, "order_id", "part", "quantity", "due_minutes")
    assert first == (ID, "007", 10, 120)  # 18:00 in Seoul.
    assert (endless[3] is None or endless[3] >= 2400) and undated[3] is None
    assert values(problem.routings, "machine", "process_minutes", "setup_minutes") == [
        ("L1", 1.5, 0.1),
        ("M1", 1470, 0),
    ]
    assert sorted(values(problem.routings, "tools")[0]) == ["Jaws", "Vice"]
    assert values(problem.machines, "available_minutes") == [2400, 2400]

    erp.run("UPDATE routings SET process_minutes = '1 month'")
    assert "'1 mon' is not a number" in refusal(erp.read)


@on("postgresql")
@pytest.mark.parametrize(
    ("value", "name"),
    [
        ("12345678901234567890123::numeric", "12345678901234567890123"),
        ("1001::numeric(21, 9)", "1001"),
        ("'\\x00ff10'::bytea", "00ff10"),
        ("""'{"en_US": "Säge"}'::jsonb""", '{"en_US": "Säge"}'),
        ("true", "True"),
    ],
)
def test_names_of_other_types(erp, value, name):
    assert one_order(erp, value) == name


@on("mariadb")
def test_mariadbs_types(erp):
    erp.run(f"""
        {WEEK.format(end="`end`")}
        SET sql_mode = '', time_zone = '+00:00';
        CREATE TABLE orders (
            period ENUM('P1'), order_id BINARY(2), part VARBINARY(9), quantity DECIMAL(21, 9),
            due_date DATETIME(6), priority BIT(2), notes JSON);
        INSERT INTO orders VALUES ('P1', x'00ff', '007', 10, '2026-03-02 18:00', 2, '{{}}'),
            ('P1', 'O2', '007', 2, '0000-00-00', 1, NULL), ('P1', 'O3', '007', 3, NULL, NULL, NULL);
        ALTER TABLE routings MODIFY process_minutes TIME(6), MODIFY setup_minutes FLOAT;
        UPDATE routings SET process_minutes = IF(step = 10, '00:01:30', '24:30:00'), setup_minutes = 0.1;
        ALTER TABLE machines ADD outside BOOLEAN DEFAULT false
    """)
    problem = erp.read(time_zone="Asia/Seoul")
    assert values(problem.orders, "order_id", "part", "quantity", "due_minutes", "priority") == [
        ("00ff", "007", 10, 120, 2),
        ("O2", "007", 2, None, 1),
        ("O3", "007", 3, None, 1),
    ]
    assert values(problem.routings, "process_minutes", "setup_minutes") == [(1.5, 0.1), (1470, 0.1)]
    assert values(problem.machines, "available_minutes") == [2400, 2400]


@on("mariadb")
def test_a_timestamp_in_another_season_on_a_server_without_time_zone_tables(erp):
    erp.run("""
        SET time_zone = '+00:00';
        CREATE TABLE periods (period VARCHAR(9), start TIMESTAMP NULL, `end` DATETIME);
        INSERT INTO periods VALUES ('P1', '2026-07-06 04:00', '2026-07-13 06:00')
    """)
    source = erp.source(time_zone="Europe/Berlin")
    with clock.set_to(datetime(2026, 1, 5, tzinfo=UTC)):
        period = read_calendar(source).periods["P1"]
        assert "take Europe/Berlin as UTC+01:00 all year" in " ".join(check_source(source).assumptions)
    assert (period.start, period.end) == tuple(datetime(2026, 7, day, 4, tzinfo=UTC) for day in (6, 13))


@pytest.mark.parametrize(
    ("zone", "expected"), [("Asia/Kolkata", "2026-03-03 01:30"), ("America/St_Johns", "2026-03-02 16:30")]
)
def test_a_query_runs_in_the_plants_zone_and_by_its_clock(erp, zone, expected):
    now, fixed = {
        "postgresql": (
            "current_date || to_char(NOW(), ' HH24:MI')",
            "to_char(TIMESTAMPTZ '2026-03-02 20:00Z', 'YYYY-MM-DD HH24:MI')",
        ),
        "mariadb": (
            "concat(curdate(), date_format(now(), ' %H:%i'))",
            "from_unixtime(1772481600, '%Y-%m-%d %H:%i')",
        ),
        "sqlite": (
            "date('now', 'localtime') || strftime(' %H:%M', current_timestamp, 'localtime')",
            "strftime('%Y-%m-%d %H:%M', 1772481600, 'unixepoch', 'localtime', 'utc', 'localtime')",
        ),
    }[erp.system]
    with clock.set_to(datetime(2026, 3, 2, 20, tzinfo=UTC)):
        assert [one_order(erp, name, time_zone=zone) for name in (now, fixed)] == [expected, expected]


def test_the_plants_time_is_written_into_a_query_for_sql_server():
    now = datetime(2026, 3, 3, 5, tzinfo=ZoneInfo("Asia/Seoul"))
    assert with_clock("SELECT GetDate(), GETUTCDATE(), [getdate()], getdate", "mssql", now) == (
        "SELECT CAST('2026-03-03T05:00:00' AS DATETIME), CAST('2026-03-02T20:00:00' AS DATETIME), "
        "[getdate()], getdate"
    )
