"""The templates, scripts and styles that the page and the screens are made of."""

import base64
import hashlib
from datetime import datetime
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from connectors.display.risk import chance_text, threat_text
from connectors.display.times import Times
from connectors.page.modules import joined
from routesel import text


def _in_zone(instant: datetime, zone: str | None, pattern: str) -> str:
    return datetime.fromtimestamp(round(instant.timestamp()), ZoneInfo(zone or "UTC")).strftime(pattern)


templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "number": text.minutes,
    "in_zone": _in_zone,
    "time_of": lambda row, moment, zone: Times(zone).cell(row, moment),
    "late_by": lambda order, zone: Times(zone).late_by(order),
    "amount": lambda minutes, zone, sign=False: Times(zone).amount(minutes, sign=sign),
    "marked": lambda machine, marks: f"{machine} (down)" if marks.get(machine) == "down" else machine,
    "chance": chance_text,
    "threat": threat_text,
    "signed": text.signed,
    "percent": text.percent,
    "counted": text.count,
    "and_more": text.and_more,
    "first_few": text.first_few,
}


def static(name: str) -> str:
    return files(__package__).joinpath("static", *name.split("/")).read_text("utf-8")


@cache
def script(entry: str) -> str:
    """A module of `static` with all that it imports."""
    return joined(entry, static)


def policy(script: str, *, may_fetch: bool) -> str:
    """The browser runs only this script, and fetches nothing but from the service."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    rules = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; style-src 'unsafe-inline'; img-src data:"
    )
    return f"{rules}; script-src 'sha256-{digest}'" + ("; connect-src 'self'" if may_fetch else "")
