"""--now and ROUTESEL_NOW: run a command as if it were another time.

The clock stands still while the command runs, except under `api`, and time limits are not affected. A time
that a change of the clocks repeats is the first of the two, unless it has an offset.
"""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from connectors import SourceSettings
from connectors.store import Client
from flows.config.loader import NOW_VARIABLE
from flows.config.settings import Settings, load_settings
from routesel import InputError, RouteselError
from routesel.tables import parse_instant

YEARS = range(1971, 2200)


def asked_time(flag: str | None, arguments: Mapping[str, Any] | None) -> datetime | None:
    """The time that the flag or the variable asks for, if either does.

    `arguments` are those of the command, which lead to the plant's zone. None if it reads no settings.
    """
    place, text = (
        ("--now", flag) if flag is not None else (NOW_VARIABLE, os.environ.get(NOW_VARIABLE) or None)
    )
    if text is None:
        return None
    source = SourceSettings() if arguments is None else _source(arguments)
    try:
        instant = parse_instant(text, source)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if instant.year not in YEARS:
        raise InputError(f"{place}: {text!r} is not in the years {YEARS[0]} to {YEARS[-1]}.")
    if instant.astimezone(UTC).astimezone(instant.tzinfo).time() != instant.time():
        raise InputError(
            f"{place}: there is no {instant:%H:%M} on {instant:%Y-%m-%d} in {source.zone.key}, "
            "since the clocks go forward then. Give a time before or after the change."
        )
    return instant


def _source(arguments: Mapping[str, Any]) -> SourceSettings:
    """How the plant writes times: as its source does, or else in the zone of its stored plans."""
    flags = {name: arguments[name] for name in ("source", "store") if name in arguments}
    logging.disable(logging.WARNING)  # The command loads the settings again, and warns then.
    try:
        settings = load_settings(arguments.get("config"), arguments.get("solver"), **flags)
    finally:
        logging.disable(logging.NOTSET)
    if settings.source:
        return settings.source
    zone = stored_zone(settings)
    return SourceSettings(time_zone=zone.key if zone else None)


def stored_zone(settings: Settings) -> ZoneInfo | None:
    """None where there is no store, or no plan in it has dates."""
    with suppress(RouteselError), Client(settings.need_store()) as client:
        for each in reversed(client.periods()):
            if each.version and (
                zone := client.version(each.period).zone or client.problem(each.period).zone
            ):
                return ZoneInfo(zone)
    return None
