"""The text of a user's query: whether it is one SELECT, and where it asks for the time.

Nothing is parsed. It is enough to tell the code from strings, quoted names and comments.
"""

import re
from collections.abc import Mapping
from datetime import UTC, datetime

_STRING, _NAME = r"'[^']*'", r'"[^"]*"'
_COMMENT = r"--[^\n]*|/\*.*?\*/"
_STANDARD = rf"\b[eE]'(?:[^'\\]|\\.|'')*'|{_STRING}|{_NAME}|(?<!\w)\$(\w*)\$.*?\$\1\$|{_COMMENT}"
_NOT_CODE = {
    "duckdb": _STANDARD,
    "postgresql": _STANDARD,
    # MySQL runs a comment that begins with /*!, and MariaDB also one with /*M!.
    "mysql": r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:#|--(?=\s|$))[^\n]*|/\*(?!M?!).*?\*/""",
    "mssql": rf"{_STRING}|{_NAME}|\[(?:[^\]]|\]\])*\]|{_COMMENT}",
    "sqlite": rf"{_STRING}|{_NAME}|`[^`]*`|\[[^\]]*\]|{_COMMENT}",
}
# SQL Server has no read-only transaction, and needs no semicolon between statements. It reserves these words.
_SQL_SERVER_COMMANDS = (
    "alter|backup|begin|checkpoint|commit|create|dbcc|declare|delete|deny|drop|exec|execute|grant|insert|kill|"
    r"merge(?!\s+(?:join|union))|openquery|openrowset|reconfigure|restore|revoke|rollback|set|shutdown|"
    r"truncate|update|updatetext|use(?!\s+hint)|writetext|(?:en|dis)able\s+trigger|next\s+value\s+for"
)


def _code(sql: str, dialect: str) -> str:
    """The query with spaces in place of all that is not code."""
    return re.sub(_NOT_CODE[dialect], lambda found: " " * len(found[0]), sql, flags=re.DOTALL)


def is_one_select(sql: str, dialect: str) -> bool:
    """A read-only transaction refuses other writes. It would not refuse a COMMIT, or SELECT INTO OUTFILE."""
    code = _code(sql, dialect).lower().strip("; \t\r\n")
    refused = f"into|{_SQL_SERVER_COMMANDS}" if dialect == "mssql" else "into"
    begins_well = re.match(r"[(\s]*(select|with|values|table)\b", code)
    return bool(begins_well) and not re.search(rf";|(?<![a-z_@])(?:{refused})\b", code)


def with_clock(sql: str, dialect: str, now: datetime) -> str:
    """The query with a given moment in place of each call for the time. `now` is in the plant's zone."""
    values = _sql_server_clock(now) if dialect == "mssql" else _standard_clock(now)
    calls = re.finditer(r"(?i)(\bas |\.)?\b(\w+)(\s*\(\s*\d?\s*\))?", _code(sql, dialect))
    for call in reversed(list(calls)):
        is_column, word, brackets = call.groups()
        value = values.get(word.lower()) or (brackets and values.get(f"{word.lower()}()"))
        if value and not is_column:
            sql = sql[: call.start()] + value + sql[call.end() :]
    return sql


def _standard_clock(now: datetime) -> Mapping[str, str]:
    """For PostgreSQL and DuckDB."""
    instant = f"CAST('{now.isoformat(' ')}' AS TIMESTAMPTZ)"
    local = f"CAST('{now.replace(tzinfo=None)}' AS TIMESTAMP)"
    functions = ("now", "transaction_timestamp", "statement_timestamp", "clock_timestamp")
    return {
        **dict.fromkeys((f"{name}()" for name in (*functions, "get_current_timestamp")), instant),
        "current_timestamp": instant,
        **dict.fromkeys(("current_date", "today()"), f"CAST('{now.date()}' AS DATE)"),
        **dict.fromkeys(("current_time", "get_current_time()"), f"CAST('{now.timetz()}' AS TIMETZ)"),
        **dict.fromkeys(("localtimestamp", "current_localtimestamp()"), local),
        **dict.fromkeys(("localtime", "current_localtime()"), f"CAST('{now.time()}' AS TIME)"),
    }


def _sql_server_clock(now: datetime) -> Mapping[str, str]:
    local, utc = (f"'{at:%Y-%m-%dT%H:%M:%S}'" for at in (now, now.astimezone(UTC)))
    return {
        **dict.fromkeys(("getdate()", "current_timestamp"), f"CAST({local} AS DATETIME)"),
        "sysdatetime()": f"CAST({local} AS DATETIME2)",
        "getutcdate()": f"CAST({utc} AS DATETIME)",
        "sysutcdatetime()": f"CAST({utc} AS DATETIME2)",
        "sysdatetimeoffset()": f"CAST('{now.isoformat(timespec='seconds')}' AS DATETIMEOFFSET)",
    }
