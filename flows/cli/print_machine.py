"""One machine of a plan for people: its load, and its work. With a timetable that is a dispatch list."""

from collections.abc import Sequence

from connectors.display.times import Times
from connectors.display.waits import Waits, state_text
from connectors.display.weekly_loads import weekly_loads
from connectors.store import Load, Work
from flows.cli.console import printable, say, table
from flows.cli.print_plan import WORK_COLUMNS, plan_title, work_minutes
from routesel import Plan, Problem
from routesel.text import count, minutes

_LOT_COLUMNS = ["Order", "Part", ">Quantity", ">Step"]


def print_machine(problem: Problem, plan: Plan, load: Load, work: Sequence[Work], limit: int | None) -> None:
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
    if plan.with_queues:
        work = [step for step in work if step.state != "done"]
    if not work:
        return
    if plan.with_queues:
        _print_dispatch_list(plan, work, limit)
    else:
        rows = ((*_lot(step), *work_minutes(dict(step)), step.state) for step in work)
        title = f"Work list: {count(len(work), 'step')}, not yet sequenced"
        table(title, [*_LOT_COLUMNS, *WORK_COLUMNS, ""], rows, limit)
    if limit is not None and len(work) > limit:
        say("\n--all lists every step.", "dim")


def _print_dispatch_list(plan: Plan, work: Sequence[Work], limit: int | None) -> None:
    times, late = Times(plan.zone), plan.late
    rows = (
        (
            step.position,
            times.cell(dict(step), "start"),
            times.cell(dict(step), "end"),
            *_lot(step),
            minutes(step.setup_minutes),
            minutes(step.process_minutes),
            ", ".join(
                filter(None, [state_text(dict(step)), "order is late" if step.order_id in late else None])
            ),
        )
        for step in work
    )
    columns = [
        ">Position",
        times.column("Start"),
        times.column("End"),
        *_LOT_COLUMNS,
        ">Setup",
        ">Process",
        "",
    ]
    table(f"Dispatch list: {count(len(work), 'step')}, in order of work", columns, rows, limit)


def _lot(step: Work) -> tuple[str, str, int, int]:
    return step.order_id, step.part, step.quantity, step.step
