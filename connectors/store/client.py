"""The typed, read-only way into a store."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Concatenate, ParamSpec, Self, TypeVar

from sqlalchemy import Connection

from connectors.store.actuals_records import Actuals
from connectors.store.backends import open_database
from connectors.store.backends.base import Location
from connectors.store.errors import NoStoreError
from connectors.store.queries import (
    actuals,
    contingencies,
    decisions,
    diffs,
    events,
    parquet_archive,
    routes,
    versions,
)
from connectors.store.queries.versions import VersionRef, paging
from connectors.store.records import (
    Contingencies,
    ContingencyPlan,
    Detour,
    Diff,
    EventPage,
    Load,
    LoggedEvent,
    OrderRoute,
    Page,
    Period,
    Route,
    Stint,
    Version,
    Work,
)
from routesel import Alternative, Deferral, Plan, Problem, SolverSettings
from routesel.replan.decision_list import Decisions

P = ParamSpec("P")
T = TypeVar("T")

PAGE_SIZE = 1000


class Client:
    """Reads a store, given as the path of a SQLite file or a PostgreSQL URL, and never changes it.

    Each call sees one moment of the store and waits for no writer. `version=None` is the period's current
    version. What does not exist raises `NotFoundError`. One client may serve many threads.
    """

    def __init__(self, location: Location) -> None:
        self._database = open_database(location)

    @property
    def name(self) -> str:
        """The location without its password."""
        return self._database.name

    def close(self) -> None:
        """Give up the connections. A later call makes new ones."""
        self._database.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def periods(self) -> list[Period]:
        """Every period that has a plan, an event of its own or a failed run, by name."""
        with self._reading() as connection:
            return versions.periods(connection)

    def period(self, period: str) -> Period:
        """A period's current version, its unhandled events and its last failure."""
        with self._reading() as connection:
            for found in versions.periods(connection, period):
                return found
            raise versions.no_plan(connection, period)

    def current_version(self, period: str) -> int:
        """The number of the version in force."""
        with self._reading() as connection:
            return versions.find(connection, period, None).version

    def version(self, period: str, version: int | None = None) -> Version:
        """One version in figures."""
        return self._ask(period, version, versions.header)

    def versions(self, period: str, since: int = 0, limit: int | None = None) -> list[Version]:
        """What was published after version `since`, oldest first."""
        with self._reading() as connection:
            versions.find(connection, period, None)
            return versions.headers(connection, period, *paging(since, limit))

    def wait_for_version(self, period: str, after: int, timeout: float) -> int | None:
        """The current version, as soon as it is above `after`; None when `timeout` seconds pass first."""
        deadline = time.monotonic() + timeout
        with self._database.listening() as sleep:
            while True:
                with suppress(NoStoreError), self._database.reading() as connection:
                    current = versions.current(connection, period)
                    if current and current.version > after:
                        return current.version
                if (left := deadline - time.monotonic()) <= 0:
                    return None
                sleep(left)

    def plan(self, period: str, version: int | None = None) -> Plan:
        """The whole plan, as it was published."""
        return self._ask(period, version, versions.plan_with_backlog)

    def problem(self, period: str, version: int | None = None) -> Problem:
        """The input that a version was solved for."""
        return self._ask(period, version, versions.problem)

    def settings(self, period: str, version: int | None = None) -> SolverSettings:
        """The settings, with the seed, that a version was solved with."""
        return self._ask(period, version, versions.settings)

    def start(self, period: str, version: int | None = None) -> dict[str, list[str]] | None:
        """The routes that were given to `solve` as its `start`, if any."""
        table = self._ask(
            period, version, lambda connection, ref: parquet_archive.load(connection, ref.id, "start")
        )
        return dict(zip(*table.to_pydict().values(), strict=True)) or None

    def order(self, period: str, order_id: str, version: int | None = None) -> OrderRoute:
        """An order's route with its ranked fallbacks, or why it is deferred."""
        return self._ask(period, version, routes.order, order_id)

    def route_without(self, period: str, order_id: str, *machines: str, version: int | None = None) -> Detour:
        """The order's best stored route that has no work left on any of these machines."""
        return self._ask(period, version, routes.route_without, order_id, machines)

    def routes(
        self, period: str, version: int | None = None, after: int = 0, limit: int = PAGE_SIZE
    ) -> Page[Route]:
        """The routed orders, in the plan's order."""
        return self._ask(period, version, routes.routes, *paging(after, limit))

    def work_list(
        self, period: str, machine: str, version: int | None = None, after: int = 0, limit: int = PAGE_SIZE
    ) -> Page[Work]:
        """The steps routed to a machine: in order of work with a timetable, and otherwise by order."""
        return self._ask(period, version, routes.work_list, machine, *paging(after, limit))

    def stints(
        self, period: str, person: str, version: int | None = None, after: int = 0, limit: int = PAGE_SIZE
    ) -> Page[Stint]:
        """What a person sets up and runs, in order of time."""
        return self._ask(period, version, routes.stints, person, *paging(after, limit))

    def timetable(
        self, period: str, version: int | None = None, after: int = 0, limit: int = PAGE_SIZE
    ) -> Page[Work]:
        """Every step with its start and end, by order. Empty for a plan without queues."""
        return self._ask(period, version, routes.timetable, *paging(after, limit))

    def load(self, period: str, machine: str, version: int | None = None) -> Load:
        """A machine's load against its availability."""
        return self._ask(period, version, routes.load, machine)

    def loads(self, period: str, version: int | None = None) -> Page[Load]:
        """Every machine's load, on one page."""
        return self._ask(period, version, routes.loads)

    def deferred(
        self, period: str, version: int | None = None, after: int = 0, limit: int = PAGE_SIZE
    ) -> Page[Deferral]:
        """The orders that the plan leaves out, and why."""
        return self._ask(period, version, routes.deferred, *paging(after, limit))

    def alternatives(
        self, period: str, version: int | None = None, after: int = 0, limit: int = PAGE_SIZE
    ) -> Page[Alternative]:
        """Other valid plans, best first, each as its changes from the chosen one."""
        return self._ask(period, version, routes.alternatives, *paging(after, limit))

    def diff(
        self,
        period: str,
        from_version: int | None = None,
        to_version: int | None = None,
        after: int = 0,
        limit: int | None = None,
    ) -> Diff:
        """What moved and what it cost. By default, from the current version's parent to it."""
        return self._ask(period, to_version, diffs.diff, from_version, *paging(after, limit))

    def actuals(self, period: str | None = None) -> Actuals:
        """Plan against actual, for what was reported to end in a period. By default, in the running one."""
        with self._reading() as connection:
            return actuals.of_period(connection, period)

    def events(self, period: str | None = None, after: int = 0, limit: int = PAGE_SIZE) -> EventPage:
        """The event log after number `after`; with a period, only the events that affect it."""
        with self._reading() as connection:
            return events.page(connection, period, *paging(after, limit))

    def event(self, event_id: str) -> LoggedEvent:
        """One event, and the versions that applied it."""
        with self._reading() as connection:
            return events.find(connection, event_id)

    def decisions(self, period: str) -> Decisions:
        """Every decision, outage and absence that is in force, with when it was made and its note."""
        return self._ask(period, None, decisions.in_force)

    def contingencies(self, period: str, version: int | None = None) -> Contingencies:
        """Machines ranked by the harm of losing them. By default, of the newest version that has any."""
        with self._reading() as connection:
            return contingencies.ranking(connection, period, version)

    def contingency(self, period: str, machine: str, version: int | None = None) -> ContingencyPlan:
        """The plan if this machine fails. By default, the newest one; check its `stale`."""
        with self._reading() as connection:
            return contingencies.for_machine(connection, period, machine, version)

    def _reading(self) -> AbstractContextManager[Connection]:
        return self._database.reading()

    def _ask(
        self,
        period: str,
        version: int | None,
        query: Callable[Concatenate[Connection, VersionRef, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        with self._reading() as connection:
            return query(connection, versions.find(connection, period, version), *args, **kwargs)
