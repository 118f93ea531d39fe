"""Format 3: the running plan, its past, and what each step waited for. Once released, it never changes.

`schema.py` must describe the same tables. A column that is added to an older table must allow nulls.
"""

from alembic import op

from connectors.store.migrations import operations

revision = "3"
down_revision = "2"

NEW_COLUMNS = {
    "versions": {
        "now_at": "TEXT",
        "is_running_plan": "BOOLEAN",
        "event_seq": "INTEGER",
        "standing": "TEXT",
        "follows_period": "TEXT",
        "follows_version": "INTEGER",
    },
    "timetable": {
        "ready_minutes": "DOUBLE PRECISION",
        "ready_at": "TEXT",
        "waited_for": "TEXT",
        "waited_for_name": "TEXT",
        "assumed": "BOOLEAN",
    },
}

PAST = """
    order_id TEXT NOT NULL, period TEXT NOT NULL, step BIGINT NOT NULL, part TEXT, quantity BIGINT,
    machine TEXT, state TEXT, quantity_done BIGINT, quantity_scrapped BIGINT, quantity_counted BIGINT,
    assumed BOOLEAN, started_at TEXT, ended_at TEXT, is_last BOOLEAN,
    PRIMARY KEY (order_id, period, step)"""

VIEWS = {
    "past_steps": """
        SELECT order_id, NULLIF(period, '') AS period, part, quantity, step, machine, state,
            quantity_done, quantity_scrapped, quantity_counted, assumed, started_at, ended_at, is_last
        FROM routesel_past""",
    "current_steps": """
        SELECT v.period, v.version, o.order_id, t.step, s.machine, t.position,
            t.start_minutes, t.end_minutes, t.start_at, t.end_at, s.state,
            t.ready_minutes, t.ready_at, t.waited_for, t.waited_for_name, t.assumed
        FROM routesel_periods p JOIN routesel_versions v ON v.period = p.period AND v.version = p.version
        JOIN routesel_orders o ON o.version_id = v.id
        JOIN routesel_steps s ON s.version_id = v.id AND s.order_no = o.order_no
        JOIN routesel_timetable t ON t.version_id = v.id AND t.order_no = s.order_no AND t.step = s.step""",
}


def upgrade() -> None:
    for table, columns in NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.execute(f"ALTER TABLE routesel_{table} ADD COLUMN {name} {kind}")
    operations.create_clustered_table("routesel_past", PAST, statistics="1000000 6 5 1")
    op.execute("CREATE INDEX routesel_version_files_by_digest ON routesel_version_files (digest)")
    for name, query in VIEWS.items():
        operations.create_view(name, query)
