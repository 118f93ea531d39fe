"""PostgreSQL, through psycopg."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from connectors import clock
from connectors.sources.databases.session import Session, Trouble
from connectors.sources.sql_text import with_clock

# A server that has vanished would otherwise be waited for, for hours.
_DEFAULTS = {
    "application_name": "routesel",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
# TRUNCATE and DROP ignore snapshots: a table that they replace looks empty to an older one. Our snapshot
# of pg_class still shows the table's old file, or lacks the new table.
_REPLACED = """
    SELECT held.relation::regclass::text
    FROM pg_locks held LEFT JOIN pg_class seen ON seen.oid = held.relation
    WHERE held.pid = pg_backend_pid() AND held.locktype = 'relation' AND (
        seen.oid IS NULL
        OR seen.relkind IN ('r', 'm') AND seen.relfilenode NOT IN (0, pg_relation_filenode(seen.oid)))"""
_WRONG_LOGIN = "authentication|password|pg_hba|does not exist|permi|invalid|SSL.*required|certificate"
_ENDLESS = {"infinity": "9999-12-31", "-infinity": "1900-01-01"}


class PostgreSQL(Session):
    product = "PostgreSQL"
    tables_sql = """
        SELECT nspname, relname, pg_table_is_visible(pg_class.oid)
        FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
        WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'
        ORDER BY 1, 2"""
    columns_sql = """
        SELECT attname
        FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
            JOIN pg_namespace ON pg_namespace.oid = relnamespace
        WHERE nspname = %s AND relname = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""

    def begin(self) -> None:
        self.load_driver("psycopg", "routesel[postgres]")
        _, options = self.connect_arguments("postgresql+psycopg")
        options = {**_DEFAULTS, "connect_timeout": self.connect_seconds, **options, "client_encoding": "utf8"}
        self.connection = self.driver.connect(**options | {"autocommit": True, "prepare_threshold": None})
        _keep_odd_times_as_text(self.connection.adapters)
        self.run("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # These last for the transaction alone, so a connection pool hands none of them on to the ERP.
        settings = {
            "statement_timeout": str(math.ceil(1000 * self.seconds)),
            "TimeZone": str(self.now.tzinfo),
            "DateStyle": "ISO",
            "IntervalStyle": "postgres",
            "cursor_tuple_fraction": "1",
        }
        if self.connection.info.server_version >= 110_000:
            settings["jit"] = "off"  # Compiling a query can take seconds, at every poll.
        calls = ", ".join(f"set_config('{name}', %s, true)" for name in settings)
        self.run(f"SELECT {calls}", list(settings.values()))

    @contextmanager
    def cursor(self, sql: str) -> Iterator[Any]:
        """Without the savepoint, one wrong query would end the snapshot for the other tables."""
        self.run("SAVEPOINT one_table")
        try:
            with self.connection.cursor("routesel") as cursor:
                cursor.execute(with_clock(sql, "postgresql", self.now) if clock.is_set() else sql)
                yield cursor
        except Exception:
            with suppress(self.driver.Error):
                self.run("ROLLBACK TO one_table")
            raise
        self.run("RELEASE one_table")

    def replaced_table(self) -> str | None:
        return next((name for (name,) in self.run(_REPLACED)), None)

    def explain(self, error: Exception) -> tuple[Trouble, str]:
        state, details = getattr(error, "sqlstate", None) or "", getattr(error, "diag", None)
        cause = str(error).partition("\n")[0]
        if details and details.message_hint:
            cause += f". {details.message_hint}"
        if state == "57014" and "timeout" in cause:
            return "slow", cause
        if state.startswith(("40", "55P03")):
            return "busy", cause
        if state:
            return "unreachable" if state.startswith(("08", "53", "57", "25P03")) else "refused", cause
        # A refused connection has no SQLSTATE, only the server's words.
        words = re.sub(r'"[^"]*"', "NAME", cause)
        is_lost = isinstance(error, self.driver.OperationalError) and not re.search(_WRONG_LOGIN, words)
        return "unreachable" if is_lost else "refused", cause


def _keep_odd_times_as_text(adapters: Any) -> None:
    """Python has no 24:00, no endless date and no month. psycopg would fail, or take a month for 30 days."""
    from psycopg import DataError
    from psycopg.adapt import Loader
    from psycopg.pq import Format
    from psycopg.types.string import TextLoader

    names = ("date", "time", "timestamp", "timestamptz", "interval")
    usual = {oid: adapters.get_loader(oid, Format.TEXT) for oid in (adapters.types[x].oid for x in names)}

    class TimeOrText(Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            self._usual = usual[oid](oid, context)

        def load(self, data: Any) -> Any:
            text = bytes(data).decode()
            if "mon" not in text and "year" not in text and text not in _ENDLESS:
                with suppress(DataError):
                    return self._usual.load(data)
            return _ENDLESS.get(text, text)

    for oid in usual:
        adapters.register_loader(oid, TimeOrText)
    adapters.register_loader("timetz", TextLoader)  # Arrow would drop its offset.
