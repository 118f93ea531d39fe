"""routesel breakdown, routesel repaired, routesel replan"""

from typing import Annotated

from cyclopts import Parameter

from flows.cli import flags
from flows.cli.event_command import report_event
from flows.config.settings import load_settings

Machine = Annotated[str, Parameter(help="The machine, as the machines table names it.")]
Period = Annotated[str | None, Parameter(help="The period to replan. Default: the one that is running.")]
At = Annotated[str | None, Parameter(help='When it happened, as "2026-03-02 10:30" or 10:30. Default: now.')]
Until = Annotated[str | None, Parameter(help="When the machine will be back. Default: when it is repaired.")]
Minutes = Annotated[float | None, Parameter(help="In place of --until: the working minutes that are lost.")]
EventId = Annotated[str | None, Parameter(help="Your name for this event. A repeated one changes nothing.")]
Replaces = Annotated[
    str | None, Parameter(help="The id of the one that this corrects, as `routesel decisions` shows it.")
]
DryRun = Annotated[bool, Parameter(help="Print the plan that would result, and store nothing.", negative=())]


def breakdown(
    machine: Machine,
    /,
    *,
    source: flags.Source = None,
    store: flags.Store = None,
    period: Period = None,
    at: At = None,
    until: Until = None,
    minutes: Minutes = None,
    replaces: Replaces = None,
    note: flags.Note = None,
    event_id: EventId = None,
    carry_over: flags.CarryOver = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Report a machine as down, wait for the replan, and print the new plan with what moved.

    With no --until or --minutes, the machine is out, in later periods too, until `routesel repaired`.
    """
    settings = load_settings(config, solver, source=source, store=store, period=period, carry_over=carry_over)
    fields = {"id": event_id, "machine": machine, "at": at, "until": until, "minutes": minutes}
    fields |= {"replaces": replaces, "note": note}
    return report_event({"type": "machine.down", **fields}, settings, solver, dry_run, json)


def repaired(
    machine: Machine,
    /,
    *,
    source: flags.Source = None,
    store: flags.Store = None,
    period: Period = None,
    at: At = None,
    event_id: EventId = None,
    carry_over: flags.CarryOver = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Report a machine as repaired, wait for the replan, and print the new plan with what moved."""
    settings = load_settings(config, solver, source=source, store=store, period=period, carry_over=carry_over)
    fields = {"id": event_id, "machine": machine, "at": at}
    return report_event({"type": "machine.repaired", **fields}, settings, solver, dry_run, json)


def replan(
    source: flags.Source = None,
    *,
    store: flags.Store = None,
    period: Period = None,
    event_id: EventId = None,
    carry_over: flags.CarryOver = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Report that the source has changed, wait for the replan, and print the new plan with what moved.

    Unlike `routesel plan`, this starts from the current plan and moves as little as it can.
    """
    settings = load_settings(config, solver, source=source, store=store, period=period, carry_over=carry_over)
    return report_event({"type": "orders.changed", "id": event_id}, settings, solver, dry_run, json)
