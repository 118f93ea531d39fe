"""The page as HTML: served, or as one file."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from connectors import clock
from connectors.addresses import checked_url
from connectors.page import printing
from connectors.page.assets import policy, script, static, templates
from connectors.page.cells import Row
from connectors.page.circumstances import read_circumstances, with_circumstances
from connectors.page.context import as_json, of_version, other_timelines
from connectors.replacing import put_in_place
from connectors.store import Client, NotFoundError
from connectors.store.display_client import DisplayClient
from connectors.store.no_names import NoNamesClient
from connectors.store.running import default_period
from routesel import InputError, RouteselError

_STYLES = ("page.css", "narrow_and_print.css")


class Service(NamedTuple):
    """What the reader of a served page may do."""

    takes_events: bool
    answers: bool
    decides: bool = False
    """Whether a what-if can be accepted, a promise reserved and a move previewed."""


def write_report(
    store: str | os.PathLike[str],
    period: str,
    out: str | os.PathLike[str],
    version: int | None = None,
    *,
    public_url: str | None = None,
    names: bool = True,
) -> int:
    """Write a version's page, by default the current one's, as one HTML file. Returns the version.

    With the service's `public_url`, a running plan's printed lists carry the QR codes of the screens. With
    `names` false, people's names and absences are left out.
    """
    path = Path(out).expanduser()
    # This is also what keeps a slip of the hand from replacing the store or the source.
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"Cannot write the report to {out}. Name a file that ends in .html.")
    public_url = public_url and checked_url(public_url)
    with (DisplayClient if names else NoNamesClient)(store) as client:
        now = read_circumstances(client, period, version)
        shown = with_circumstances(client, of_version(client, now.header), now)
        html = page(shown, public_url, None, other_timelines(client, shown))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".routesel-", dir=path.parent) as scratch:
            draft = Path(scratch, "report")
            draft.write_bytes(html.encode())
            put_in_place(draft, path.resolve())
    except OSError as error:
        raise RouteselError(f"Cannot write {out}: {error.strerror or error}. It was not changed.") from None
    return now.header.version


def page(shown: Row, public_url: str | None, service: Service | None, others: Sequence[Row] = ()) -> str:
    """With no `service`, it is a report, which holds the timelines of `others` since it cannot fetch them."""
    is_current = shown["header"].version == shown["newest"]
    offers = service if service and is_current else Service(False, False)
    code = script("planner/main.js")
    situation = {
        "period": shown["state"],
        "isServed": service is not None,
        "takesEvents": offers.takes_events,
        "answers": offers.answers,
        "decides": offers.decides,
        "isRunningPlan": shown["is_running_plan"],
        "marks": list(shown["marks"].items()),
        **_printing(shown, public_url, is_saved=not service),
    }
    return templates.get_template("page.html").render(
        shown,
        written_at=None if service else clock.now(),
        situation=as_json(situation),
        served=service is not None,
        offers=offers,
        other_timelines=as_json(others),
        charted={shown["header"].version, *(each["version"] for each in others)},
        policy=policy(code, may_fetch=service is not None),
        style="\n".join(map(static, _STYLES)),
        script=code,
    )


def _printing(shown: Row, public_url: str | None, *, is_saved: bool) -> Row:
    now, made_at, machines = clock.now(), shown["made_at"], [each["machine"] for each in shown["machines"]]
    calendar = shown["calendar"]
    return {
        "savedAt": now.timestamp() / 60 if is_saved else None,
        "madeAt": made_at and made_at.timestamp() / 60,
        "laterSteps": shown["later_steps"],
        "shifts": calendar and printing.shifts(calendar, machines, max(now, made_at or now)),
        "screens": printing.screens(public_url, machines)
        if public_url and shown["is_running_plan"]
        else None,
    }


def notice(client: Client, period: str | None, error: RouteselError, *, may_come: bool) -> str:
    """A page that says why there is no plan to show, and looks again by itself if one `may_come`."""
    failures = []
    with suppress(RouteselError):
        failures = [each for each in client.periods() if each.failure and period in (None, each.period)]
    return templates.get_template("notice.html").render(
        message=str(error), failures=failures, period=period, may_come=may_come, style=static("page.css")
    )


def opening_period(client: Client, preferred: str | None) -> str:
    """The preferred period if it has a plan, or the running one, or else the one that was published last."""
    planned = [each.period for each in client.periods() if each.version]
    if not planned:
        raise NotFoundError("No plan has been published yet. `routesel plan` publishes one.")
    if preferred in planned:
        return preferred
    return default_period(client) or max(planned, key=lambda period: client.version(period).created_at)
