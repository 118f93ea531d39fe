"""The decisions in force, from the event log and the input that is stored with the current version."""

import json
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from connectors import clock
from connectors.store.queries import events, source_inputs, versions
from connectors.store.queries.versions import VersionRef
from routesel.calendar import Calendar
from routesel.replan.decision_list import Decisions, decisions_in_force


def in_force(connection: Connection, ref: VersionRef) -> Decisions:
    shown = versions.problem(connection, ref)
    planned = shown.whole or shown
    source, calendar = source_inputs.load(connection, ref) or (planned, Calendar(ZoneInfo("UTC")))
    log = events.still_to_know(connection, (ref.period, ref.version))
    notes = json.loads(versions.column(connection, ref, "notes"))
    now = max(clock.now(), planned.now_at or clock.now())
    items = decisions_in_force(log, source, calendar, planned, notes, now)
    return Decisions(period=ref.period, version=ref.version, items=items)
