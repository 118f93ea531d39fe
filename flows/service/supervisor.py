"""Keep a plant's service running: the HTTP API in this process, and Prefect's side in a child.

The two share only the store. So events are still taken while Prefect is starting, or has failed and is being
started again, and are replanned as soon as it is back.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from connectors.api import create_app, run_service
from connectors.errors import TransientError
from connectors.store import Store
from flows.config.settings import Settings
from flows.deciding import Decider
from flows.intake import Intake
from flows.periods.advisor import warm_up
from flows.periods.inputs import no_input_warnings
from flows.service.batches import Batches, Logged
from flows.service.input_warnings import ShownWarnings
from flows.service.news import watch_store
from routesel import Plan, RouteselError
from routesel.kernels.cache import needs_compiling
from routesel.plan import INPUT_WARNING
from routesel.processes import Child, kill_descendants
from routesel.replan.events import Event, Report

RESTART_SECONDS = 2
STOP_SECONDS = 15
PRELOAD_AFTER_SECONDS = 60

OPEN_PREFECT = (
    "Warning: a token is set, but Prefect at {url} takes events from anyone who can reach it. "
    "Set PREFECT_SERVER_API_AUTH_STRING to NAME:PASSWORD where that server is started."
)
PASSWORD_PLACE = (
    "Prefect asks for the password in {file}. Paste it into Prefect's UI. "
    "The prefect command and senders of Prefect events take it as PREFECT_API_AUTH_STRING."
)

# Prefect's logs are in its UI. On the terminal they would bury the few lines that matter.
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}


def serve(settings: Settings, report: Callable[[str], None]) -> None:
    """Serve until Ctrl-C or SIGTERM, and `report` what happens."""
    with Store(settings.need_store()) as store:
        intake = Intake(settings, store)
        with suppress(TransientError):
            if not intake.source.summary().calendar.periods:
                way_out = "" if settings.period else " With --period, that period is planned on start."
                report(f"The source has no periods table, so nothing is scheduled.{way_out}")

        def try_event(event: Event) -> Plan:
            from flows import preview

            with no_input_warnings():
                return preview.preview(intake.check(event)[0], settings, store)

        def announcing() -> AbstractContextManager[object]:
            from flows.orchestration.session import session_if_served

            return session_if_served(settings)

        stop = threading.Event()
        supervisor = Supervisor(settings, report, stop)
        threads = [
            threading.Thread(target=watch_store, args=(store, report, stop)),
            threading.Thread(target=_load_the_solver, args=(supervisor.is_ready, stop)),
        ]

        def begin(url: str) -> None:
            store.create()
            report(f"Listening on {url}. Starting Prefect.")
            supervisor.start()
            for thread in threads:
                thread.start()

        def accept_all(reports: Sequence[Report]) -> Logged:
            logged = intake.accept_all(reports)
            supervisor.tell_of_event()
            return logged

        app = create_app(
            settings.need_store(),
            **settings.tokens(),
            period=settings.period,
            public_url=settings.public_url,
            read_token_names=settings.read_token_names,
            trust_proxy=settings.trust_proxy,
            accept_all=Batches(accept_all).accept_all,
            place=intake.place,
            preview=try_event,
            advisor=Decider(settings, store, session=announcing),
            health=supervisor.health,
        )
        try:
            run_service(app, host=settings.host, port=settings.port, on_ready=begin, stop=stop)
        finally:
            stop.set()
            supervisor.close()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
    if supervisor.failure:
        raise RouteselError(supervisor.failure)
    report("Stopped.")


class Supervisor(threading.Thread):
    """Runs the worker, and starts it again when it ends. If it cannot start at all, the service stops."""

    def __init__(self, settings: Settings, report: Callable[[str], None], stop: threading.Event) -> None:
        super().__init__(daemon=True)
        self.failure: str | None = None
        self.is_ready = threading.Event()
        self._report, self._stopping = report, stop
        self._status, self._has_token = "starting", bool(settings.tokens())
        self._child: Child | None = None
        self._lock = threading.Lock()
        # A variable that a flag has overruled must not come back, and runs have no need of the tokens.
        inherited = {name: text for name, text in os.environ.items() if not name.startswith("ROUTESEL_")}
        quiet = {} if "PREFECT_LOGGING_LEVEL" in os.environ else _QUIET
        for_runs = {**dict.fromkeys(settings.tokens()), "guard_prefect": settings.is_prefect_guarded()}
        self._environ = quiet | inherited | settings.model_copy(update=for_runs).to_environ()
        self._input_warnings = ShownWarnings()

    def health(self) -> dict[str, object]:
        return {"status": self._status}

    def tell_of_event(self) -> None:
        """Spare the worker the wait until it next looks at the event log."""
        with self._lock, suppress(OSError, ValueError):
            if self._child and self._status == "ok":
                self._child.send("event")

    def run(self) -> None:
        last_failure = None
        while not self._stopping.is_set():
            failure = self._run_once()
            if self._stopping.is_set():
                return
            if self._status == "starting":
                self.failure = failure
                self._stopping.set()
                return
            if failure != last_failure or self._status == "ok":
                self._report(f"{failure} Trying again; events are kept meanwhile.")
            self._status, last_failure = "restarting", failure
            self._stopping.wait(RESTART_SECONDS)

    def close(self) -> None:
        with self._lock:
            child = self._child
            if child:
                child.ask_to_stop()
        if child:
            self.join(STOP_SECONDS)
            if self.is_alive():
                child.kill()
                self.join()

    def _run_once(self) -> str:
        with self._lock:
            if self._stopping.is_set():
                return ""
            child = self._child = Child("-m", "flows.service.worker", env=self._environ)
        failure = "Prefect stopped answering."
        with child:
            for message in child.messages():
                if "error" in message:
                    failure = message["error"]
                elif self._stopping.is_set():
                    continue
                elif "warning" in message:
                    self._report(message["warning"])
                elif "input_warnings" in message:
                    for text in self._input_warnings.new_among(message["input_warnings"], message["period"]):
                        self._report(INPUT_WARNING + text)
                else:
                    self._on_ready(message)
            # A worker that was killed leaves its runs going.
            kill_descendants(child.pid)
        return failure

    def _on_ready(self, message: dict[str, Any]) -> None:
        prefect_url = message["prefect"]
        self._status = "ok"
        self.is_ready.set()
        # Other systems send their events to this port, so a restart waits for it.
        self._environ["ROUTESEL_PREFECT_PORT"] = str(urlsplit(prefect_url).port or 0)
        self._report(f"Ready. Prefect is at {prefect_url}, with deployments {message['name']}.")
        if message["password_file"]:
            self._report(PASSWORD_PLACE.format(file=message["password_file"]))
        if message["is_open"] and self._has_token:
            self._report(OPEN_PREFECT.format(url=prefect_url))


def _load_the_solver(is_ready: threading.Event, stop: threading.Event) -> None:
    """Load what the first promise and the first preview would otherwise wait for.

    Kernels that are not yet compiled are left to the worker, since compiling here would slow every answer.
    """
    while not is_ready.is_set() or needs_compiling("routing") or needs_compiling("timetable"):
        if stop.wait(PRELOAD_AFTER_SECONDS if is_ready.is_set() else 0.2):
            return
    if not stop.is_set():
        warm_up()
    if not stop.wait(PRELOAD_AFTER_SECONDS):
        import_module("flows.preview")
