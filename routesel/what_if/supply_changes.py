"""A situation with one more of a tool, or with another delivery."""

from dataclasses import replace
from datetime import date, datetime

import pyarrow as pa
import pyarrow.compute as pc

from routesel.columns import with_column
from routesel.errors import InputError
from routesel.problem import SCHEMAS, Problem
from routesel.replan.progress import Row
from routesel.text import comma_list, did_you_mean
from routesel.what_if.asked_times import NO_DATES, earliest_extra_time, instant_of
from routesel.what_if.questions import Delivery
from routesel.what_if.situation import Situation


def with_tool(situation: Situation, name: str) -> tuple[Situation, str]:
    source, tools = situation.source, situation.source.tools
    _check_needed("tool", name, tools)
    counts = pc.add(tools["count"], pc.equal(tools["tool"], name).cast(pa.int64()))
    return situation.changed(replace(source, tools=with_column(tools, "count", counts))), f"one more {name}"


def with_delivery(situation: Situation, delivery: Delivery) -> tuple[Situation, str]:
    source, zone, name = situation.source, situation.calendar.zone, delivery.material
    _check_needed("material", name, source.materials)
    if not source.zone and (delivery.at or not delivery.amount):
        raise InputError(NO_DATES.format(period=situation.period, instead="only a delivery's amount"))
    at = None
    if source.zone:
        earliest = earliest_extra_time(situation)
        at = max(instant_of(delivery.at, zone) if delivery.at else earliest, earliest).astimezone(zone)
    comes = f" on {at:%a %Y-%m-%d %H:%M}" if at else ""
    if delivery.amount or not at:
        row = {"material": name, "quantity": delivery.amount, "arrives_at": at}
        added = pa.Table.from_pylist([row], SCHEMAS["supplies"])

        def supplied(problem: Problem) -> Problem:
            return replace(problem, supplies=pa.concat_tables([problem.supplies, added]))

        # With the same row in the version's input, the stock does not look as though it was counted anew.
        in_force = situation.in_force._replace(problem=supplied(situation.in_force.problem))
        words = f"{delivery.amount:,.10g} more of {name}{comes}"
        return replace(situation, source=supplied(source), in_force=in_force), words

    rows = source.supplies.to_pylist()
    moved = _expected(situation, [x for x in rows if x["material"] == name], name, delivery.expected, at)
    amount, was = sum(x["quantity"] for x in moved), moved[0]["arrives_at"].astimezone(zone)
    for each in moved:
        each["arrives_at"] = at
    changed = situation.changed(replace(source, supplies=pa.Table.from_pylist(rows, SCHEMAS["supplies"])))
    return changed, f"{amount:,.10g} of {name} comes{comes}, not on {was:%a %Y-%m-%d %H:%M}"


def _expected(
    situation: Situation, rows: list[Row], name: str, expected: date | None, at: datetime
) -> list[Row]:
    """The rows of the delivery that is meant."""
    zone, now = situation.calendar.zone, earliest_extra_time(situation)
    dates = sorted(
        {x["arrives_at"].astimezone(zone) for x in rows if x["arrives_at"] and x["arrives_at"] > now}
    )
    if isinstance(expected, datetime):
        meant = [x for x in dates if abs(x.timestamp() - instant_of(expected, zone).timestamp()) < 60]
    else:
        meant = [x for x in dates if x.date() == expected] if expected else [x for x in dates if x > at][:1]
    if not meant:
        listed = comma_list([f"{x:%Y-%m-%d %H:%M}" for x in dates], 5)
        others = f" Its deliveries are on {listed}." if dates else ""
        when = f"on {expected}" if expected else f"after {at:%Y-%m-%d %H:%M}"
        raise InputError(f"No delivery of {name} is expected {when}.{others} To add one, give its amount.")
    return [x for x in rows if x["arrives_at"] in meant]


def _check_needed(kind: str, name: str, rows: pa.Table) -> None:
    if name not in (known := rows[kind].unique().to_pylist()):
        raise InputError(f"No open order needs the {kind} {name!r}.{did_you_mean(name, known)}")
