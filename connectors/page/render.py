"""The page as HTML: served, or as one file."""

import base64
import hashlib
import os
import tempfile
from contextlib import suppress
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from connectors import clock
from connectors.display.times import Times
from connectors.page.context import PageContext, as_json, other_timelines
from connectors.replacing import put_in_place
from connectors.store import Client, NotFoundError
from connectors.store.running import default_period
from routesel import InputError, RouteselError, text

_SCRIPTS = (
    "common.js",
    "clock.js",
    "timeline.js",
    "order_list.js",
    "order.js",
    "dispatch.js",
    "convergence.js",
)
_CHART = ("gantt_axis.js", "gantt_drawing.js", "gantt.js")
_STYLES = ("page.css", "narrow_and_print.css")


class Service(NamedTuple):
    """What the reader of a served page may do."""

    takes_events: bool
    answers: bool


def _in_zone(instant: datetime, zone: str | None, pattern: str = "%a %d %b %H:%M") -> str:
    return datetime.fromtimestamp(round(instant.timestamp()), ZoneInfo(zone or "UTC")).strftime(pattern)


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": text.minutes,
    "in_zone": _in_zone,
    "time_of": lambda row, moment, zone: Times(zone).cell(row, moment),
    "late_by": lambda order, zone: Times(zone).late_by(order),
    "signed": text.signed,
    "percent": text.percent,
    "counted": text.count,
    "and_more": text.and_more,
    "first_few": text.first_few,
}


def write_report(
    store: str | os.PathLike[str], period: str, out: str | os.PathLike[str], version: int | None = None
) -> int:
    """Write a version's page, by default the current one's, as one HTML file. Returns the version."""
    path = Path(out).expanduser()
    # This is also what keeps a slip of the hand from replacing the store or the source.
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"Cannot write the report to {out}. Name a file that ends in .html.")
    with Client(store) as client:
        version = client.version(period, version).version
        html = page(PageContext(client), period, version)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".routesel-", dir=path.parent) as scratch:
            draft = Path(scratch, "report")
            draft.write_bytes(html.encode())
            put_in_place(draft, path.resolve())
    except OSError as error:
        raise RouteselError(f"Cannot write {out}: {error.strerror or error}. It was not changed.") from None
    return version


def page(context: PageContext, period: str, version: int | None, service: Service | None = None) -> str:
    """With no `service`, it is a report."""
    shown = context.gather(period, version)
    is_current = shown["header"].version == shown["newest"]
    offers = service if service and is_current else Service(False, False)
    scripts = [*_SCRIPTS, *(_CHART if shown["plan"].with_queues else ["shop.js"])]
    scripts += (
        ["service.js"] * bool(service)
        + ["events.js"] * offers.takes_events
        + ["questions.js"] * offers.answers
    )
    script = "\n".join(map(_static, [*scripts, "start.js"]))
    # The browser runs only this script, and fetches nothing but from the service.
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; style-src 'unsafe-inline'; img-src data:; "
    )
    policy += f"script-src {_hash(script)}" + ("; connect-src 'self'" if service else "")
    others = [] if service else other_timelines(context.client, shown)
    return _templates.get_template("page.html").render(
        shown,
        periods=context.client.periods() if service else [],
        written_at=None if service else clock.now(),
        served=service is not None,
        offers=offers,
        other_timelines=as_json(others),
        charted={shown["header"].version, *(each["version"] for each in others)},
        policy=policy,
        style="\n".join(map(_static, _STYLES)),
        script=script,
    )


def notice(client: Client, period: str | None, error: RouteselError) -> str:
    """A page that says why there is no plan to show, and looks again by itself."""
    failures = []
    with suppress(RouteselError):
        failures = [each for each in client.periods() if each.failure and period in (None, each.period)]
    template = _templates.get_template("notice.html")
    return template.render(message=str(error), failures=failures, period=period, style=_static("page.css"))


def opening_period(client: Client, preferred: str | None) -> str:
    """The preferred period if it has a plan, or the running one, or else the one that was published last."""
    planned = [each.period for each in client.periods() if each.version]
    if not planned:
        raise NotFoundError("No plan has been published yet. `routesel plan` publishes one.")
    if preferred in planned:
        return preferred
    return default_period(client) or max(planned, key=lambda period: client.version(period).created_at)


def _static(name: str) -> str:
    return files(__package__).joinpath("static", name).read_text("utf-8")


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
