"""routesel decisions, routesel decisions undo"""

from typing import Annotated

from cyclopts import App, Parameter

from connectors.display.times import date_text
from connectors.store import Client
from flows.cli import flags
from flows.cli.commands.breakdown import DryRun, EventId
from flows.cli.console import note, print_json, printable, say, table
from flows.cli.event_command import report_event
from flows.cli.short_ids import short_id
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import load_settings
from flows.periods.default import period_in_store

app = App(name="decisions", help="List every decision and outage in force, or undo one.")


@app.default
def decisions(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """List every decision, outage and absence that is in force, with when it was made and its note."""
    settings = load_settings(config, store=store, period=period)
    name = period_in_store(settings)
    with Client(settings.need_store()) as client:
        found = client.decisions(name)
        warn_if_behind(client, name)
    if json:
        print_json(found.model_dump(mode="json"))
        return
    title = f"Period {found.period}, version {found.version}"
    if not found.items:
        say(printable(f"{title}: no decision or outage is in force."))
        return
    say(printable(f"{title}: decisions and outages in force"), "bold")
    rows = ((short_id(x.id), date_text(x.made_at), x.text, x.note) for x in found.items)
    table("", ["Id", "Made", "What", "Note"], rows)
    for sentence in filter(None, (each.gave_way for each in found.items)):
        note(printable(sentence), "yellow")
    say("\nTo take one back: routesel decisions undo ID")


@app.command
def undo(
    decision: Annotated[str, Parameter(name="ID", help="The id that `routesel decisions` shows.")],
    /,
    *,
    note: flags.Note = None,
    event_id: EventId = None,
    source: flags.Source = None,
    store: flags.Store = None,
    period: flags.Period = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Take back a decision, or withdraw an outage or an absence, and print the new plan."""
    settings = load_settings(config, solver, source=source, store=store, period=period)
    fields = {"type": "decision.undone", "id": event_id, "event_id": decision, "note": note}
    return report_event(fields, settings, solver, dry_run, json)
