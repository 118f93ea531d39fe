"""Format 2: timetables, whole routings and periods' dates. Once a release has this file, it never changes.

`schema.py` must describe the same tables. A column that is added to a table of format 1 must allow nulls,
which is what its old rows hold.
"""

from alembic import op

from connectors.store.migrations import operations

revision = "2"
down_revision = "1"

NUMBER = "DOUBLE PRECISION"
NEW_COLUMNS = {
    "periods": {"start_at": "TEXT", "end_at": "TEXT"},
    "versions": {"weighted_late_minutes": NUMBER, "end_minutes": NUMBER, "end_at": "TEXT", "zone": "TEXT"},
    "orders": {
        "priority": NUMBER,
        "routing": "TEXT",
        "end_minutes": NUMBER,
        "due_at": "TEXT",
        "end_at": "TEXT",
        "late_reason": "TEXT",
        "pieces_left": "BIGINT",
    },
    "steps": {"pieces_left": "BIGINT"},
    "deferrals": {"due_minutes": NUMBER, "due_at": "TEXT", "priority": NUMBER, "pieces_left": "BIGINT"},
    "fallbacks": {
        "routing": "TEXT",
        "other_routing": "BOOLEAN",
        "end_minutes": NUMBER,
        "end_at": "TEXT",
        "late_minutes": NUMBER,
    },
    "alternatives": {"late_orders": "INTEGER", "weighted_late_minutes": NUMBER},
    "loads": {"causes_late_minutes": NUMBER},
    "contingencies": {"added_late_minutes": NUMBER},
}

CURRENT = "routesel_periods p JOIN routesel_versions v ON v.period = p.period AND v.version = p.version"
ORDERS = "JOIN routesel_orders o ON o.version_id = v.id"
STEPS = "JOIN routesel_steps s ON s.version_id = v.id AND s.order_no = o.order_no"
TIMES = "JOIN routesel_timetable t ON t.version_id = v.id AND t.order_no = s.order_no AND t.step = s.step"
ROUTE_COLUMNS = """v.period, v.version, o.order_id, o.part, o.quantity, s.step, s.machine,
    s.process_minutes, s.setup_minutes, s.transport_minutes"""
STEPS_OF_ORDER = "routesel_steps s WHERE s.version_id = o.version_id AND s.order_no = o.order_no"
TIME_COLUMNS = "t.position, t.start_minutes, t.end_minutes, t.start_at, t.end_at"
PENDING = "FROM routesel_event_periods e WHERE e.period = v.period AND e.version IS NULL"

FALLBACKS = f"{CURRENT} {ORDERS} JOIN routesel_fallbacks f ON f.version_id = v.id AND f.order_no = o.order_no"
FALLBACK_STEPS = """JOIN routesel_fallback_steps c
    ON c.version_id = v.id AND c.order_no = o.order_no AND c.rank = f.rank"""
ALTERNATIVES = f"{CURRENT} JOIN routesel_alternatives a ON a.version_id = v.id {ORDERS}"
ALTERNATIVE_ROUTINGS = """JOIN routesel_alternative_routings r
    ON r.version_id = v.id AND r.alternative = a.alternative AND r.order_no = o.order_no"""
ALTERNATIVE_STEPS = """JOIN routesel_alternative_steps c
    ON c.version_id = v.id AND c.alternative = a.alternative AND c.order_no = o.order_no"""

CURRENT_TIMETABLE = f"""
    SELECT v.period, v.version, o.order_id, t.step, s.machine, {TIME_COLUMNS}
    FROM {CURRENT} {ORDERS} {STEPS} {TIMES}"""

PLAN_PERIODS = """
    SELECT p.period, p.version, p.start_at, p.end_at,
        COALESCE(p.start_at <= {now} AND {now} < p.end_at, FALSE) AS is_running,
        (SELECT COUNT(*) FROM routesel_event_periods e WHERE e.period = p.period AND e.version IS NULL)
            AS unhandled_events,
        p.failure
    FROM routesel_periods p"""

# In each union, the first half lays changed steps over the chosen route, and the second half has the routes
# that take another whole routing, whose steps are all stored.
WIDER_VIEWS = {
    "current_routes": f"SELECT {ROUTE_COLUMNS}, s.pieces_left, o.routing FROM {CURRENT} {ORDERS} {STEPS}",
    "version_routes": f"""
        SELECT {ROUTE_COLUMNS}, s.state, s.pieces_left, o.routing, {TIME_COLUMNS}
        FROM routesel_versions v {ORDERS} {STEPS} LEFT {TIMES}""",
    "routed_orders": f"""
        SELECT v.period, v.version, o.order_id, o.part, o.quantity,
            o.total_minutes, o.due_minutes, o.late_minutes,
            o.priority, o.routing, o.end_minutes, o.due_at, o.end_at, o.late_reason, o.pieces_left,
            {{route}} AS route
        FROM {CURRENT} {ORDERS}""",
    "deferred_orders": f"""
        SELECT v.period, v.version, d.order_id, d.part, d.quantity, d.reason, d.detail, d.proven,
            d.due_minutes, d.due_at, d.priority, d.pieces_left
        FROM {CURRENT} JOIN routesel_deferrals d ON d.version_id = v.id""",
    "alternative_routes": f"""
        SELECT v.period, v.version, a.alternative, a.total_minutes, o.order_id, s.step,
            COALESCE(c.machine, s.machine) AS machine, c.machine IS NOT NULL AS changed,
            o.routing, a.late_orders, a.weighted_late_minutes
        FROM {ALTERNATIVES} LEFT {ALTERNATIVE_ROUTINGS} {STEPS} LEFT {ALTERNATIVE_STEPS} AND c.step = s.step
        WHERE r.order_no IS NULL
        UNION ALL
        SELECT v.period, v.version, a.alternative, a.total_minutes, o.order_id, c.step, c.machine, TRUE,
            r.routing, a.late_orders, a.weighted_late_minutes
        FROM {ALTERNATIVES} {ALTERNATIVE_ROUTINGS} {ALTERNATIVE_STEPS}""",
    "fallback_routes": f"""
        SELECT v.period, v.version, o.order_id, f.rank, f.extra_minutes, s.step,
            COALESCE(c.machine, s.machine) AS machine, c.machine IS NOT NULL AS changed,
            f.routing, f.end_minutes, f.end_at, f.late_minutes
        FROM {FALLBACKS} {STEPS} LEFT {FALLBACK_STEPS} AND c.step = s.step
        WHERE f.other_routing IS NOT TRUE
        UNION ALL
        SELECT v.period, v.version, o.order_id, f.rank, f.extra_minutes, c.step, c.machine, TRUE,
            f.routing, f.end_minutes, f.end_at, f.late_minutes
        FROM {FALLBACKS} {FALLBACK_STEPS}
        WHERE f.other_routing""",
    "machine_loads": f"""
        SELECT v.period, v.version, l.machine, l.machine_group, l.load_minutes, l.available_minutes,
            l.down, l.hour_saves_minutes, l.causes_late_minutes
        FROM {CURRENT} JOIN routesel_loads l ON l.version_id = v.id""",
    "contingency_plans": f"""
        SELECT v.period, v.version, c.machine, c.total_minutes, c.added_minutes, c.stranded_orders,
            c.moved_steps, (v.version <> p.version OR EXISTS (SELECT 1 {PENDING})) AS stale,
            c.deferred, c.changes, c.added_late_minutes
        FROM routesel_versions v JOIN routesel_periods p ON p.period = v.period
        JOIN routesel_contingencies c ON c.version_id = v.id""",
    "plan_versions": f"""
        SELECT v.period, v.version, v.version = p.version AS is_current, v.parent, v.cause, v.created_at,
            v.status, v.total_minutes, v.process_minutes, v.setup_minutes, v.transport_minutes,
            v.added_minutes, v.lower_bound, v.solve_seconds, v.routed_orders, v.deferred_orders,
            v.late_orders, v.alternatives, v.moved_steps, v.method, v.seed, v.flow_run_id, v.settings,
            CASE WHEN v.version = p.version THEN (SELECT COUNT(*) {PENDING}) END AS unhandled_events,
            CASE WHEN v.version = p.version THEN p.failure END AS failure,
            v.weighted_late_minutes, v.end_minutes, v.end_at, v.zone
        FROM routesel_versions v JOIN routesel_periods p ON p.period = v.period""",
}


def upgrade() -> None:
    operations.create_version_table(
        "routesel_timetable",
        f"""order_no INTEGER NOT NULL, step BIGINT NOT NULL, position INTEGER,
        start_minutes {NUMBER} NOT NULL, end_minutes {NUMBER} NOT NULL, start_at TEXT, end_at TEXT,
        PRIMARY KEY (version_id, order_no, step)""",
        statistics="50000000 50000 5 1",
    )
    operations.create_version_table(
        "routesel_alternative_routings",
        """alternative INTEGER NOT NULL, order_no INTEGER NOT NULL, routing TEXT,
        PRIMARY KEY (version_id, alternative, order_no)""",
        statistics="1000000 1000 100 1",
    )
    for table, columns in NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.execute(f"ALTER TABLE routesel_{table} ADD COLUMN {name} {kind}")
    route = operations.joined("s.machine", " > ", STEPS_OF_ORDER, "s.step")
    for name, query in WIDER_VIEWS.items():
        operations.widen_view(name, query.format(route=route))
    operations.create_view("current_timetable", CURRENT_TIMETABLE)
    operations.create_view("plan_periods", PLAN_PERIODS.format(now=operations.now_as_text()))
