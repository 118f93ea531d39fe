"""Why orders are late, and which machines cause it."""

import numpy as np
import pyarrow as pa

from routesel.columns import TEXT
from routesel.encoding import ticks
from routesel.encoding.step_states import StepState
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.resource_waits import ResourceWaits
from routesel.encoding.timetable.times import Times, late_minutes
from routesel.encoding.timetable.waits import Waits
from routesel.kernels.model import Floats, Ints
from routesel.text import and_more, hours_text, minutes

_STOPPED = {"outage": "down", "downtime": "in planned downtime"}
_MOST_NAMED = 3
_MOST_AHEAD = 20  # Of the steps in a queue whose own waits are added up.


class Lateness:
    """Each order's late `minutes`, and the `least_minutes` that it would be late in an empty shop.

    `alone` holds the tick at which each would end there.
    """

    def __init__(
        self,
        timetable: TimetableEncoding,
        times: Times,
        waits: Waits,
        alone: Ints,
        resources: ResourceWaits | None,
    ) -> None:
        problem, model, routed = timetable.problem, timetable.model, times.routed
        self._timetable, self._problem, self._model, self._times = timetable, problem, model, times
        self._waited_for, self._resources = waits, resources
        self._alone = np.where(alone == times.order_ends, times.order_end_at, timetable.axis.ends(alone))
        orders = np.flatnonzero(routed[model.orders["first"]])
        self.minutes = np.zeros(len(model.orders))
        self.minutes[orders] = late_minutes(timetable, orders, times.order_end_at[orders])
        self.least_minutes = np.zeros(len(model.orders))
        self.least_minutes[orders] = late_minutes(timetable, orders, self._alone[orders])
        self._could_keep_limit = alone <= model.orders["limit"]
        self._machine = np.where(routed, model.options["machine"][times.assignment] if routed.any() else 0, 0)
        self._real = routed & (self._machine < len(problem.machines))
        # A lot waits from its arrival, and also while its machine pauses in the middle of it.
        self._waits: Ints = (times.ends - times.arrivals - times.works) * self._real
        if resources:
            self._waits -= resources.ticks

    def by_machine(self) -> Floats:
        """The weighted late minutes that come of waiting for each machine.

        An order's lateness, as far as its waits cover it, is shared out in proportion to them.
        """
        orders, order_of = self._model.orders, self._model.steps["order"]
        waited = np.bincount(order_of, self._waits, len(orders))
        share = orders["priority"] * np.minimum(self.minutes * ticks.PER_MINUTE / np.maximum(waited, 1), 1)
        caused = np.bincount(self._machine, self._waits * share[order_of], len(self._model.machines))
        return caused[: len(self._problem.machines)] / ticks.PER_MINUTE

    def reasons(self) -> pa.Array:
        """A sentence or two for each late order, and null for the others."""
        late = np.flatnonzero(self.minutes)
        reasons: list[str | None] = [None] * len(self.minutes)
        if len(late):
            self._index_queues()
        for order in late.tolist():
            reasons[order] = self._reason(order) + self._past_the_limit(order)
        return pa.array(reasons, TEXT)

    def _index_queues(self) -> None:
        steps = np.flatnonzero(self._real & self._model.machines["queued"][self._machine])
        self._queue = steps[np.lexsort((self._times.places[steps], self._machine[steps]))]
        self._queue_ends = self._times.ends[self._queue]
        self._queue_first = np.searchsorted(self._machine[self._queue], np.arange(len(self._model.machines)))
        self._place = np.zeros(len(self._machine), np.int64)
        self._place[self._queue] = np.arange(len(self._queue))
        self._orders = self._problem.orders["order_id"].to_pylist()
        self._machines = self._problem.machines["machine"].to_pylist()

    def _past_the_limit(self, order: int) -> str:
        if self._times.order_ends[order] <= self._model.orders["limit"][order]:
            return ""
        alone = "would not be" if self._could_keep_limit[order] else "would be even"
        return f" It is later than most_late_minutes allows, and {alone} in an empty shop."

    def _reason(self, order: int) -> str:
        end, earliest, clock = self._times.order_end_at[order], self._alone[order], self._timetable.clock
        record = self._model.orders[order]
        states = self._timetable.routes.step_states.state[record["first"] : record["end"]]
        if (states == StepState.DONE).all():
            return f"Its steps are done, and it ends at {clock.describe(end)}."
        if earliest <= self._timetable.due[order]:
            return self._delays(order, "It", True) or "It takes a slower route than its fastest."
        alone = clock.describe(earliest)
        reason = f"It could not be on time even in an empty shop, where it would end at {alone}."
        return (
            f"{reason} {self._delays(order, 'It also' if end > earliest else 'It', end > earliest)}".strip()
        )

    def _delays(self, order: int, subject: str, with_machines: bool) -> str:
        """Its wait for machines and its wait for other resources, the longer first."""
        steps = np.arange(self._model.orders["first"][order], self._model.orders["end"][order])
        ticks, step, what = self._resources.longest(steps) if self._resources else (0, 0, "")
        if not ticks:
            return self._delay(order, subject) if with_machines else ""
        own = f"waited {self._length(ticks)} for {what}, longest at {self._machines[self._machine[step]]}."
        if self._resources and self._resources.ticks[step] >= ticks:
            own = f"waited {self._length(ticks)} at {self._machines[self._machine[step]]} for {what}."
        if with_machines and self._waits[steps].max() > ticks:
            return f"{self._delay(order, subject)} It also {own}"
        return f"{subject} {own} {self._delay(order, 'It also') if with_machines else ''}".strip()

    def _delay(self, order: int, subject: str) -> str:
        """The longest that an order was held up: at a machine, or by an order that it needs."""
        record = self._model.orders[order]
        first, end = int(record["first"]), int(record["end"])
        step = first + int(self._waits[first:end].argmax())
        needs = self._model.links[record["needs_first"] : record["needs_end"]]
        if len(needs):
            needed = needs[self._times.order_ends[needs].argmax()]
            held = self._times.order_ends[needed] - self._model.steps["release"][first]
            if held > self._waits[step]:
                return (
                    f"{subject} waited {self._length(held)} for {self._orders[needed]}, which must end first."
                )
        if not self._waits[step]:
            return ""
        reason = f"{subject} waited {self._length(self._waits[step])} at {self._where(step)}"
        elsewhere = self._waits[first:end].sum() - self._waits[step]
        reason = f"{reason}, and {self._length(elsewhere)} at other steps." if elsewhere else f"{reason}."
        ticks, _, what = (
            self._resources.longest(self._ahead(step)[-_MOST_AHEAD:]) if self._resources else (0, 0, "")
        )
        return (
            f"{reason} The work ahead of it there waited {self._length(ticks)} for {what}."
            if ticks
            else reason
        )

    def _length(self, count: int) -> str:
        exact = count / ticks.PER_MINUTE
        if self._timetable.clock.has_dates:
            return hours_text(exact)
        text = minutes(max(round(exact, 1 if exact < 10 else 0), 0.1))
        return f"{text} minute" if text == "1" else f"{text} minutes"

    def _ahead(self, step: int) -> Ints:
        """The steps that its machine ends between a step's arrival and its start."""
        machine, place = self._machine[step], self._place[step]
        if not self._model.machines["queued"][machine]:
            return self._queue[:0]
        first = self._queue_first[machine]
        first += np.searchsorted(self._queue_ends[first:place], self._times.arrivals[step], "right")
        return self._queue[first:place]

    def _where(self, step: int) -> str:
        """A step's machine, and what kept it from the step."""
        name, ahead = self._machines[self._machine[step]], self._ahead(step)
        stop = _STOPPED.get(self._waited_for.of(step)[0] or "", "off shift or down")
        if not len(ahead):
            return f"{name} while it was {stop}"
        named = [
            self._orders[order]
            for order in dict.fromkeys(self._model.steps["order"][ahead[-_MOST_NAMED:]].tolist())
        ]
        if len(ahead) > _MOST_NAMED:
            others = f"{', '.join(named)} {and_more(len(ahead) - _MOST_NAMED)}"
        else:
            others = " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
        if stopped := self._stopped(step):
            return f"{name} behind {others}, with the machine {stop} for {self._length(stopped)} of that"
        return f"{name} behind {others}"

    def _stopped(self, step: int) -> int:
        """The ticks between a step's arrival and its end in which its machine does not work."""
        machine = self._model.machines[self._machine[step]]
        working = self._model.intervals[machine["first"] : machine["end"]]
        arrival, end = self._times.arrivals[step], self._times.ends[step]
        working = working[: np.searchsorted(working["start"], end)]
        worked = np.clip(working["end"], arrival, end) - np.clip(working["start"], arrival, end)
        return int(end - arrival - worked.sum()) if machine["end"] > machine["first"] else 0
