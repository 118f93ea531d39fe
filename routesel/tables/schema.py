"""The input tables and their columns."""

from dataclasses import dataclass, replace
from typing import Literal

from routesel.settings import MOST_SPREAD
from routesel.tables import limits

Unit = Literal["seconds", "minutes", "hours", "minutes:seconds", "pieces/hour", "pieces/minute"]
RATES: dict[Unit | None, int] = {"pieces/hour": 60, "pieces/minute": 1}
"""The units that count pieces, with the minutes in which those are made."""


@dataclass(frozen=True)
class Column:
    """What a column holds.

    A `required` column must be in the table, unless the one named in `or_else` is. A `filled` one must
    have a value in every row. In a `small` one, `1,250` is as likely 1.25 as 1250. The `aliases` are
    other headers that can mean nothing else, and count only where the column's own name is absent.
    An `added` column is optional, and a plant's table may use its name for something else.
    A `share` may be written with %, and a time that `may_be_never` as `never`, which is read as infinite.
    A cell of one that holds `several` names may be a list.
    """

    kind: Literal["name", "number", "count", "minutes", "date", "clock", "flag"]
    required: bool = True
    filled: bool = True
    least: float = 0
    most: float = limits.NUMBER
    small: bool = False
    or_else: str | None = None
    aliases: tuple[str, ...] = ()
    added: bool = False
    share: bool = False
    may_be_never: bool = False
    several: bool = False


_NAME = Column("name")
_OPTIONAL_NAME = Column("name", required=False, filled=False)
_MEASURE = Column("number", required=False, filled=False)
_ADDED_NAME = replace(_OPTIONAL_NAME, added=True)
_ADDED_DATE = replace(_ADDED_NAME, kind="date")
_ADDED_MINUTES = replace(_ADDED_NAME, kind="minutes")
_ADDED_COUNT = replace(_ADDED_NAME, kind="count")
_WHERE = {
    "machine": replace(_OPTIONAL_NAME, aliases=("machines", "machine_id")),
    "machine_group": replace(_OPTIONAL_NAME, aliases=("group",)),
}
_WHO = {
    "setup_skill": _ADDED_NAME,
    "run_skill": _ADDED_NAME,
    "attention": replace(_ADDED_NAME, kind="number", least=0.001, most=1, small=True, share=True),
}
_SPREAD = replace(_ADDED_NAME, kind="number", most=MOST_SPREAD, small=True, share=True)
_START = Column("date", aliases=("start_time", "start_date", "from"))
_END = Column("date", aliases=("end_time", "end_date", "to", "until"))

TABLES: dict[str, dict[str, Column]] = {
    "machines": {
        "machine": _NAME,
        "machine_group": Column("name", filled=False, aliases=("group",)),
        "table_size": Column("number", filled=False, aliases=("table_length", "max_length")),
        "table_width": replace(_MEASURE, aliases=("max_width",)),
        "max_height": replace(_MEASURE, aliases=("height_limit",)),
        "max_weight": replace(_MEASURE, aliases=("weight_limit",)),
        "efficiency": replace(_MEASURE, least=0.01, most=10, small=True, share=True),
        "outside": replace(_ADDED_NAME, kind="flag"),
        "count": replace(_ADDED_COUNT, least=1, most=limits.CANDIDATES),
        **_WHO,
        "spread": _SPREAD,
    },
    "availability": {"period": _NAME, "machine": _NAME, "available_minutes": Column("minutes")},
    "parts": {
        "part": _NAME,
        "size": Column("number", filled=False, aliases=("length",)),
        "width": _MEASURE,
        "height": _MEASURE,
        "weight": _MEASURE,
        "trip_quantity": Column("count", required=False, filled=False, least=1),
        "family": _ADDED_NAME,
    },
    "routings": {
        "part": _NAME,
        "step": Column("count"),
        "machine": Column("name", filled=False, or_else="machine_group"),
        "machine_group": _OPTIONAL_NAME,
        "process_minutes": Column("minutes", filled=False, small=True),
        "setup_minutes": Column("minutes", filled=False, small=True),
        "routing": _ADDED_NAME,
        "valid_from": _ADDED_DATE,
        "valid_until": replace(_ADDED_DATE, aliases=("valid_to",)),
        "batch_size": replace(_ADDED_COUNT, least=1),
        "wait_minutes": _ADDED_MINUTES,
        "yield": replace(_ADDED_NAME, kind="number", least=0.01, most=1, small=True, share=True),
        **_WHO,
        "tool": replace(_ADDED_NAME, aliases=("tools",), several=True),
        "send_ahead": _ADDED_COUNT,
        "unbroken": replace(_ADDED_NAME, kind="flag"),
        "spread": _SPREAD,
        "order_id": _ADDED_NAME,
    },
    "orders": {
        "period": _OPTIONAL_NAME,
        "order_id": _NAME,
        "part": _NAME,
        "quantity": Column("count", least=1),
        "due_minutes": Column("minutes", filled=False, least=-limits.NUMBER, or_else="due_date"),
        "due_date": Column("date", required=False, filled=False),
        "priority": Column("number", required=False, filled=False, most=1e6, small=True),
        "release_minutes": replace(_ADDED_MINUTES, least=-limits.NUMBER),
        "release_date": _ADDED_DATE,
        "routing": _ADDED_NAME,
        "after": _ADDED_NAME,
        "status": _ADDED_NAME,
    },
    "transport": {
        "from_machine": Column("name", filled=False, or_else="from_group"),
        "to_machine": Column("name", filled=False, or_else="to_group"),
        "from_group": _OPTIONAL_NAME,
        "to_group": _OPTIONAL_NAME,
        "trip_minutes": Column("minutes", filled=False, small=True, may_be_never=True),
        "part": _OPTIONAL_NAME,
    },
    "periods": {"period": _NAME, "start": _START, "end": _END},
    "progress": {
        "period": _OPTIONAL_NAME,
        "order_id": _NAME,
        "step": Column("count"),
        "machine": _NAME,
        "state": _NAME,
        "quantity_done": Column("count", required=False, filled=False),
        "quantity_scrapped": _ADDED_COUNT,
        "started_at": _ADDED_DATE,
        "ended_at": _ADDED_DATE,
    },
    "shifts": {
        **_WHERE,
        "day": Column(
            "name", filled=False, or_else="date", aliases=("days", "weekday", "weekdays", "day_of_week")
        ),
        "start": Column("clock", aliases=("start_time", "shift_start", "from")),
        "end": Column("clock", aliases=("end_time", "shift_end", "to", "until")),
        "date": _ADDED_DATE,
        "valid_from": _ADDED_DATE,
        "valid_until": replace(_ADDED_DATE, aliases=("valid_to",)),
        "person": _ADDED_NAME,
    },
    "downtime": {**_WHERE, "start": _START, "end": replace(_END, filled=False), "person": _ADDED_NAME},
    "changeovers": {
        **_WHERE,
        "from_family": Column("name", filled=False),
        "to_family": Column("name", filled=False),
        "setup_minutes": Column("minutes", small=True),
    },
    "people": {
        "person": _NAME,
        "skills": Column("name", filled=False, aliases=("skill",), several=True),
        "team": _OPTIONAL_NAME,
    },
    "tools": {"tool": _NAME, "count": Column("count")},
    "materials": {
        "part": _NAME,
        "step": Column("count", required=False, filled=False),
        "material": _NAME,
        "quantity": Column("number", small=True),
    },
    "supplies": {
        "material": _NAME,
        "quantity": Column("number"),
        "date": Column("date", required=False, filled=False),
    },
}

SKILLS = "setup_skill", "run_skill"
RESOURCE_TABLES = ("people", "tools", "materials", "supplies")
ADDED_TABLES = ("changeovers", *RESOURCE_TABLES)
"""The optional tables whose names a plant may use for something else."""

NUMERIC = ("number", "count", "minutes")

OF_ORDERS_AND_PARTS = ("orders", "progress", "parts", "routings", "materials")
"""The tables in which each row belongs to one order or one part."""

BY_PERIOD = ("availability", "orders", "progress")
"""The tables of which only one period's rows are needed at a time."""
