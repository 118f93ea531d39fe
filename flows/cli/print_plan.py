"""A plan for people: whole when it is small, and the part that matters most when it is large."""

import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from connectors.display.backlog import backlog_lines
from connectors.display.risk import MEANING, chance_text, orders_at_risk, outlook, threat_text
from connectors.display.times import Times, with_entered_dates
from flows.cli.console import note, print_json, printable, say, streams_are_one, table
from flows.cli.print_loads import print_bottlenecks, print_loads
from flows.cli.shown_warnings import is_new_warning
from routesel import Alternative, Deferral, Plan, Problem
from routesel.plan import INPUT_WARNING, QueueFigures, with_warnings
from routesel.text import and_more, count, first_few, minutes, percent, signed

INCOMPLETE = 3
ROWS = 30
FEW_ROWS = 10
CHANGES = 3
WORK_COLUMNS = [">Process", ">Setup", ">Transport to it"]


def show_plan(
    plan: Plan,
    problem: Callable[[], Problem],
    json: bool,
    extra: Mapping[str, Any] | None = None,
    *,
    everything: bool = False,
    just_read: bool = False,
    is_preview: bool = False,
) -> int:
    """Print a plan as JSON or for people, and return the exit code that it earns.

    `problem` gives the plan's input, which JSON does not need. That of a preview is the stored one, and lacks
    the event. Where the source was `just_read`, its warnings are on standard error already.
    """
    unsaid = replace(plan, notes=with_warnings(plan.notes, ())) if just_read else plan
    if json:
        print_json({**plan.to_dict(), **(extra or {})})
    else:
        _print_plan(problem(), unsaid if streams_are_one() else plan, everything, is_preview)
    repeat_notes(unsaid, json)
    return exit_code(plan)


def repeat_notes(plan: Plan, json: bool) -> None:
    """Put the plan's notes on standard error, unless the printed plan has just shown them in that place."""
    if json or not streams_are_one():
        for sentence in _few_notes(plan):
            note(printable(sentence), "yellow")


def _few_notes(plan: Plan) -> list[str]:
    """The first notes and the first input warnings, so that neither kind hides the other."""
    return [*first_few(with_warnings(plan.notes, ()), FEW_ROWS, "note"), *_few_warnings(plan)]


def _few_warnings(plan: Plan) -> list[str]:
    warnings = (text for text in plan.notes if text.startswith(INPUT_WARNING))
    unseen = [text for text in warnings if is_new_warning(text.removeprefix(INPUT_WARNING), sys.stdout)]
    return first_few(unseen, FEW_ROWS, "warning")


def print_input_warnings(plan: Plan) -> None:
    for sentence in _few_warnings(plan):
        say(printable(sentence), "yellow")


def exit_code(plan: Plan) -> int:
    return INCOMPLETE if plan.deferred or plan.late else 0


def route_text(route: Iterable[str], routing: str | None = None) -> str:
    return " > ".join(route) + (f" (routing {routing})" if routing else "")


def work_minutes(step: Mapping[str, Any]) -> list[str]:
    """A step's cells under `WORK_COLUMNS`."""
    return [minutes(step[f"{kind}_minutes"]) for kind in ("process", "setup", "transport")]


def plan_title(plan: Plan) -> str:
    return f"Period {printable(plan.period)}" + (f", version {plan.version}" if plan.version else "")


def print_headline(plan: Plan) -> None:
    orders = len(plan.orders) + len(plan.deferred)
    if not orders:
        say(f"{plan_title(plan)}: there are no orders.", "bold")
        _print_notes(plan)
        return
    late = len(plan.late)
    routed = f"{len(plan.orders):,} of {count(orders, 'order')}" if plan.deferred else count(orders, "order")
    say(
        f"{plan_title(plan)}: {routed} routed in {minutes(plan.total_minutes)} minutes"
        + (f", {len(plan.deferred):,} deferred" if plan.deferred else "")
        + (f", {late:,} late" if late else ""),
        "bold yellow" if plan.deferred or late else "bold green",
    )
    for finding, figures in backlog_lines(plan):
        if finding:
            say(f"  {printable(finding)}", "bold yellow")
        say(f"    {printable(figures)}")
    if len(plan.orders):
        kinds = ("process", "setup", "transport")
        say("  " + ", ".join(f"{k} {minutes(pc.sum(plan.steps[f'{k}_minutes']).as_py())}" for k in kinds))
        if plan.with_queues:
            say(f"  {_timetable_summary(plan, plan.with_queues)}")
        if expected := outlook(plan):
            at_risk = len(plan.at_risk)
            say(f"  {expected}" + (f" At risk: {at_risk:,}." if at_risk else ""), "yellow" if at_risk else "")
        say(f"  {_proof(plan)} Searched for {plan.solve_seconds:.2f} s.")
    if plan.interrupted:
        say("  The search was interrupted: this is the best valid plan that it had.", "yellow")
    _print_notes(plan)


def _print_notes(plan: Plan) -> None:
    for sentence in _few_notes(plan):
        say(f"  {printable(sentence)}", "yellow")


def print_deferred(deferred: Iterable[Deferral], limit: int | None = None) -> None:
    rows = [
        (item.order_id, item.reason, "proven" if item.proven else "none found in time", item.detail)
        for item in deferred
    ]
    title = "Deferred orders"
    if limit is not None and len(rows) > limit:
        reasons = Counter(row[1] for row in rows)
        title += ": " + ", ".join(f"{number:,} for {reason}" for reason, number in reasons.most_common())
        # The rare reasons come first, or the cut would hide them.
        rows.sort(key=lambda row: reasons[row[1]])
    table(title, ["Order", "Reason", "Certainty", "Why"], rows, limit, prose=True)


def _is_held_by_penalty(plan: Plan) -> bool:
    """Whether it is optimal only because a replan counts the steps that it moves."""
    return plan.status == "optimal" and plan.total_minutes * (plan.gap or 0) >= 0.01


def _timetable_summary(plan: Plan, figures: QueueFigures) -> str:
    times = Times(plan.zone)
    last = {f"end_{kind}": pc.max(plan.orders[f"end_{kind}"]).as_py() for kind in ("minutes", "at")}
    lateness = f"{times.weighted(figures.weighted_late_minutes)} late" if plan.late else "none is late"
    return f"With queues: {lateness}. The last order ends {times.words(last, 'end')}."


def _proof_with_queues(plan: Plan, scope: str) -> str:
    """A bound on the minutes proves nothing about lateness or the last end, which come before them."""
    if _is_held_by_penalty(plan) and (plan.version or 0) > 1:
        saving = minutes(plan.total_minutes * (plan.gap or 0))
        return f"Proven optimal with any change penalty counted. No plan saves more than {saving} minutes."
    if plan.status == "optimal":
        return "Proven optimal."
    if plan.gap is None or plan.lower_bound is None or plan.gap == 1:
        return "No lower bound is known, so a better plan may exist."
    near = f"are within {percent(plan.gap)} of" if plan.gap > 0 else "meet"
    limit = " It says nothing of lateness." if plan.late else ""
    return f"The minutes {near} a proven bound{scope} ({minutes(plan.lower_bound)}).{limit}"


def _proof(plan: Plan) -> str:
    scope = " for the routed orders" if plan.deferred else ""
    if plan.with_queues:
        return _proof_with_queues(plan, scope)
    if _is_held_by_penalty(plan):
        saving = minutes(plan.total_minutes * (plan.gap or 0))
        return f"Proven optimal with the change penalty; moving more steps could save up to {saving} minutes."
    if plan.status == "optimal" or (plan.gap is not None and plan.gap <= 0):
        return f"Proven optimal{scope}."
    if plan.gap is None or plan.lower_bound is None:
        return "No lower bound is known, so a shorter plan may exist."
    return f"Proven within {percent(plan.gap)} of the optimum{scope} (bound {minutes(plan.lower_bound)})."


def _print_plan(problem: Problem, plan: Plan, everything: bool, is_preview: bool) -> None:
    plan = with_entered_dates(problem, plan)
    print_headline(plan)
    busy = plan.loads.filter(pc.or_(pc.greater(plan.loads["load_minutes"], 0), plan.loads["down"]))

    def limit(rows: Sized) -> int | None:
        # A reader cannot use the first 30 rows of thousands any better than the first 10.
        return None if everything or len(rows) <= ROWS else FEW_ROWS

    if plan.deferred:
        print_deferred(plan.deferred, limit(plan.deferred))
    if plan.late:
        _print_late(plan, limit(plan.late))
    if at_risk := plan.at_risk:
        _print_at_risk(plan, limit(at_risk))
    if len(plan.orders):
        _print_routes(plan, limit(plan.orders))
        _print_alternatives(plan, limit(plan.alternatives), None if everything else CHANGES)
        if not (is_preview and problem.is_running_plan):
            print_loads(problem, plan, limit(busy))
        print_bottlenecks(plan, limit(busy))
    if any(limit(rows) for rows in (plan.deferred, plan.late, at_risk, plan.orders, plan.alternatives, busy)):
        say(
            "\nLong lists are cut. They are whole with --json, and in `routesel routes --all`.",
            "dim",
        )


def _print_late(plan: Plan, limit: int | None) -> None:
    late = plan.orders.filter(pc.greater(plan.orders["late_minutes"], 0))
    worst = late.sort_by([("late_minutes", "descending")]).to_pylist()
    times = Times(plan.zone)
    rows = ((order["order_id"], times.late_by(order), order["late_reason"]) for order in worst)
    late_by = ">Late by" if times.has_dates and plan.with_queues else f">{times.unit} late"
    why = "Why" if plan.with_queues else ""
    table("Late orders", ["Order", late_by, why], rows, limit, prose=True)


def _print_at_risk(plan: Plan, limit: int | None) -> None:
    times, moments = Times(plan.zone), {"due": "Due", "end": "Planned end", "safe_end": "Safe end"}
    rows = (
        (x["order_id"], chance_text(x["chance"]), *(times.cell(x, name) for name in moments), threat_text(x))
        for x in orders_at_risk(plan)
    )
    columns = ["Order", ">Chance", *map(times.column, moments.values()), "Threatened by"]
    table("Orders at risk: on time by the plan, with a chance under 90%", columns, rows, limit)
    say(textwrap.indent(textwrap.fill(MEANING, 100), "  "), "dim")


def _print_routes(plan: Plan, limit: int | None) -> None:
    orders = plan.orders.slice(0, limit)
    steps = plan.steps.filter(pc.is_in(plan.steps["order_id"], orders["order_id"].combine_chunks()))
    grouped = steps.group_by(["order_id", "part", "quantity"], use_threads=False).aggregate(
        [("machine", "list")]
    )
    lots = {row["order_id"]: row for row in grouped.to_pylist()}
    times = Times(plan.zone)
    moments = ["end", "due"] if plan.with_queues else ["due"]
    rows = []
    for order in orders.to_pylist():
        lot = lots[order["order_id"]]
        cells = [minutes(order["total_minutes"]), *(times.cell(order, moment) for moment in moments)]
        route = route_text(lot["machine_list"], order["routing"])
        rows.append((lot["order_id"], lot["part"], lot["quantity"], *cells, route))
    titles = [times.column(moment.capitalize()) for moment in moments]
    table("Routes", ["Order", "Part", ">Quantity", ">Minutes", *titles, "Route"], rows)
    if more := len(plan.orders) - len(orders):
        say(f"  {and_more(more)}", "dim")


def _print_alternatives(plan: Plan, limit: int | None, changes: int | None) -> None:
    times = Times(plan.zone)
    columns = [
        ">Rank",
        ">Minutes",
        ">Extra",
        *([">Late", f">Weighted {times.unit.lower()} late"] if plan.with_queues else []),
    ]
    rows: list[tuple[object, ...]] = []
    shown = plan.alternatives[:limit]
    for rank, other in enumerate(shown, 1):
        figures = [str(rank), minutes(other.total_minutes), signed(other.total_minutes - plan.total_minutes)]
        if other.with_queues:
            figures += [
                f"{other.with_queues.late_orders:,}",
                times.amount(other.with_queues.weighted_late_minutes),
            ]
        first, *rest = _change_lines(plan, other, changes)
        rows += [(*figures, first), *((*[""] * len(figures), line) for line in rest)]
    if rows:
        table("Alternative plans", [*columns, "Changes"], rows)
    if more := len(plan.alternatives) - len(shown):
        say(f"  {and_more(more)}", "dim")
    # With queues, equal minutes do not make two plans equally good.
    if not plan.with_queues and not _is_held_by_penalty(plan):
        _print_optima(plan)


def _change_lines(plan: Plan, other: Alternative, most: int | None) -> list[str]:
    if not other.changes:
        return [f"Other times for {count(len(other.timetable), 'order')}" if other.timetable else ""]
    if most is not None and len(other.changes) > most:
        return [f"{count(len(other.changes), 'order')} rerouted{_machines_used_less(plan, other)}"]
    return [f"{name}: {route_text(route, other.routings.get(name))}" for name, route in other.changes.items()]


def _print_optima(plan: Plan) -> None:
    optima = 1 + sum(abs(other.total_minutes - plan.total_minutes) < 1e-6 for other in plan.alternatives)
    if plan.optima_complete and optima == 1:
        say("  Proven: the chosen plan is the only optimal one.")
    elif plan.optima_complete:
        say(f"  Proven: all {optima:,} optimal plans are here, the chosen one included.")
    elif plan.alternatives and plan.status == "optimal":
        say(f"  {count(optima, 'optimal plan')} found; there may be more. --alternatives asks for more.")


def _machines_used_less(plan: Plan, other: Alternative) -> str:
    """The machines that an alternative leans on less, by the number of steps that they lose."""
    before = Counter(machine for order in other.changes for machine in plan.routes.get(order, ()))
    lost = before - Counter(machine for route in other.changes.values() for machine in route)
    names = ", ".join(f"{machine} (-{steps:,})" for machine, steps in lost.most_common(CHANGES))
    return f"; fewer steps on {names}" if names else ""
