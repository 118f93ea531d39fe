"""What differs between database systems: how to take a snapshot, list tables and understand errors."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar, Literal

from connectors.sources.database_url import DatabaseUrl
from connectors.sources.table_request import UnreadableError
from routesel.tables.findings import Findings

CONNECT_SECONDS = 10

Row = Sequence[Any]
Trouble = Literal["busy", "slow", "unreachable", "refused"]
"""Another program is writing; the time is up; the server is down; or the login or the query is wrong."""


@dataclass(frozen=True)
class Table:
    """A table or view. One in the default schema goes by its bare name."""

    schema: str
    name: str
    in_default_schema: bool = True


class Session(ABC):
    """One connection, in one read-only snapshot. It is used by one thread.

    `now` is in the plant's zone, and `seconds` limits each statement on the server.
    """

    product: str
    tables_sql: ClassVar[str]
    """Gives the fields of `Table`."""
    columns_sql: ClassVar[str]
    """Gives the names of the columns, for a schema and a table."""

    driver: Any
    connection: Any = None

    def __init__(self, url: DatabaseUrl, now: datetime, seconds: float) -> None:
        self.url, self.now, self.seconds = url, now, seconds

    @abstractmethod
    def begin(self) -> None:
        """Connect, and take the snapshot."""

    @abstractmethod
    def explain(self, error: Exception) -> tuple[Trouble, str]:
        """The kind of a driver's error, and its cause in the server's words."""

    def tables(self) -> list[Table]:
        return [Table(schema, name, bool(default)) for schema, name, default in self.run(self.tables_sql)]

    def columns(self, table: Table) -> list[str]:
        return [name for (name,) in self.run(self.columns_sql, (table.schema, table.name))]

    def quoted(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def select(self, table: Table, columns: Sequence[str], most: int | None) -> str:
        names, limit = ", ".join(map(self.quoted, columns)), "" if most is None else f" LIMIT {most}"
        return f"SELECT {names} FROM {self.quoted(table.schema)}.{self.quoted(table.name)}{limit}"

    @contextmanager
    def cursor(self, sql: str) -> Iterator[Any]:
        """A query's rows, to be fetched bit by bit. With no parameters, a % or a : in it is only text."""
        with closing(self.connection.cursor()) as cursor:
            cursor.execute(sql)
            yield cursor

    def note_limits(self, sql: str, findings: Findings) -> None:
        """Say where the snapshot or the plant's time zone does not hold for a query."""
        return

    def replaced_table(self) -> str | None:
        """A table that was read, though it has been emptied or made anew since the snapshot was taken."""
        return None

    def run(self, sql: str, *parameters: Sequence[object]) -> list[Row]:
        """One of our own statements."""
        with closing(self.connection.cursor()) as cursor:
            cursor.execute(sql, *parameters)
            return list(cursor.fetchall()) if cursor.description else []

    def close(self) -> None:
        """Nothing is ever committed."""
        if self.connection is not None:
            self.connection.close()

    def load_driver(self, module: str, package: str) -> None:
        try:
            self.driver = importlib.import_module(module)
        except ImportError:
            message = f"reading {self.product} needs the driver {module}: pip install '{package}'"
            raise UnreadableError(self.url.name, message) from None

    def connect_arguments(self, driver_name: str) -> tuple[Sequence[Any], dict[str, Any]]:
        """The URL and its options as the driver takes them, by SQLAlchemy's rules."""
        from sqlalchemy import NullPool, create_engine

        url = self.url.parts.set(drivername=driver_name)
        arguments, options = create_engine(url, poolclass=NullPool).dialect.create_connect_args(url)
        return arguments, dict(options)

    @property
    def connect_seconds(self) -> int:
        return max(1, round(min(self.seconds, CONNECT_SECONDS)))
