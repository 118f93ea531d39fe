"""routesel store copy, routesel store prune"""

from datetime import timedelta
from typing import Annotated

from cyclopts import App, Parameter

from connectors import clock
from connectors.store import Client, copy_store, prune_store
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.config.settings import load_settings
from routesel import InputError
from routesel.text import count

app = App(name="store", help="Copy a store, or prune its old versions.")


@app.command
def copy(
    *, to: str, store: flags.Store = None, json: flags.Json = False, config: flags.Config = None
) -> None:
    """Copy a store whole: into PostgreSQL, or to a file as a backup. It may be in use meanwhile.

    Parameters
    ----------
    to
        The path of a new SQLite file, or the URL of a PostgreSQL database that holds no plans.
    """
    source = load_settings(config, store=store).need_store()
    copied = copy_store(source, to)
    names = {"from": Client(source).name, "to": Client(to).name}
    if json:
        print_json(names | copied)
        return
    periods, versions, events = (count(number, noun.removesuffix("s")) for noun, number in copied.items())
    say(printable(f"Copied {periods}, {versions} and {events} from {names['from']} to {names['to']}."))


@app.command
def prune(
    *,
    keep: int,
    older_than: Annotated[float | None, Parameter(metavar="DAYS")] = None,
    period: str | None = None,
    dry_run: Annotated[bool, Parameter(negative=())] = False,
    store: flags.Store = None,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Delete old versions. A period's current version, the event log and all reported steps stay.

    Parameters
    ----------
    keep
        How many of each period's newest versions to keep, counting the current one.
    older_than
        Delete only versions that were published more than this many days ago.
    period
        Prune only this period. Default: all, whatever period the settings name.
    dry_run
        List what would go, and delete nothing.
    """
    before = None
    if older_than is not None:
        if not 0 <= older_than <= 36_500:
            raise InputError(f"--older-than must be from 0 to 36500 days, not {older_than:g}.")
        before = clock.now() - timedelta(days=older_than)
    location = load_settings(config, store=store).need_store()
    pruned = prune_store(location, keep, period=period, before=before, dry_run=dry_run)
    if json:
        print_json({"dry_run": dry_run, "pruned": pruned})
    elif not pruned:
        say("No version is old enough to prune.")
    else:
        say(f"{'Would prune' if dry_run else 'Pruned'} {count(sum(map(len, pruned.values())), 'version')}.\n")
        spans = ((name, f"{old[0]}" + (f" to {old[-1]}" if old[1:] else "")) for name, old in pruned.items())
        table("", ["Period", "Versions"], spans)
