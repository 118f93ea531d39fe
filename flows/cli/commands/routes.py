"""routesel routes"""

from collections.abc import Collection
from datetime import datetime
from typing import Any, Literal

from connectors import clock
from connectors.display.shifts import end_of_day, shift_ends
from connectors.display.times import Times
from connectors.store import Client, Work
from connectors.store.display_client import DisplayClient
from flows.cli import flags
from flows.cli.console import print_json, printable, say
from flows.cli.print_machine import print_dispatch_list, print_load, print_screen_address, print_work_list
from flows.cli.print_order import print_order
from flows.cli.print_person import print_person
from flows.cli.print_plan import ROWS, plan_title, print_input_warnings, repeat_notes, show_plan
from flows.cli.stale_plan import warn_if_behind
from flows.config.settings import Settings, load_settings
from flows.periods.default import period_in_store
from routesel import InputError, Plan


def routes(
    *,
    store: flags.Store = None,
    period: flags.Period = None,
    order: str | None = None,
    machine: str | None = None,
    person: str | None = None,
    until: Literal["today", "shift"] | None = None,
    version: flags.Version = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Print a stored plan, one order's route with its fallbacks, or one machine's or person's work.

    Parameters
    ----------
    order
        Only this order, step by step, with its fallback routes.
    machine
        Only the orders that visit this machine. With a timetable, its dispatch list in order of work.
    person
        This person's list for their next day of work. With --all, for the whole plan.
    until
        Only the machine's or person's work that begins by the end of today, or of the present or next shift.
    """
    if person is not None and (order, machine) != (None, None):
        raise InputError("--person gives one person's list. Leave out --order and --machine.")
    settings = load_settings(config, store=store, period=period)
    with DisplayClient(settings.need_store()) as client:
        plan = client.plan(period_in_store(settings), version)
        if version is None:
            warn_if_behind(client, plan.period)
        end = _end_of(client, plan, machine, person, until) if until else None
        if person is not None:
            _show_person(client, plan, person, end, None if everything else ROWS, json)
        elif order is None and machine is None:
            show_plan(plan, lambda: client.problem(plan.period, plan.version), json, everything=everything)
        elif json:
            print_json(_filtered_json(client, plan, order, machine, end))
            repeat_notes(plan, json)
        else:
            _print_filtered(client, settings, plan, order, machine, end, None if everything else ROWS)
            print_input_warnings(plan)


def _end_of(
    client: DisplayClient, plan: Plan, machine: str | None, person: str | None, until: str
) -> datetime:
    if (whose := machine if person is None else person) is None:
        raise InputError("--until limits a machine's or a person's list. Give --machine too, or --person.")
    if not (plan.with_queues and plan.zone):
        raise InputError("--until needs a timetable with dates: queues, and a periods table.")
    now = Times(plan.zone).local(clock.now())
    if until == "today":
        return end_of_day(now)
    calendar = client.calendar(plan.period, plan.version)
    if calendar is None:
        raise InputError("This version is from a release that kept no shifts. Use --until today.")
    return shift_ends(calendar, whose, now, of_person=person is not None)[0]


def _show_person(
    client: DisplayClient, plan: Plan, person: str, end: datetime | None, limit: int | None, json: bool
) -> None:
    # The store words the refusal of an unknown name.
    stints = client.stints(plan.period, person, plan.version, limit=len(plan.people) + 1).items
    if json:
        stints = [each for each in stints if not (end and each.start_at and each.start_at >= end)]
        answer = _json_of(plan, {each.order_id for each in stints})
        print_json(answer | {"stints": [each.model_dump(mode="json") for each in stints]})
        repeat_notes(plan, json)
    else:
        problem, calendar = (
            client.problem(plan.period, plan.version),
            client.calendar(plan.period, plan.version),
        )
        print_person(problem, plan, client.period(plan.period), calendar, person, end, limit)
        print_input_warnings(plan)


def _work_on(client: Client, plan: Plan, machine: str, end: datetime | None) -> list[Work]:
    work = client.work_list(plan.period, machine, plan.version, limit=len(plan.steps) + 1).items
    return [step for step in work if not (end and step.start_at and step.start_at >= end)]


def _print_filtered(
    client: Client,
    settings: Settings,
    plan: Plan,
    order: str | None,
    machine: str | None,
    end: datetime | None,
    limit: int | None,
) -> None:
    # The store words the refusal of an unknown name.
    found = None if order is None else client.order(plan.period, order, plan.version)
    load = None if machine is None else client.load(plan.period, machine, plan.version)
    if found and load and load.machine not in found.route:
        say(printable(f"{plan_title(plan)}: order {order} does not visit {machine}."))
    elif found:
        print_order(client.problem(plan.period, plan.version), plan, found)
    elif load:
        problem, work = client.problem(plan.period, plan.version), _work_on(client, plan, load.machine, end)
        print_load(problem, plan, load)
        if not plan.with_queues:
            return print_work_list(work, limit)
        ahead = [step for step in work if step.state != "done"]
        print_dispatch_list(problem, plan, client.period(plan.period), ahead, end, limit)
        if problem.is_running_plan:
            print_screen_address(settings.service_url(), load.machine)


def _filtered_json(
    client: Client, plan: Plan, order: str | None, machine: str | None, end: datetime | None
) -> dict[str, Any]:
    """The plan's JSON for the orders that match, plus the fallbacks or the dispatch list."""
    fallbacks = [] if order is None else client.order(plan.period, order, plan.version).fallbacks
    work = [] if machine is None else _work_on(client, plan, machine, end)
    work = [step for step in work if order in (None, step.order_id)]
    orders = {order} if machine is None else {step.order_id for step in work}

    answer = _json_of(plan, orders)
    if order is not None:
        answer["fallbacks"] = {order: [each.model_dump(mode="json") for each in fallbacks]} if orders else {}
    if machine is not None and plan.with_queues:
        answer["dispatch"] = [step.model_dump(mode="json") for step in work]
    return answer


def _json_of(plan: Plan, orders: Collection[str | None]) -> dict[str, Any]:
    answer = _only(orders, plan.to_dict())
    for listed in answer.keys() & {"deferred", "late", "at_risk"}:
        answer[listed] = [item for item in answer[listed] if item["order_id"] in orders]
    alternatives = (_only(orders, other) for other in answer["alternatives"])
    answer["alternatives"] = [other for other in alternatives if other["changes"] or other.get("timetable")]
    return answer


def _only(orders: Collection[str | None], plan: dict[str, Any]) -> dict[str, Any]:
    """A plan or an alternative as JSON, with only these orders in the objects that go by order."""

    def matching(values: dict[str, Any]) -> dict[str, Any]:
        return {order: value for order, value in values.items() if order in orders}

    by_order = plan.keys() & {"routes", "changes", "routings", "timetable", "chances", "safe_ends"}
    return plan | {key: matching(plan[key]) for key in by_order}
