"""What a user can say about how their tables are written."""

from collections.abc import Mapping
from typing import Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from routesel.tables import limits
from routesel.tables.schema import RATES, TABLES, Unit
from routesel.text import did_you_mean


class NumberAndDateFormat(BaseModel):
    """How numbers and dates are written. A table's own setting beats the source's."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers that are text. Default: what the values show."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 01/02/26. Default: what the values show."""


class UnitColumn(BaseModel):
    """A column in which each row names the unit of its time."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    column: str


class TableSettings(NumberAndDateFormat):
    """How one table differs from ours."""

    columns: dict[str, str] = {}
    """Our name of a column, and the table's. An empty name leaves out one that may be blank."""

    units: dict[str, Unit | UnitColumn] = {}
    """Our name of a time column, and the unit that its numbers are in."""

    ignore_columns: tuple[str, ...] = ()
    """The table's names of unread columns that do not matter, and so get no warning.

    "*" confirms all that only look as if they change a plan.
    """

    plan_statuses: tuple[str, ...] | None = Field(default=None, min_length=1)
    """For orders: the values of `status` that are planned. Case and spaces do not count, and "" is blank."""

    @field_validator("plan_statuses", mode="before")
    @classmethod
    def _as_texts(cls, given: object) -> object:
        """One value stands for a list of one, and a status may be a number, true or false."""
        values = [given] if isinstance(given, str | int) else given
        if not isinstance(values, list | tuple):
            return given
        return [str(value) if isinstance(value, int) else value for value in values]

    @field_validator("units", mode="before")
    @classmethod
    def _known_units(cls, units: object) -> object:
        """One message for a wrong name, and not one for each kind of value that it could have been."""
        for name, unit in units.items() if isinstance(units, dict) else ():
            if isinstance(unit, str) and unit not in get_args(Unit):
                known = ", ".join(map(repr, get_args(Unit)))
                raise ValueError(f'{name}: {unit!r} is no unit. Use {known}, or {{ column = "NAME" }}.')
        return units


class InputSettings(NumberAndDateFormat):
    """How `build_problem` reads raw tables."""

    time_zone: str | None = None
    """The plant's time zone, such as Asia/Seoul. Default: this computer's."""

    default_trip_minutes: float | None = Field(default=None, ge=0, le=limits.NUMBER)
    """The minutes of a trip between two machines that `transport` has no row for."""

    defer_faulty_orders: bool = False
    """Whether an order with a fault in its rows, or in its part's, is deferred while the rest is planned."""

    tables: Mapping[str, TableSettings] = {}
    """Column names and units, by our name of the table."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            zones = sorted(available_timezones())
            hint = did_you_mean(name or "", zones) or " Use a name such as 'Asia/Seoul'."
            raise ValueError(f"{name!r} is not a time zone.{hint}") from None

    @property
    def zone(self) -> ZoneInfo:
        """The time zone in force."""
        if self.time_zone:
            return ZoneInfo(self.time_zone)
        import tzlocal

        try:
            return ZoneInfo(tzlocal.get_localzone_name() or "UTC")
        except (KeyError, ValueError, OSError):
            return ZoneInfo("UTC")

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        for table, settings in self.tables.items():
            if table not in TABLES:
                hint = did_you_mean(table, TABLES) or f" The tables are {', '.join(TABLES)}."
                raise ValueError(f"tables.{table}: there is no such table.{hint}")
            if settings.plan_statuses is not None and table != "orders":
                raise ValueError(f"tables.{table}.plan_statuses: only orders have a status.")
            times = [name for name, column in TABLES[table].items() if column.kind == "minutes"]
            for key, known in (("columns", list(TABLES[table])), ("units", times)):
                for name in getattr(settings, key).keys() - set(known):
                    raise ValueError(
                        f"tables.{table}.{key}: {name!r} is not one of: {', '.join(known) or 'none'}. "
                        f"Our name of a column goes on the left.{did_you_mean(name, known)}"
                    )
            for name, unit in settings.units.items():
                if isinstance(unit, str) and unit in RATES and name != "process_minutes":
                    raise ValueError(f"tables.{table}.units: only process_minutes can be in {unit}.")
        return self

    def table(self, name: str) -> TableSettings:
        """One table's settings."""
        return self.tables.get(name) or TableSettings()
