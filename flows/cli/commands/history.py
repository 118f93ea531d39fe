"""routesel history"""

from connectors.store import Client
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import load_settings
from flows.periods.default import period_in_store
from routesel.text import count, minutes


def history(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """List a period's versions, oldest first: when each was published, why, and what it cost."""
    settings = load_settings(config, store=store, period=period)
    name = period_in_store(settings)
    with Client(settings.need_store()) as client:
        current = client.current_version(name)
        versions = client.versions(name)
        warn_if_behind(client, name)
    if json:
        print_json([version.model_dump(mode="json") for version in versions])
        return
    zone = settings.source.zone if settings.source else None
    rows = (
        (
            version.version,
            f"{version.created_at.astimezone(zone):%Y-%m-%d %H:%M %Z}",
            version.status,
            minutes(version.total_minutes),
            f"{version.routed_orders:,}",
            f"{version.deferred_orders:,}",
            f"{version.late_orders:,}",
            "" if version.parent is None else f"{version.moved_steps:,}",
            version.cause + (" (interrupted)" if version.interrupted else ""),
        )
        for version in versions
    )
    say(
        f"Period {printable(name)}: {count(len(versions), 'version')}; the current one is {current}\n", "bold"
    )
    columns = [">Version", "Published", "Status", ">Minutes", ">Routed", ">Deferred", ">Late", ">Moved"]
    table("", [*columns, "Cause"], rows)
