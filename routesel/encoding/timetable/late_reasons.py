"""Why orders are late, and which machines cause it."""

from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.calendar.spans import between
from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.columns import TEXT
from routesel.encoding import ticks
from routesel.encoding.step_states import StepState, sets_up
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.timetable.resource_waits import ResourceWaits
from routesel.encoding.timetable.times import Times, late_minutes
from routesel.encoding.timetable.waits import Waits
from routesel.kernels.model import Floats, Ints
from routesel.text import and_more, days_text, hours_text, minutes

_STOPPED = {
    "outage": "while it was down",
    "downtime": "while it was in planned downtime",
    "shift": "while it was off shift",
}
_MOST_NAMED, _MOST_BREAKDOWNS = 3, 2
_MOST_AHEAD = 20  # Of the steps in a queue whose own waits are added up.

_Outage = tuple[int, float, float]  # A machine, and the moments at which it stops and is back.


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
            self._index_waits()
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

    def _index_waits(self) -> None:
        """How long each lot is `_standing` before its start, and for what working time it is `_held_up`."""
        times, timetable = self._times, self._timetable
        state, now = timetable.routes.step_states.state, timetable.clock.now
        # Of several lots that are said to run on one machine, all but the first wait to go on.
        goes_on_later = (state == StepState.RUNNING) & (self._waits > 0) & (times.start_at > now)
        waits = self._real & (sets_up(state) | goes_on_later)
        ready_at = np.where(goes_on_later, now, times.ready_at)
        self._standing = np.where(waits, np.maximum(times.start_at - ready_at, 0), 0)
        ready, start = (timetable.clock.minutes(np.where(waits, x, now)) for x in (ready_at, times.start_at))
        # A wait that lies wholly outside the plant's shifts counts for least.
        self._held_up = np.maximum((start - ready) * ticks.PER_MINUTE, self._standing > 0).astype(np.int64)
        self._outages: dict[int, list[tuple[float, float]]] = defaultdict(list)
        stops = self._problem.stops
        outages = stops.filter(pc.equal(stops["kind"], "outage")).to_pylist()
        for stop in (x for x in outages if x["start_at"] and x["machine"] in self._machines):
            span = moment_of(stop["start_at"]), moment_of(stop["end_at"]) if stop["end_at"] else np.inf
            self._outages[self._machines.index(stop["machine"])].append(span)

    def _past_the_limit(self, order: int) -> str:
        if self._times.order_ends[order] <= self._model.orders["limit"][order]:
            return ""
        alone = "would not be" if self._could_keep_limit[order] else "would be even"
        return f" It is later than most_late_minutes allows, and {alone} in an empty shop."

    def _reason(self, order: int) -> str:
        end, earliest, clock = self._times.order_end_at[order], self._alone[order], self._timetable.clock
        steps = np.arange(self._model.orders["first"][order], self._model.orders["end"][order])
        if (self._timetable.routes.step_states.state[steps] == StepState.DONE).all():
            return f"Its steps are done, and it ends at {clock.describe(end)}."
        if earliest <= self._timetable.due[order]:
            sentences = self._delays(order, steps, True) or ["takes a slower route than its fastest."]
            opening = []
        else:
            sentences = self._delays(order, steps, end > earliest)
            alone = clock.describe(earliest)
            opening = [f"It could not be on time even in an empty shop, where it would end at {alone}."]
        has_other_cause = bool(opening and end > earliest)
        told = [f"It {'also ' * (has_other_cause or n > 0)}{each}" for n, each in enumerate(sentences)]
        return " ".join([*opening, *told, *self._pins(steps), *self._breakdowns(steps)])

    def _delays(self, order: int, steps: Ints, with_machines: bool) -> list[str]:
        """Its waits before steps, and its pauses in them. Each is a sentence with no subject."""
        waits = self._held_up[steps]
        if not with_machines:  # It would wait for these in an empty shop too.
            waits = waits * (self._resources.starts_late[steps] if self._resources else 0)
        step = int(steps[waits.argmax()])
        sentences = [self._for_component(order, waits.max())] if with_machines else []
        if not any(sentences) and waits.max() > 0:
            sentences = [self._wait(step, steps)]
        if self._resources and (paused := self._resources.longest(steps, only_pauses=True))[0]:
            length, step, what = paused
            sentences.append(f"paused for {self._working(length)} at {self._name(step)}, for want of {what}.")
        return list(filter(None, sentences))

    def _for_component(self, order: int, longest_wait: int) -> str:
        record, ends = self._model.orders[order], self._times.order_ends
        needs = self._model.links[record["needs_first"] : record["needs_end"]]
        if not len(needs):
            return ""
        needed = needs[ends[needs].argmax()]
        if ends[needed] - self._model.steps["release"][record["first"]] <= longest_wait:
            return ""
        return f"waited for {self._orders[needed]}, which must end first, until {self._end_of(needed)}."

    def _end_of(self, order: int) -> str:
        return self._timetable.clock.describe(self._times.order_end_at[order])

    def _wait(self, step: int, steps: Ints) -> str:
        """The lengths are those from each step's `ready_at` to its start, as an order's table shows them."""
        elsewhere = self._standing[steps].sum() - self._standing[step]
        words = f"waited {self._on_the_clock(self._standing[step])} at {self._name(step)} {self._cause(step)}"
        words += f", and {self._on_the_clock(elsewhere)} at other steps." if elsewhere > 0 else "."
        if self._resources and not self._resources.starts_late[step]:
            length, _, what = self._resources.longest(self._ahead(step)[-_MOST_AHEAD:])
            words += f" The work ahead of it there waited {self._working(length)} for {what}." * bool(length)
        return words

    def _cause(self, step: int) -> str:
        ahead, kind = self._ahead(step), self._waited_for.of(step)[0]
        last = self._resources.cause_of_wait(step) if self._resources else None
        last = f"for {last}" if last else _STOPPED.get(kind or "")
        if not len(ahead):
            return last or _STOPPED["shift"]
        named = [
            self._orders[x] for x in dict.fromkeys(self._model.steps["order"][ahead[-_MOST_NAMED:]].tolist())
        ]
        if len(ahead) > _MOST_NAMED:
            others = f"{', '.join(named)} {and_more(len(ahead) - _MOST_NAMED)}"
        else:
            others = " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
        return f"behind {others}, and then {last}" if last and kind != "shift" else f"behind {others}"

    def _pins(self, steps: Ints) -> list[str]:
        clock, pinned = self._timetable.clock, self._timetable.pinned_at
        held = [step for step in steps[~np.isnan(pinned[steps])] if self._waited_for.of(step)[0] == "pin"]
        return [
            f"Its step on {self._name(step)} is pinned to {clock.describe(pinned[step])}." for step in held
        ]

    def _breakdowns(self, steps: Ints) -> list[str]:
        """The outages that cost its steps most working time, on their own machines and then on others."""
        clock, own, others = self._timetable.clock, Counter[_Outage](), Counter[_Outage]()
        for step in steps[self._real[steps]].tolist() if self._outages else ():
            first, end = (self._model.steps[edge][step] for edge in ("first", "end"))
            for machine in set(self._model.options["machine"][first:end].tolist()):
                lost = own if machine == self._machine[step] else others
                for span in self._outages.get(machine, ()):
                    lost[machine, *span] += self._time_lost(step, machine, *span)
        words = {outage: "" for outage, _ in (+own).most_common()}
        for outage, _ in (+others).most_common():
            words.setdefault(outage, ", which could have taken it,")
        return [
            f"{self._machines[machine]}{aside} is down from {clock.describe(first)} "
            f"until {clock.describe(last) if last < np.inf else 'it is repaired'}."
            for (machine, first, last), aside in list(words.items())[:_MOST_BREAKDOWNS]
        ]

    def _time_lost(self, step: int, machine: int, first: float, last: float) -> int:
        """The working time of an outage that counts against a step.

        On its own machine, that is from when the lot is there, or from now if other lots are ahead of it,
        until its end. On another machine that could do it, that is while the lot waits.
        """
        times = self._times
        since, until = times.start_at[step] - self._standing[step], times.start_at[step]
        if machine == self._machine[step]:
            is_queued = times.free_at[step] > times.ready_at[step]
            since = self._timetable.clock.now if is_queued else min(times.ready_at[step], until)
            until = times.end_at[step]
        starts, ends = between(self._timetable.hours.shifts(machine), max(first, since), min(last, until))
        return max(int((ends - starts).sum()), 0)

    def _name(self, step: int) -> str:
        return str(self._machines[self._machine[step]])

    def _on_the_clock(self, microseconds: float) -> str:
        exact = microseconds / MINUTE
        if self._timetable.clock.has_dates:
            return days_text(exact)
        text = minutes(max(round(exact, 1 if exact < 10 else 0), 0.1))
        return f"{text} minute" if text == "1" else f"{text} minutes"

    def _working(self, count: int) -> str:
        if self._timetable.clock.has_dates:
            return f"{hours_text(count / ticks.PER_MINUTE)} of working time"
        return self._on_the_clock(count)

    def _ahead(self, step: int) -> Ints:
        """The steps that its machine ends between a step's arrival and its start."""
        machine, place = self._machine[step], self._place[step]
        if not self._model.machines["queued"][machine]:
            return self._queue[:0]
        first = self._queue_first[machine]
        first += np.searchsorted(self._queue_ends[first:place], self._times.arrivals[step], "right")
        return self._queue[first:place]
