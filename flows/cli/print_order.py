"""One order of a plan for people: its steps, their times, and its fallback routes."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from connectors.display.people import attendants
from connectors.display.risk import chance_text, threat_text
from connectors.display.times import Times
from connectors.display.waits import Waits, state_text
from connectors.store import OrderRoute
from flows.cli.console import printable, say, table
from flows.cli.print_plan import WORK_COLUMNS, plan_title, print_deferred, route_text, work_minutes
from routesel import Plan, Problem
from routesel.calendar.wall_clock import due_instants
from routesel.columns import NUMBER
from routesel.plan import SAFE_CHANCE
from routesel.text import minutes, signed


def print_order(problem: Problem, plan: Plan, order: OrderRoute) -> None:
    if order.deferral:
        say(f"{plan_title(plan)}: order {printable(order.order_id)} is deferred", "bold yellow")
        print_deferred([order.deferral])
        return
    times = Times(problem.zone)
    due = pa.table({"order_id": [order.order_id], "due_minutes": pa.array([order.due_minutes], NUMBER)})
    row = dict(order) | {"due_at": due_instants(problem, due)[0].as_py()}
    lot = printable(f"order {order.order_id}, {order.quantity:,} of {order.part}")
    say(f"{plan_title(plan)}: {lot}, takes {minutes(order.total_minutes or 0)} minutes", "bold")
    if plan.with_queues:
        _print_end(row, times)
        if order.chance is not None and any(step.state != "done" for step in order.steps):
            _print_chance(row, times)
        stints = plan.people.filter(pc.equal(plan.people["order_id"], order.order_id))
        _print_timed_steps(order, times, Waits(problem), attendants(stints))
    else:
        _print_slack(row, times)
        rows = ((step.step, step.machine, *work_minutes(dict(step)), step.state) for step in order.steps)
        table(_route_title(order), [">Step", "Machine", *WORK_COLUMNS, ""], rows)
    _print_fallbacks(order, times if plan.with_queues else None)


def _print_slack(order: dict[str, Any], times: Times) -> None:
    if order["due_minutes"] is None:
        return
    when = times.words(order, "due") if times.has_dates else f"in {minutes(order['due_minutes'])} minutes"
    unit = " of working time" if times.has_dates else ""
    if order["late_minutes"]:
        say(f"  Due {when}: late by {times.amount(order['late_minutes'])}{unit}.", "yellow")
    else:
        spare = times.amount(order["due_minutes"] - (order["total_minutes"] or 0))
        say(f"  Due {when}: {spare}{unit} to spare, before any wait in a queue.")


def _print_end(order: dict[str, Any], times: Times) -> None:
    say(f"  It ends {times.words(order, 'end')}.")
    if order["due_minutes"] is None:
        return
    due = f"  It is due {times.words(order, 'due')}"
    unit = "" if times.has_dates else " working minutes"
    if order["late_minutes"]:
        say(f"{due}: late by {times.late_by(order)}{unit}.", "yellow")
        say(f"  {printable(order['late_reason'] or '')}", "yellow")
    else:
        spare = times.between(order, "end", "due")
        say(f"{due}: {'no time' if spare == '0' else spare + unit} to spare.")


def _print_chance(order: dict[str, Any], times: Times) -> None:
    if order["safe_end_minutes"] is not None:
        say(
            f"  As times vary, its safe end is {times.words(order, 'safe_end')}. It makes that 9 times in 10."
        )
    if order["due_minutes"] is not None:
        threat = threat_text(order)
        say(
            f"  Its chance of being on time is {chance_text(order['chance'])}, if nobody replans."
            + (f" The main threat is {printable(threat)}." if threat else ""),
            "yellow" if order["chance"] < SAFE_CHANCE else "",
        )


def _route_title(order: OrderRoute) -> str:
    return f"Route, by routing {printable(order.routing)}" if order.routing else "Route"


def _print_timed_steps(
    order: OrderRoute, times: Times, waits: Waits, who: dict[tuple[str, int], str]
) -> None:
    """A version of an older store has no waits."""
    rows = []
    for step in map(dict, order.steps):
        lies_ahead = step["ready_minutes"] is not None and step["state"] not in ("done", "running")
        wait = times.between(step, "ready", "start") if lies_ahead else ""
        cause = waits.cause(step) if lies_ahead else ""
        remarks = ", ".join(filter(None, [state_text(step), cause and f"waits for {cause}"]))
        edges = times.cell(step, "start"), times.cell(step, "end")
        people = [who.get((order.order_id, step["step"]))] if who else []
        rows.append((step["step"], step["machine"], wait, *edges, *work_minutes(step), *people, remarks))
    columns = [">Step", "Machine", ">Waits", times.column("Start"), times.column("End"), *WORK_COLUMNS]
    table(_route_title(order), [*columns, *["Who"] * bool(who), ""], rows)


def _print_fallbacks(order: OrderRoute, times: Times | None) -> None:
    def end(fallback: dict[str, Any]) -> list[str]:
        late = fallback["late_minutes"]
        return [times.cell(fallback, "end"), times.amount(late) if late else ""] if times else []

    rows = [
        (
            fallback.rank,
            signed(fallback.extra_minutes),
            *end(dict(fallback)),
            route_text(fallback.route, fallback.routing),
            ", ".join(machine for machine in dict.fromkeys(order.route) if machine not in fallback.route),
        )
        for fallback in order.fallbacks
    ]
    if not rows:
        say("\nNo fallback route is stored for this order.")
    elif times:
        title = "Fallback routes, each through the free gaps with no other step moved"
        table(
            title,
            [">Rank", ">Extra minutes", times.column("End"), f">{times.unit} late", "Route", "Avoids"],
            rows,
        )
    else:
        title = "Fallback routes, each valid if it alone is swapped in"
        table(title, [">Rank", ">Extra minutes", "Route", "Avoids"], rows)
