"""Whether a report from the floor can be taken, and which order it means."""

import math
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta

from routesel.calendar import Calendar
from routesel.encoding.faulty_orders import faulty_orders
from routesel.problem import Problem, routed_parts
from routesel.replan.event_types import Counted, Finished
from routesel.replan.events import Event, RefusedError
from routesel.replan.outages import REMEMBERED
from routesel.replan.progress import followed_orders
from routesel.reports import KnownLot, Lot
from routesel.text import comma_list, did_you_mean

CLOCK_TOLERANCE = timedelta(seconds=30)
"""A sender's clock may be this far ahead."""


class KnownLots:
    """A problem's orders, by their names in the source."""

    def __init__(self, problem: Problem) -> None:
        self._steps: dict[tuple[str, str | None], dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        rows = problem.routings.filter(problem.routings["withdrawn"].is_null())
        columns = rows.select(["part", "routing", "step", "machine"]).to_pydict().values()
        for part, routing, step, machine in zip(*columns, strict=True):
            for key in {(part, routing), (part, None)}:
                self._steps[key][step].add(machine)
        wanted = ["listed_as", "first_period", "listed_period", "part", "quantity", "routing"]
        orders = followed_orders(problem)
        orders = orders.select(wanted).append_column("revision", routed_parts(problem, orders["order_id"]))
        self._orders = defaultdict(list)
        for order in orders.to_pylist():
            self._orders[order["listed_as"]].append(order)
        self._faults = {each.order_id: each.detail for each in faulty_orders(problem.orders)}

    def refusal(self, name: str) -> RefusedError:
        """For an order that cannot be found."""
        if name in self._faults:
            return RefusedError(
                f"{name} has never been planned, as it has a fault in the source, so its steps are unknown. "
                f"Tell the planner, and report again once this is mended: {self._faults[name]}"
            )
        hint = (
            did_you_mean(name, self.names[:5000]) or " Check the number on the job card, or ask the planner."
        )
        return RefusedError(f"There is no order {name!r}.{hint}")

    @property
    def names(self) -> list[str]:
        return list(self._orders)

    def find(self, name: str, calendar: Calendar, at: datetime) -> KnownLot | None:
        """Of several orders with one name, it is the last whose period had begun."""

        def start(order: dict[str, str]) -> float:
            period = calendar.periods.get(order["listed_period"])
            return period.start.timestamp() if period else -math.inf

        if not (namesakes := sorted(self._orders.get(name, ()), key=start)):
            return None
        order = [namesakes[0], *(each for each in namesakes if start(each) <= at.timestamp())][-1]
        lot, steps = Lot(name, order["first_period"], order["part"]), (order["revision"], order["routing"])
        return KnownLot(lot, order["quantity"], self._steps[steps])


def check_time(event: Event) -> None:
    assert event.reported_at
    if event.at and event.at - event.reported_at > CLOCK_TOLERANCE:
        raise RefusedError(
            f"{event.at:%Y-%m-%d %H:%M} is in the future: it is {event.reported_at:%Y-%m-%d %H:%M} now. "
            "Report what has happened, or check the clock of the device."
        )


def check_step(event: Event, known: KnownLot) -> str | None:
    """Raise `RefusedError` for a step that the order lacks. Gives a warning for a report that is odd."""
    name, report = known.lot.order_id, event.content
    if event.step not in known.machines:
        steps = comma_list([str(each) for each in sorted(known.machines)], 12)
        raise RefusedError(f"{name} has no step {event.step}. Its steps are {steps}.")
    warnings = []
    candidates = known.machines[event.step]
    if event.machine and candidates and event.machine not in candidates:
        warnings.append(f"The routing has no {event.machine} for {name} step {event.step}.")
    if isinstance(report, Counted | Finished) and (report.good or 0) + (report.scrap or 0) > known.quantity:
        warnings.append(f"That is more than the {known.quantity:,} pieces of {name}.")
    return " ".join([*warnings, "The report is taken. If it is wrong, undo it."]) if warnings else None


def check_withdrawal(withdrawn: Event, now: datetime) -> None:
    """Raise `RefusedError` unless this event can be taken back."""
    assert withdrawn.reported_at
    words = f"The event {withdrawn.id!r} ({withdrawn.describe()})"
    if withdrawn.is_decision:
        raise RefusedError(f"{words} is a planner's decision. `routesel decisions undo` undoes it.")
    if withdrawn.event_id:
        raise RefusedError(f"{words} is itself an undo. Send the first report again, with a new id.")
    if not (withdrawn.is_of_step or withdrawn.is_of_outage):
        raise RefusedError(f"{words} is no report from the floor. Change the source back instead.")
    if withdrawn.is_of_outage and (withdrawn.at or withdrawn.reported_at) < now - REMEMBERED:
        instead = "person as absent or as back" if withdrawn.person else "machine as down or as repaired"
        raise RefusedError(f"{words} is over {REMEMBERED.days} days old. Report the {instead} instead.")


def check_taking_back(event: Event, earlier: Event, in_force: Collection[str] | None) -> None:
    """Raise `RefusedError` unless an event can undo or replace an earlier one.

    `in_force` has the ids of the decisions and outages that are. It is None before the first plan.
    """
    assert event.reported_at
    words = f"The event {earlier.id!r} ({earlier.describe()})"
    if event.replaces and earlier.type != event.type:
        raise RefusedError(f"{words} is no {'absence' if event.person else 'breakdown'} to replace.")
    if not (earlier.is_decision or earlier.goes_out):
        raise RefusedError(
            f"{words} is no decision, outage or absence. `routesel floor undo` takes back a report."
        )
    if in_force is not None and earlier.id not in in_force:
        raise RefusedError(f"{words} is not in force: it is over, or has been replaced or undone.")
    if earlier.goes_out:
        check_withdrawal(earlier, event.reported_at)
