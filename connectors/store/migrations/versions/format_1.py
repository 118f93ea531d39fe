"""Format 1. Stores in use were made by this file, so it never changes: a change is a new format."""

from alembic import op

revision = "1"
down_revision = None

# Clustered by version, which is how they are written, read and pruned.
VERSION_TABLES = {
    "version_files": """
        name TEXT NOT NULL, digest TEXT NOT NULL REFERENCES routesel_files (digest),
        PRIMARY KEY (version_id, name)""",
    "orders": """
        order_no INTEGER NOT NULL, order_id TEXT NOT NULL, part TEXT NOT NULL, quantity BIGINT NOT NULL,
        total_minutes DOUBLE PRECISION NOT NULL, due_minutes DOUBLE PRECISION,
        late_minutes DOUBLE PRECISION NOT NULL,
        PRIMARY KEY (version_id, order_no)""",
    "steps": """
        order_no INTEGER NOT NULL, step BIGINT NOT NULL, machine TEXT NOT NULL,
        process_minutes DOUBLE PRECISION NOT NULL, setup_minutes DOUBLE PRECISION NOT NULL,
        transport_minutes DOUBLE PRECISION NOT NULL, state TEXT,
        PRIMARY KEY (version_id, order_no, step)""",
    "fallbacks": """
        order_no INTEGER NOT NULL, rank INTEGER NOT NULL, extra_minutes DOUBLE PRECISION NOT NULL,
        PRIMARY KEY (version_id, order_no, rank)""",
    "fallback_steps": """
        order_no INTEGER NOT NULL, rank INTEGER NOT NULL, step BIGINT NOT NULL, machine TEXT NOT NULL,
        PRIMARY KEY (version_id, order_no, rank, step)""",
    "alternatives": """
        alternative INTEGER NOT NULL, total_minutes DOUBLE PRECISION NOT NULL,
        PRIMARY KEY (version_id, alternative)""",
    "alternative_steps": """
        alternative INTEGER NOT NULL, order_no INTEGER NOT NULL, step BIGINT NOT NULL, machine TEXT NOT NULL,
        PRIMARY KEY (version_id, alternative, order_no, step)""",
    "deferrals": """
        line INTEGER NOT NULL, order_id TEXT NOT NULL, part TEXT NOT NULL, quantity BIGINT NOT NULL,
        reason TEXT NOT NULL, detail TEXT NOT NULL, proven BOOLEAN NOT NULL,
        PRIMARY KEY (version_id, line)""",
    "loads": """
        line INTEGER NOT NULL, machine TEXT NOT NULL, machine_group TEXT,
        load_minutes DOUBLE PRECISION NOT NULL, available_minutes DOUBLE PRECISION, down BOOLEAN,
        hour_saves_minutes DOUBLE PRECISION,
        PRIMARY KEY (version_id, line)""",
    "moves": """
        line INTEGER NOT NULL, order_id TEXT NOT NULL, step BIGINT NOT NULL,
        from_machine TEXT, to_machine TEXT,
        PRIMARY KEY (version_id, line)""",
}

TABLES = {
    "versions": """
        id INTEGER NOT NULL PRIMARY KEY, period TEXT NOT NULL, version INTEGER NOT NULL, parent INTEGER,
        cause TEXT NOT NULL, created_at TEXT NOT NULL, status TEXT NOT NULL, method TEXT NOT NULL,
        seed BIGINT NOT NULL, flow_run_id TEXT,
        total_minutes DOUBLE PRECISION NOT NULL, process_minutes DOUBLE PRECISION NOT NULL,
        setup_minutes DOUBLE PRECISION NOT NULL, transport_minutes DOUBLE PRECISION NOT NULL,
        added_minutes DOUBLE PRECISION, lower_bound DOUBLE PRECISION, solve_seconds DOUBLE PRECISION NOT NULL,
        routed_orders INTEGER NOT NULL, deferred_orders INTEGER NOT NULL, late_orders INTEGER NOT NULL,
        alternatives INTEGER NOT NULL, moved_steps INTEGER NOT NULL,
        interrupted BOOLEAN NOT NULL, optima_complete BOOLEAN NOT NULL,
        routesel_release TEXT NOT NULL,
        settings TEXT NOT NULL, notes TEXT NOT NULL, events TEXT NOT NULL, outages TEXT NOT NULL,
        CONSTRAINT routesel_versions_by_period UNIQUE (period, version)""",
    "periods": """
        period TEXT NOT NULL PRIMARY KEY, version INTEGER,
        failure TEXT, failed_at TEXT, failed_flow_run_id TEXT,
        FOREIGN KEY (period, version) REFERENCES routesel_versions (period, version)""",
    "files": "digest TEXT NOT NULL PRIMARY KEY, parquet BYTEA NOT NULL",
    "contingencies": """
        version_id INTEGER NOT NULL, machine TEXT NOT NULL,
        total_minutes DOUBLE PRECISION NOT NULL, added_minutes DOUBLE PRECISION NOT NULL,
        stranded_orders INTEGER NOT NULL, moved_steps INTEGER NOT NULL,
        deferred TEXT NOT NULL, changes TEXT NOT NULL,
        PRIMARY KEY (version_id, machine)""",
    "events": """
        seq INTEGER NOT NULL PRIMARY KEY, id TEXT NOT NULL, type TEXT NOT NULL, period TEXT NOT NULL,
        machine TEXT, received_at TEXT NOT NULL, body TEXT NOT NULL""",
    "event_periods": """
        period TEXT NOT NULL, seq INTEGER NOT NULL REFERENCES routesel_events (seq), version INTEGER,
        PRIMARY KEY (period, seq)""",
}

INDEXES = [
    "UNIQUE INDEX routesel_orders_by_name ON routesel_orders (version_id, order_id)",
    "INDEX routesel_steps_by_machine ON routesel_steps (version_id, machine, order_no, step)",
    "UNIQUE INDEX routesel_deferrals_by_name ON routesel_deferrals (version_id, order_id)",
    "UNIQUE INDEX routesel_events_by_id ON routesel_events (id)",
    "INDEX routesel_event_periods_by_event ON routesel_event_periods (seq)",
    "INDEX routesel_event_periods_pending ON routesel_event_periods (period, version, seq)",
]

# Left without statistics, SQLite answers a view by scanning every version. These describe a large store:
# the rows of an index, then the rows that share its first column, its first two, and so on.
SQLITE_STATISTICS = {
    "periods": {"sqlite_autoindex_routesel_periods_1": "10 1"},
    "versions": {"sqlite_autoindex_routesel_versions_1": "1000 100 1"},
    "orders": {"routesel_orders": "10000000 10000 1", "routesel_orders_by_name": "10000000 10000 1"},
    "steps": {"routesel_steps": "50000000 50000 5 1", "routesel_steps_by_machine": "50000000 50000 500 1 1"},
    "fallbacks": {"routesel_fallbacks": "30000000 30000 3 1"},
    "fallback_steps": {"routesel_fallback_steps": "60000000 60000 6 2 1"},
    "alternatives": {"routesel_alternatives": "10000 10 1"},
    "alternative_steps": {"routesel_alternative_steps": "10000000 10000 1000 2 1"},
    "deferrals": {"routesel_deferrals": "100000 100 1", "routesel_deferrals_by_name": "100000 100 1"},
    "loads": {"routesel_loads": "100000 100 1"},
    "moves": {"routesel_moves": "1000000 1000 1"},
}

CURRENT = "routesel_periods p JOIN routesel_versions v ON v.period = p.period AND v.version = p.version"
ORDERS = "JOIN routesel_orders o ON o.version_id = v.id"
STEPS = "JOIN routesel_steps s ON s.version_id = v.id AND s.order_no = o.order_no"
ROUTE = """v.period, v.version, o.order_id, o.part, o.quantity, s.step, s.machine,
    s.process_minutes, s.setup_minutes, s.transport_minutes"""
PENDING = "FROM routesel_event_periods e WHERE e.period = v.period AND e.version IS NULL"

VIEWS = {
    "current_routes": f"SELECT {ROUTE} FROM {CURRENT} {ORDERS} {STEPS}",
    "version_routes": f"SELECT {ROUTE}, s.state FROM routesel_versions v {ORDERS} {STEPS}",
    "routed_orders": f"""
        SELECT v.period, v.version, o.order_id, o.part, o.quantity,
            o.total_minutes, o.due_minutes, o.late_minutes
        FROM {CURRENT} {ORDERS}""",
    "alternative_routes": f"""
        SELECT v.period, v.version, a.alternative, a.total_minutes, o.order_id, s.step,
            COALESCE(c.machine, s.machine) AS machine, c.machine IS NOT NULL AS changed
        FROM {CURRENT} JOIN routesel_alternatives a ON a.version_id = v.id {ORDERS} {STEPS}
        LEFT JOIN routesel_alternative_steps c ON c.version_id = v.id
            AND c.alternative = a.alternative AND c.order_no = o.order_no AND c.step = s.step""",
    "fallback_routes": f"""
        SELECT v.period, v.version, o.order_id, f.rank, f.extra_minutes, s.step,
            COALESCE(c.machine, s.machine) AS machine, c.machine IS NOT NULL AS changed
        FROM {CURRENT} {ORDERS}
        JOIN routesel_fallbacks f ON f.version_id = v.id AND f.order_no = o.order_no {STEPS}
        LEFT JOIN routesel_fallback_steps c ON c.version_id = v.id
            AND c.order_no = o.order_no AND c.rank = f.rank AND c.step = s.step""",
    "deferred_orders": f"""
        SELECT v.period, v.version, d.order_id, d.part, d.quantity, d.reason, d.detail, d.proven
        FROM {CURRENT} JOIN routesel_deferrals d ON d.version_id = v.id""",
    "machine_loads": f"""
        SELECT v.period, v.version, l.machine, l.machine_group, l.load_minutes, l.available_minutes,
            l.down, l.hour_saves_minutes
        FROM {CURRENT} JOIN routesel_loads l ON l.version_id = v.id""",
    "plan_versions": f"""
        SELECT v.period, v.version, v.version = p.version AS is_current, v.parent, v.cause, v.created_at,
            v.status, v.total_minutes, v.process_minutes, v.setup_minutes, v.transport_minutes,
            v.added_minutes, v.lower_bound, v.solve_seconds, v.routed_orders, v.deferred_orders,
            v.late_orders, v.alternatives, v.moved_steps, v.method, v.seed, v.flow_run_id, v.settings,
            CASE WHEN v.version = p.version THEN (SELECT COUNT(*) {PENDING}) END AS unhandled_events,
            CASE WHEN v.version = p.version THEN p.failure END AS failure
        FROM routesel_versions v JOIN routesel_periods p ON p.period = v.period""",
    "version_moves": """
        SELECT v.period, v.version, v.parent, m.order_id, m.step, m.from_machine, m.to_machine
        FROM routesel_versions v JOIN routesel_moves m ON m.version_id = v.id""",
    "event_log": """
        SELECT e.seq, e.id, e.type, e.machine, e.received_at, r.period, r.version, e.body
        FROM routesel_events e JOIN routesel_event_periods r ON r.seq = e.seq""",
    "contingency_plans": f"""
        SELECT v.period, v.version, c.machine, c.total_minutes, c.added_minutes, c.stranded_orders,
            c.moved_steps, (v.version <> p.version OR EXISTS (SELECT 1 {PENDING})) AS stale,
            c.deferred, c.changes
        FROM routesel_versions v JOIN routesel_periods p ON p.period = v.period
        JOIN routesel_contingencies c ON c.version_id = v.id""",
}


def upgrade() -> None:
    sqlite = op.get_bind().dialect.name == "sqlite"
    for name, columns in TABLES.items():
        op.execute(
            f"CREATE TABLE routesel_{name} ({columns.replace('BYTEA', 'BLOB') if sqlite else columns})"
        )
    for name, columns in VERSION_TABLES.items():
        clustered = " WITHOUT ROWID" if sqlite else ""
        op.execute(f"CREATE TABLE routesel_{name} (version_id INTEGER NOT NULL, {columns}){clustered}")
    for index in INDEXES:
        op.execute(f"CREATE {index}")
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
    if sqlite:
        op.execute("ANALYZE sqlite_master")  # Creates the table of statistics.
        for name, indexes in SQLITE_STATISTICS.items():
            for index, figures in indexes.items():
                op.execute(f"INSERT INTO sqlite_stat1 VALUES ('routesel_{name}', '{index}', '{figures}')")
        op.execute("ANALYZE sqlite_master")  # Loads it.
