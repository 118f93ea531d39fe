"""The event log. Events are numbered under the write lock, so their numbers follow the order of commit."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection, func, insert, or_, select, update

from connectors.store import schema
from connectors.store.backends.base import in_parts
from connectors.store.errors import ConflictError, NotFoundError
from connectors.store.queries import reports, versions
from connectors.store.records import EventPage, LoggedEvent
from connectors.store.run_records import LogEntry, StorePosition
from routesel.replan.events import Event

_e, _affected = schema.events.c, schema.event_periods.c
_PENDING = _affected.version.is_(None)


def append(connection: Connection, entry: LogEntry) -> bool:
    event, affected_periods, lot = entry
    if connection.scalar(select(_e.seq).where(_e.id == event.id)) is not None:
        return False
    seq = _last_seq(connection) + 1
    row = event.model_dump(include={"id", "type", "period", "machine"})
    connection.execute(
        insert(schema.events),
        row | {"seq": seq, "received_at": schema.now(), "body": event.model_dump_json()},
    )
    rows = [{"period": period, "seq": seq} for period in dict.fromkeys([event.period, *affected_periods])]
    connection.execute(insert(schema.event_periods), rows)
    if lot:
        reports.add(connection, seq, event, lot)
    elif event.event_id:
        reports.withdraw(connection, seq, event)
    return True


def append_next(connection: Connection, entries: Sequence[LogEntry], position: StorePosition | None) -> None:
    """Log the events that a run has counted as the last of its `position`."""
    if entries and position and _last_seq(connection) + len(entries) != position.event_seq:
        raise ConflictError("An event was logged while this was decided. Try again.")
    for entry in entries:
        append(connection, entry)


def position(connection: Connection, period: str, state_of: tuple[str, int] | None) -> StorePosition:
    current = versions.current(connection, period)
    return StorePosition(
        version=current.version if current else None,
        events=still_to_know(connection, state_of),
        pending=pending(connection, period),
        event_seq=_last_seq(connection),
        last_number=versions.last_number(connection),
    )


def pending(connection: Connection, period: str) -> tuple[Event, ...]:
    query = select(_e.seq, _e.body).join(schema.event_periods).where(_affected.period == period, _PENDING)
    return _in_order(connection.execute(query))


def still_to_know(connection: Connection, state_of: tuple[str, int] | None) -> tuple[Event, ...]:
    """A version's standing events and all later ones. The whole log, where it has no such record."""
    v, log = schema.versions.c, select(_e.seq, _e.body)
    seen, standing = 0, []
    if state_of:
        record = select(v.event_seq, v.standing).filter_by(period=state_of[0], version=state_of[1])
        if row := connection.execute(record.where(v.standing.is_not(None))).first():
            seen, standing = row.event_seq, json.loads(row.standing)
    rows = set(connection.execute(log.where(_e.seq > seen)))
    for some in in_parts(standing):
        rows.update(connection.execute(log.where(_e.id.in_(some))))
    return _in_order(rows)


def _in_order(rows: Iterable[Any]) -> tuple[Event, ...]:
    return tuple(Event.model_validate_json(body) for _, body in sorted(map(tuple, rows)))


def _last_seq(connection: Connection) -> int:
    return connection.scalar(select(func.max(_e.seq))) or 0


def _applied(period: str, position: StorePosition | None) -> list[Any]:
    """Which rows of `event_periods` a run from this position applies."""
    postponed = select(_e.seq).where(_e.id.in_(position.postponed if position else ())).correlate(None)
    last = position.event_seq if position else 0
    return [_affected.period == period, _PENDING, _affected.seq <= last, _affected.seq.not_in(postponed)]


def pending_ids(connection: Connection, period: str, position: StorePosition | None) -> list[str]:
    query = select(_e.id).join(schema.event_periods).where(*_applied(period, position))
    return list(connection.scalars(query.order_by(_e.seq)))


def share_pending(connection: Connection, periods: Sequence[str], position: StorePosition) -> None:
    """Make the events that a run applies to one of these periods pending in all of them."""
    seqs = {
        x
        for period in periods
        for x in connection.scalars(select(_affected.seq).where(*_applied(period, position)))
    }
    for period in periods if seqs else ():
        has = select(_affected.seq).where(_affected.period == period, _affected.seq >= min(seqs))
        if lacking := sorted(seqs - set(connection.scalars(has))):
            connection.execute(insert(schema.event_periods), [{"period": period, "seq": x} for x in lacking])


def last_handled(connection: Connection, period: str) -> int:
    return (
        connection.scalar(select(func.max(_affected.seq)).where(_affected.period == period, ~_PENDING)) or 0
    )


def mark_handled(connection: Connection, period: str, position: StorePosition | None, version: int) -> None:
    connection.execute(
        update(schema.event_periods).where(*_applied(period, position)).values(version=version)
    )


def unhandled_periods(connection: Connection) -> list[str]:
    # Start from the periods. The log is longer, as an open outage is pending in many unplanned periods.
    known = schema.periods.c
    oldest = (
        select(func.min(_affected.seq))
        .join(schema.events)
        .where(_affected.period == known.period, _PENDING)
        .where(or_(known.version.is_not(None), _e.period == known.period))
        .scalar_subquery()
    )
    waiting = [(seq, period) for seq, period in connection.execute(select(oldest, known.period)) if seq]
    return [period for _, period in sorted(waiting)]


def page(connection: Connection, period: str | None, after: int, limit: int) -> EventPage:
    conditions = [_e.seq > after]
    if period is not None:
        conditions.append(_e.seq.in_(select(_affected.seq).where(_affected.period == period)))
    items = _logged(connection, conditions, limit + 1)
    return EventPage(items=items[:limit], next=items[limit - 1].seq if len(items) > limit else None)


def find(connection: Connection, event_id: str) -> LoggedEvent:
    for found in _logged(connection, [_e.id == event_id], 1):
        return found
    raise no_event(event_id)


def no_event(event_id: str) -> NotFoundError:
    return NotFoundError(f"The event log has no event {event_id!r}.")


def by_id(connection: Connection, ids: Sequence[str]) -> dict[str, Event]:
    rows = (
        row
        for some in in_parts(ids)
        for row in connection.execute(select(_e.id, _e.body).where(_e.id.in_(some)))
    )
    return {name: Event.model_validate_json(body) for name, body in rows}


def ids_beginning_with(connection: Connection, start: str) -> list[str]:
    return list(connection.scalars(select(_e.id).where(_e.id.startswith(start, autoescape=True))))


def _logged(connection: Connection, conditions: list[Any], limit: int) -> list[LoggedEvent]:
    chosen = select(schema.events).where(*conditions).order_by(_e.seq).limit(limit).subquery()
    query = select(chosen.c.seq, chosen.c.received_at, chosen.c.body, _affected.period, _affected.version)
    found: dict[int, dict[str, Any]] = {}
    rows = connection.execute(query.where(_affected.seq == chosen.c.seq))
    for seq, received_at, body, period, version in sorted(rows):
        if seq not in found:
            found[seq] = {
                "received_at": received_at,
                "event": Event.model_validate_json(body),
                "versions": {},
            }
        found[seq]["versions"][period] = version
    return [LoggedEvent(seq=seq, **fields) for seq, fields in found.items()]
