"""MariaDB and MySQL, through PyMySQL."""

import math
import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import Any

from connectors import clock
from connectors.sources.databases.session import Session, Trouble
from connectors.sources.table_request import UnreadableError
from routesel.tables.findings import Findings

_UNKNOWN_TIME_ZONE = 1298
_TROUBLES: dict[Trouble, tuple[int, ...]] = {
    "busy": (1205, 1213, 1412),  # A lock, a deadlock, or a table that was made anew since the snapshot.
    "slow": (1969, 3024),
    "unreachable": (1040, 1053, 1152, 1158, 1159, 1160, 1161, 1203, 1226, 1317, 1927, 2002, 2003, 2006, 2013),
}
_WITHOUT_SNAPSHOTS = """
    SELECT table_name, engine FROM information_schema.tables
    WHERE table_schema = DATABASE() AND engine NOT IN (
        SELECT engine FROM information_schema.engines WHERE transactions = 'YES')"""


class MySQL(Session):
    product = "MariaDB or MySQL"
    tables_sql = """
        SELECT table_schema, table_name, 1 FROM information_schema.tables
        WHERE table_schema = DATABASE() ORDER BY 2"""
    columns_sql = """
        SELECT column_name FROM information_schema.columns
        WHERE table_schema = %s AND table_name = %s ORDER BY ordinal_position"""

    def begin(self) -> None:
        self.load_driver("pymysql", "routesel[mysql]")
        _, options = self.connect_arguments("mysql+pymysql")
        if not (options.get("database") or options.get("db")):
            raise UnreadableError(self.url.name, "it names no database. End the URL with /DATABASE.")
        if isinstance(password := options.get("password"), str):
            options["password"] = password.encode()  # PyMySQL would send Latin-1, and other clients UTF-8.
        self.connection = self.driver.connect(
            **{"connect_timeout": self.connect_seconds, "program_name": "routesel", **options}
            | {"read_timeout": self.seconds + 1, "write_timeout": self.seconds + 1, "charset": "utf8mb4"}
            | {"client_flag": 0, "cursorclass": self.driver.cursors.SSCursor}
        )
        self.product = "MariaDB" if "mariadb" in self.connection.get_server_info().lower() else "MySQL"
        if self.product == "MariaDB":
            self.run("SET max_statement_time = %s", [self.seconds])
        else:
            self.run("SET max_execution_time = %s", [math.ceil(1000 * self.seconds)])
        self.run("SET sql_select_limit = 18446744073709551615")  # A server's own limit would drop rows.
        self._set_time()
        self._set_decoders()
        self.run("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        self.run("START TRANSACTION WITH CONSISTENT SNAPSHOT")
        self._without_snapshots = self.run(_WITHOUT_SNAPSHOTS)

    def _set_time(self) -> None:
        """A server knows zones by name only once their tables are loaded, which by default they are not."""
        self._offset: timezone | None = None
        try:
            self.run("SET time_zone = %s", [str(self.now.tzinfo)])
        except self.driver.Error as error:
            if error.args[0] != _UNKNOWN_TIME_ZONE:
                raise
            self._offset = timezone(self.now.utcoffset() or timedelta())
            self.run("SET time_zone = %s", [self.now.isoformat()[-6:]])
        if clock.is_set():
            self.run("SET timestamp = %s", [self.now.timestamp()])

    def _set_decoders(self) -> None:
        types, decoders = self.driver.FIELD_TYPE, dict(self.connection.decoders)
        for kind in (types.DATE, types.DATETIME):
            decoders[kind] = _date_decoder(decoders[kind], None)
        # A TIMESTAMP is an instant. Written with today's offset, one in another season is not in plant time.
        decoders[types.TIMESTAMP] = _date_decoder(decoders[types.TIMESTAMP], self._offset)
        decoders[types.BIT] = int.from_bytes
        self.connection.decoders = decoders

    def quoted(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def note_limits(self, sql: str, findings: Findings) -> None:
        for table, engine in self._without_snapshots:
            if re.search(rf"(?i)\b{re.escape(table)}\b", sql):
                findings.warn(
                    f"{self.url}: the table {table} is kept by {engine}, which has no snapshots. It may "
                    "be read while it changes, and disagree with the other tables. InnoDB has snapshots."
                )
        seasons = {(self.now + timedelta(days)).utcoffset() for days in range(0, 365, 30)}
        if self._offset and len(seasons) > 1:
            findings.assume(
                f"{self.url} has no time zone tables, so queries take {self.now.tzinfo} as {self._offset} "
                "all year. A TIMESTAMP is read rightly, but what a query makes of one may be an hour off."
            )

    def explain(self, error: Exception) -> tuple[Trouble, str]:
        code, cause = error.args if len(error.args) == 2 else (None, str(error))
        trouble = next((trouble for trouble, codes in _TROUBLES.items() if code in codes), None)
        return trouble or "refused", str(cause)


def _date_decoder(usual: Callable[[str], Any], zone: timezone | None) -> Callable[[str], Any]:
    def decode(text: str) -> Any:
        if text.startswith("0000-00-00"):  # It stands for no date.
            return None
        value = usual(text)
        return value.replace(tzinfo=zone) if zone and isinstance(value, datetime) else value

    return decode
