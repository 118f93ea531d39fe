"""Print what changed between two plans."""

from connectors.display.times import date_text
from connectors.store import Diff, Move, ShiftedStep
from connectors.store.queries.diffs import changes_in_time
from connectors.store.records import ShiftedOrder
from flows.cli.console import printable, say, table
from flows.cli.print_plan import FEW_ROWS, ROWS, print_deferred
from routesel import Plan
from routesel.replan.diff import added_minutes, moves
from routesel.text import comma_list, count, days_text, hours_text, minutes, signed


def compare(before: Plan, after: Plan) -> Diff:
    """A stored plan against one that is not stored, which has no version yet."""
    steps = [Move(**row) for row in moves(before.steps, after.steps).to_pylist()]
    return Diff(
        period=after.period,
        from_version=before.version,
        to_version=0,
        cause="",
        total_minutes=after.total_minutes,
        added_minutes=added_minutes(before.steps, after.steps),
        moved_steps=sum(bool(step.from_machine and step.to_machine) for step in steps),
        newly_deferred=[item for item in after.deferred if item.order_id in before.routes],
        newly_routed=[order for order in after.routes if order not in before.routes],
        moves=steps,
        total=len(steps),
        next=None,
        **changes_in_time(vars(before), vars(after), after.zone, slice(None)),
    )


def print_changes(changes: Diff, *, brief: bool, everything: bool = False) -> None:
    """What moved. `brief` is for after a printed plan, which has listed the deferred orders already."""
    moved = [move for move in changes.moves if move.from_machine and move.to_machine]
    orders = len({move.order_id for move in moved})
    what = f"{count(len(moved), 'step')} of {count(orders, 'order')} moved" if moved else "No step moved"
    scope = " on the orders that both route" if changes.newly_deferred or changes.newly_routed else ""
    cost = f"{signed(changes.added_minutes or 0)} minutes{scope}"
    say(f"  {what}; {cost}; {minutes(changes.total_minutes)} minutes in all.")
    if changes.shifted_steps:
        say(f"  {count(changes.shifted_steps, 'step')} shifted in time.")
    for lists in (
        (changes.kept_lists, changes.changed_lists, ("machine", "machines"), "its", "next five lots"),
        (changes.kept_people, changes.changed_people, ("person", "people"), "their", "next four hours"),
    ):
        if lists[0] or lists[1]:
            say(f"  {printable(_lists_text(*lists, FEW_ROWS if brief else None))}")
    for title, names in (
        ("Newly late", changes.newly_late),
        ("Newly on time", changes.newly_on_time),
        ("Much less likely to be on time", changes.less_likely),
    ):
        if names:
            say(f"  {title}: {printable(comma_list(names, FEW_ROWS if brief else None))}")
    if changes.newly_routed:
        routed = comma_list(changes.newly_routed, FEW_ROWS if brief else None)
        say(f"  Newly routed: {printable(routed)}")
    dropped = {move.order_id for move in changes.moves if not move.to_machine}
    if gone := sorted(dropped - {item.order_id for item in changes.newly_deferred}):
        say(f"  Steps left the source or the routing in: {printable(', '.join(gone))}")
    if moved:
        rows = ((move.order_id, move.step, move.from_machine, move.to_machine) for move in moved)
        limit = FEW_ROWS if brief and len(moved) > ROWS else None
        table("Moved steps", ["Order", ">Step", "From", "To"], rows, limit)
    if changes.shifted_orders and not brief:
        _print_shifted_orders(changes.shifted_orders, limit=None if everything else ROWS)
    if changes.shifted and not brief:
        _print_shifted(changes.shifted, limit=None if everything else ROWS)
    if changes.newly_deferred and not brief:
        print_deferred(changes.newly_deferred)


def _lists_text(
    kept: list[str], changed: list[str], nouns: tuple[str, str], its: str, what: str, most_names: int | None
) -> str:
    total, verb = len(kept) + len(changed), f"keeps {its}" if len(kept) == 1 else "keep their"
    text = f"{len(kept):,} of {total:,} {nouns[total != 1]} {verb} {what}."
    return f"{text} Changed: {comma_list(changed, most_names)}." if changed else text


def _print_shifted_orders(orders: list[ShiftedOrder], limit: int | None) -> None:
    def row(order: ShiftedOrder) -> tuple[str, ...]:
        length, way = abs(order.later_minutes), "later" if order.later_minutes > 0 else "earlier"
        if order.end_at:
            return order.order_id, date_text(order.end_at), f"{days_text(length)} {way}"
        return order.order_id, minutes(order.end_minutes), f"{minutes(round(length, 1))} minutes {way}"

    table("Shifted orders, the largest first", ["Order", "Ends", ">By"], map(row, orders), limit)


def _print_shifted(steps: list[ShiftedStep], limit: int | None) -> None:
    def row(step: ShiftedStep) -> tuple[object, ...]:
        later = step.start_minutes - step.from_start_minutes, step.end_minutes - step.from_end_minutes
        if step.start_at:
            times = date_text(step.start_at), *(hours_text(each, sign=True) for each in later)
        else:
            times = minutes(step.start_minutes), *(signed(round(each, 1)) for each in later)
        return step.order_id, step.step, step.machine, *times

    largest = sorted(steps, key=lambda step: -abs(step.end_minutes - step.from_end_minutes))
    columns = ["Order", ">Step", "Machine", "Starts", ">Start shifted by", ">End shifted by"]
    unit = "time" if steps[0].start_at else "minutes"
    table(f"Shifted steps, in working {unit}, the largest first", columns, map(row, largest), limit)
