"""Format 3: the running plan, its past, the floor's reports, plan against actual, people and chances.

Once released, it never changes. `schema.py` must describe the same tables. A column that is added to an older
table must allow nulls.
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
        "is_retimed": "BOOLEAN",
        "orders_digest": "TEXT",
    },
    "orders": {
        "chance": "DOUBLE PRECISION",
        "expected_late_minutes": "DOUBLE PRECISION",
        "safe_end_minutes": "DOUBLE PRECISION",
        "safe_end_at": "TEXT",
        "threatened_by": "TEXT",
    },
    "timetable": {
        "ready_minutes": "DOUBLE PRECISION",
        "ready_at": "TEXT",
        "waited_for": "TEXT",
        "waited_for_name": "TEXT",
        "assumed": "BOOLEAN",
        "worth_waiting_minutes": "DOUBLE PRECISION",
    },
}

PAST = """
    order_id TEXT NOT NULL, period TEXT NOT NULL, step BIGINT NOT NULL, part TEXT, quantity BIGINT,
    machine TEXT, state TEXT, quantity_done BIGINT, quantity_scrapped BIGINT, quantity_counted BIGINT,
    assumed BOOLEAN, started_at TEXT, ended_at TEXT, is_last BOOLEAN,
    first_period TEXT, from_floor BOOLEAN, start_guessed BOOLEAN, end_guessed BOOLEAN,
    PRIMARY KEY (order_id, period, step)"""

REPORTS = """
    seq INTEGER NOT NULL PRIMARY KEY REFERENCES routesel_events (seq), event_id TEXT NOT NULL,
    order_id TEXT NOT NULL, first_period TEXT NOT NULL, part TEXT NOT NULL, quantity BIGINT NOT NULL,
    step BIGINT NOT NULL, type TEXT NOT NULL, machine TEXT, good BIGINT, scrap BIGINT,
    at TEXT NOT NULL, heard_at TEXT NOT NULL, withdrawn_at TEXT, withdrawn_by INTEGER"""

ORDER_RECORDS = """
    order_id TEXT NOT NULL, first_period TEXT NOT NULL, part TEXT NOT NULL, period TEXT,
    quantity BIGINT NOT NULL, entered_at TEXT NOT NULL, left_at TEXT, is_deferred BOOLEAN NOT NULL,
    last_step BIGINT, wait_minutes DOUBLE PRECISION NOT NULL, dues TEXT NOT NULL,
    first_due_at TEXT, listed_due_at TEXT, first_end_at TEXT, ended_at TEXT, end_guessed BOOLEAN,
    good_pieces BIGINT, due_at TEXT, on_time BOOLEAN,
    PRIMARY KEY (order_id, first_period, part)"""

STEP_RECORDS = """
    order_id TEXT NOT NULL, first_period TEXT NOT NULL, part TEXT NOT NULL, step BIGINT NOT NULL,
    plans TEXT NOT NULL, last_machine TEXT, last_start_at TEXT, last_end_at TEXT,
    machine TEXT, started_at TEXT, ended_at TEXT, start_guessed BOOLEAN, end_guessed BOOLEAN,
    planned_machine TEXT, planned_end_at TEXT, on_planned_machine BOOLEAN, on_planned_day BOOLEAN,
    planned_minutes DOUBLE PRECISION, real_minutes DOUBLE PRECISION,
    routing TEXT, process_minutes DOUBLE PRECISION, setup_minutes DOUBLE PRECISION,
    listed_minutes DOUBLE PRECISION, run_minutes DOUBLE PRECISION, shift_minutes DOUBLE PRECISION,
    PRIMARY KEY (order_id, first_period, part, step)"""

STINTS = """
    line INTEGER NOT NULL, order_no INTEGER NOT NULL, step BIGINT NOT NULL, machine TEXT NOT NULL,
    person TEXT NOT NULL, phase TEXT NOT NULL, skill TEXT, attention DOUBLE PRECISION,
    start_minutes DOUBLE PRECISION NOT NULL, end_minutes DOUBLE PRECISION NOT NULL,
    start_at TEXT, end_at TEXT,
    PRIMARY KEY (version_id, line)"""

RISK_NOTICES = """
    order_id TEXT NOT NULL, due TEXT NOT NULL, noticed_at TEXT NOT NULL, retry_at TEXT,
    PRIMARY KEY (order_id, due)"""

# Each period shows the plan up to its own orders, so the one that starts last shows the most.
RUNNING_VERSION = """(
    SELECT c.id FROM routesel_periods p
    JOIN routesel_versions c ON c.period = p.period AND c.version = p.version
    WHERE c.is_running_plan ORDER BY c.now_at DESC, p.start_at DESC LIMIT 1)"""

VIEWS = {
    "actual_orders": """
        SELECT order_id, period, part, quantity, good_pieces, first_end_at AS first_planned_end_at, ended_at,
            end_guessed, first_due_at, due_at, on_time
        FROM routesel_order_records WHERE ended_at IS NOT NULL""",
    "actual_steps": """
        SELECT s.order_id, o.period, s.part, s.step, s.machine, s.started_at, s.ended_at,
            s.start_guessed, s.end_guessed, s.planned_machine, s.planned_end_at,
            s.on_planned_machine, s.on_planned_day, s.planned_minutes, s.real_minutes
        FROM routesel_step_records s
        JOIN routesel_order_records o
            ON o.order_id = s.order_id AND o.first_period = s.first_period AND o.part = s.part
        WHERE s.ended_at IS NOT NULL""",
    "past_steps": """
        SELECT order_id, NULLIF(period, '') AS period, part, quantity, step, machine, state,
            quantity_done, quantity_scrapped, quantity_counted, assumed, started_at, ended_at, is_last,
            start_guessed, end_guessed
        FROM routesel_past""",
    "floor_reports": """
        SELECT seq, event_id, order_id, part, step, type, machine, good, scrap, at, heard_at, withdrawn_at
        FROM routesel_reports""",
    "running_steps": f"""
        SELECT v.period, v.version, o.order_id, o.part, o.quantity, t.step, s.machine, t.position,
            t.start_at, t.end_at, s.state, s.pieces_left, t.ready_at, t.waited_for, t.waited_for_name,
            t.assumed, o.due_at, o.priority, t.worth_waiting_minutes
        FROM routesel_versions v
        JOIN routesel_orders o ON o.version_id = v.id
        JOIN routesel_steps s ON s.version_id = v.id AND s.order_no = o.order_no
        JOIN routesel_timetable t ON t.version_id = v.id AND t.order_no = s.order_no AND t.step = s.step
        WHERE v.id = {RUNNING_VERSION}""",
    "running_stints": f"""
        SELECT v.period, v.version, s.person, o.order_id, s.step, s.machine, s.phase, s.skill, s.attention,
            s.start_at, s.end_at
        FROM routesel_versions v
        JOIN routesel_stints s ON s.version_id = v.id
        JOIN routesel_orders o ON o.version_id = v.id AND o.order_no = s.order_no
        WHERE v.id = {RUNNING_VERSION}""",
    "current_stints": """
        SELECT v.period, v.version, s.person, o.order_id, s.step, s.machine, s.phase, s.skill, s.attention,
            s.start_minutes, s.end_minutes, s.start_at, s.end_at
        FROM routesel_periods p JOIN routesel_versions v ON v.period = p.period AND v.version = p.version
        JOIN routesel_stints s ON s.version_id = v.id
        JOIN routesel_orders o ON o.version_id = v.id AND o.order_no = s.order_no""",
    "order_chances": """
        SELECT v.period, v.version, o.order_id, o.part, o.quantity, o.priority, o.due_minutes, o.due_at,
            o.end_minutes, o.end_at, o.late_minutes,
            o.chance, o.expected_late_minutes, o.safe_end_minutes, o.safe_end_at, o.threatened_by
        FROM routesel_periods p JOIN routesel_versions v ON v.period = p.period AND v.version = p.version
        JOIN routesel_orders o ON o.version_id = v.id
        WHERE o.chance IS NOT NULL""",
    "current_steps": """
        SELECT v.period, v.version, o.order_id, t.step, s.machine, t.position,
            t.start_minutes, t.end_minutes, t.start_at, t.end_at, s.state,
            t.ready_minutes, t.ready_at, t.waited_for, t.waited_for_name, t.assumed, t.worth_waiting_minutes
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
    operations.create_version_table("routesel_stints", STINTS, statistics="1000000 10000 1")
    op.execute(f"CREATE TABLE routesel_reports ({REPORTS})")
    op.execute(f"CREATE TABLE routesel_risk_notices ({RISK_NOTICES})")
    op.execute("CREATE INDEX routesel_reports_by_order ON routesel_reports (order_id, seq)")
    op.execute("CREATE INDEX routesel_version_files_by_digest ON routesel_version_files (digest)")
    operations.create_clustered_table("routesel_order_records", ORDER_RECORDS, statistics="200000 2 1 1")
    operations.create_clustered_table("routesel_step_records", STEP_RECORDS, statistics="1000000 6 5 5 1")
    op.execute("CREATE INDEX routesel_order_records_by_leaving ON routesel_order_records (left_at)")
    for table in ("routesel_order_records", "routesel_step_records"):
        op.execute(f"CREATE INDEX {table}_by_end ON {table} (ended_at)")
    for name, query in VIEWS.items():
        operations.create_view(name, query)
