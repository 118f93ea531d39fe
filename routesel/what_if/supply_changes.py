"""A situation with one more of a tool, or with another delivery."""

from collections import defaultdict
from datetime import date, datetime

import pyarrow as pa

from routesel.errors import InputError
from routesel.replan.accepted.supplies import total_supply
from routesel.replan.progress import Row, where
from routesel.text import comma_list, did_you_mean
from routesel.what_if.asked_times import NO_DATES, earliest_extra_time, instant_of
from routesel.what_if.questions import Delivery
from routesel.what_if.situation import Situation


def with_tool(situation: Situation, name: str) -> tuple[Situation, str]:
    _check_needed("tool", name, situation.source.tools)
    (count,) = where(situation.source.tools, tool=name)["count"].to_pylist()
    return situation.with_events([{"type": "tool.added", "tool": name, "quantity": count + 1}])


def with_delivery(situation: Situation, delivery: Delivery) -> tuple[Situation, str]:
    source, zone, name = situation.source, situation.calendar.zone, delivery.material
    _check_needed("material", name, source.materials)
    if not source.zone and (delivery.at or not delivery.amount):
        raise InputError(NO_DATES.format(period=situation.period, instead="only a delivery's amount"))
    at = None
    if source.zone:
        earliest = earliest_extra_time(situation)
        at = max(instant_of(delivery.at, zone) if delivery.at else earliest, earliest).astimezone(zone)
    if delivery.amount or not at:
        earlier = (x for x in situation.changes if x.type == "delivery.added" and x.material == name)
        in_source = total_supply(source, name) - sum(x.amount or 0 for x in earlier)
        added = {"material": name, "amount": delivery.amount, "supplied": in_source, "at": at}
        return situation.with_events([{"type": "delivery.added", **added}])

    amounts: dict[datetime, float] = defaultdict(float)
    for row in _expected(
        situation, where(source.supplies, material=name).to_pylist(), name, delivery.expected, at
    ):
        amounts[row["arrives_at"].astimezone(zone)] += row["quantity"]
    moved = {"type": "delivery.moved", "material": name, "at": at}
    return situation.with_events([moved | {"amount": x, "expected": was} for was, x in amounts.items()])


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
