"""Where each order stands when a simulation starts."""

from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.simulation.lots import Load, Lot, Work
from routesel.simulation.shop import Option, Order, Row, Shop, Step

_LEAST_LEFT = 5 * MINUTE


def lot_of(shop: Shop, order: Order) -> Lot:
    """The lot at its first step that is not done. A step before one that has begun is done."""
    steps, rows = next(iter(order.routings.values())), order.progress
    lot = Lot(order, steps, has_begun=bool(rows))
    for step in (x for x in steps if x.number <= max(rows, default=-1)):
        row = rows.get(step.number)
        if row and row["state"] != "done":
            lot.made, lot.has_material = _pieces_made(row), True
            lot.loads = [Load(order, shop.machines[row["machine"]], shop.start)]
            break
        lot.place += 1
        if row:
            ended = moment_of(row["ended_at"]) if row["ended_at"] else shop.start
            option = step.options.get(row["machine"])
            lot.loads = [Load(order, shop.machines[row["machine"]], ended + (option.wait if option else 0))]
    return lot


def running_work(shop: Shop, lot: Lot) -> Work | None:
    """What is left of the lot's step, if that is running on a machine that is not down."""
    row = lot.order.progress.get(lot.step.number)
    option = lot.step.options.get(row["machine"]) if row and row["state"] == "running" else None
    if not (row and option) or option.machine.name in shop.down:
        return None
    if row["process_minutes_left"] is not None:
        left = (row["setup_minutes_left"] or 0) * MINUTE, row["process_minutes_left"] * MINUTE
    else:
        left = _time_left(shop, row, lot.step, option)
    return Work(lot, option, (float(round(left[0])), float(round(left[1]))))


def families_set_up(shop: Shop) -> dict[str, str | None]:
    """Each machine's: as it is stated, or else that of its last done step."""
    done = [
        (moment_of(row["ended_at"]) if row["ended_at"] else shop.start, row["machine"], order.family)
        for order in shop.orders.values()
        for row in order.progress.values()
        if row["state"] == "done"
    ]
    last = {machine: family for _, machine, family in sorted(done, key=lambda each: each[0])}
    return {name: machine.family or last.get(name) for name, machine in shop.machines.items()}


def _pieces_made(row: Row) -> int:
    return (row["quantity_done"] or 0) + (row["quantity_scrapped"] or 0)


def _time_left(shop: Shop, row: Row, step: Step, option: Option) -> tuple[float, float]:
    def worked_since(column: str) -> float:
        return option.machine.hours.worked(moment_of(row[column]), shop.start) if row[column] else 0.0

    made = _pieces_made(row)
    process = option.process(max(step.pieces - made, 0))
    if option.machine.outside and not made:
        return max(option.setup + process - worked_since("started_at"), 0), 0.0
    setup = 0.0 if made else max(option.setup - worked_since("started_at"), 0)
    if row["heard_at"] and not setup:
        since_setup = worked_since("heard_at") if made else worked_since("started_at") - option.setup
        process = min(max(process - min(worked_since("heard_at"), since_setup), _LEAST_LEFT), process)
    return setup, process
