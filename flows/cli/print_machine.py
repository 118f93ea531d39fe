"""One machine of a plan for people: its load, and its work. With a timetable that is a dispatch list."""

from collections.abc import Sequence
from datetime import datetime

import pyarrow.compute as pc

from connectors import clock
from connectors.addresses import loopback_warning, screen_url
from connectors.display.next_lots import NextLots
from connectors.display.people import attendants
from connectors.display.times import Times, date_text
from connectors.display.waits import RESOURCE_WAITS, Waits, state_text
from connectors.display.weekly_loads import weekly_loads
from connectors.display.whereabouts import Whereabouts
from connectors.store import Load, Period, Work
from flows.cli.console import printable, say, table
from flows.cli.print_plan import WORK_COLUMNS, plan_title, work_minutes
from routesel import Plan, Problem
from routesel.text import and_more, count, minutes

_LOT_COLUMNS = ["Order", "Part", ">Quantity", ">Step"]
_ROWS_UNDER_A_HEADING = 30  # So that every page has a heading, wherever a printer ends it.


def print_load(problem: Problem, plan: Plan, load: Load) -> None:
    times = Times(problem.zone)
    weeks = weekly_loads(problem, plan)
    available = weeks.compared(dict(load))["available_minutes"] if weeks else load.available_minutes
    share = times.amount(load.load_minutes) + ("" if available is None else f" of {times.amount(available)}")
    scope = f" {weeks.describe()}" if weeks else "" if times.has_dates else " minutes"
    state = f"{'is down and ' if load.down else ''}works {share}{scope}"
    say(f"{plan_title(plan)}: {printable(load.machine)} {state}", "bold")
    for outage in Waits(problem).outages_ahead(load.machine):
        say(f"  It is down {outage}.", "yellow")
    if load.causes_late_minutes:
        caused = times.weighted(round(load.causes_late_minutes))
        say(f"  A bottleneck: waiting for it causes {caused} of lateness.")
    elif load.machine in plan.bottlenecks:
        say(f"  A bottleneck: one more hour would save about {load.hour_saves_minutes:,.1f} minutes.")


def print_work_list(work: Sequence[Work], limit: int | None) -> None:
    if work:
        rows = ((*_lot(step), *work_minutes(dict(step)), step.state) for step in work)
        title = f"Work list: {count(len(work), 'step')}, not yet sequenced"
        table(title, [*_LOT_COLUMNS, *WORK_COLUMNS, ""], rows, limit)
        _offer_the_rest(work, limit)


def print_dispatch_list(
    problem: Problem,
    plan: Plan,
    state: Period,
    work: Sequence[Work],
    until: datetime | None,
    limit: int | None,
) -> None:
    """`work` has the steps that are not done, and that begin before `until`."""
    span = f" to begin before {date_text(until)}" if until else ""
    if not work:
        if until:
            say(f"\nIt has no work{span}.")
        return
    times = Times(problem.zone)
    title = f"Dispatch list: {count(len(work), 'step')}{span}, in order of work"
    moments, who = [times.column("Start"), times.column("End")], ["Who"] * bool(len(plan.people))
    columns = [">No.", *moments, *_LOT_COLUMNS, ">Setup", ">Process", *who, "Where it is", ""]
    lots, now = (
        Whereabouts(plan.steps, plan.timetable, problem.orders, problem.clock),
        clock.now().timestamp(),
    )
    steps = zip(plan.steps["order_id"].to_pylist(), plan.steps["step"].to_pylist(), strict=True)
    row_of = {step: row for row, step in enumerate(steps)}
    listed = [row_of[step.order_id, step.step] for step in work[:limit]]
    rows = _dispatch_rows(problem, plan, work[:limit], [lots.of(row, now).words for row in listed])
    print_under_headings(plan, state, title, work[0].machine, columns, rows)
    if len(rows) < len(work):
        say(f"  {and_more(len(work) - len(rows))}", "dim")
    advice = NextLots(plan.steps, plan.timetable, lots).of_machine(work[0].machine, now)
    if lines := [f"  No. {n}: {printable(advice[x].words)}" for n, x in enumerate(listed, 1) if x in advice]:
        say("\n" + "\n".join(lines))
    _offer_the_rest(work, limit)


def print_under_headings(
    plan: Plan, state: Period, title: str, whose: str, columns: list[str], rows: Sequence[Sequence[object]]
) -> None:
    """A list for the floor. Each page says whose it is, and whether it may be out of date."""
    times = Times(plan.zone)
    printed = times.local(clock.now()) if times.has_dates else clock.now().astimezone()
    heading = [
        title,
        f"{printable(whose)}, version {plan.version}, printed on {printed:%a %d %b %Y at %H:%M %Z}",
        *_doubts(plan, state, times),
    ]
    for first in range(0, len(rows), _ROWS_UNDER_A_HEADING):
        table("\n".join(heading), columns, rows[first : first + _ROWS_UNDER_A_HEADING])


def print_screen_address(service: str, machine: str) -> None:
    warning = loopback_warning(service)
    say(f"\nIts screen: {screen_url(service, machine)}" + (f"\n{warning}" if warning else ""), "dim")


def _doubts(plan: Plan, state: Period, times: Times) -> list[str]:
    doubts = []
    if state.version != plan.version:
        doubts.append(f"OLD VERSION. The current one is {state.version}.")
    if state.end and state.end <= clock.now():
        doubts.append(f"OLD PERIOD. It ended on {date_text(times.local(state.end))}.")
    if state.unhandled_events:
        doubts.append(f"EVENTS PENDING. The plan lacks {count(state.unhandled_events, 'reported event')}.")
    if state.failure:
        doubts.append("RUN FAILED. The last run has failed.")
    return doubts


def _dispatch_rows(
    problem: Problem, plan: Plan, work: Sequence[Work], places: Sequence[str]
) -> list[tuple[object, ...]]:
    """Numbered from 1. A step's stored position also counts the done steps before it."""
    times, late = Times(plan.zone), plan.late
    who, waits = (
        attendants(plan.people.filter(pc.equal(plan.people["machine"], work[0].machine))),
        Waits(problem),
    )

    def remarks(step: Work) -> str:
        # The other waits show in the list itself.
        cause = waits.cause(dict(step)) if step.waited_for in RESOURCE_WAITS else ""
        words = [
            state_text(dict(step)),
            cause and f"waits for {cause}",
            "order is late" * (step.order_id in late),
        ]
        return ", ".join(filter(None, words))

    return [
        (
            number,
            times.cell(dict(step), "start"),
            times.cell(dict(step), "end"),
            *_lot(step),
            minutes(step.setup_minutes),
            minutes(step.process_minutes),
            *([who.get((step.order_id, step.step))] if len(plan.people) else []),
            place,
            remarks(step),
        )
        for number, (step, place) in enumerate(zip(work, places, strict=True), 1)
    ]


def _offer_the_rest(work: Sequence[Work], limit: int | None) -> None:
    if limit is not None and len(work) > limit:
        say("\n--all lists every step.", "dim")


def _lot(step: Work) -> tuple[str, str, int, int]:
    return step.order_id, step.part, step.quantity, step.step
