"""What the page, the machines' screens and printed lists read, beyond what `Client` promises."""

from sqlalchemy import select

from connectors.store import schema
from connectors.store.client import Client
from connectors.store.queries import events, in_force, source_inputs
from connectors.store.queries.in_force import InForce
from routesel.calendar import Calendar
from routesel.replan.events import Event


class DisplayClient(Client):
    def in_force(self, earlier: InForce | None = None) -> InForce:
        """The running plan. Only what has changed since the `earlier` answer is read."""
        with self._reading() as connection:
            return in_force.load(connection, earlier)

    def unhandled(self, period: str) -> tuple[Event, ...]:
        with self._reading() as connection:
            return events.pending(connection, period)

    def calendar(self, period: str, version: int | None) -> Calendar | None:
        """None for a version from before that was kept."""
        return self._ask(period, version, lambda connection, ref: source_inputs.calendar(connection, ref.id))

    def kept_versions(self, period: str) -> dict[int, bool]:
        """The number of each version that has not been pruned, oldest first, and whether it is retimed."""
        v = schema.versions.c
        query = select(v.version, v.is_retimed).where(v.period == period).order_by(v.version)
        with self._reading() as connection:
            return {number: bool(is_retimed) for number, is_retimed in connection.execute(query)}
