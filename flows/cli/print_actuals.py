"""Plan against actual, for a terminal."""

from collections.abc import Sequence

from connectors.display.actuals import ORDER_COLUMNS, TIME_COLUMNS, order_rows, time_rows
from connectors.display.times import Times
from connectors.store import Actuals, TimeTaken
from flows.cli.console import printable, say, table


def print_actuals(found: Actuals, limit: int | None) -> None:
    title, times = f"Period {printable(found.period)}", Times(found.zone)
    if not (found.start and found.end):
        say(f"{title}: there is nothing to compare. {' '.join(found.notes)}")
        return
    say(f"{title}, {times.stretch(found.start, found.end)}: plan against actual", "bold")
    if not (found.done_steps or found.finished_orders):
        say("  No step is reported to have ended in this period. Work that is only assumed does not count.")
        say("  Report with `routesel floor finished ORDER STEP`, or in the source's progress table.")
        return
    orders, steps = f"{found.finished_orders:,} finished", f"{found.done_steps:,} done"
    if found.finished_orders:
        orders += f", {found.on_time_orders:,} on time ({found.on_time_orders / found.finished_orders:.0%})"
    if found.share_as_planned is not None:
        steps += (
            f"; {found.steps_as_planned:,} of {found.compared_steps:,} on the planned machine and day "
            f"({found.share_as_planned:.0%}), {found.steps_on_planned_machine:,} on the planned machine"
        )
    say(f"  Orders: {orders}\n  Steps: {steps}")
    if found.orders:
        rows = order_rows(map(dict, found.orders), times)
        table("Finished orders, the late ones first", ORDER_COLUMNS, rows, limit)
    _print_time_taken("Machine", found.machines, times, limit)
    _print_time_taken("Part", found.parts, times, limit)
    if found.notes:
        say("\nNotes", "bold")
        say("\n".join(f"  {printable(text)}" for text in found.notes))


def _print_time_taken(subject: str, rows: Sequence[TimeTaken], times: Times, limit: int | None) -> None:
    if rows:
        title = f"Working time by {subject.lower()}, the largest difference first"
        table(title, [subject, *TIME_COLUMNS], time_rows(map(dict, rows), times), limit)
