"""The child process of `routesel serve`: Prefect's server, the deployments, their runs and the sweep.

It reads its settings from the environment, and ends, with all its runs, when its parent does. Any message
from the parent says that an event has been logged. It sends the parent {"prefect", "name", "is_open",
"password_file"} once it is ready, {"warning"}, {"input_warnings", "period"}, and {"error"} as it fails.
"""

import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings
from prefect.states import Pending

from connectors.errors import TransientError
from connectors.store import Store
from flows.config.settings import Settings, load_settings
from flows.orchestration import deployments
from flows.orchestration.events import follow_runs
from flows.orchestration.notifications import explain
from flows.orchestration.password import password_file
from flows.orchestration.probe import Probe
from flows.orchestration.session import (
    advertised,
    lacks_password,
    one_root_certificate,
    own_server,
    prefect_session,
    with_own_password,
)
from flows.periods.watch import SourceWatch
from flows.service.dispatcher import Dispatcher
from flows.service.input_warnings import send_input_warnings
from flows.service.shared import WarningsToParent, served_flows
from flows.sweep import Reconciler
from routesel import RouteselError
from routesel.processes import STOP_SIGNALS, Parent, kill_descendants
from routesel.replan.events import are_reports

PREFECT_PORT = 4200
LOOK_SECONDS = 2
BURST_GAP_SECONDS, LONGEST_BURST_SECONDS = 0.06, 3
LONGEST_POLL_SECONDS = deployments.MAX_POLL_AGE.total_seconds() / 2
HEALTH_SECONDS = 30

_log = logging.getLogger("flows.service.worker")


class _Signals:
    """What the threads wait for. `stop` wakes them all."""

    def __init__(self) -> None:
        self.stopped = threading.Event()
        self.has_work = threading.Event()  # The event log may have news.
        self.has_runs = threading.Event()  # Prefect may have a run to start.
        self.has_ended = threading.Event()  # A run has ended since the last sweep.
        self.is_suspect = threading.Event()  # Prefect's server may have died.
        self.last_event = 0.0

    def stop(self) -> None:
        for each in (self.stopped, self.has_work, self.is_suspect):
            each.set()

    def poll(self) -> None:
        self.has_runs.set()
        self.has_work.set()

    def event_logged(self) -> None:
        self.last_event = time.monotonic()
        self.has_work.set()

    def run_ended(self, concerns_prefect: bool) -> None:
        if concerns_prefect:
            self.has_ended.set()
            self.has_runs.set()
        self.has_work.set()


def main() -> None:
    signals = _Signals()
    parent = Parent(on_stop=signals.stop, on_message=lambda _: signals.event_logged())
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: threading.Thread(target=signals.stop).start())
    try:
        settings = load_settings()
        logging.getLogger("flows").addHandler(WarningsToParent(parent))
        send_input_warnings(parent)
        with _prefect(settings) as password_in, Store(settings.need_store()) as store:
            _serve(settings, store, signals, parent, password_in)
    except Exception as error:
        parent.send({"error": explain(error)})
    finally:
        kill_descendants(os.getpid())
        os._exit(0)


@contextmanager
def _prefect(settings: Settings) -> Iterator[Path | None]:
    """Reach the user's server, or start one. Gives the file of its password, if routesel has made that."""
    password_in = None
    with ExitStack() as stack:
        if not PREFECT_API_URL.value():
            if lacks_password(settings):
                stack.enter_context(with_own_password())
                password_in = password_file()
            url = stack.enter_context(own_server(_port(settings.prefect_port), temporary=False))
            stack.enter_context(advertised(url))
            os.environ["PREFECT_API_URL"] = url
            os.environ.update(one_root_certificate())
            if secret := get_current_settings().api.auth_string:
                os.environ["PREFECT_API_AUTH_STRING"] = secret.get_secret_value()
        stack.enter_context(prefect_session())
        yield password_in


def _port(wanted: int | None) -> int:
    port = PREFECT_PORT if wanted is None else wanted
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        if wanted is None:
            return 0
        raise RouteselError(
            f"Prefect's server cannot listen on port {port}. Change --prefect-port, or set PREFECT_API_URL."
        ) from None
    return port


def _serve(
    settings: Settings, store: Store, signals: _Signals, parent: Parent, password_in: Path | None
) -> None:
    name, began = deployments.deployment_name(settings, store), datetime.now(UTC)
    with get_client(sync_client=True) as client:
        flows = {deployments.register(client, flow, name, store): flow for flow in served_flows()}
        deployments.mark_leftover_runs_crashed(client, store)
        dispatcher = Dispatcher(client, flows, signals.run_ended, parent.send, signals.stopped)
        reconciler = Reconciler(client, name, settings, store, fresh_start=began)
        probe = Probe(str(client.api_url))

        def on_state(run: UUID, state: str) -> None:
            if state == "Cancelling":
                dispatcher.cancel(run)
            signals.poll()

        try:
            dispatcher.poll()
            _in_background(lambda: _dispatch(reconciler, dispatcher, store, settings, signals), signals)
            _in_background(
                lambda: _sweep(reconciler, SourceWatch(settings, store), settings, signals), signals
            )
            _in_background(lambda: follow_runs(on_state, signals.is_suspect.set), signals)
            access = {"is_open": probe.is_open_to_all(), "password_file": password_in}
            parent.send({"prefect": probe.address, "name": name, **access})
            while not signals.stopped.is_set() and probe.is_healthy():
                signals.is_suspect.wait(HEALTH_SECONDS)
                signals.is_suspect.clear()
        finally:
            signals.stop()
            dispatcher.close()
        if probe.is_healthy():
            deployments.mark_leftover_runs_crashed(client, store)
            for deployment in flows:
                deployments.pause_until_next_start(client, deployment)


def _in_background(work: Callable[[], None], signals: _Signals) -> None:
    """Start work that the process cannot do without: when it ends, for any reason, everything stops."""

    def run() -> None:
        try:
            work()
        except Exception:
            _log.debug("A part of the service has failed.", exc_info=True)
        finally:
            signals.stop()

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()


def _dispatch(
    reconciler: Reconciler, dispatcher: Dispatcher, store: Store, settings: Settings, signals: _Signals
) -> None:
    """Start runs as soon as there is word of them. The event log and Prefect are also asked now and then."""
    steps, next_poll, tried = _Steps(), 0.0, ""

    def poll() -> None:
        nonlocal next_poll
        signals.has_runs.clear()
        next_poll = time.monotonic() + min(3 * settings.sweep_seconds, LONGEST_POLL_SECONDS)
        if due := dispatcher.poll():
            next_poll = min(next_poll, time.monotonic() + (due - datetime.now(UTC)).total_seconds())

    def replan() -> None:
        nonlocal tried
        if dispatcher.is_replanning or not (periods := store.unhandled_periods()):
            return
        # Reports that are still pending after a retiming need more than that.
        if are_reports(pending := store.pending(periods[0])) and pending[0].id != tried:
            _wait_for_end_of_burst(signals)
            tried = pending[0].id
            dispatcher.retime(periods[0])
        elif run := reconciler.start_replan(Pending()):
            dispatcher.execute(run)

    while not signals.stopped.is_set():
        signals.has_work.clear()
        if signals.has_runs.is_set() or time.monotonic() >= next_poll:
            steps.run(poll)
        steps.run(replan)
        signals.has_work.wait(max(min(LOOK_SECONDS, next_poll - time.monotonic()), 0))


def _wait_for_end_of_burst(signals: _Signals) -> None:
    latest = time.monotonic() + LONGEST_BURST_SECONDS
    while (wait := min(signals.last_event + BURST_GAP_SECONDS, latest) - time.monotonic()) > 0:
        time.sleep(wait)


def _sweep(reconciler: Reconciler, watch: SourceWatch, settings: Settings, signals: _Signals) -> None:
    """Look at the source's files every few seconds, which is cheap, and at all the rest now and then."""
    steps, last = _Steps(), -settings.sweep_seconds
    while not signals.stopped.is_set():
        has_changed = steps.run(watch.look)
        if has_changed or time.monotonic() - last >= settings.sweep_seconds:
            has_news = bool(has_changed) or signals.has_ended.is_set()
            signals.has_ended.clear()
            steps.run(reconciler.collect_events)
            steps.run(reconciler.keep_periods_planned, has_news=has_news)
            steps.run(reconciler.clear_old_runs)
            last = time.monotonic()
            signals.has_work.set()
        signals.stopped.wait(min(LOOK_SECONDS, settings.sweep_seconds))


class _Steps:
    """Runs steps that are tried again and again, and tells of each new failure once."""

    def __init__(self) -> None:
        self._failures: dict[Callable[..., object], str] = {}

    def run(self, step: Callable[..., object], **arguments: object) -> object:
        try:
            result = step(**arguments)
        except TransientError:
            return None
        except Exception as error:
            if explain(error) not in self._failures.values():
                _log.warning("The sweep is held up, and keeps trying. %s", explain(error))
            self._failures[step] = explain(error)
            return None
        self._failures.pop(step, None)
        return result


if __name__ == "__main__":
    main()
