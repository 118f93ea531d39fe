"""routesel promise"""

from typing import Annotated

from cyclopts import Parameter

from connectors.display.risk import chance_text
from connectors.display.times import Times, date_text
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.cli.questions import Seconds, advising, asked, lateness_text, print_notes, typed_moment
from flows.cli.short_ids import short_id
from flows.config.settings import load_settings
from routesel import InputError
from routesel.text import count
from routesel.what_if.questions import Forced, NewOrder, Promise, Reservation, Reserved

INCOMPLETE = 3
ROWS = 10
WHEN = 'As 2026-03-06, as "2026-03-06 14:00", or in working minutes from the period\'s start.'


def promise(
    *,
    part: Annotated[str, Parameter(help="The part, as the parts table names it.")],
    quantity: Annotated[int, flags.WHOLE, Parameter(help="The number of pieces.")],
    release: Annotated[str | None, Parameter(help=f"The earliest start. {WHEN} Default: now.")] = None,
    due: Annotated[str | None, Parameter(help=f"Say whether this can be met. {WHEN}")] = None,
    chance: Annotated[
        float | None, Parameter(help="With a spread: give the end that holds with this chance, such as 0.9.")
    ] = None,
    reserve: Annotated[
        str | None, Parameter(help="Hold its hours for the order that will reach the source under this id.")
    ] = None,
    note: flags.Note = None,
    source: flags.Source = None,
    store: flags.Store = None,
    period: flags.Period = None,
    time_limit: Seconds = None,
    everything: flags.All = False,
    json: flags.Json = False,
    config: flags.Config = None,
) -> int:
    """Find the earliest end of a new order that makes no other order late, or later than it is.

    Without --reserve, nothing is stored. It exits 3 if the order cannot be routed, or cannot meet --due.
    """
    settings = load_settings(config, source=source, store=store, period=period)
    moments = typed_moment("release", release, settings) | typed_moment("due", due, settings)
    if note and reserve is None:
        raise InputError("--note goes with --reserve.")
    fields = {"part": part, "quantity": quantity, "chance": chance, **moments}
    order = asked(NewOrder, fields)
    held = None if reserve is None else asked(Reservation, {**fields, "order_id": reserve, "note": note})
    with advising(settings, time_limit, to_decide=bool(held)) as (advisor, name, times):
        answer = advisor.reserve(name, held) if held else advisor.promise(name, order)
    if json:
        print_json(answer.model_dump(mode="json"))
    else:
        _print_promise(answer, chance, times, None if everything else ROWS)
        if answer.reserved:
            _print_reserved(answer.reserved, times)
    print_notes(answer.notes)
    return INCOMPLETE if answer.deferral or answer.meets_due is False else 0


def _print_promise(answer: Promise, chance: float | None, times: Times, limit: int | None) -> None:
    lot = printable(f"Period {answer.period}, version {answer.version}: {answer.quantity:,} of {answer.part}")
    if answer.deferral:
        say(f"{lot} cannot be routed", "bold yellow")
        say(f"  {printable(answer.deferral.detail)}")
        return
    odds = f", with a chance of {100 * answer.safe_chance:g}%" if answer.safe_chance else ""
    say(f"{lot} can end {times.words(dict(answer), 'end')}{odds if chance else ''}", "bold green")
    if chance:
        say("  The route below has the planned times. The rest is left for steps that run long.")
    elif answer.safe_end_minutes is not None:
        safe_end = times.words(dict(answer), "safe_end")
        say(f"  That is if no step runs long. It ends {safe_end} or sooner{odds}.")
    proof = "No timetable ends it earlier." if answer.proven else "This is the earliest end that was found."
    say(f"  No other order becomes late, or later than it is. {proof}")
    if answer.meets_due is not None:
        due = times.words(dict(answer), "due")
        if answer.chance_of_due is not None:
            due += f". Its chance of being on time is {chance_text(answer.chance_of_due)}"
        say(
            f"  It {'meets' if answer.meets_due else 'misses'} its due time, {due}.",
            "" if answer.meets_due else "yellow",
        )
    if answer.forced:
        _print_forced(answer.forced, times, limit)

    edges = ["Start", "End"] if answer.end else [">Start", ">End"]
    steps = (
        (x.step, x.machine, times.cell(dict(x), "start"), times.cell(dict(x), "end")) for x in answer.steps
    )
    table("Route", [">Step", "Machine", *edges], steps)
    if not answer.moves:
        say("\nIt fits into free gaps, so no other step would move.")
        return
    moves = (
        (
            x.order_id,
            x.step,
            x.machine if x.from_machine in (None, x.machine) else f"{x.machine}, not {x.from_machine}",
            times.cell(dict(x), "start"),
            ""
            if x.from_start_minutes is None
            else times.amount(round(x.start_minutes - x.from_start_minutes), sign=True),
        )
        for x in answer.moves
    )
    columns = ["Order", ">Step", "Machine", edges[0], f">{times.unit} later"]
    table(f"{count(len(answer.moves), 'step')} would move", columns, moves, limit)


def _print_reserved(hold: Reserved, times: Times) -> None:
    due, lapses = (date_text(times.local(each)) for each in (hold.due, hold.lapses))
    words = f"Reserved as {hold.order_id}, due {due}, and published as version {hold.version}."
    say(f"\n{printable(words)}", "bold")
    say(printable(f"The hold lapses on {lapses}, unless the source has {hold.order_id} by then."))
    say(f"To take it back: routesel decisions undo {short_id(hold.event_id)}")


def _print_forced(forced: Forced, times: Times, limit: int | None) -> None:
    end = times.words(dict(forced), "end")
    start = (
        "If it were forced, it would end" if forced.meets_due else "Even ahead of all others, it would end"
    )
    if not forced.late:
        say(f"  {start} {end}.", "yellow")
        return
    say(f"  {start} {end}, and {count(len(forced.late), 'order')} would be late or later.", "yellow")
    rows = (
        (
            x.order_id,
            lateness_text(x.was_late_minutes, x.was_late_by, times),
            lateness_text(x.late_minutes, x.late_by, times),
        )
        for x in forced.late
    )
    table(
        "Late if it were forced",
        ["Order", ">Late now" if times.has_dates else ">Minutes late now", ">If forced"],
        rows,
        limit,
    )
