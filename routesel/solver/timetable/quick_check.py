"""Whether the routes of a plan without queues would be on time once they wait for their machines."""

import numpy as np

from routesel.calendar.machine_hours import MachineHours
from routesel.encoding.encode import Encoding
from routesel.encoding.routing_index import numbers
from routesel.encoding.step_states import StepState
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Flags, Ints, parent_index
from routesel.kernels.timetable.bookings import new_bookings
from routesel.kernels.timetable.forward_backward import Guide, book_forward
from routesel.kernels.timetable.model import NEVER
from routesel.text import count

_LEAD = 1.5  # A step is due this many times its order's remaining work before the order is.


def queue_notes(encoding: Encoding, options: Ints, called_late: int) -> list[str]:
    """A warning if a quick sequencing of these options leaves more orders late than the plan calls late."""
    problem = encoding.problem
    dated: Flags = ~np.isnan(numbers(problem.orders, "due_minutes"))
    if not len(options) or not dated.any():
        return []
    model = TimetableEncoding(problem, encoding, MachineHours(problem), only=options).model
    orders, order_of = model.orders, model.steps["order"]
    # The plan itself ignores assemblies, and has kept to the machines' limits.
    orders["needs_end"], model.machines["capacity"] = orders["needs_first"], NEVER
    steps = parent_index(model.steps).astype(np.int32)
    work = np.zeros(len(order_of))
    work[steps] = model.options["process"] + model.options["first_setup"]
    done = np.cumsum(work)
    remaining = done[orders["end"] - 1][order_of] - done + work / 2
    step_due = (np.minimum(orders["due"], 4 * done[-1])[order_of] - _LEAD * remaining)[steps]
    step_due[np.isin(encoding.states(options), (StepState.DONE, StepState.RUNNING))] = -np.inf

    bookings, no_limits = new_bookings(model), np.full(len(order_of), NEVER)
    only_option = np.ascontiguousarray(model.steps["first"])
    guide = Guide(only_option, no_limits, np.ones((1, len(model.machines))), 0 * no_limits, 0.0, 0.0)
    book_forward(model, bookings, steps[np.argsort(step_due, kind="stable")], guide)
    late = int(np.count_nonzero(dated & (bookings.ends[orders["end"] - 1] > orders["due"].clip(0))))
    if late <= called_late:
        return []
    return [
        f"These routes ignore queues. A quick sequencing of them leaves about {count(late, 'order')} late. "
        "Use --queues to choose the routes together with a timetable."
    ]
