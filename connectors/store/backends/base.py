"""Transactions on a store's database. `sqlite.py` and `postgresql.py` hold all that differs."""

import os
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection, Engine, Table
from sqlalchemy.exc import DataError, DBAPIError

from connectors.store.backends import older_formats
from connectors.store.errors import NoStoreError, NotFoundError, StoreError
from connectors.store.schema import FORMAT, FORMAT_TABLE
from routesel import InputError, RouteselError

Location = str | os.PathLike[str]

LOCK_WAIT_SECONDS = 60  # Well above the time that the largest publish holds the write lock.
BATCH_ROWS = 20_000

_MOST_PARAMETERS = 5_000
_KNOWN_FORMATS = {str(number) for number in range(1, FORMAT + 1)}

# No limit on connections: a limit would let a queue of writers hold up readers.
ENGINE_OPTIONS: dict[str, Any] = {"pool_size": 8, "max_overflow": -1, "hide_parameters": True}


def column_list(table: Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.c)


def in_parts(names: Sequence[str]) -> Iterator[Sequence[str]]:
    """As many at a time as one statement can take."""
    return (names[first : first + _MOST_PARAMETERS] for first in range(0, len(names), _MOST_PARAMETERS))


class Database(ABC):
    """Readers see one snapshot and wait for nobody. Writers take turns."""

    driver_error: type[Exception]

    def __init__(self, name: str, engine: Engine) -> None:
        self.name = name
        self.engine = engine
        weakref.finalize(self, engine.dispose)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One snapshot. A store of an older format is left as it is, and reads like a current one."""
        with self.explained(NotFoundError), self._connect(create=False) as connection:
            self._begin_reading(connection)
            found = self._format(connection)
            if found is None:
                raise self._no_store()
            if connection.info.get("format") != found:
                connection.info["stand_ins"] = older_formats.stand_ins(connection) if found < FORMAT else []
                connection.info["format"] = found
            if connection.info["stand_ins"]:
                older_formats.apply(connection, connection.info["stand_ins"])
            yield connection
            connection.commit()  # A rollback would drop psycopg's prepared statements.

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One durable transaction under the write lock. The first creates or upgrades the store."""
        with self.explained(), self._connect(create=True) as connection:
            self._begin_writing(connection)
            connection.info.pop("format", None)  # Look afresh, since the store may have been dropped.
            found = self._format(connection)
            if found != FORMAT:
                self._migrate(connection, found)
            yield connection
            connection.commit()

    def exists(self) -> bool:
        try:
            with self.reading():
                return True
        except NoStoreError:
            return False

    @abstractmethod
    def insert(self, connection: Connection, table: Table, batches: Iterable[pa.RecordBatch]) -> None:
        """Add many rows. The batches have the table's columns, in its order."""

    @abstractmethod
    def analyze(self, connection: Connection) -> None:
        """Tell the query planner of many new rows."""

    @abstractmethod
    def give_back_space(self, *, always: bool) -> None:
        """Shrink the files after a deletion. Unless `always`, only where much of them is unused."""

    @abstractmethod
    def announce(self, connection: Connection, period: str, version: int) -> None:
        """Wake those who are listening, once the transaction commits."""

    @abstractmethod
    def listening(self) -> AbstractContextManager[Callable[[float], None]]:
        """Give a function that sleeps up to so many seconds, and wakes when there may be a new version."""

    @abstractmethod
    def _begin_reading(self, connection: Connection) -> None: ...

    @abstractmethod
    def _begin_writing(self, connection: Connection) -> None: ...

    @abstractmethod
    def _has_format(self, connection: Connection) -> bool:
        """Whether the format table exists. Refuses a database in which a store must not be made."""

    @abstractmethod
    def _explain(self, error: Exception) -> RouteselError:
        """The driver's error in a user's terms."""

    def _connect(self, create: bool) -> Connection:
        return self.engine.connect()

    def _no_store(self) -> NoStoreError:
        return NoStoreError(f"There is no store at {self.name}. `routesel plan` makes one.")

    def _format(self, connection: Connection) -> int | None:
        """The store's format, or None where there is no store yet. Refuses one that is too new.

        Each transaction asks again, because another process may have upgraded the store meanwhile.
        """
        if "format" not in connection.info and not self._has_format(connection):
            return None
        found = connection.exec_driver_sql(f"SELECT version_num FROM {FORMAT_TABLE}").scalar()
        if found is None:
            raise StoreError(f"The store {self.name} is damaged: it names no format. Restore a backup.")
        if found not in _KNOWN_FORMATS:
            raise InputError(
                f"{self.name} is a store of format {found}, and this release of routesel knows formats "
                f"up to {FORMAT}. Upgrade routesel; the store was not changed."
            )
        return int(found)

    def _migrate(self, connection: Connection, found: int | None) -> None:
        """Create the store, or upgrade it from the format that was found."""
        from connectors.store.migrations import upgrade

        if found is None:
            upgrade(connection, FORMAT)
            return
        try:
            with self.explained(), self._upgrading(connection):
                upgrade(connection, FORMAT)
        except StoreError as error:
            raise StoreError(
                f"{error} The store needs an upgrade from format {found} to {FORMAT} before it is written, "
                "and was left as it is."
            ) from None

    def _upgrading(self, connection: Connection) -> AbstractContextManager[None]:
        """What this kind of database must do before and after the migrations."""
        return nullcontext()

    @contextmanager
    def explained(self, bad_value: type[InputError] = InputError) -> Iterator[None]:
        """Turn the driver's errors into ours, with no statement, parameter or password in them."""
        try:
            yield
        except (DBAPIError, self.driver_error, OverflowError, UnicodeEncodeError) as caught:
            error = caught.orig if isinstance(caught, DBAPIError) else caught
            if isinstance(error, self.driver_error) and not isinstance(caught, DataError):
                raise self._explain(error) from None
            raise bad_value(f"A store cannot hold that name or number: {error}.") from None
