"""routesel what-if"""

import shlex
from collections.abc import Mapping
from datetime import date
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from connectors.display.times import Times
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.cli.questions import Seconds, advising, asked, lateness_text, print_notes, typed_date, typed_moment
from flows.cli.short_ids import short_id
from flows.config.settings import load_settings
from routesel import InputError
from routesel.text import count, signed
from routesel.what_if.questions import (
    Acceptance,
    Changes,
    Delivery,
    Figures,
    NewOrder,
    PersonStretch,
    RushOrder,
    Stretch,
    Training,
    WhatIf,
    WhatWouldHelp,
)

if TYPE_CHECKING:
    from flows.cli.shown_what_ifs import ShownWhatIf
    from flows.deciding import Decider

NOT_ACCEPTED = 1
ROWS = 10


def what_if(
    *,
    extra_shift: list[str] | None = None,
    outage: list[str] | None = None,
    absent: list[str] | None = None,
    overtime: list[str] | None = None,
    at: str | None = None,
    until: str | None = None,
    minutes: float | None = None,
    extra_machine: list[str] | None = None,
    extra_tool: list[str] | None = None,
    teach: list[str] | None = None,
    skill: str | None = None,
    delivery: list[str] | None = None,
    expected: list[str] | None = None,
    amount: list[float] | None = None,
    rush_order: str | None = None,
    quantity: Annotated[int | None, flags.WHOLE] = None,
    release: str | None = None,
    due: str | None = None,
    accept: Annotated[bool, Parameter(negative=(), show_default=False)] = False,
    order_id: str | None = None,
    note: flags.Note = None,
    source: flags.Source = None,
    store: flags.Store = None,
    period: flags.Period = None,
    time_limit: Seconds = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> int:
    """Try a change against the current plan, and print both side by side.

    With no change named, it lists the changes that would help most. Without --accept, nothing is stored.

    Parameters
    ----------
    extra_shift
        A machine or group that also works from --at until --until.
    outage
        A machine or group that is down from --at until --until, or for good.
    absent
        A person or team who is away from --at until --until, or for good.
    overtime
        A person or team who also works from --at until --until. It may go with --extra-shift.
    at
        When it starts, or when the delivery comes, as "2026-03-07 06:00". Default: now.
    until
        When it ends.
    minutes
        In place of --until: how long it lasts.
    extra_machine
        Add one more machine like this one.
    extra_tool
        Add one more of this tool.
    teach
        A person or team who also has --skill from now on.
    skill
        The skill to teach.
    delivery
        A material whose next delivery after --at comes at --at.
    expected
        The date in supplies of the delivery to move, once for each --delivery.
    amount
        In place of --expected: so much more of the material comes at --at.
    rush_order
        Add an order for this part, ahead of all others. It needs --quantity.
    quantity
        The pieces of the rush order.
    release
        The earliest start of the rush order. Default: now.
    due
        When the rush order is due. Default: as soon as can be.
    accept
        Make the changes real, and publish the plan that this what-if last showed you. If the plan has moved
        on and the figures differ, it prints the new ones, accepts nothing and exits 1.
    order_id
        With --accept: the id under which the rush order will reach the source.
    """
    settings = load_settings(config, source=source, store=store, period=period)
    timed = [bool(extra_shift or overtime), bool(outage or absent), bool(delivery)]
    has_end = until or minutes is not None
    if (at or has_end) and (sum(timed) != 1 or (has_end and delivery)):
        raise InputError(
            "--at, --until and --minutes go with one of these: --extra-shift and --overtime, or --outage and "
            "--absent. --at alone also goes with --delivery."
        )
    if bool(teach) != bool(skill):
        raise InputError("--teach and --skill go together.")
    if any(each and len(each) != len(delivery or ()) for each in (expected, amount)):
        raise InputError("Give --expected or --amount once for each --delivery.")
    if (quantity is not None or release or due) and not rush_order:
        raise InputError("--quantity, --release and --due go with --rush-order.")
    if (order_id or note) and not accept:
        raise InputError("--order-id and --note go with --accept.")
    when = {"at": typed_date(at, settings), "until": typed_date(until, settings), "minutes": minutes}
    order: dict[str, object] = {"part": rush_order, "quantity": quantity}
    order |= typed_moment("release", release, settings) | typed_moment("due", due, settings)
    changes = {
        "extra_shifts": [asked(Stretch, {"machine": name, **when}) for name in extra_shift or ()],
        "outages": [asked(Stretch, {"machine": name, **when}) for name in outage or ()],
        "extra_machines": extra_machine or [],
        "rush_orders": [asked(NewOrder, order)] if rush_order else [],
        "absences": [asked(PersonStretch, {"person": name, **when}) for name in absent or ()],
        "overtime": [asked(PersonStretch, {"person": name, **when}) for name in overtime or ()],
        "training": [asked(Training, {"person": name, "skill": skill}) for name in teach or ()],
        "extra_tools": extra_tool or [],
        "deliveries": [
            asked(
                Delivery,
                {"material": name, "at": when["at"], "expected": typed_date(day, settings), "amount": more},
            )
            for name, day, more in zip_longest(delivery or (), expected or (), amount or ())
        ],
    }
    answer: WhatIf | WhatWouldHelp
    with advising(settings, time_limit, to_decide=accept) as (advisor, name, times):
        if accept or any(changes.values()):
            from flows.cli.shown_what_ifs import ShownWhatIf

            question = asked(Changes, changes)
            shown = ShownWhatIf(settings.need_store(), name, question.model_dump_json(), time_limit)
            acceptance = {"note": note, "order_id": order_id} if accept else None
            answer = _try(advisor, name, question, shown, acceptance)
        else:
            answer = advisor.what_would_help(name)
    if json:
        print_json(answer.model_dump(mode="json", exclude={"trial"}))
    elif isinstance(answer, WhatIf):
        _print_trial(answer, times, None if everything else ROWS)
    else:
        _print_help(answer, times)
    print_notes(answer.notes)
    return NOT_ACCEPTED if accept and isinstance(answer, WhatIf) and not answer.accepted else 0


def _try(
    decider: "Decider",
    period: str,
    changes: Changes,
    shown: "ShownWhatIf",
    acceptance: Mapping[str, object] | None,
) -> WhatIf:
    """With the fields of an `acceptance`, accept the plan that was shown, or else the one found now."""
    if acceptance and (trial := shown.recall()):
        answer = trial.answer
        decider.trials[answer.trial or ""] = trial
    else:
        answer = decider.what_if(period, changes)
    if acceptance:
        seen, answer = (
            answer,
            decider.accept(period, asked(Acceptance, {"trial": answer.trial, **acceptance})),
        )
        if not answer.accepted and answer.has_outcome_of(seen):
            answer = decider.accept(period, asked(Acceptance, {"trial": answer.trial, **acceptance}))
    if answer.accepted:
        shown.forget()
    else:
        shown.remember(decider.trials[answer.trial or ""])
    return answer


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
    was, then = answer.before.expected_late_orders, answer.after.expected_late_orders
    if was is not None and then is not None:
        rows.insert(1, ("Expected, as times vary", f"{was:,.1f}", f"{then:,.1f}", f"{then - was:+,.1f}"))
    table("", ["", ">Current plan", ">What if", ">Change"], rows)
    for order in answer.rush_orders:
        say(f"\n{printable(_describe_rush(order, times))}")
    if answer.orders:
        late = (
            (
                x.order_id,
                lateness_text(x.late_minutes_before, x.late_by_before, times),
                lateness_text(x.late_minutes_after, x.late_by_after, times),
            )
            for x in answer.orders
        )
        is_on_the_clock = any(x.late_by_before or x.late_by_after for x in answer.orders)
        table(
            "Late by" if is_on_the_clock else f"{times.unit} late",
            ["Order", ">Current plan", ">What if"],
            late,
            limit,
        )
    moved = count(answer.moved_steps, "step")
    if answer.accepted:
        say(
            f"\nAccepted, and published as version {answer.accepted.version}. {moved} changed machine.",
            "bold",
        )
        first, *others = answer.accepted.event_ids
        say(
            "Each change can be taken back alone: see routesel decisions"
            if others
            else f"To take it back: routesel decisions undo {short_id(first)}"
        )
    else:
        say(f"\n{moved} would change machine. Nothing was stored.")
        say("To make this plan real, give the same command with --accept.")


def _describe_rush(order: RushOrder, times: Times) -> str:
    if order.deferral:
        return f"The rush order would be deferred. {order.deferral.detail}"
    words = f"The rush order would take {' > '.join(order.route)}"
    if order.end_minutes is not None:
        words += f", and end {times.words(dict(order), 'end')}"
    if order.late_minutes is not None:
        unit = " of working time late" if times.has_dates else " minutes late"
        words += f", {lateness_text(order.late_minutes, None, times)}{unit if order.late_minutes else ''}"
    return f"{words}."


def _print_help(answer: WhatWouldHelp, times: Times) -> None:
    def cells(figures: Figures) -> list[str]:
        return [
            f"{figures.late_orders:,}",
            times.amount(round(figures.late_minutes)),
            f"{figures.deferred_orders:,}",
        ]

    say(printable(f"Period {answer.period}, version {answer.version}: what would help"), "bold")
    rows = [("None: the current plan", *cells(answer.before), "")]
    if cells(answer.replanned) != cells(answer.before):
        rows.append(("None, but replanned", *cells(answer.replanned), ""))
    numbered = list(enumerate(answer.suggestions, 1))
    rows += [
        (f"{n}. {x.text}", *cells(x.after), times.amount(round(x.saved_late_minutes))) for n, x in numbered
    ]
    table("", ["Change", ">Late orders", f">{times.unit} late", ">Deferred", ">Saves, weighted"], rows)
    if numbered:
        say("\nEach change was tried alone, in a replan. Nothing was stored. To see one in full, add:")
    for number, each in numbered:
        say(printable(f"  {number}. {shlex.join(_flags(each.changes))}"))


def _flags(changes: Changes) -> list[str]:
    """A suggestion as it is typed. Its changes have the same times."""
    given: list[tuple[str, object]] = [("extra-shift", each.machine) for each in changes.extra_shifts]
    given += [("overtime", each.person) for each in changes.overtime]
    given += [("extra-tool", name) for name in changes.extra_tools]
    for training in changes.training:
        given += [("teach", training.person), ("skill", training.skill)]
    for each in changes.deliveries:
        given += [("delivery", each.material), ("expected", each.expected), ("amount", each.amount)]
    for first in [*changes.extra_shifts, *changes.overtime, *changes.deliveries][:1]:
        given += [(name, getattr(first, name, None)) for name in ("at", "until", "minutes")]
    words = []
    for flag, value in (each for each in given if each[1] is not None):
        text = f"{value:%Y-%m-%d %H:%M}" if isinstance(value, date) else str(value)
        text = text.removesuffix(".0") if isinstance(value, float) else text
        words += [f"--{flag}={text}"] if text.startswith("-") else [f"--{flag}", text]
    return words
