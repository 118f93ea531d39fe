"""routesel pin, routesel priority"""

from typing import Annotated

from cyclopts import Parameter

from flows.cli import flags
from flows.cli.commands.breakdown import DryRun, EventId, Period
from flows.cli.event_command import report_event
from flows.config.settings import load_settings
from routesel import InputError

Order = Annotated[str, Parameter(help="The order, as the orders table names it.")]
Undo = Annotated[bool, Parameter(help="Take the decision back.", negative=(), show_default=False)]


def pin(
    order: Order,
    step: Annotated[int, flags.WHOLE],
    machine: str | None = None,
    *,
    at: str | None = None,
    before: str | None = None,
    undo: Undo = False,
    note: flags.Note = None,
    source: flags.Source = None,
    store: flags.Store = None,
    period: Period = None,
    event_id: EventId = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Hold a step on one machine, in this replan and all later ones, and print the new plan.

    Parameters
    ----------
    step
        The step's number in the routing.
    machine
        One of the machines that can do the step.
    at
        When it starts there, as "2026-03-04 10:00". Other work goes round it.
    before
        In place of --at: the order that it goes ahead of on that machine.
    """
    if undo == (machine is not None):
        raise InputError("Name a machine, as in `routesel pin O3 20 G2-M3`, or else pass --undo.")
    settings = load_settings(config, solver, source=source, store=store, period=period)
    fields = {"id": event_id, "order_id": order, "step": step, "machine": machine, "note": note}
    fields |= {"at": at, "before": before}
    return report_event(
        {"type": "step.unpinned" if undo else "step.pinned", **fields}, settings, solver, dry_run, json
    )


def priority(
    order: Order,
    priority: float | None = None,
    *,
    undo: Undo = False,
    note: flags.Note = None,
    source: flags.Source = None,
    store: flags.Store = None,
    period: Period = None,
    event_id: EventId = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Give an order another priority than the source does, in all later replans too, and print the new plan.

    Parameters
    ----------
    priority
        Higher counts for more: a minute late at priority 5 weighs as much as five at priority 1.
    """
    if undo == (priority is not None):
        raise InputError("Give a priority, as in `routesel priority O3 5`, or else pass --undo.")
    settings = load_settings(config, solver, source=source, store=store, period=period)
    fields = {"id": event_id, "order_id": order, "priority": priority, "note": note}
    return report_event(
        {"type": "priority.reset" if undo else "priority.changed", **fields}, settings, solver, dry_run, json
    )
