"""SQLite files."""

import sqlite3
import time
from datetime import UTC, datetime
from functools import partial
from typing import Any

from connectors.sources.databases.session import Session, Trouble
from connectors.sources.table_request import UnreadableError

_TIME_FUNCTIONS = ("date", "time", "datetime", "julianday", "unixepoch", "strftime")
_KEYWORDS = {"current_date": "date", "current_time": "time", "current_timestamp": "datetime"}


class SQLite(Session):
    product = "SQLite"
    tables_sql = """
        SELECT 'main', name, 1 FROM sqlite_master
        WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name"""
    columns_sql = "SELECT name FROM pragma_table_xinfo(?2, ?1) WHERE hidden <> 1"
    driver = sqlite3

    _plain: sqlite3.Connection | None = None

    def begin(self) -> None:
        if not (self.url.file and self.url.file.is_file()):
            hint = "A path from the root takes four slashes, as in sqlite:////data/erp.db."
            raise UnreadableError(self.url.name, f"there is no such file. {hint}")
        address = f"{self.url.file.absolute().as_uri()}?mode=ro"
        self.connection = sqlite3.connect(address, uri=True, timeout=0, isolation_level=None)
        self.connection.text_factory = partial(bytes.decode, errors="replace")
        end = time.monotonic() + self.seconds
        self.connection.set_progress_handler(lambda: time.monotonic() > end, 100_000)
        self._plain = sqlite3.connect(":memory:")
        for name in _TIME_FUNCTIONS:
            self.connection.create_function(name, -1, partial(self._in_plant_time, name), deterministic=True)
        for keyword, name in _KEYWORDS.items():
            self.connection.create_function(keyword, 0, partial(self._in_plant_time, name))
        self.run("BEGIN")  # The snapshot is taken when the tables are listed.

    def _in_plant_time(self, function: str, *arguments: Any) -> Any:
        """One of SQLite's time functions, in which 'now' is the plant's clock and 'localtime' its zone."""
        pattern, rest = (arguments[:1], arguments[1:]) if function == "strftime" else ((), arguments)
        value, *modifiers = rest or ["now"]
        if str(value).lower() == "now":
            value = self.now.astimezone(UTC).replace(tzinfo=None).isoformat(" ", "milliseconds")
        applied: list[Any] = []
        for modifier in modifiers:
            if str(modifier).lower() in ("localtime", "utc"):
                modifier = self._shift(self._call("datetime", value, *applied), modifier.lower())
            applied.append(modifier)
        return self._call(function, *pattern, value, *applied)

    def _shift(self, text: str | None, to: str) -> str | None:
        """The modifier that turns a time in UTC into the plant's, or back."""
        if text is None:
            return None
        moment, zone = datetime.fromisoformat(text), self.now.tzinfo
        local = moment.replace(tzinfo=zone) if to == "utc" else moment.replace(tzinfo=UTC).astimezone(zone)
        seconds = (local.replace(tzinfo=UTC) - local).total_seconds()
        return f"{-seconds if to == 'utc' else seconds} seconds"

    def _call(self, function: str, *arguments: Any) -> Any:
        assert self._plain
        places = ", ".join("?" * len(arguments))
        return self._plain.execute(f"SELECT {function}({places})", arguments).fetchone()[0]

    def explain(self, error: Exception) -> tuple[Trouble, str]:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return "busy", str(error)
        return "slow" if name == "SQLITE_INTERRUPT" else "refused", str(error)

    def close(self) -> None:
        super().close()
        if self._plain:
            self._plain.close()
