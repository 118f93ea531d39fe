"""A store in a SQLite file, in WAL mode."""

import sqlite3
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection, Engine, NullPool, QueuePool, Table, create_engine, event
from sqlalchemy.exc import DisconnectionError, OperationalError
from sqlalchemy.util import LRUCache

from connectors.errors import TransientError
from connectors.store.backends import base
from connectors.store.errors import StoreError
from connectors.store.schema import FORMAT_TABLE, metadata
from routesel import InputError, RouteselError

WAL_BYTES = 4_000_000  # A longer log is checkpointed. This is about SQLite's own default of 1,000 pages.

_POLL_SECONDS = 0.05
_STATEMENT_ROWS = 500  # The last statement of a table is parsed anew each time, so a longer one costs more.
_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)

_compiled: LRUCache[Any, Any] = LRUCache(500)


class SQLite(base.Database):
    driver_error = sqlite3.Error

    def __init__(self, name: str) -> None:
        self.path = path = Path(name).expanduser().absolute()

        def connect() -> sqlite3.Connection:
            connection = _open(path, base.LOCK_WAIT_SECONDS)
            connection.execute("PRAGMA query_only = ON")
            return connection

        def check_same_file(_connection: Any, record: Any, _proxy: Any) -> None:
            # A kept connection would go on reading, and writing to, a file that was deleted or replaced.
            inode = path.stat().st_ino
            if record.info.setdefault("inode", inode) != inode:
                raise DisconnectionError

        engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, **base.ENGINE_OPTIONS)
        _share_statements(engine)
        event.listen(engine, "checkout", check_same_file)
        super().__init__(name, engine)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with super().writing() as connection:
            yield connection
        # The commit is durable by now. If the lock is taken or the disk is full, a later write does this.
        with suppress(sqlite3.Error, OSError):
            if Path(f"{self.path.resolve()}-wal").stat().st_size > WAL_BYTES:
                _checkpoint(self.path)

    def insert(self, connection: Connection, table: Table, batches: Iterable[pa.RecordBatch]) -> None:
        # Many rows to a statement: each statement gives up the GIL, and beside a busy thread it takes
        # milliseconds to get back. OR FAIL saves a journal for each; any error undoes the transaction.
        cursor: Any = connection.connection.cursor()
        most_values = cursor.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
        for batch in filter(len, batches):
            # Binding a null is slow, and a plan without queues has whole columns of them.
            filled = {
                f'"{name}"': column.to_pylist()
                for name, column in zip(table.c.keys(), batch.columns, strict=True)
                if column.null_count < len(column)
            }
            start = f"INSERT OR FAIL INTO {table.name} ({', '.join(filled)}) VALUES "
            row, size = f"({', '.join('?' * len(filled))})", min(_STATEMENT_ROWS, most_values // len(filled))
            rows = zip(*filled.values(), strict=True)
            while some := list(islice(rows, size)):
                cursor.execute(start + ", ".join([row] * len(some)), list(chain.from_iterable(some)))

    def analyze(self, connection: Connection) -> None:
        """SQLite goes by the fixed statistics that the migrations gave it."""

    def give_back_space(self, *, always: bool) -> None:
        with self.explained(), closing(_open(self.path, base.LOCK_WAIT_SECONDS)) as connection:
            (free,), (pages,) = (
                connection.execute(f"PRAGMA {x}_count").fetchone() for x in ("freelist", "page")
            )
            if free > (0 if always else pages / 2):
                connection.execute("PRAGMA wal_autocheckpoint = 0")  # See `_checkpoint`.
                connection.execute("VACUUM")
                with suppress(sqlite3.OperationalError):  # Another writer has the lock, and will do this.
                    _checkpoint(self.path)

    def announce(self, connection: Connection, period: str, version: int) -> None:
        """SQLite has no notifications, so listeners poll."""

    @contextmanager
    def listening(self) -> Iterator[Callable[[float], None]]:
        yield lambda seconds: time.sleep(min(seconds, _POLL_SECONDS))

    def _connect(self, create: bool) -> Connection:
        try:
            if not self.path.exists():
                if not create:
                    raise self._no_store()
                self.path.parent.mkdir(parents=True, exist_ok=True)
                # By SQLite, not by us: closing a descriptor of our own would drop other threads' locks.
                sqlite3.connect(self.path).close()
            status = self.path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise InputError(f"{self.name} is not a file. Name one for the store, such as plans.db.")
            if status.st_size == 1:  # SQLite takes a file of one byte for an empty one.
                raise self._not_a_store()
            return self.engine.connect()
        except OSError as error:
            raise StoreError(f"Cannot open the store {self.name}: {error.strerror}.") from None

    def _begin_reading(self, connection: Connection) -> None:
        if connection.info.pop("writable", False):
            connection.exec_driver_sql("PRAGMA query_only = ON")
        connection.exec_driver_sql("BEGIN")

    def _begin_writing(self, connection: Connection) -> None:
        if "writable" not in connection.info:
            self._format(connection)  # Refuse somebody else's database before changing its journal.
            connection.info["writable"] = True
            for pragma in (
                "query_only = OFF",
                "synchronous = FULL",
                "foreign_keys = ON",
                "cache_size = -32000",
                f"journal_size_limit = {WAL_BYTES}",
                "wal_autocheckpoint = 0",  # See `_checkpoint`.
            ):
                connection.exec_driver_sql(f"PRAGMA {pragma}")
        _use_wal(connection)
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def _has_format(self, connection: Connection) -> bool:
        names = connection.exec_driver_sql("SELECT name FROM sqlite_master").scalars().all()
        if names and FORMAT_TABLE not in names:
            raise self._not_a_store()
        return bool(names)

    def _not_a_store(self) -> InputError:
        return InputError(
            f"{self.name} is not a routesel store, and was left as it is. "
            "Name a store, or a file that does not exist yet."
        )

    def _explain(self, error: Exception) -> RouteselError:
        code = _code(error)
        if code in _BUSY:
            return TransientError(f"The store {self.name} is locked by another writer. Try again.")
        if code == sqlite3.SQLITE_NOTADB:
            return self._not_a_store()
        advice = {
            sqlite3.SQLITE_FULL: " Nothing was stored. Free some space, and prune old versions.",
            sqlite3.SQLITE_IOERR: " Check that its disk is sound and not full.",
            sqlite3.SQLITE_CORRUPT: " Restore it from a backup.",
            sqlite3.SQLITE_READONLY: " Check the permissions of the file and its folder.",
            sqlite3.SQLITE_CANTOPEN: " Check the permissions of the file and its folder.",
        }
        return StoreError(f"Cannot use the store {self.name}: {error}.{advice.get(code, '')}")


def empty_store() -> Connection:
    """A store in memory, which gives the answers for one that is not there yet."""
    connection = _in_memory().connect()
    driver: Any = connection.connection.driver_connection
    driver.executescript(_create_tables_sql())
    return connection


@cache
def _in_memory() -> Engine:
    """Each of its connections has a new database."""
    engine = create_engine("sqlite://", poolclass=NullPool, execution_options={"compiled_cache": _compiled})
    engine.connect().close()  # The dialect learns about SQLite from its first connection.
    return engine


@cache
def _create_tables_sql() -> str:
    with _in_memory().connect() as connection:
        metadata.create_all(connection)
        driver: Any = connection.connection.driver_connection
        return "\n".join(driver.iterdump())


def _share_statements(engine: Engine) -> None:
    """Or each run, which opens the store anew, would compile them again. Their keys hold the dialect."""
    engine.dialect = _in_memory().dialect
    engine.update_execution_options(compiled_cache=_compiled)


def _open(path: Path, lock_wait_seconds: float) -> sqlite3.Connection:
    # Readers too open with mode=rw, and are held back by query_only: with mode=ro they would leave -wal
    # and -shm files behind. Neither mode creates the file.
    return sqlite3.connect(
        f"{path.as_uri()}?mode=rw",
        uri=True,
        timeout=lock_wait_seconds,
        isolation_level=None,
        check_same_thread=False,
        cached_statements=32,  # Those of a publish are large.
    )


def _checkpoint(path: Path) -> None:
    """Copy the log into the database file, while a second connection keeps all writers out.

    SQLite's automatic checkpoint runs after its commit has given up the write lock. Before SQLite 3.51.3,
    another commit at that instant can corrupt the file: https://sqlite.org/wal.html#walresetbug. The FULL
    mode is no way out, since it goes on without the write lock when it cannot get it.
    """
    with closing(_open(path, 0)) as lock_holder, closing(_open(path, 0)) as copier:
        lock_holder.execute("BEGIN IMMEDIATE")
        copier.execute("PRAGMA synchronous = FULL")
        copier.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


def _use_wal(connection: Connection) -> None:
    """When two connections switch a new file at once, SQLite fails one of them without waiting."""
    deadline = time.monotonic() + base.LOCK_WAIT_SECONDS
    while True:
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
            return
        except OperationalError as error:
            if _code(error.orig) not in _BUSY or time.monotonic() > deadline:
                raise
            time.sleep(_POLL_SECONDS)


def _code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
