"""Writing to a store: versions, events, failure marks and contingency plans."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import compress

import pyarrow as pa
from sqlalchemy import Connection

from connectors.store import schema
from connectors.store.backends.sqlite import empty_store
from connectors.store.client import Client
from connectors.store.errors import ConflictError, NoStoreError
from connectors.store.queries import (
    contingencies,
    events,
    order_records,
    parquet_archive,
    publishing,
    recording,
    reports,
    risk_notices,
    same_inputs,
    source_inputs,
    timed_steps,
    versions,
    whole,
)
from connectors.store.queries import past as past_steps
from connectors.store.queries.versions import VersionRef
from connectors.store.records import Contingency
from connectors.store.run_records import (
    CurrentVersion,
    LogEntry,
    PeriodView,
    Published,
    SourceInput,
    StorePosition,
)
from routesel import Plan, Problem, SolverSettings
from routesel.replan.events import Event
from routesel.replan.outages import Outage
from routesel.reports import KnownLot, Lot


class Store(Client):
    """A client that also writes. The first write creates the store; until then it reads as empty.

    Each write is one durable transaction, and may be repeated after a `TransientError`.
    """

    def create(self) -> None:
        """Make the store now, or upgrade it, and prove that it can be written."""
        with self._database.writing():
            pass

    def current_versions(self) -> list[CurrentVersion]:
        """Each planned period's current version, in the order in which they were published."""
        with self._reading() as connection:
            return versions.current_versions(connection)

    def position(self, period: str, state_of: tuple[str, int] | None = None) -> StorePosition:
        """What a run starts from. Take it before reading the source, and hand it to `publish`.

        Its `events` are the whole log. If `state_of` is the period and number of a version that was published
        with `standing` events, they are only those and the ones that were logged since.
        """
        with self._reading() as connection:
            return events.position(connection, period, state_of)

    def position_beside(self, period: str, other: StorePosition) -> StorePosition:
        """Another period's position, for a run that has seen the events of `other` and no later ones."""
        with self._reading() as connection:
            current = versions.current(connection, period)
        return other._replace(version=current.version if current else None)

    def pending(self, period: str) -> tuple[Event, ...]:
        """The events that a period has yet to apply."""
        with self._reading() as connection:
            return events.pending(connection, period)

    def plan_as_stored(self, period: str, version: int) -> Plan:
        """For a run to start from. It lacks the backlog, which takes time to work out."""
        return self._ask(period, version, versions.plan)

    def past(self, order_ids: Sequence[str]) -> pa.Table:
        """The begun steps of the source's orders of these names, as `routesel.replan.past.PAST`."""
        with self._reading() as connection:
            return past_steps.load(connection, order_ids)

    def reports(self, order_ids: Sequence[str], position: StorePosition) -> pa.Table:
        """The floor's reports on the orders of these names, as `routesel.reports.REPORTS`."""
        with self._reading() as connection:
            return reports.load(connection, order_ids, position.event_seq)

    def reported_lots(self, event_ids: Sequence[str]) -> set[Lot]:
        """The orders that these events report on."""
        with self._reading() as connection:
            return reports.lots_of(connection, event_ids)

    def former_lot(self, order_id: str) -> KnownLot | None:
        """The last order of this name that the plan has had, with its steps, begun or not."""
        with self._reading() as connection:
            return past_steps.last_lot(connection, order_id)

    def planned_steps(self, lots: Collection[Lot]) -> pa.Table:
        """All steps of orders that have left the plan, as it last had them, in `routesel.replan.past.PAST`.

        The rows have no state, and `started_at` and `ended_at` are the planned times. An order that was
        always deferred has no times, and a candidate for each machine. What has begun is in `past`.
        """
        with self._reading() as connection:
            return order_records.planned_steps(connection, lots)

    def timed_steps(self, until: datetime, most: int) -> pa.Table:
        """The last steps that had ended by then, as `routesel.actuals.records.TIMED_STEPS`."""
        with self._reading() as connection:
            return timed_steps.load(connection, until, most)

    def order_digests(self, period: str, version: int) -> tuple[str, ...]:
        """What is equal for two versions with the same orders and routings."""
        files = self._ask(
            period, version, lambda connection, ref: parquet_archive.digests(connection, ref.id)
        )
        folder = whole.folder(set(files), "problem")
        return tuple(files[f"{folder}/{name}"] for name in ("orders", "parts", "routings"))

    def is_unchanged(self, problem: Problem, settings: SolverSettings) -> bool:
        """Whether the current version comes from a finished solve of these inputs and settings."""
        with self._reading() as connection:
            current = versions.current(connection, problem.period)
            return current is not None and _is_up_to_date(connection, current, problem, settings, None)

    def source_input(self, period: str, version: int | None = None) -> SourceInput | None:
        """What a version's last run read from the source. None for a version from before that was kept."""
        return self._ask(period, version, source_inputs.load)

    def has_source_input(self, problem: Problem) -> bool:
        """Whether the current version's last run read just this from the source."""
        with self._reading() as connection:
            current = versions.current(connection, problem.period)
            return current is not None and same_inputs.has_source_input(connection, current.id, problem)

    def publish(
        self,
        problem: Problem,
        plan: Plan,
        settings: SolverSettings,
        *,
        position: StorePosition | None = None,
        cause: str = "plan",
        flow_run_id: str | None = None,
        outages: Sequence[Outage] = (),
        start: Mapping[str, Sequence[str]] | None = None,
        source: SourceInput | None = None,
        standing: Sequence[str] | None = None,
        past: pa.Table | None = None,
        decided: Sequence[LogEntry] = (),
        shop: SourceInput | None = None,
    ) -> Published:
        """Make a validated plan its period's next version, unless the inputs and settings are unchanged.

        Either way, the events up to `position` count as applied. Raises `ConflictError` when the period has
        moved on since `position`. Without one, the plan follows whatever is current and applies no event.
        `standing`, `past`, `decided` and `shop` are as in `publish_running`.
        """
        run = publishing.Run(settings, cause, flow_run_id, source, standing, shop)
        draft = run.draft(problem, plan, position, outages, start)
        with self._database.writing() as connection:
            events.append_next(connection, decided, position)
            parent = versions.current(connection, problem.period)
            if parent and _is_up_to_date(connection, parent, problem, settings, position):
                if past is not None and (position is None or position.version == parent.version):
                    past_steps.replace(self._database, connection, past)
                publishing.confirm(connection, parent, position, source)
                return Published(parent.version, _is_own_version(connection, parent, position, flow_run_id))
            if position:
                publishing.check_position(connection, problem.period, position)
            if past is not None:
                past_steps.replace(self._database, connection, past)
            return Published(publishing.add(self._database, connection, draft).version, created=True)

    def publish_running(
        self,
        views: Sequence[PeriodView],
        settings: SolverSettings,
        *,
        cause: str,
        flow_run_id: str | None,
        source: SourceInput,
        standing: Sequence[str],
        past: pa.Table,
        follows: tuple[str, int] | None,
        is_retimed: bool = False,
        decided: Sequence[LogEntry] = (),
        shop: SourceInput | None = None,
    ) -> list[Published]:
        """Give each period its view of a validated running plan as a new version, all in one transaction.

        `source` is the whole input, and `standing` has the ids of the events that still matter. `past`
        replaces the stored steps of each order that it names. A period's first version is compared with
        `follows`, the one that was in force. Raises `ConflictError` when any period has got a version since
        the first view's position. One that `is_retimed` is pruned early, unless it is its period's first.
        The `decided` events are logged in the same transaction. `shop` is `source` as decisions change it.
        """
        run = publishing.Run(settings, cause, flow_run_id, source, standing, shop)
        drafts = [run.draft(*view) for view in views]
        digest = recording.orders_digest(views[0].plan, drafts[0].files)
        for draft, view in zip(drafts, views, strict=True):
            draft.header["is_retimed"] = is_retimed and view.position.version is not None
            draft.header["orders_digest"] = digest
        last_number = views[0].position.last_number
        with self._database.writing() as connection:
            if versions.last_number(connection) != last_number:
                if own := publishing.already_added(connection, drafts, last_number):
                    return [Published(version, created=True) for version in own]
                raise ConflictError(
                    "Another version of the plan was published during this run. Run it again."
                )
            events.append_next(connection, decided, views[0].position)
            for view in views:
                publishing.check_position(connection, view.problem.period, view.position)
            events.share_pending(connection, [draft.period for draft in drafts], views[0].position)
            past_steps.replace(self._database, connection, past)  # First, since finished orders are no moves.
            recording.Recording(self._database, connection, views[0], shop or source).record(digest, past)
            recording.follow_outages(connection, views[0].position, (shop or source).calendar)
            added = [publishing.add(self._database, connection, draft, follows) for draft in drafts]
        return [Published(ref.version, created=True) for ref in added]

    def mark_handled(self, period: str, position: StorePosition, source: SourceInput | None = None) -> int:
        """Record that the events of `position` leave the current version as it is, and give its number."""
        with self._database.writing() as connection:
            current = versions.find(connection, period, None)
            publishing.check_position(connection, period, position)
            publishing.confirm(connection, current, position, source)
            if source:
                recording.follow_outages(connection, position, source.calendar)
        return current.version

    def mark_failed(self, period: str, message: str, flow_run_id: str | None = None) -> None:
        """Record why a run failed. The current version stays. A store is not created just for this."""
        if self._database.exists():
            with self._database.writing() as connection:
                failure = {"failure": publishing.storable(message), "failed_at": schema.now()}
                publishing.set_period(connection, period, **failure, failed_flow_run_id=flow_run_id)

    def claim_fallen_orders(
        self, periods: Sequence[str], below: float, *, repeat: bool
    ) -> list[risk_notices.FallenOrder]:
        """The orders whose chance is `below` a figure, and that no other call has been given.

        With `repeat`, an order is given again after a while, until `mark_notified` is called for it.
        """
        with self._reading() as connection:  # Most versions bring no news, and so need no write.
            if not any(risk_notices.review(connection, periods, below, repeat=repeat)):
                return []
        with self._database.writing() as connection:
            found = risk_notices.review(connection, periods, below, repeat=repeat)
            risk_notices.record(connection, found)
        return found.fallen

    def mark_notified(self, orders: Sequence[risk_notices.FallenOrder]) -> None:
        with self._database.writing() as connection:
            risk_notices.mark_delivered(connection, [each.key for each in orders])

    def record_event(self, event: Event, affected_periods: Iterable[str] = ()) -> bool:
        """Log an event as pending for its own period and those it affects. False for a repeated id."""
        return self.record_events([LogEntry(event, tuple(affected_periods))])[0]

    def record_events(self, entries: Sequence[LogEntry]) -> list[bool]:
        """Log all of these events or none. Raises `ReusedIdError` for an id that another event has."""
        with self._database.writing() as connection:
            are_new = [events.append(connection, entry) for entry in entries]
            for (event, *_), is_new in zip(entries, are_new, strict=True):
                if not is_new and len(entries) > 1:
                    event.check_repeats(events.find(connection, event.id).event)
            for period in {entry.event.period for entry in compress(entries, are_new)}:
                publishing.set_period(connection, period)
        return are_new

    def events_by_id(self, ids: Sequence[str]) -> dict[str, Event]:
        """Those of these events that are in the log."""
        with self._reading() as connection:
            return events.by_id(connection, ids)

    def ids_beginning_with(self, start: str) -> list[str]:
        with self._reading() as connection:
            return events.ids_beginning_with(connection, start)

    def unhandled_periods(self) -> list[str]:
        """Periods with pending events, longest waiting first. One that is only affected needs a plan."""
        with self._reading() as connection:
            return events.unhandled_periods(connection)

    def save_contingencies(self, period: str, version: int, plans: Iterable[Contingency]) -> None:
        """Keep plans made from a version, in place of any that it has for the same machines."""
        plans = list(plans)  # A generator may be slow, and must not run under the write lock.
        with self._database.writing() as connection:
            contingencies.save(connection, versions.find(connection, period, version), plans)

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        with ExitStack() as stack:
            try:
                connection = stack.enter_context(self._database.reading())
            except NoStoreError:
                connection = stack.enter_context(empty_store())
            yield connection


def _is_up_to_date(
    connection: Connection,
    current: VersionRef,
    problem: Problem,
    settings: SolverSettings,
    position: StorePosition | None,
) -> bool:
    """Whether the current version is already the answer to these inputs and settings.

    An interrupted solve may be done again, but only by a run that started after it was published.
    """
    started_after_it = position is None or position.version == current.version
    if started_after_it and versions.column(connection, current, "interrupted"):
        return False
    same_settings = versions.settings(connection, current).model_dump() == settings.model_dump()
    return same_settings and same_inputs.has_inputs(connection, current.id, problem)


def _is_own_version(
    connection: Connection, current: VersionRef, position: StorePosition | None, flow_run_id: str | None
) -> bool:
    """Whether this run published the current version, and is retrying because the commit's reply was lost."""
    if position is None or position.version == current.version or flow_run_id is None:
        return False
    return bool(versions.column(connection, current, "flow_run_id") == flow_run_id)
