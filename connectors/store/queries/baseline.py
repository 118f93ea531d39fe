"""The earlier plan that a version is compared with.

A view of a running plan may lack some orders, or give them other names. So the earlier plan is taken whole,
and its orders are matched by their period and name in the source.
"""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection

from connectors.store.queries import parquet_archive, past, versions, whole
from connectors.store.queries.versions import VersionRef
from routesel.columns import with_column
from routesel.plant_time import minutes_at

Listing = tuple[str | None, str]
"""An order's period and name in the source."""

TABLES = ("steps", "orders", "timetable", "people")


def steps(connection: Connection, before: VersionRef, after: VersionRef) -> pa.Table:
    return _renamed(connection, before, after, ["steps"])["steps"]


def load(connection: Connection, before: VersionRef, after: VersionRef) -> dict[str, pa.Table]:
    """The `TABLES` of one version, in the names of a later one. The timetable is in its minutes too."""
    tables = _renamed(connection, before, after, TABLES)
    if versions.column(connection, before, "zone") and versions.column(connection, after, "zone"):
        plant_time = parquet_archive.load(connection, after.id, "problem/plant_time")
        tables["timetable"] = in_minutes_of(plant_time, tables["timetable"])
    return tables


def in_minutes_of(plant_time: pa.Table, timetable: pa.Table) -> pa.Table:
    for edge in ("start", "end"):
        minutes = minutes_at(plant_time, timetable[f"{edge}_at"]).round(6)
        timetable = with_column(timetable, f"{edge}_minutes", minutes)
    return timetable


def _renamed(
    connection: Connection, before: VersionRef, after: VersionRef, wanted: Sequence[str]
) -> dict[str, pa.Table]:
    if not versions.column(connection, after, "is_running_plan"):
        return parquet_archive.load_folder(connection, before.id, "plan", wanted)
    folder = whole.folder(parquet_archive.names(connection, before.id), "plan")
    tables = parquet_archive.load_folder(connection, before.id, folder, wanted)
    names = _later_names(connection, before, after, tables["steps"])
    old, new = pa.array(names, pa.string()), pa.array(names.values(), pa.string())
    renamed = (
        with_column(table, "order_id", new.take(pc.index_in(table["order_id"], value_set=old)))
        for table in tables.values()
    )
    return {
        name: rows.filter(rows["order_id"].is_valid()) for name, rows in zip(tables, renamed, strict=True)
    }


def _later_names(
    connection: Connection, before: VersionRef, after: VersionRef, steps: pa.Table
) -> dict[str, str]:
    """The later name of each order to compare. One that is finished, or that other periods show, has none."""
    was_shown, was_planned = _listings(connection, before)
    is_shown, is_planned = _listings(connection, after)
    if not versions.column(connection, before, "is_running_plan"):  # It does not know its orders' periods.
        by_name = {name: listing for listing, name in is_shown.items()}
        was_shown = was_planned = {by_name.get(name, (None, name)): name for name in was_shown.values()}
        periods: tuple[str, ...] = (before.period,)
    else:
        periods = ()

    taken = set(is_shown.values())
    names = {}
    for listing, name in was_planned.items():
        if listing in is_shown:
            names[name] = is_shown[listing]
        elif listing in was_shown and listing not in is_planned and was_shown[listing] not in taken:
            names[name] = was_shown[listing]

    routed = set(parquet_archive.load(connection, after.id, "plan/orders")["order_id"].to_pylist())
    left = {
        listing: name for listing, name in was_planned.items() if name in names and names[name] not in routed
    }
    finished = past.finished(connection, [order for _, order in left])
    had_work = set(steps.filter(pc.not_equal(steps["state"], "done").fill_null(True))["order_id"].to_pylist())
    for (period, order), name in left.items():
        if name not in had_work or any((each, order) in finished for each in (period, *periods)):
            del names[name]
    return names


def _listings(connection: Connection, ref: VersionRef) -> tuple[dict[Listing, str], dict[Listing, str]]:
    """The names that a version gives the source's orders: in its view, and in the whole."""

    def names_in(folder: str) -> dict[Listing, str]:
        orders = parquet_archive.load(connection, ref.id, f"{folder}/orders")
        listed_as = pc.coalesce(orders["listed_as"], orders["order_id"])
        listings = zip(orders["listed_period"].to_pylist(), listed_as.to_pylist(), strict=True)
        return dict(zip(listings, orders["order_id"].to_pylist(), strict=True))

    shown, folder = names_in("problem"), whole.folder(parquet_archive.names(connection, ref.id), "problem")
    return shown, shown if folder == "problem" else names_in(folder)
