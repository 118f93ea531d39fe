"""A store in a PostgreSQL database."""

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import pyarrow as pa
from sqlalchemy import URL, Connection, Table, create_engine, func, make_url, select
from sqlalchemy.exc import ArgumentError

from connectors.errors import TransientError
from connectors.store import schema
from connectors.store.backends import base, postgresql_grants
from connectors.store.errors import NotFoundError, StoreError
from routesel import InputError, RouteselError

CHANNEL = "routesel_published"

_WRITE_LOCK = int.from_bytes(b"routesel")
_LONGEST_SLEEP_SECONDS = 30.0

# Without these, a peer that vanished would be waited for, and keep the write lock, for hours.
_CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "application_name": "routesel",
}
_WRITE_SETTINGS = (
    "SET LOCAL tcp_keepalives_idle = 30; SET LOCAL tcp_keepalives_interval = 10; "
    "SET LOCAL tcp_keepalives_count = 3; SET LOCAL idle_in_transaction_session_timeout = '10min'; "
    # An acknowledged event must survive a crash, whatever the server's default.
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
)

# Connection lost, deadlock, shutdown, too many connections, lock time-out, idle time-out.
_PASSING_STATES = ("08", "40", "57", "53300", "55P03", "25P03")


class PostgreSQL(base.Database):
    def __init__(self, location: str) -> None:
        url = _parse(location)
        try:
            import psycopg
        except ImportError:
            raise InputError("A PostgreSQL store needs psycopg: pip install 'routesel[postgres]'") from None
        self.driver_error = psycopg.Error
        try:
            engine = create_engine(
                url.set(
                    drivername="postgresql+psycopg",
                    query={**_CONNECTION_DEFAULTS, **url.query, "client_encoding": "utf8"},
                ),
                pool_pre_ping=True,
                use_native_hstore=False,
                **base.ENGINE_OPTIONS,
            )
        except ArgumentError:
            raise _unreadable() from None
        super().__init__(_name(url), engine)

    def insert(self, connection: Connection, table: Table, batches: Iterable[pa.RecordBatch]) -> None:
        from pyarrow import csv

        statement = f"COPY {table.name} ({base.column_list(table)}) FROM STDIN (FORMAT csv)"
        with _driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
            for batch in batches:
                # Arrow quotes all text and leaves a null bare, which is how COPY tells them apart.
                text = io.BytesIO()
                csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
                copy.write(text.getbuffer())

    def analyze(self, connection: Connection) -> None:
        """The planner takes a version that its statistics lack for empty, and would scan it row by row."""
        connection.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in schema.OF_A_VERSION)}")

    def give_back_space(self, *, always: bool) -> None:
        """Readers wait while a table is rewritten. So unless `always`, this is left to autovacuum."""
        if always:
            with self.explained(), self.engine.connect() as connection:
                tables = ", ".join(table.name for table in (*schema.OF_A_VERSION, schema.files))
                _driver(connection).autocommit = True
                try:
                    _driver(connection).execute(f"SET lock_timeout = '{base.LOCK_WAIT_SECONDS}s'")
                    _driver(connection).execute(f"VACUUM FULL {tables}")
                finally:
                    connection.invalidate()

    def announce(self, connection: Connection, period: str, version: int) -> None:
        payload = json.dumps({"period": period, "version": version}, ensure_ascii=False)
        connection.execute(select(func.pg_notify(CHANNEL, payload)))

    @contextmanager
    def listening(self) -> Iterator[Callable[[float], None]]:
        with self.explained(), self.engine.connect() as connection:

            def sleep(seconds: float) -> None:
                list(_driver(connection).notifies(timeout=min(seconds, _LONGEST_SLEEP_SECONDS), stop_after=1))

            try:
                connection.exec_driver_sql(f"LISTEN {CHANNEL}")
                connection.commit()
                yield sleep
            finally:
                connection.invalidate()  # Back in the pool, it would go on collecting notifications.

    def _begin_reading(self, connection: Connection) -> None:
        _set_transaction(connection, "REPEATABLE_READ", read_only=True)

    def _begin_writing(self, connection: Connection) -> None:
        # Not a snapshot: a writer that waited for the lock must see what its holder committed.
        _set_transaction(connection, "READ_COMMITTED", read_only=False)
        connection.exec_driver_sql(
            f"SET LOCAL lock_timeout = '{base.LOCK_WAIT_SECONDS}s'; {_WRITE_SETTINGS}; "
            f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
        )

    def _upgrading(self, connection: Connection) -> AbstractContextManager[None]:
        return postgresql_grants.extended_to_new_tables(connection)

    def _has_format(self, connection: Connection) -> bool:
        # Not to_regclass: its cache can miss a table that was made while we waited for the lock.
        query = (
            f"SELECT 1 FROM pg_tables WHERE tablename = '{schema.FORMAT_TABLE}' "
            "AND schemaname = ANY (current_schemas(false))"
        )
        return connection.exec_driver_sql(query).first() is not None

    def _explain(self, error: Exception) -> RouteselError:
        state = getattr(error, "sqlstate", None)
        cause = " ".join(str(error).split("\n")[0].split()).rstrip(".")
        message = f"Cannot use the store {self.name}: {cause}."
        # A refused connection has no SQLSTATE, only the server's words.
        if state is None:
            words = re.sub(r'"[^"]*"', "NAME", cause)
            if "database NAME does not exist" in words:
                return NotFoundError(f"{message} Check its name, or make it with createdb.")
            if re.search(r"authentication|password|pg_hba|does not exist|permission denied|invalid", words):
                return InputError(f"{message} Check the URL, the user and the password.")
        if state is None or state.startswith(_PASSING_STATES):
            return TransientError(f"{message} Check that the server is running, and try again.")
        advice = {
            "53100": " Nothing was stored. Free some space, and prune old versions.",
            "42501": " Use a role that has the permission.",
            "42P07": " Give the store a database or a schema of its own.",
        }
        return StoreError(message + advice.get(state, ""))


def _driver(connection: Connection) -> Any:
    """psycopg's own connection, for COPY and LISTEN."""
    return connection.connection.driver_connection


def _set_transaction(connection: Connection, isolation: str, read_only: bool) -> None:
    """psycopg sends these with its BEGIN, which saves a round trip."""
    from psycopg import IsolationLevel

    driver = _driver(connection)
    if driver.read_only is not read_only:
        driver.isolation_level, driver.read_only = IsolationLevel[isolation], read_only
    connection.begin()


def _parse(location: str) -> URL:
    # A bare @ or ? in a password would turn part of it into the host, which messages do show.
    if location.count("@") > 1 or "@" in location.partition("?")[2]:
        raise _unreadable()
    try:
        return make_url(location)
    except (ArgumentError, ValueError):
        raise _unreadable() from None


def _unreadable() -> InputError:
    return InputError(
        "Cannot read the store's URL. Write it as postgresql://user:password@host:port/database, "
        "with %40 for an @ in the password and %3F for a ?."
    )


def _name(url: URL) -> str:
    place = {key: value for key, value in url.query.items() if key in ("host", "port", "dbname")}
    bare = URL.create("postgresql", url.username, None, url.host, url.port, url.database, place)
    return bare.render_as_string().replace("%2F", "/")
