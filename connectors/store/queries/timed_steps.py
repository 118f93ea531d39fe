"""The reported steps that times are learned from."""

from datetime import datetime

import pyarrow as pa
from sqlalchemy import Connection, case, select

from connectors.store import schema
from routesel.actuals.records import TIMED_STEPS
from routesel.columns import INSTANT, TEXT

_s = schema.step_records.c
_AS_STORED = pa.schema([each.with_type(TEXT) if each.type == INSTANT else each for each in TIMED_STEPS])
# A lot that met an outage has had another setup, or has stood half done. An outage may be reported late.
_RUN_MINUTES = case((_s.real_minutes == _s.shift_minutes, _s.run_minutes))


def load(connection: Connection, until: datetime, most: int) -> pa.Table:
    query = select(*(_RUN_MINUTES if name == "run_minutes" else _s[name] for name in TIMED_STEPS.names))
    query = query.where(_s.ended_at <= schema.timestamp(until), _s.real_minutes.is_not(None))
    rows = connection.execute(query.order_by(_s.ended_at.desc()).limit(most)).all()
    table = pa.table(list(zip(*rows, strict=True)), schema=_AS_STORED) if rows else _AS_STORED.empty_table()
    return table.cast(TIMED_STEPS)
