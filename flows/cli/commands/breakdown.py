"""routesel breakdown, routesel repaired, routesel replan"""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Annotated, Any

from cyclopts import Parameter

from connectors.store import NotFoundError, Store
from flows.cli import flags
from flows.cli.commands.diff import compare, print_changes
from flows.cli.commands.routes import warn_if_behind
from flows.cli.console import note, printable, say
from flows.cli.print_plan import show_plan
from flows.cli.progress_line import showing_progress
from flows.config.settings import Settings, load_settings
from flows.intake import Intake, make_report
from flows.monitor import current_monitor
from routesel import SolverSettings
from routesel.replan.events import Event
from routesel.tables import parse_instant

Machine = Annotated[str, Parameter(help="The machine, as the machines table names it.")]
Period = Annotated[str | None, Parameter(help="The period to replan. Default: the one that is running.")]
At = Annotated[str | None, Parameter(help='When it happened, as "2026-03-02 10:30" or 10:30. Default: now.')]
Until = Annotated[str | None, Parameter(help="When the machine will be back. Default: when it is repaired.")]
Minutes = Annotated[float | None, Parameter(help="In place of --until: the working minutes that are lost.")]
EventId = Annotated[str | None, Parameter(help="Your name for this event. A repeated one changes nothing.")]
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
    return _report({"type": "machine.down", **fields}, settings, solver, dry_run, json)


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
    return _report({"type": "machine.repaired", **fields}, settings, solver, dry_run, json)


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
    return _report({"type": "orders.changed", "id": event_id}, settings, solver, dry_run, json)


def _report(
    fields: dict[str, Any], settings: Settings, solver: SolverSettings | None, dry_run: bool, json: bool
) -> int:
    given = solver.model_dump(exclude_unset=True) if solver else {}
    settings = settings.with_solver(given)
    now = datetime.now(settings.need_source().zone)
    at = fields["at"] = _instant(fields.get("at"), now - timedelta(hours=12), settings)
    fields["until"] = _instant(fields.get("until"), at or now, settings)

    with Store(settings.need_store()) as store:
        intake = Intake(settings, store)
        event, warning = intake.place(make_report({**fields, "period": settings.period}))
        if warning:
            note(printable(warning), "yellow")
        reaches: list[str] = []
        if is_repeat := intake.logged(event) is not None:
            note(f"Event {event.id} is already logged ({event.describe()}), so it changes nothing.", "yellow")
        else:
            event, reaches = intake.check(event)
        if dry_run:
            return _preview(event, settings, store, json)

        before = None
        with suppress(NotFoundError):
            before = store.current_version(event.period)
        if not is_repeat or store.event(event.id).versions[event.period] is None:
            with showing_progress():
                current_monitor.get().stage("Loading Prefect")
                from flows.cli.submit_event import report

                report(event, lambda: store.record_event(event, reaches), given, settings, store)
        return _show(event, before, store, json)


def _instant(text: str | None, earliest: datetime, settings: Settings) -> datetime | None:
    """A typed date and time. A time alone, such as 14:30, is its first occurrence from `earliest` on."""
    if text is None:
        return None
    source = settings.need_source()
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", text):
        return parse_instant(text, source)
    day = earliest.astimezone(source.zone).date()
    instant = parse_instant(f"{day} {text}", source)
    return instant if instant > earliest else parse_instant(f"{day + timedelta(days=1)} {text}", source)


def _preview(event: Event, settings: Settings, store: Store, json: bool) -> int:
    with showing_progress():
        from flows.what_if import preview

        plan = preview(event, settings, store)
    changes = None
    with suppress(NotFoundError):
        changes = compare(store.plan(event.period), plan)
    moves = [move.model_dump() for move in changes.moves] if changes else []
    code = show_plan(plan, json, {"moves": moves})
    if not json:
        if changes:
            say(f"\nAgainst version {changes.from_version}", "bold")
            print_changes(changes, brief=True)
        say("\nThis is a preview. Nothing was stored.")
    return code


def _show(event: Event, before: int | None, store: Store, json: bool) -> int:
    plan = store.plan(event.period)
    warn_if_behind(store, event.period)
    created = plan.version != before
    changes = store.diff(event.period, before, plan.version) if before and created else None
    moves = [move.model_dump() for move in changes.moves] if changes else []
    code = show_plan(plan, json, {"created": created, "event_id": event.id, "moves": moves})
    if json:
        return code
    if changes:
        say(f"\nSince version {before}", "bold")
        print_changes(changes, brief=True)
    words = printable(event.describe())
    if created:
        say(f"\n{words}: published as version {plan.version} in {printable(store.name)}.")
    else:
        say(f"\n{words}: that leaves version {plan.version} as it is.")
    later = [
        name for name, version in store.event(event.id).versions.items() if version and name != event.period
    ]
    if later:
        say(f"Also brought up to date: {printable(', '.join(later))}.")
    return code
