"""Every name of a person that a store holds, and the ids of the events about people."""

import threading
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from connectors.store import schema
from connectors.store.queries import parquet_archive
from routesel.replan.events import Event

_v, _e, _used = schema.versions.c, schema.events.c, schema.version_files.c
_WITH_NAMES = [
    name
    for name in parquet_archive.SCHEMAS
    if name.endswith(("problem/people", "input/people", "/current_people"))
]
_LAST_VERSION = select(_v.id, _v.created_at).order_by(_v.id.desc()).limit(1)
_LAST_EVENT = select(_e.seq, _e.id).order_by(_e.seq.desc()).limit(1)


class Known(NamedTuple):
    names: frozenset[str] = frozenset()
    event_ids: frozenset[str] = frozenset()
    """Of absences and returns, and of the events that undo them."""


class KnownPeople:
    """Reads only what is new since the last look, and forgets nothing. Threads may share it."""

    def __init__(self) -> None:
        self.known = Known()
        self._lock = threading.Lock()
        self._digests: set[str] = set()
        self._last_version: Any = None
        self._last_event: Any = None

    def catch_up(self, connection: Connection) -> None:
        last_version, last_event = (connection.execute(x).first() for x in (_LAST_VERSION, _LAST_EVENT))
        with self._lock:
            if last_version != self._last_version:
                self._read_versions(connection, _seen(connection, _LAST_VERSION, self._last_version))
                self._last_version = last_version
            if last_event != self._last_event:
                self._read_events(connection, _seen(connection, _LAST_EVENT, self._last_event))
                self._last_event = last_event

    def _read_versions(self, connection: Connection, after: int) -> None:
        query = select(schema.version_files).where(_used.version_id > after, _used.name.in_(_WITH_NAMES))
        for version_id, name, digest in connection.execute(query).all():
            if digest not in self._digests:
                names = parquet_archive.load(connection, version_id, name)["person"].unique().to_pylist()
                self.known = self.known._replace(names=self.known.names.union(names))
                self._digests.add(digest)

    def _read_events(self, connection: Connection, after: int) -> None:
        query = select(_e.body).where(_e.seq > after, ~_e.type.startswith("step.")).order_by(_e.seq)
        names, ids = map(set, self.known)
        for event in map(Event.model_validate_json, connection.scalars(query)):
            if event.person or event.event_id in ids:
                ids.add(event.id)
            if event.person:
                names.add(event.person)
        self.known = Known(frozenset(names), frozenset(ids))


def _seen(connection: Connection, query: Any, last: Any) -> int:
    """The number of the last row that was read, or 0 if it is gone: a restored store uses numbers again."""
    if last is None or connection.execute(query.where(query.selected_columns[0] == last[0])).first() != last:
        return 0
    return int(last[0])
