"""SQL Server, through pymssql, or through pyodbc where the URL asks for that."""

import math
import re
import struct
from collections.abc import Sequence
from contextlib import AbstractContextManager
from datetime import datetime, timedelta, timezone
from typing import Any

from connectors.sources.databases.session import Session, Table, Trouble
from connectors.sources.sql_text import with_clock
from routesel.tables.findings import Findings

_ODBC_DATETIMEOFFSET = -155
_TROUBLES: dict[Trouble, str] = {
    "refused": r"login failed|cannot open database",
    "busy": r"deadlock|modified by a DDL statement",
    "slow": r"query timeout expired|connection timed out",
    "unreachable": r"unable to connect|login timeout|communication link|connection failed|is dead",
}


class SQLServer(Session):
    """It has no read-only transaction. So `is_one_select` is stricter here, and nothing is committed."""

    product = "SQL Server"
    tables_sql = """
        SELECT TABLE_SCHEMA, TABLE_NAME, CASE WHEN TABLE_SCHEMA = SCHEMA_NAME() THEN 1 ELSE 0 END
        FROM INFORMATION_SCHEMA.TABLES ORDER BY 1, 2"""
    columns_sql = """
        SELECT COLUMN_NAME FROM INFORMATION_SCHEMA.COLUMNS
        WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ? ORDER BY ORDINAL_POSITION"""

    def begin(self) -> None:
        """Both drivers would begin a transaction at once, in which the isolation can no longer be chosen."""
        self._is_odbc = self.url.parts.drivername.lower().endswith("+pyodbc")
        if self._is_odbc:
            self.load_driver("pyodbc", "pyodbc")
            arguments, options = self.connect_arguments("mssql+pyodbc")
            options |= {"timeout": self.connect_seconds, "autocommit": True}
            self.connection = self.driver.connect(*arguments, **options)
            self.connection.timeout = math.ceil(self.seconds)
            self.connection.add_output_converter(_ODBC_DATETIMEOFFSET, _odbc_instant)
        else:
            self.load_driver("pymssql", "routesel[mssql]")
            _, options = self.connect_arguments("mssql+pymssql")
            options |= {"login_timeout": self.connect_seconds, "timeout": math.ceil(self.seconds)}
            self.connection = self.driver.connect(**{"appname": "routesel", **options, "autocommit": True})
        allowed = self.run("SELECT snapshot_isolation_state FROM sys.databases WHERE name = DB_NAME()")
        self._has_snapshot = any(state == 1 for (state,) in allowed)
        self.run(f"SET TRANSACTION ISOLATION LEVEL {'SNAPSHOT' if self._has_snapshot else 'READ COMMITTED'}")
        self.run("BEGIN TRANSACTION")

    def columns(self, table: Table) -> list[str]:
        sql = self.columns_sql if self._is_odbc else self.columns_sql.replace("?", "%s")
        return [name for (name,) in self.run(sql, (table.schema, table.name))]

    def quoted(self, name: str) -> str:
        return "[" + name.replace("]", "]]") + "]"

    def select(self, table: Table, columns: Sequence[str], most: int | None) -> str:
        sql = super().select(table, columns, None)
        return sql if most is None else sql.replace("SELECT", f"SELECT TOP {most}", 1)

    def cursor(self, sql: str) -> AbstractContextManager[Any]:  # type: ignore[override]
        """A session has no time zone, so the plant's time is written into the query."""
        return super().cursor(with_clock(sql, "mssql", self.now))

    def note_limits(self, sql: str, findings: Findings) -> None:
        if not self._has_snapshot:
            findings.warn(
                f"{self.url} allows no snapshots, so its tables are read one after the other, and may "
                "disagree. Have its owner run ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON."
            )

    def explain(self, error: Exception) -> tuple[Trouble, str]:
        details = error.args[0] if error.args and isinstance(error.args[0], tuple) else error.args
        last = details[-1] if details else ""
        cause = last.decode(errors="replace") if isinstance(last, bytes) else str(last)
        trouble = next((kind for kind, words in _TROUBLES.items() if re.search(words, cause, re.I)), None)
        return trouble or "refused", cause

    def close(self) -> None:
        """The driver's pool may keep the connection, and with it the transaction."""
        try:
            if self.connection is not None:
                self.run("IF @@TRANCOUNT > 0 ROLLBACK")
        finally:
            super().close()


def _odbc_instant(raw: bytes | None) -> datetime | None:
    if raw is None:
        return None
    year, month, day, hour, minute, second, nanoseconds, hours, minutes = struct.unpack("<6hI2h", raw)
    offset = timezone(timedelta(hours=hours, minutes=minutes))
    return datetime(year, month, day, hour, minute, second, nanoseconds // 1000, offset)
