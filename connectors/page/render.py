"""The page as HTML: served, or as one file."""

import base64
import hashlib
import os
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from connectors.page.context import PageContext
from connectors.store import Client, NotFoundError
from connectors.store.running import default_period
from routesel import InputError, RouteselError, text

CHARTS = "plotly.min.js"
_SCRIPTS = ("common.js", "shop.js", "convergence.js", "orders.js")

_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": text.minutes,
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
            draft.replace(path.resolve())
    except OSError as error:
        raise RouteselError(f"Cannot write {out}: {error.strerror or error}. It was not changed.") from None
    return version


def page(
    context: PageContext, period: str, version: int | None, *, served: bool = False, has_form: bool = False
) -> str:
    shown = context.gather(period, version)
    script = "\n".join(map(_static, [*_SCRIPTS, "served.js"] if served else _SCRIPTS))
    library = "" if served else chart_library()
    # The browser runs only these scripts, and fetches nothing but from the service.
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; style-src 'unsafe-inline'; img-src data:; "
    )
    policy += f"script-src {_hash(script)} " + ("'self'; connect-src 'self'" if served else _hash(library))
    return _templates.get_template("page.html").render(
        shown,
        periods=context.client.periods() if served else [],
        written_at=None if served else datetime.now(UTC),
        served=served,
        has_form=has_form,
        policy=policy,
        style=_static("page.css"),
        script=script,
        library=library,
        library_address=CHARTS,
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


@cache
def chart_library() -> str:
    """plotly.js, from the Python package, which is slow to import and so is only read."""
    return Path(str(distribution("plotly").locate_file(f"plotly/package_data/{CHARTS}"))).read_text("utf-8")


def _static(name: str) -> str:
    return files(__package__).joinpath("static", name).read_text("utf-8")


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
