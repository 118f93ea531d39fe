"""routesel contingency"""

from typing import Annotated

from cyclopts import Parameter

from connectors.display.times import Times
from connectors.store import Client, Contingencies, Contingency
from flows.cli import flags
from flows.cli.console import note, print_json, printable, say, table
from flows.cli.flow_session import running_flows
from flows.cli.print_plan import ROWS, print_deferred, route_text
from flows.cli.questions import stored_times
from flows.config.settings import load_settings
from flows.periods.default import period_in_store
from routesel import InputError
from routesel.text import count, minutes, signed


def contingency(
    *,
    source: flags.Source = None,
    store: flags.Store = None,
    period: flags.Period = None,
    stored: Annotated[bool, Parameter(negative=(), show_default=False)] = False,
    machine: str | None = None,
    everything: flags.All = False,
    workers: flags.Workers = None,
    dask_address: flags.DaskAddress = None,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> None:
    """Replan the current version once for each loaded machine being down, and rank the machines by harm.

    The time limit is for each machine. Its default here is 0.6 s for every 1,000 orders, from 0.6 to 10 s.

    Parameters
    ----------
    stored
        Print the stored ranking, and solve nothing.
    machine
        Print the stored plan for the loss of this machine, and solve nothing.
    """
    settings = load_settings(
        config,
        solver,
        source=source,
        store=store,
        period=period,
        workers=workers,
        dask_address=dask_address,
        contingency_time_limit=solver.time_limit if solver else None,
    )
    name = period_in_store(settings)
    with Client(settings.need_store()) as client:
        times = stored_times(client, name)  # Refuses an unplanned period before Prefect is loaded.
        version = None
        if not stored and machine is None:
            with running_flows(settings, [name]):
                from flows.contingency import plan_contingencies

                version = plan_contingencies(name)
        found = client.contingencies(name, version)
        items = list(found.items)
        if not items and client.version(name, found.version).total_minutes:
            raise InputError(f"Period {name!r} has no contingency plans yet. Run routesel contingency.")
        if machine is not None:
            client.contingency(name, machine, found.version)  # Refuses a machine with no such plan.
            items = [item for item in items if item.machine == machine]

    if found.stale:
        note(f"These plans are stale: {_why_stale(found)}. Run routesel contingency again.", "yellow")
    title = f"Period {printable(name)}, version {found.version}"
    if json:
        state = {"period": name, "version": found.version, "stale": found.stale}
        print_json([{**item.model_dump(mode="json"), **state} for item in items])
    elif machine is not None:
        _print_one(title, items[0], times, None if everything else ROWS)
    else:
        _print_ranking(title, items, times, None if everything else ROWS)


def _why_stale(found: Contingencies) -> str:
    if found.version != found.current_version:
        return f"they start from version {found.version}, and the current one is {found.current_version}"
    return "events have been reported since their version"


def _print_ranking(title: str, items: list[Contingency], times: Times, limit: int | None) -> None:
    if not items:
        say(f"{title}: no machine has work, so none can be missed.")
        return
    vital = sum(item.stranded_orders > 0 for item in items)
    say(f"{title}: {vital:,} of {count(len(items), 'loaded machine')} would strand orders if lost", "bold")
    is_timed = items[0].added_late_minutes is not None
    rows = (
        (
            i.machine,
            f"{i.stranded_orders:,}",
            *[times.amount(i.added_late_minutes or 0, sign=True)] * is_timed,
            signed(i.added_minutes),
            f"{i.moved_steps:,}",
            minutes(i.total_minutes),
        )
        for i in items
    )
    lateness = [f">Weighted {times.unit.lower()} late added"] * is_timed
    columns = ["Machine", ">Orders stranded", *lateness, ">Minutes added", ">Steps moved", ">Total minutes"]
    table("Worst first", columns, rows, limit)
    say("\nMinutes added count only the orders that stay routed. --machine shows one plan.", "dim")


def _print_one(title: str, item: Contingency, times: Times, limit: int | None) -> None:
    say(f"{title}, if {printable(item.machine)} fails: {minutes(item.total_minutes)} minutes", "bold")
    harm = count(item.stranded_orders, "order"), signed(item.added_minutes), count(item.moved_steps, "step")
    say("  {} stranded, {} minutes on the others, {} moved".format(*harm))
    if item.added_late_minutes is not None:
        say(f"  {times.weighted(item.added_late_minutes, sign=True)} late")
    if item.deferred:
        print_deferred(item.deferred, limit)
    if item.changes:
        table("New routes", ["Order", "Route"], ((o, route_text(r)) for o, r in item.changes.items()), limit)
