"""Orders of one part that take different routings: their own, or those of different dates.

Each such revision becomes a part of its own.
"""

from dataclasses import fields, replace
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.tables.arrays import concatenated_ranges
from routesel.tables.parse.identifiers import Names, names_of
from routesel.tables.parse.raw import Floats, Ints
from routesel.tables.read.orders import Orders
from routesel.tables.read.parts import Parts
from routesel.tables.read.routings import RoutingRows, Routings
from routesel.tables.read.transport import Trips
from routesel.tables.read.whole_routings import validity


class Revised(NamedTuple):
    """`dates` has the last change of any routing by each order's date, or NaN where no routing has dates."""

    routings: Routings
    orders: Orders
    parts: Parts
    trips: Trips | None
    dates: Floats | None


def with_routings(
    rows: RoutingRows,
    orders: Orders,
    order_ids: Names,
    parts: Parts,
    trips: Trips | None,
    valid_at: Floats | datetime | None,
    zone: ZoneInfo,
) -> Revised | None:
    """Give each order its routing, at one date for all or at a date for each. None if past the limit.

    `order_ids` are the orders' names in the source.
    """
    if len(rows.owners):
        orders = replace(orders, part=rows.part_of(order_ids, orders.table, orders.part))
        named = rows.table.names["order_id"].take(rows.owners)
        # As orders spells them, since a spreadsheet may have made 1002.0 of 1002.
        order = named.rows_in(order_ids)
        spelled = pa.array(order, mask=order < 0)
        owners = pc.coalesce(order_ids.to_arrow().take(spelled), named.to_arrow()).to_pylist()
        copied = parts.names.take(rows.origin[len(parts) :]).to_arrow().to_pylist()
        names = [f"{part} (order {owner})" for part, owner in zip(copied, owners, strict=True)]
        only_for = names_of([]).with_texts([None] * len(parts) + owners)
        parts, trips = _with_copies(parts, rows.origin, names), trips and _trips_of_copies(trips, rows.origin)
        parts.table.names["order_id"] = only_for
    if isinstance(valid_at, np.ndarray):
        return _by_revision(rows, orders, parts, trips, valid_at, zone)
    found = rows.of_orders(orders.table, orders.part, valid_at)
    return found and Revised(found[0], replace(orders, routing=found[1]), parts, trips, None)


def _by_revision(
    rows: RoutingRows, orders: Orders, parts: Parts, trips: Trips | None, valid_at: Floats, zone: ZoneInfo
) -> Revised | None:
    """Give each order the routing that is valid at its date. None if the rows are past the limit."""
    first, end = validity(rows.table, zone)
    changes = np.unique(np.append(first, end))
    changes = np.append(0, changes[np.isfinite(changes) & (changes > 0)])
    revision = np.maximum(np.searchsorted(changes, valid_at, "right") - 1, 0)
    fingerprint = np.random.default_rng(0).integers(2**30, size=len(first))
    part, routing = orders.part.copy(), orders.routing.copy()
    number: dict[tuple[int, float], int] = {}  # By the source's part and its valid rows.
    origins, names, found = list(range(len(parts))), [], []
    for each in np.unique(revision).tolist() or [0]:
        own = np.flatnonzero(revision == each)
        at = datetime.fromtimestamp(valid_at[own].min() if len(own) else 0, zone)
        if not (of_orders := rows.of_orders(orders.table.take(own), part[own], at)):
            return None
        candidates, routing[own] = of_orders
        is_valid = ~(first > at.timestamp()) & ~(end <= at.timestamp()) & (rows.part >= 0)
        marks = np.bincount(rows.part[is_valid], fingerprint[is_valid], len(parts))
        seen, renumbered, is_new = (
            {old for old, _ in number},
            np.full(len(parts) + 1, -1),
            np.zeros(len(parts), bool),
        )
        for old in np.unique(part[own][part[own] >= 0]).tolist():
            is_new[old] = (old, marks[old]) not in number
            if is_new[old] and old in seen:
                origins.append(old)
                names.append(
                    f"{parts.names[old]} (from {datetime.fromtimestamp(changes[each], zone):%Y-%m-%d %H:%M})"
                )
            renumbered[old] = number.setdefault((old, marks[old]), len(origins) - 1 if old in seen else old)
        candidates = candidates.take(is_new[candidates.part])
        found.append(replace(candidates, part=renumbered[candidates.part]))
        part[own] = renumbered[part[own]]

    by = np.argsort(np.concatenate([each.part for each in found]), kind="stable")
    routings = Routings(
        *(np.concatenate([getattr(x, column.name) for x in found])[by] for column in fields(Routings))
    )
    dates = changes[revision] if len(changes) > 1 else np.full(len(revision), np.nan)
    if names:
        origin = np.array(origins)
        parts, trips = _with_copies(parts, origin, names), trips and _trips_of_copies(trips, origin)
    return Revised(routings, replace(orders, part=part, routing=routing), parts, trips, dates)


def _with_copies(parts: Parts, origin: Ints, names: list[str]) -> Parts:
    table = parts.table.take(origin)
    table.names["family"] = parts.families.take(origin)
    return Parts(table, parts.names.with_texts(list(names)), parts.length[origin], parts.width[origin])


def _trips_of_copies(trips: Trips, origin: Ints) -> Trips:
    pairs = trips.general.size
    first, end = (np.searchsorted(trips.keys, (origin + more) * pairs) for more in (0, 1))
    part, row = concatenated_ranges(first, end - first)
    return replace(trips, keys=part * pairs + trips.keys[row] % pairs, minutes=trips.minutes[row])
