"""routesel serve"""

import sys
from datetime import datetime

from connectors import clock
from flows.cli import flags
from flows.cli.console import hide_passwords, say
from flows.config.settings import load_settings
from routesel import InputError


def serve(
    source: flags.Source = None,
    *,
    store: flags.Store = None,
    period: str | None = None,
    host: str | None = None,
    port: int | None = None,
    prefect_port: int | None = None,
    lead_minutes: float | None = None,
    replan_time_limit: float | None = None,
    contingency: bool | None = None,
    carry_over: flags.CarryOver = None,
    watch_source: bool | None = None,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> None:
    """Plan each period on schedule, replan on events, and serve the page and the HTTP API.

    Starts a Prefect server on loopback unless PREFECT_API_URL names one. Stop it with Ctrl-C or SIGTERM.
    With ROUTESEL_TOKEN set, that server gets a password, which is kept in PREFECT_HOME/routesel-password.

    Parameters
    ----------
    period
        The period that the page opens on. Default: the running one. With no periods table, it is planned
        on start if it has no plan.
    host
        The address to listen on. Default: 127.0.0.1. Any but loopback needs ROUTESEL_TOKEN, as does a proxy.
    port
        The port of the page and the HTTP API. Default: 8000.
    prefect_port
        The port of the Prefect server that this starts. Default: 4200, or any if that is taken.
    lead_minutes
        How long before its start a period is planned. Default: 0.
    replan_time_limit
        Seconds to search after an event. Default: --time-limit if that is set, else 2 to 10 by size.
    contingency
        Work out contingency plans after each scheduled plan.
    watch_source
        Replan when the source has changed.
    """
    if clock.is_set():
        raise InputError(
            "serve plans by Prefect's schedule, which keeps the computer's time. "
            "Start it without --now and ROUTESEL_NOW."
        )
    own = {"lead_minutes": lead_minutes, "replan_time_limit": replan_time_limit, "contingency": contingency}
    own |= {"carry_over": carry_over, "watch_source": watch_source}
    ports = {"host": host, "port": port, "prefect_port": prefect_port}
    settings = load_settings(config, solver, source=source, store=store, period=period, **own, **ports)
    zone = settings.need_source().zone

    def report(news: str) -> None:
        # A full disk or a closed terminal must not stop the service.
        try:
            say(f"{datetime.now(zone):%Y-%m-%d %H:%M:%S}  {hide_passwords(news)}")
            sys.stdout.flush()
        except OSError:
            return

    from flows.service.supervisor import serve

    serve(settings, report)
