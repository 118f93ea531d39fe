"""A process that executes the flow runs whose ids it is sent, one after another.

Starting Python, Prefect and the solver takes longer than a replan, so the one for replans is started ahead
and kept. It also retimes periods. It sends back the run's id or the period when that is done, and
{"warning"} or {"input_warnings", "period"} for what `serve` should print.
"""

import gc
import logging
import os
import queue
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from prefect import get_client
from prefect.exceptions import Abort
from prefect.flow_engine import run_flow

import routesel
from connectors import clock, read_example
from connectors.store import Store
from connectors.store.running import default_period
from flows.config.settings import Settings, load_settings
from flows.monitor import compile_first
from flows.orchestration.session import flush_to_server
from flows.periods.inputs import no_input_warnings
from flows.periods.job import prepare
from flows.periods.second_search import SecondSearches, second_searches
from flows.replanning import replan, search_on
from flows.retiming import Retimer
from flows.service.input_warnings import send_input_warnings
from flows.service.shared import RETIME, WarningsToParent, served_flows
from routesel import RouteselError
from routesel.processes import Parent, kill_descendants

# A burst of events is better served by its next replan than by a search that would be broken off.
QUIET_SECONDS = 0.3


def main(is_for_replans: bool) -> None:
    runs: queue.Queue[tuple[str, Any]] = queue.Queue()
    later = SecondSearches()

    def take(run: tuple[str, Any]) -> None:
        later.give_way.set()
        runs.put(run)

    parent = Parent(on_stop=_end, on_message=take)
    logging.getLogger("flows").addHandler(WarningsToParent(parent))
    send_input_warnings(parent)
    settings, flows = load_settings(), {flow.name: flow for flow in served_flows()}
    if is_for_replans:
        _warm_up(settings, later.give_way)
        # A replan makes many small rows, and each full collection would walk all that Prefect and Numba hold.
        gc.freeze()
        gc.set_threshold(50_000)
    with settings.in_force(), get_client(sync_client=True) as client, Store(settings.need_store()) as store:
        retimer = Retimer(settings, store, later)
        while True:
            try:
                if later.is_overdue:
                    raise queue.Empty
                name, subject = runs.get(timeout=QUIET_SECONDS if later.waiting else None)
            except queue.Empty:
                with suppress(Exception):  # Its flow run has the error, and the published plan stands.
                    search_on(later, settings)
                continue
            later.give_way.clear()
            if name == RETIME:
                with suppress(Exception), no_input_warnings():  # The flow tries next, and tells of any error.
                    retimer.retime(subject)
                parent.send(subject)
                continue
            run = client.read_flow_run(subject)
            # Who gives solver flags waits for one answer, with those flags.
            second_searches.set(later if name == replan.name and not run.parameters.get("solver") else None)
            with suppress(Abort):
                run_flow(flows[name], flow_run=run, parameters=run.parameters, return_type="state")
            if not is_for_replans:
                flush_to_server()
            parent.send(subject)


def _warm_up(settings: Settings, has_work: threading.Event) -> None:
    """Now, rather than when a machine breaks down. A replan keeps the queues of its version."""
    queues = settings.solver.queues
    with suppress(RouteselError), Store(settings.need_store()) as store:
        queues = queues or any(store.settings(each.period).queues for each in store.periods() if each.version)
    compile_first(queues, spread=settings.solver.spread)
    import_module("routesel.replan.overrun")
    with suppress(RouteselError), Store(settings.need_store()) as store, no_input_warnings():
        if (period := default_period(store)) and not has_work.is_set():
            prepare(period, settings, store, "events", clock.now())
    for with_queues in {False, queues}:
        if not has_work.is_set():
            problem = read_example()
            routesel.validate(problem, routesel.solve(problem, queues=with_queues, time_limit=0.05))


def _end() -> None:
    kill_descendants(os.getpid())
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1] == replan.name)
