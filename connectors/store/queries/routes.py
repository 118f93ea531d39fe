"""Queries on the orders and machines of one version."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import pyarrow.compute as pc
from sqlalchemy import Connection, and_, bindparam, func, select

from connectors.store import schema
from connectors.store.errors import NotFoundError
from connectors.store.queries import parquet_archive, plan_rows, versions
from connectors.store.queries.versions import VersionRef
from connectors.store.records import Detour, Fallback, Load, OrderRoute, Page, Route, Step, Stint, Work
from routesel import Alternative, Deferral
from routesel.replan.person_lists import BY_TIME, with_lots
from routesel.text import did_you_mean

_o, _s, _t = schema.orders.c, schema.steps.c, schema.timetable.c
_f, _c = schema.fallbacks.c, schema.fallback_steps.c

_ORDER_COLUMNS = [column for column in _o if not column.primary_key]
_STEP_COLUMNS = [_s[name] if name in _s else _t[name] for name in Step.model_fields]
_ORDER_FIELDS, _STEP_FIELDS = [column.name for column in _ORDER_COLUMNS], list(Step.model_fields)
_FALLBACK_FIELDS = tuple(name for name in Fallback.model_fields if name != "route")
_TIMED_STEPS = schema.orders.join(
    schema.steps, and_(_s.version_id == _o.version_id, _s.order_no == _o.order_no)
).outerjoin(
    schema.timetable, and_(_t.version_id == _s.version_id, _t.order_no == _s.order_no, _t.step == _s.step)
)

# Built once: building a statement takes longer than running it.
_STEPS = (
    select(_o.order_no, *_ORDER_COLUMNS, *_STEP_COLUMNS)
    .select_from(_TIMED_STEPS)
    .where(_o.version_id == bindparam("id"))
    .order_by(_o.order_no, _s.step)
)
_ONE_ORDER = _STEPS.where(_o.order_id == bindparam("order_id"))
_WORK = select(
    *_STEP_COLUMNS, _o.order_id, _o.part, _o.quantity, _o.due_minutes, _o.due_at, _o.priority
).select_from(_TIMED_STEPS)
_FALLBACKS = (
    select(_c.step, _c.machine, _f.other_routing, *_f[_FALLBACK_FIELDS])
    .outerjoin(
        schema.fallback_steps,
        and_(_c.version_id == _f.version_id, _c.order_no == _f.order_no, _c.rank == _f.rank),
    )
    .where(_f.version_id == bindparam("id"), _f.order_no == bindparam("order_no"))
    .order_by(_f.rank, _c.step)
)


def order(connection: Connection, ref: VersionRef, order_id: str) -> OrderRoute:
    rows = connection.execute(_ONE_ORDER, {"id": ref.id, "order_id": order_id}).all()
    if not rows:
        query = select(schema.deferrals).filter_by(version_id=ref.id, order_id=order_id)
        for row in connection.execute(query).mappings():
            return OrderRoute(**ref.names, **row, deferral=Deferral(**row))
        raise NotFoundError(f"Order {order_id!r} is not in {ref}.")
    fields = _route_fields(rows)
    chosen = {step["step"]: step["machine"] for step in fields["steps"]}
    fallbacks = []
    stored = connection.execute(_FALLBACKS, {"id": ref.id, "order_no": rows[0][0]}).all()
    for (other_routing, *figures), changes in groupby(stored, key=lambda row: row[2:]):
        route = {} if other_routing else dict(chosen)
        route |= {step: machine for step, machine, *_ in changes if machine is not None}
        fallbacks.append(dict(zip(_FALLBACK_FIELDS, figures, strict=True), route=list(route.values())))
    return OrderRoute.model_validate({**ref.names, **fields, "fallbacks": fallbacks})


def route_without(connection: Connection, ref: VersionRef, order_id: str, machines: Sequence[str]) -> Detour:
    found = order(connection, ref, order_id)
    for machine in machines:
        if machine not in found.route:
            load(connection, ref, machine)  # A misspelt name would be "avoided" by every route.
    asked = {**ref.names, "order_id": order_id, "without": list(machines)}
    if not found.route:
        return Detour(**asked)
    # An order with a done step keeps its routing, so these are the same steps in every fallback.
    done = {place for place, step in enumerate(found.steps) if step.state == "done"}
    chosen = dict(found) | {"rank": 0, "extra_minutes": 0.0}
    if found.end_minutes is None:
        chosen["late_minutes"] = None  # As in its fallbacks, which have that only with a timetable.
    for option in (chosen, *map(dict, found.fallbacks)):
        to_do = (machine for place, machine in enumerate(option["route"]) if place not in done)
        if set(machines).isdisjoint(to_do):
            return Detour(**option | asked)
    return Detour(**asked)


def routes(connection: Connection, ref: VersionRef, after: int, limit: int) -> Page[Route]:
    # The range stands on both tables, since PostgreSQL does not carry it across a join.
    wanted = [number.between(after + 1, after + limit) for number in (_o.order_no, _s.order_no)]
    rows = connection.execute(_STEPS.where(*wanted), {"id": ref.id})
    items = [_route_fields(list(group)) for _, group in groupby(rows, key=lambda row: row[0])]
    return Page[Route](**_page(ref, after, items, versions.column(connection, ref, "routed_orders")))


def work_list(connection: Connection, ref: VersionRef, machine: str, after: int, limit: int) -> Page[Work]:
    load(connection, ref, machine)
    on_machine = (_s.version_id == ref.id, _s.machine == machine)
    # Done steps have no position, and neither has any step without a timetable.
    in_order_of_work = (_t.position.nulls_first(), _t.start_minutes, _s.order_no, _s.step)
    query = _WORK.where(*on_machine).order_by(*in_order_of_work)
    items = [row._asdict() for row in connection.execute(query.offset(after).limit(limit))]
    total = connection.execute(select(func.count()).where(*on_machine)).scalar_one()
    return Page[Work](**_page(ref, after, items, total))


def stints(connection: Connection, ref: VersionRef, person: str, after: int, limit: int) -> Page[Stint]:
    """From the archive, whose instants sort where the clocks go back and between the plant's shifts."""
    known = parquet_archive.load(connection, ref.id, "problem/people")["person"].to_pylist()
    if person not in known:
        hint = did_you_mean(person, known) if known else " It plans no people."
        raise NotFoundError(f"Person {person!r} is not in {ref}.{hint}")
    stored = parquet_archive.load_folder(connection, ref.id, "plan", ("people", "steps"))
    own = stored["people"].filter(pc.equal(stored["people"]["person"], person))
    shown = with_lots(own.sort_by(BY_TIME)[after : after + limit], stored["steps"])
    items = plan_rows.instants_as_text(shown, versions.column(connection, ref, "zone")).to_pylist()
    return Page[Stint](**_page(ref, after, items, len(own)))


def timetable(connection: Connection, ref: VersionRef, after: int, limit: int) -> Page[Work]:
    total = connection.execute(select(func.count()).where(_t.version_id == ref.id)).scalar_one()
    query = _WORK.where(_t.version_id == ref.id).order_by(_t.order_no, _t.step)
    items = [row._asdict() for row in connection.execute(query.offset(after).limit(limit))]
    return Page[Work](**_page(ref, after, items, total))


def loads(connection: Connection, ref: VersionRef) -> Page[Load]:
    items = _loads(connection, ref)
    return Page[Load](**_page(ref, 0, items, len(items)))


def load(connection: Connection, ref: VersionRef, machine: str) -> Load:
    for found in _loads(connection, ref, schema.loads.c.machine == machine):
        return found
    raise NotFoundError(f"Machine {machine!r} is not in {ref}.")


def deferred(connection: Connection, ref: VersionRef, after: int, limit: int) -> Page[Deferral]:
    items = versions.deferrals(connection, ref, schema.deferrals.c.line.between(after + 1, after + limit))
    return Page[Deferral](**_page(ref, after, items, versions.column(connection, ref, "deferred_orders")))


def alternatives(connection: Connection, ref: VersionRef, after: int, limit: int) -> Page[Alternative]:
    table = parquet_archive.load(connection, ref.id, "plan/alternatives")
    return Page[Alternative](
        **_page(ref, after, parquet_archive.alternatives(table[after : after + limit]), len(table))
    )


def _route_fields(rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    split = 1 + len(_ORDER_FIELDS)
    steps = [dict(zip(_STEP_FIELDS, row[split:], strict=True)) for row in rows]
    fields = dict(zip(_ORDER_FIELDS, rows[0][1:split], strict=True))
    return fields | {"steps": steps, "route": [step["machine"] for step in steps]}


def _loads(connection: Connection, ref: VersionRef, *conditions: Any) -> list[Load]:
    table = schema.loads
    query = select(table).where(table.c.version_id == ref.id, *conditions).order_by(table.c.line)
    return [Load(**ref.names, **row._asdict()) for row in connection.execute(query)]


def _page(ref: VersionRef, after: int, items: Sequence[object], total: int) -> dict[str, Any]:
    return {**ref.names, "items": items, "total": total, "next": versions.next_after(after, items, total)}
