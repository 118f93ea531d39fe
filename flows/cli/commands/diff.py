"""routesel diff"""

from typing import Annotated

from cyclopts import Parameter

from connectors.store import Client
from flows.cli import flags
from flows.cli.console import print_json, printable, say
from flows.cli.print_changes import print_changes
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import load_settings
from flows.periods.default import period_in_store

From = Annotated[int | None, Parameter(name="--from", help="The old version. Default: the new one's parent.")]
To = Annotated[int | None, Parameter(name="--to", help="The new version. Default: the current one.")]


def diff(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    old: From = None,
    new: To = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Show which steps changed machine or time between two versions, why, and what it cost."""
    settings = load_settings(config, store=store, period=period)
    name = period_in_store(settings)
    with Client(settings.need_store()) as client:
        changes = client.diff(name, old, new)
        warn_if_behind(client, name)
    if json:
        print_json(changes.model_dump(mode="json", exclude={"total", "next"}))
    elif changes.from_version is None:
        say(f"Period {printable(name)}: version {changes.to_version} is the first, so nothing has moved.")
    else:
        before = f"Period {changes.from_period}, version {changes.from_version}"
        after = "" if changes.from_period == name else f"period {name}, version "
        say(printable(f"{before} to {after}{changes.to_version}"), "bold")
        say(f"  Cause of version {changes.to_version}: {printable(changes.cause)}")
        print_changes(changes, brief=False, everything=everything)
