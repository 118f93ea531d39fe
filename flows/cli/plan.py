"""routesel plan"""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from connectors.store import Client, Store
from cyclopts import Parameter

from connectors import read_problem
from connectors.errors import TransientError
from flows.cli import flags
from flows.cli.output import print_json, printable, say
from flows.cli.printing import exit_code, print_headline, show_plan
from flows.cli.progress import watching
from flows.settings import Settings, load_settings
from flows.watch import watcher

Periods = Annotated[
    list[str] | None, Parameter(help="The period. Give the flag again to plan several side by side.")
]


def plan(
    source: flags.Source = None,
    *,
    period: Periods = None,
    store: flags.Store = None,
    workers: flags.Workers = None,
    dask_address: flags.DaskAddress = None,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Run the Prefect flow: read a period, select its routes, validate them and publish the next version.

    When neither the inputs nor the settings have changed, the current version is printed and none is added.
    """
    settings = load_settings(
        config, solver, source=source, store=store, workers=workers, dask_address=dask_address
    )
    periods = list(dict.fromkeys(period or [settings.need_period()]))
    with watching():
        _fail_fast(settings, periods)
        watcher.get().stage("Loading Prefect")
        from flows.planning import plan_period, plan_periods
        from flows.runtime import prefect_session

        with prefect_session(settings):
            outcomes = plan_periods(periods) if len(periods) > 1 else [plan_period(periods[0])]

    with Client(settings.need_store()) as client:
        plans = [client.plan(outcome.period, outcome.version) for outcome in outcomes]
    if json:
        objects = [{**p.to_dict(), "created": o.created} for p, o in zip(plans, outcomes, strict=True)]
        print_json(objects if len(period or ()) > 1 else objects[0])
    else:
        for result, outcome in zip(plans, outcomes, strict=True):
            if len(plans) > 1:
                print_headline(result)
            else:
                show_plan(result, json=False)
                say()
            if outcome.created:
                say(f"Published as version {outcome.version} in {printable(client.name)}.")
            else:
                say(f"Nothing has changed since version {outcome.version}, so no version was added.")
            if outcome is not outcomes[-1]:
                say()
    return max(map(exit_code, plans))


def _fail_fast(settings: Settings, periods: Sequence[str]) -> None:
    """Refuse bad input before spending many seconds on starting a temporary Prefect server."""
    source, location = settings.need_source(), settings.need_store()
    if os.environ.get("PREFECT_API_URL"):
        return
    watcher.get().stage("Checking the input")
    # Waiting out a lock, and giving warnings, are left to the flow's own read.
    logging.disable(logging.WARNING)
    try:
        with suppress(TransientError), Store(location) as store:
            for period in periods:
                read_problem(source.model_copy(update={"lock_wait_seconds": 0}), period)
                store.head(period)
    finally:
        logging.disable(logging.NOTSET)
