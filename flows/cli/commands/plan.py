"""routesel plan"""

from functools import partial
from typing import Annotated

from cyclopts import Parameter

from connectors.store import Client
from flows.cli import flags
from flows.cli.console import print_json, printable, say
from flows.cli.flow_session import running_flows
from flows.cli.print_plan import exit_code, print_headline, repeat_notes, show_plan
from flows.config.settings import load_settings
from flows.periods.default import period_in_source
from routesel import RouteselError

Periods = Annotated[
    list[str] | None,
    Parameter(
        help="The period. Default: the running one. Give the flag again to plan several.", json_list=False
    ),
]
Fresh = Annotated[
    bool, Parameter(help="Search from scratch, even where nothing is new.", negative=(), show_default=False)
]


def plan(
    source: flags.Source = None,
    *,
    period: Periods = None,
    store: flags.Store = None,
    carry_over: flags.CarryOver = None,
    fresh: Fresh = False,
    workers: flags.Workers = None,
    dask_address: flags.DaskAddress = None,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Work out a period's routes, and with --queues their timetable, and publish them as the next version.

    When neither the inputs nor the settings have changed, the current version is printed and none is added.
    """
    settings = load_settings(
        config,
        solver,
        source=source,
        store=store,
        carry_over=carry_over,
        workers=workers,
        dask_address=dask_address,
    )
    periods = list(dict.fromkeys(period or [period_in_source(settings)]))
    settings.need_source()
    with running_flows(settings, periods):
        from flows.planning import plan_period, plan_periods

        results = plan_periods(periods, fresh) if len(periods) > 1 else [plan_period(periods[0], fresh)]

    if missed := [name for name in periods if name not in {result.period for result in results}]:
        reached = ", ".join(result.period for result in results) or "none"
        raise RouteselError(f"Interrupted. Planned: {reached}. Left as they were: {', '.join(missed)}.")

    with Client(settings.need_store()) as client:
        plans = [client.plan(result.period, result.version) for result in results]
        if json:
            objects = [{**p.to_dict(), "created": o.created} for p, o in zip(plans, results, strict=True)]
            print_json(objects if len(period or ()) > 1 else objects[0])
            for stored_plan in plans:
                repeat_notes(stored_plan, json)
        else:
            for stored_plan, result in zip(plans, results, strict=True):
                if len(plans) > 1:
                    print_headline(stored_plan)
                    repeat_notes(stored_plan, json)
                else:
                    show_plan(
                        stored_plan,
                        partial(client.problem, result.period, result.version),
                        json=False,
                        just_read=True,
                    )
                    say()
                if result.created:
                    say(f"Published as version {result.version} in {printable(client.name)}.")
                else:
                    say(f"Nothing has changed since version {result.version}, so no version was added.")
                if result is not results[-1]:
                    say()
    return max(map(exit_code, plans))
