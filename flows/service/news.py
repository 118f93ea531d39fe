"""The lines that `routesel serve` prints about new versions and failures."""

import threading
from collections.abc import Callable
from contextlib import suppress

from connectors.store import Period, Store, Version
from routesel import RouteselError
from routesel.text import count, minutes

WATCH_SECONDS = 2


def watch_store(store: Store, report: Callable[[str], None], stop: threading.Event) -> None:
    """Report each new version and each new failure, whichever process it came from."""
    known: dict[str, Period] | None = None
    while True:
        with suppress(RouteselError):
            periods = {each.period: each for each in store.periods()}
            if known is not None:  # What was there at the start is no news.
                for name, state in periods.items():
                    _report_changes(store, known.get(name), state, report)
            known = periods
        if stop.wait(WATCH_SECONDS):
            return


def _report_changes(store: Store, before: Period | None, now: Period, report: Callable[[str], None]) -> None:
    last_reported = before.version if before and before.version else 0
    for version in store.versions(now.period, last_reported) if (now.version or 0) > last_reported else ():
        if version.version <= (now.version or 0):
            report(_describe(version))
    last_failure = before.failure.message if before and before.failure else None
    if now.failure and now.failure.message != last_failure:
        report(f"{now.period} failed. {now.failure.message}")


def _describe(version: Version) -> str:
    facts = [f"{minutes(version.total_minutes)} minutes"]
    if version.parent:
        facts.append(f"{count(version.moved_steps, 'step')} moved")
    if version.deferred_orders:
        facts.append(f"{count(version.deferred_orders, 'order')} deferred")
    if version.late_orders:
        facts.append(f"{count(version.late_orders, 'order')} late")
    return f"{version.period} version {version.version} ({version.cause}): {', '.join(facts)}."
