"""routesel routes"""

from collections.abc import Collection
from typing import Any

from connectors.store import Client, Work
from flows.cli import flags
from flows.cli.console import print_json, printable, say
from flows.cli.print_machine import print_machine
from flows.cli.print_order import print_order
from flows.cli.print_plan import ROWS, plan_title, print_input_warnings, repeat_notes, show_plan
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import load_settings
from flows.periods.default import period_in_store
from routesel import Plan


def routes(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    order: str | None = None,
    machine: str | None = None,
    version: flags.Version = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Print a stored plan, one order's route with its fallbacks, or one machine's work.

    Parameters
    ----------
    order
        Only this order, step by step, with its fallback routes.
    machine
        Only the orders that visit this machine. With a timetable, its dispatch list in order of work.
    """
    settings = load_settings(config, store=store, period=period)
    with Client(settings.need_store()) as client:
        plan = client.plan(period_in_store(settings), version)
        if version is None:
            warn_if_behind(client, plan.period)
        if order is None and machine is None:
            show_plan(plan, lambda: client.problem(plan.period, plan.version), json, everything=everything)
        elif json:
            print_json(_filtered_json(client, plan, order, machine))
            repeat_notes(plan, json)
        else:
            _print_filtered(client, plan, order, machine, None if everything else ROWS)
            print_input_warnings(plan)


def _work_on(client: Client, plan: Plan, machine: str) -> list[Work]:
    return client.work_list(plan.period, machine, plan.version, limit=len(plan.steps) + 1).items


def _print_filtered(
    client: Client, plan: Plan, order: str | None, machine: str | None, limit: int | None
) -> None:
    # The store words the refusal of an unknown name.
    found = None if order is None else client.order(plan.period, order, plan.version)
    load = None if machine is None else client.load(plan.period, machine, plan.version)
    if found and load and load.machine not in found.route:
        say(printable(f"{plan_title(plan)}: order {order} does not visit {machine}."))
    elif found:
        print_order(client.problem(plan.period, plan.version), plan, found)
    elif load:
        work = _work_on(client, plan, load.machine)
        print_machine(client.problem(plan.period, plan.version), plan, load, work, limit)


def _filtered_json(client: Client, plan: Plan, order: str | None, machine: str | None) -> dict[str, Any]:
    """The plan's JSON for the orders that match, plus the fallbacks or the dispatch list."""
    fallbacks = [] if order is None else client.order(plan.period, order, plan.version).fallbacks
    work = [] if machine is None else _work_on(client, plan, machine)
    work = [step for step in work if order in (None, step.order_id)]
    orders = {order} if machine is None else {step.order_id for step in work}

    answer = _only(orders, plan.to_dict())
    for listed in ("deferred", "late"):
        answer[listed] = [item for item in answer[listed] if item["order_id"] in orders]
    alternatives = (_only(orders, other) for other in answer["alternatives"])
    answer["alternatives"] = [other for other in alternatives if other["changes"] or other.get("timetable")]
    if order is not None:
        answer["fallbacks"] = {order: [each.model_dump(mode="json") for each in fallbacks]} if orders else {}
    if machine is not None and plan.with_queues:
        answer["dispatch"] = [step.model_dump(mode="json") for step in work]
    return answer


def _only(orders: Collection[str | None], plan: dict[str, Any]) -> dict[str, Any]:
    """A plan or an alternative as JSON, with only these orders in the objects that go by order."""

    def matching(values: dict[str, Any]) -> dict[str, Any]:
        return {order: value for order, value in values.items() if order in orders}

    by_order = plan.keys() & {"routes", "changes", "routings", "timetable"}
    return plan | {key: matching(plan[key]) for key in by_order}
