"""How a timetable does in sampled futures, and the columns of a plan that tell of it."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from routesel.encoding import ticks
from routesel.encoding.decode import tidy
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Flags, Floats, Ints
from routesel.kernels.timetable.model import NONE

SAFE_CHANCE = 0.9
_WAITING_UNIT = 5  # Minutes. The advice is no finer than that.


class Outlook(NamedTuple):
    """`ends` has a row for each future, with each order's end in ticks. Each column is sorted."""

    ends: Ints
    chances: Floats
    threats: Ints  # For each order, a machine or NONE.
    worth_waiting: Floats  # For each step, in ticks.
    safe_chance: float = SAFE_CHANCE

    def ends_with(self, chance: float) -> Ints:
        """The end that each order makes with at least this chance."""
        return np.asarray(self.ends[max(int(np.ceil(chance * len(self.ends) - 1e-9)) - 1, 0)])


def order_columns(
    timetable: TimetableEncoding, outlook: Outlook, routed: Ints, planned_ends: Floats, planned_late: Floats
) -> dict[str, Any]:
    """An order that ends alike in all futures, as a finished one does, has the figures of the timetable."""
    clock, axis, due = timetable.clock, timetable.axis, timetable.model.orders["due"][routed]
    varies = (outlook.ends[0] < outlook.ends[-1])[routed]
    safe = np.maximum(axis.ends(outlook.ends_with(outlook.safe_chance)[routed]), planned_ends)
    safe = np.where(varies, np.where(safe > clock.known_until, np.nan, safe), planned_ends)

    # The middles of equal shares of the futures stand for all of them.
    some = outlook.ends[len(outlook.ends) // 200 :: max(len(outlook.ends) // 100, 1), routed]
    is_late, late = some > due, np.zeros(some.shape)
    due_minutes = np.broadcast_to(clock.minutes(timetable.due[routed]), some.shape)
    late[is_late] = np.maximum(clock.minutes(axis.ends(some[is_late])) - due_minutes[is_late], 0)
    threats = pa.array(outlook.threats[routed], mask=(outlook.threats[routed] == NONE) | ~varies)
    return {
        "chance": np.where(varies, outlook.chances[routed].round(4), planned_late == 0),
        "expected_late_minutes": np.where(varies, late.mean(axis=0).round(1), planned_late),
        "safe_end_minutes": pa.array(tidy(clock.minutes(safe)), mask=np.isnan(safe)),
        "safe_end_at": clock.instants(safe),
        "threatened_by": timetable.problem.machines["machine"].take(threats),
    }


def step_columns(outlook: Outlook, steps: Ints, is_to_come: Flags) -> dict[str, Any]:
    minutes = (outlook.worth_waiting[steps] / ticks.PER_MINUTE / _WAITING_UNIT).round() * _WAITING_UNIT
    return {"worth_waiting_minutes": pa.array(minutes, mask=~is_to_come)}
