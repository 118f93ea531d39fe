"""routesel absent, routesel back"""

from typing import Annotated

from cyclopts import Parameter

from flows.cli import flags
from flows.cli.commands.breakdown import DryRun, EventId, Period, Replaces
from flows.cli.event_command import report_event
from flows.config.settings import load_settings

Person = Annotated[str, Parameter(help="The person, as the people table names them.")]
At = Annotated[str | None, Parameter(help='From when, as "2026-03-02 10:30" or 10:30. Default: now.')]
Until = Annotated[
    str | None, Parameter(help="When they will be back, or their last day off. Default: when reported back.")
]


def absent(
    person: Person,
    /,
    *,
    source: flags.Source = None,
    store: flags.Store = None,
    period: Period = None,
    at: At = None,
    until: Until = None,
    replaces: Replaces = None,
    note: flags.Note = None,
    event_id: EventId = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Report a person as absent, wait for the replan, and print the new plan with what moved.

    With no --until, the person is away, in later periods too, until `routesel back`.
    """
    settings = load_settings(config, solver, source=source, store=store, period=period)
    fields = {"type": "person.absent", "id": event_id, "person": person, "at": at, "until": until}
    fields |= {"replaces": replaces, "note": note}
    return report_event(fields, settings, solver, dry_run, json)


def back(
    person: Person,
    /,
    *,
    source: flags.Source = None,
    store: flags.Store = None,
    period: Period = None,
    at: At = None,
    event_id: EventId = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Report a person as back, wait for the replan, and print the new plan with what moved."""
    settings = load_settings(config, solver, source=source, store=store, period=period)
    fields = {"type": "person.back", "id": event_id, "person": person, "at": at}
    return report_event(fields, settings, solver, dry_run, json)
