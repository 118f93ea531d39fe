"""Every decision, outage and absence that is in force."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import BaseModel, ConfigDict

from routesel.calendar import Calendar
from routesel.problem import Problem
from routesel.replan.accepted.shop import changed_shop, is_over, time_in
from routesel.replan.decisions import is_past_moving, of_orders, pin_note, standing
from routesel.replan.event_types import Hold, Pin
from routesel.replan.events import Event, not_withdrawn
from routesel.replan.outages import not_over


class Decision(BaseModel):
    """A planner's decision, an outage or an absence, with the event that made it."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    id: str
    type: str
    text: str
    made_at: datetime
    note: str | None
    gave_way: str | None
    """What the current version says of a pin that it cannot keep."""
    event: Event


class Decisions(BaseModel):
    """Oldest first. Those that the version has yet to apply are included."""

    model_config = ConfigDict(frozen=True)

    period: str
    version: int
    items: list[Decision]


def decisions_in_force(
    log: Sequence[Event],
    source: Problem,
    calendar: Calendar,
    planned: Problem,
    notes: Sequence[str],
    now: datetime,
) -> list[Decision]:
    """`planned` is the whole problem of the current version, and `notes` are that version's."""
    events = not_withdrawn(log)
    shop = changed_shop(source, calendar, events, now)
    now = time_in(calendar.periods.get(source.period), events, now)
    ids = not_over(events, shop.calendar, planned.period, now)
    ids |= {
        x.id for x in shop.applied if not is_over(x, now) and (not x.minutes or x.period == planned.period)
    }
    gave_way = {}
    for event in standing(of_orders(planned, events, calendar)):
        if not (isinstance(pin := event.content, Pin) and is_past_moving(planned, pin)):
            ids.add(event.id)
            gave_way[event.id] = pin_note(notes, event.order_id, event.step)
    return [
        Decision(
            id=event.id,
            type=event.type,
            text=_text(event),
            made_at=event.reported_at.astimezone(calendar.zone),
            note=event.note,
            gave_way=gave_way.get(event.id),
            event=event,
        )
        for event in events
        if event.id in ids and event.reported_at
    ]


def _text(event: Event) -> str:
    if isinstance(hold := event.content, Hold):
        return f"{hold}, held until {hold.until:%Y-%m-%d %H:%M}"
    if event.goes_out and not (event.until or event.minutes):
        return f"{event.describe()} until {'reported back' if event.person else 'repaired'}"
    return event.describe()
