"""What the commands that report an event share: check it, log it, wait for the replan, and print that."""

import re
import shlex
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from connectors import clock, read_problem
from connectors.store import LogEntry, NotFoundError, Store
from flows.cli.console import note, printable, say
from flows.cli.print_changes import compare, print_changes
from flows.cli.print_plan import show_plan
from flows.cli.progress_line import showing_progress
from flows.cli.short_ids import short_id, whole_id
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import Settings
from flows.intake import Intake, make_report
from flows.monitor import current_monitor
from routesel import Problem, SolverSettings
from routesel.replan.events import Event
from routesel.tables import parse_instant


def report_event(
    fields: dict[str, Any], settings: Settings, solver: SolverSettings | None, dry_run: bool, json: bool
) -> int:
    given = solver.model_dump(exclude_unset=True) if solver else {}
    settings = settings.with_solver(given)
    now = clock.now().astimezone(settings.need_source().zone)
    earliest = now if fields["type"] == "step.pinned" else now - timedelta(hours=12)
    at = fields["at"] = typed_instant(fields.get("at"), earliest, settings)
    until = typed_instant(text := fields.get("until"), at or now, settings)
    is_last_day = fields["type"] == "person.absent" and ":" not in (text or "")
    fields["until"] = until and (until.date() if is_last_day else until)

    with Store(settings.need_store()) as store:
        intake = Intake(settings, store)
        fields |= {
            name: whole_id(fields[name], store) for name in ("event_id", "replaces") if fields.get(name)
        }
        event, warning = intake.place(make_report({**fields, "period": settings.period}))
        if warning:
            note(printable(warning), "yellow")
        entry = LogEntry(event)
        if is_repeat := intake.logged(event) is not None:
            note(f"Event {event.id} is already logged ({event.describe()}), so it changes nothing.", "yellow")
        else:
            entry = intake.check(event)
            event = entry.event
        if dry_run:
            return _preview(event, settings, store, json)

        before = None
        with suppress(NotFoundError):
            before = store.current_version(event.period)
        if not is_repeat or store.event(event.id).versions[event.period] is None:
            with showing_progress():
                current_monitor.get().stage("Loading Prefect")
                from flows.cli.submit_event import report

                report(event, lambda: store.record_events([entry]), given, settings, store)
        return _show(event, before, store, json)


def typed_instant(text: str | None, earliest: datetime, settings: Settings) -> datetime | None:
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
        from flows.preview import preview

        plan = preview(event, settings, store)
    changes = None
    with suppress(NotFoundError):
        changes = compare(store.plan(event.period), plan)
    moves = [move.model_dump() for move in changes.moves] if changes else []
    code = show_plan(
        plan, lambda: _stored_or_read(event.period, settings, store), json, {"moves": moves}, is_preview=True
    )
    if not json:
        if changes:
            say(f"\nAgainst version {changes.from_version}", "bold")
            print_changes(changes, brief=True)
        say("\nThis is a preview. Nothing was stored.")
    return code


def _stored_or_read(period: str, settings: Settings, store: Store) -> Problem:
    try:
        return store.problem(period)
    except NotFoundError:
        return read_problem(settings.need_source(), period)


def _show(event: Event, before: int | None, store: Store, json: bool) -> int:
    plan = store.plan(event.period)
    warn_if_behind(store, event.period)
    created = plan.version != before
    changes = store.diff(event.period, before, plan.version) if before and created else None
    moves = [move.model_dump() for move in changes.moves] if changes else []
    code = show_plan(
        plan,
        lambda: store.problem(plan.period, plan.version),
        json,
        {"created": created, "event_id": event.id, "moves": moves},
    )
    if json:
        return code
    if changes:
        say(f"\nSince version {before}", "bold")
        print_changes(changes, brief=True)
    words = printable(event.describe(store.event(event.event_id).event if event.event_id else None))
    if created:
        say(f"\n{words}: published as version {plan.version} in {printable(store.name)}.")
    else:
        say(f"\n{words}: that leaves version {plan.version} as it is.")
    if event.is_of_step:
        say(f"To take it back: routesel floor undo {printable(shlex.quote(event.id))}")
    elif event.type in ("step.pinned", "priority.changed") or (
        event.goes_out and (event.at or event.replaces)
    ):
        say(f"To take it back: routesel decisions undo {printable(shlex.quote(short_id(event.id)))}")
    later = [
        name for name, version in store.event(event.id).versions.items() if version and name != event.period
    ]
    if later:
        say(f"Also brought up to date: {printable(', '.join(later))}.")
    return code
