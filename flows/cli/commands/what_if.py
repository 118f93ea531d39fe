"""routesel what-if"""

from typing import Annotated

from connectors.display.times import Times
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.cli.questions import Seconds, advising, asked, print_notes, typed_date, typed_moment
from flows.config.settings import load_settings
from routesel import InputError
from routesel.text import count, minutes, signed
from routesel.what_if.questions import Changes, Figures, NewOrder, RushOrder, Stretch, WhatIf, WhatWouldHelp

ROWS = 10


def what_if(
    *,
    extra_shift: list[str] | None = None,
    outage: list[str] | None = None,
    at: str | None = None,
    until: str | None = None,
    minutes: float | None = None,
    extra_machine: list[str] | None = None,
    rush_order: str | None = None,
    quantity: Annotated[int | None, flags.WHOLE] = None,
    release: str | None = None,
    due: str | None = None,
    source: flags.Source = None,
    store: flags.Store = None,
    period: flags.Period = None,
    time_limit: Seconds = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Try a change against the current plan, and print both side by side. Nothing is stored.

    With no change named, it lists the extra shifts that would help most.

    Parameters
    ----------
    extra_shift
        A machine or group that also works from --at until --until.
    outage
        A machine or group that is down from --at until --until, or for good.
    at
        When the shift or the outage starts, as "2026-03-07 06:00". Default: now.
    until
        When it ends.
    minutes
        In place of --until: how long it lasts.
    extra_machine
        Add one more machine like this one.
    rush_order
        Add an order for this part, ahead of all others. It needs --quantity.
    quantity
        The pieces of the rush order.
    release
        The earliest start of the rush order. Default: now.
    due
        When the rush order is due. Default: as soon as can be.
    """
    settings = load_settings(config, source=source, store=store, period=period)
    if (at or until or minutes is not None) and bool(extra_shift) == bool(outage):
        raise InputError("--at, --until and --minutes go with one of --extra-shift and --outage.")
    if (quantity is not None or release or due) and not rush_order:
        raise InputError("--quantity, --release and --due go with --rush-order.")
    when = {"at": typed_date(at, settings), "until": typed_date(until, settings), "minutes": minutes}
    order: dict[str, object] = {"part": rush_order, "quantity": quantity}
    order |= typed_moment("release", release, settings) | typed_moment("due", due, settings)
    changes = {
        "extra_shifts": [asked(Stretch, {"machine": name, **when}) for name in extra_shift or ()],
        "outages": [asked(Stretch, {"machine": name, **when}) for name in outage or ()],
        "extra_machines": extra_machine or [],
        "rush_orders": [asked(NewOrder, order)] if rush_order else [],
    }
    with advising(settings, time_limit) as (advisor, name, times):
        answer = (
            advisor.what_if(name, asked(Changes, changes))
            if any(changes.values())
            else advisor.what_would_help(name)
        )
    if json:
        print_json(answer.model_dump(mode="json"))
    elif isinstance(answer, WhatIf):
        _print_trial(answer, times, None if everything else ROWS)
    else:
        _print_help(answer, times)
    print_notes(answer.notes)


def _print_trial(answer: WhatIf, times: Times, limit: int | None) -> None:
    say(
        printable(f"Period {answer.period}, version {answer.version}. What if: {'; '.join(answer.changes)}"),
        "bold",
    )
    titles = {
        "late_orders": "Late orders",
        "late_minutes": f"{times.unit} late",
        "weighted_late_minutes": "Weighted by priority",
        "deferred_orders": "Deferred orders",
        "total_minutes": "Work left" if times.has_dates else "Minutes of work left",
    }
    rows = []
    for name, title in titles.items():
        old, new = round(getattr(answer.before, name)), round(getattr(answer.after, name))
        if name.endswith("_minutes"):
            rows.append((title, times.amount(old), times.amount(new), times.amount(new - old, sign=True)))
        else:
            rows.append((title, f"{old:,}", f"{new:,}", signed(new - old)))
    table("", ["", ">Current plan", ">What if", ">Change"], rows)
    for order in answer.rush_orders:
        say(f"\n{printable(_describe_rush(order, times))}")
    if answer.orders:
        late = (
            (x.order_id, _lateness(x.late_minutes_before, times), _lateness(x.late_minutes_after, times))
            for x in answer.orders
        )
        table(f"{times.unit} late", ["Order", ">Current plan", ">What if"], late, limit)
    say(f"\n{count(answer.moved_steps, 'step')} would change machine. Nothing was stored.")


def _lateness(late_minutes: float | None, times: Times) -> str:
    if late_minutes is None:
        return "deferred"
    return times.amount(max(round(late_minutes), 1)) if late_minutes else "on time"


def _describe_rush(order: RushOrder, times: Times) -> str:
    if order.deferral:
        return f"The rush order would be deferred. {order.deferral.detail}"
    words = f"The rush order would take {' > '.join(order.route)}"
    if order.end_minutes is not None:
        words += f", and end {times.words(dict(order), 'end')}"
    if order.late_minutes is not None:
        unit = " of working time late" if times.has_dates else " minutes late"
        words += f", {_lateness(order.late_minutes, times)}{unit if order.late_minutes else ''}"
    return f"{words}."


def _print_help(answer: WhatWouldHelp, times: Times) -> None:
    def cells(figures: Figures) -> list[str]:
        return [
            f"{figures.late_orders:,}",
            times.amount(round(figures.late_minutes)),
            f"{figures.deferred_orders:,}",
        ]

    say(printable(f"Period {answer.period}, version {answer.version}: what would help"), "bold")
    rows = [("None: the current plan", *cells(answer.before))]
    if cells(answer.replanned) != cells(answer.before):
        rows.append(("None, but replanned", *cells(answer.replanned)))
    for shift in answer.shifts:
        when = (
            times.stretch(shift.at, shift.until).removeprefix("from ")
            if shift.at
            else f"{minutes(shift.minutes)} more minutes"
        )
        rows.append((f"{shift.machine}, {when}", *cells(shift.after)))
    table("", ["Extra shift", ">Late orders", f">{times.unit} late", ">Deferred"], rows)
    if answer.shifts:
        say("\nEach shift was tried alone, in a replan. Nothing was stored.")
