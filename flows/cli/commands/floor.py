"""routesel floor started, counted, finished and undo"""

from typing import Annotated

from cyclopts import App, Parameter

from flows.cli import flags
from flows.cli.commands.breakdown import At, DryRun, EventId
from flows.cli.commands.decisions import Order
from flows.cli.event_command import report_event
from flows.config.settings import load_settings

app = App(name="floor", help="Report a step as started, counted or finished, or undo a report.")

Step = Annotated[int, flags.WHOLE, Parameter(help="The step's number in the routing, such as 10.")]
Machine = Annotated[str | None, Parameter(help="The machine. Default: the one reported before, or planned.")]
Good = Annotated[int | None, flags.WHOLE, Parameter(help="The good pieces since the last count.")]
Scrap = Annotated[int | None, flags.WHOLE, Parameter(help="The pieces scrapped since the last count.")]


@app.command
def started(
    order: Order,
    step: Step,
    /,
    *,
    machine: Machine = None,
    at: At = None,
    event_id: EventId = None,
    source: flags.Source = None,
    store: flags.Store = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Report that a step has begun, with its setup, and print the new plan."""
    fields = {"id": event_id, "order_id": order, "step": step, "machine": machine, "at": at}
    settings = load_settings(config, solver, source=source, store=store)
    return report_event({"type": "step.started", **fields}, settings, solver, dry_run, json)


def _with_pieces(kind: str, summary: str) -> None:
    def command(
        order: Order,
        step: Step,
        /,
        *,
        good: Good = None,
        scrap: Scrap = None,
        machine: Machine = None,
        at: At = None,
        event_id: EventId = None,
        source: flags.Source = None,
        store: flags.Store = None,
        dry_run: DryRun = False,
        json: flags.Json = False,
        config: flags.Config = None,
        solver: flags.Solver = None,
    ) -> int:
        fields = {"id": event_id, "order_id": order, "step": step, "machine": machine, "at": at}
        settings = load_settings(config, solver, source=source, store=store)
        report = {"type": f"step.{kind}", "good": good, "scrap": scrap, **fields}
        return report_event(report, settings, solver, dry_run, json)

    app.command(command, name=kind, help=summary)


_with_pieces("counted", "Report the pieces made since the last count, and print the new plan. Counts add up.")
_with_pieces(
    "finished",
    "Report that a step has ended, and print the new plan. With no --good, it has made all its pieces.",
)


@app.command
def undo(
    report: Annotated[str, Parameter(name="EVENT_ID", help="The id that the report was logged with.")],
    /,
    *,
    event_id: EventId = None,
    source: flags.Source = None,
    store: flags.Store = None,
    dry_run: DryRun = False,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Take back a report on a step, a machine or a person, and print the new plan."""
    settings = load_settings(config, solver, source=source, store=store)
    fields = {"type": "report.withdrawn", "id": event_id, "event_id": report}
    return report_event(fields, settings, solver, dry_run, json)
