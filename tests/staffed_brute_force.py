"""The best plan for a tiny shop with people, tools and material, by trying all that can be done in each slot.

It reads the problem's tables row by row, and shares no code with the solvers or the validator. It takes shops
in which nothing has begun, and all times are whole slots. Any stint may be one slot long, and a step may wait
for nothing, so it knows plans that no dispatching rule makes.
"""

from collections import Counter
from datetime import timedelta
from functools import cache
from heapq import heappop, heappush
from itertools import accumulate, combinations, count, product
from math import ceil, inf
from typing import NamedTuple

from tests.brute_force import BruteForce, exact
from tests.staffed_shops import SLOT

UNDATED_SLOTS = 200


def slots(minutes):
    assert (minutes or 0) % SLOT == 0
    return int(minutes or 0) // SLOT


def subsets(items):
    return [set(each) for size in range(len(items), -1, -1) for each in combinations(items, size)]


class Step:
    """A step of one route. Its times are slots. `lots` has the first piece of each lot that comes to it."""

    def __init__(self, shop, order, row, size, before):
        self.order, self.row, self.machine, self.size = order, row, row["machine"], size
        self.setup, self.wait = slots(row["setup_minutes"]), slots(row["wait_minutes"])
        self.run, self.tools = self.run_for(size), Counter(row["tools"] or [])
        self.receives = before and before.row["send_ahead"]
        self.lots = range(0, size, self.receives or size)
        self.move = slots(before and shop.move(order, size, before.machine, self.machine))
        self.is_first, self.takes = before is None, Counter()

    def run_for(self, pieces):
        return ceil(pieces / (self.row["batch_size"] or 1)) * slots(self.row["process_minutes"])

    def need(self, setup_left):
        """The skill and the share of a person that its next slot takes."""
        return (
            (self.row["setup_skill"], 1)
            if setup_left
            else (self.row["run_skill"], self.row["attention"] or 1)
        )


class Place(NamedTuple):
    """How far a step is: the slots that its phases have left, and when what it needs has come, or must."""

    setup: int | None = None
    run: int | None = None
    arrivals: tuple = ()
    deadlines: tuple = ()


class StaffedBruteForce(BruteForce):
    """It takes from `BruteForce` only which routings, machines and lot sizes each order may have."""

    def __init__(self, problem):
        super().__init__(problem)
        assert not self._progress and not self._current and not self._working_time
        self._problem, self._changeovers = problem, problem.changeovers.to_pylist()
        self._read_hours()
        self._counts = {row["tool"]: row["count"] for row in problem.tools.to_pylist()}
        self._supplies = [
            row | {"slot": self._slot(row["arrives_at"], 0)} for row in problem.supplies.to_pylist()
        ]
        self.staffed_routes = {order: list(self._staffed_routes(order)) for order in self.orders}
        self.best, self._can_staff, self._end_alone = map(
            cache, (self.best, self._can_staff, self._end_alone)
        )

    def _slot(self, instant, blank):
        return blank if instant is None else slots((instant - self._zero) / timedelta(minutes=1))

    def _read_hours(self):
        problem, plant = self._problem, self._problem.plant_time.to_pylist()
        self._zero = plant[0]["start_at"] if plant else None
        self._last = self._slot(problem.clock["known_until"][0].as_py(), None) if plant else UNDATED_SLOTS

        def covered(rows, **key):
            own = (row for row in rows if key.items() <= row.items())
            return {
                t
                for r in own
                for t in range(self._slot(r["start_at"], 0), self._slot(r["end_at"], self._last))
            }

        shifts, always = problem.shifts.to_pylist(), set(range(self._last))
        calendars = {
            number: covered(shifts, calendar=number) for number in {row["calendar"] for row in shifts}
        }
        self._on_shift = {name: calendars.get(row["calendar"], always) for name, row in self.machines.items()}
        stops, absences = problem.stops.to_pylist(), problem.absences.to_pylist()
        self._hours = {name: own - covered(stops, machine=name) for name, own in self._on_shift.items()}
        self._people = [
            (row["skills"], calendars.get(row["calendar"], always) - covered(absences, person=row["person"]))
            for row in problem.people.to_pylist()
        ]
        is_open = covered(plant) if plant else always
        self._minutes = [0, *accumulate(SLOT * (t in is_open) for t in range(self._last))]

    def move(self, order, pieces, origin, target):
        return self._move(self.orders[order]["part"], pieces, origin, target)

    def _staffed_routes(self, order):
        materials = [
            row for row in self._problem.materials.to_pylist() if row["part"] == self.orders[order]["part"]
        ]
        for steps in self.steps[order].values():
            for rows in product(*(step["rows"] for step in steps)):
                route, sizes = [], self._lot_sizes(order, steps, [exact(row["yield"] or 1) for row in rows])
                for row, size in zip(rows, sizes, strict=True):
                    route.append(Step(self, order, row, size, route[-1] if route else None))
                for row in materials:
                    step = next((step for step in route if step.row["step"] == row["step"]), route[0])
                    step.takes[row["material"]] += row["quantity"] * step.size
                yield route

    def least_minutes(self, orders):
        """The fewest minutes of any plan for these orders, however late."""
        return self.best(frozenset(orders), counts_lateness=False)[1]

    def best(self, orders, counts_lateness=True):
        """The least weighted lateness of a plan for just these orders and then its minutes, or None."""
        if any(needed not in orders for order in orders for needed in self.orders[order]["after"] or []):
            return None
        heap, seen, turn = [], {}, count()

        def visit(steps, t, places, families, minutes, late):
            more_late, more_minutes = self._still_to_come(steps, t, places)
            score = (late + more_late) * counts_lateness, minutes + more_minutes
            if more_late < inf and score < seen.get(key := (steps, t, places, families), (inf, inf)):
                seen[key], left = (
                    score,
                    sum(
                        s.setup + s.run if p.run is None else p.setup + p.run
                        for s, p in zip(steps, places, strict=True)
                    ),
                )
                heappush(heap, (score, left, t, next(turn), steps, places, families, minutes, late))

        for routes in product(*(self.staffed_routes[order] for order in sorted(orders))):
            steps = tuple(step for route in routes for step in route)
            if self._stock_covers(steps, self._last):
                visit(steps, 0, (Place(),) * len(steps), (), SLOT * sum(s.run + s.move for s in steps), 0)
        while heap:
            score, left, t, _, steps, places, families, minutes, late = heappop(heap)
            if not left:
                return score
            for after, set_up_for, setups in self._slot_later(steps, t, places, dict(families)):
                ended = (n for n, p in enumerate(after) if p.run == 0 != places[n].run and _is_last(steps, n))
                newly_late = sum(self._lateness(steps[n].order, t + 1 + steps[n].wait) for n in ended)
                visit(steps, t + 1, after, set_up_for, minutes + SLOT * setups, late + newly_late)
        return None

    def _lateness(self, order, end):
        row = self.orders[order]
        due = self._problem.end_minutes if row["due_minutes"] is None else row["due_minutes"]
        if end > self._last:
            return inf
        return 0 if due is None else row["priority"] * max(self._minutes[end] - due, 0)

    def _still_to_come(self, steps, t, places):
        """The least lateness and setup minutes to come: those of each order with the shop to itself."""
        late = minutes = ready = 0
        for n, (step, place) in enumerate(zip(steps, places, strict=True)):
            if step.is_first:
                ready = max(t, self._release(step.order))
            if place.run == 0:
                continue
            if place.run is None:
                setups = {step.setup, *(slots(row["setup_minutes"]) for row in self._changeovers)}
                start = max((ready, *place.arrivals[:1]))
                if not self._stock_covers([step], start):
                    later = (row["slot"] for row in self._supplies if self._stock_covers([step], row["slot"]))
                    start = min(later, default=inf)
                end, minutes = (
                    self._end_alone(step, min(setups), step.run, start),
                    minutes + SLOT * min(setups),
                )
                if any(copies > self._counts[tool] for tool, copies in step.tools.items()):
                    end = inf
            else:
                end = self._end_alone(step, place.setup, place.run, t)
            if end == inf:
                return inf, 0
            if _is_last(steps, n):
                late += self._lateness(step.order, end + step.wait)
            elif not step.row["send_ahead"]:
                ready = end + step.wait + steps[n + 1].move
        return late, minutes

    def _end_alone(self, step, setup, run, t):
        """The earliest end of work. An unbroken step starts afresh after each pause."""
        left = setup + run
        while left and t < self._last:
            can_work = t in self._hours[step.machine] and self._can_staff((step.need(left > run),), t)
            may_pause = not step.row["unbroken"] or self._changeovers
            if not can_work and not may_pause and left < setup + run:
                t, left = t - (setup + run - left), setup + run
            left, t = left - can_work, t + 1
        return inf if left else t

    def _release(self, order):
        return self._minutes.index(self.orders[order]["release_minutes"] or 0)

    def _stock_covers(self, steps, t):
        taken = sum((step.takes for step in steps), Counter())
        for row in self._supplies:
            taken[row["material"]] -= row["quantity"] * (row["slot"] <= t)
        return all(short < 1e-9 for short in taken.values())

    def _can_staff(self, needs, t):
        needs = [need for need in needs if need[0]]
        able = [
            [p for p, (own, hours) in enumerate(self._people) if skill in own and t in hours]
            for skill, _ in needs
        ]
        return any(
            all(
                sum(share for (_, share), q in zip(needs, team, strict=True) if q == p) < 1 + 1e-9
                for p in team
            )
            for team in product(*able)
        )

    def _slot_later(self, steps, t, places, families):
        """Each way to spend a slot. No step that holds its machine rests where it could work as well."""
        holding = [n for n, place in enumerate(places) if place.run]
        able = [n for n in holding if t in self._hours[steps[n].machine]]
        unbroken = {n for n in holding if steps[n].row["unbroken"]}
        begun = [step for step, place in zip(steps, places, strict=True) if place.run is not None]
        ready = {n: new for n in range(len(steps)) if (new := self._started(steps, n, t, places, families))}
        for starting in subsets(ready):
            held = [steps[n] for n in (*holding, *starting)]
            machines = [step.machine for step in held if not self.machines[step.machine]["outside"]]
            tools = sum((step.tools for step in held), Counter())
            if (
                len(set(machines)) < len(machines)
                or any(copies > self._counts[tool] for tool, copies in tools.items())
                or (starting and not self._stock_covers(begun + [steps[n] for n in starting], t))
            ):
                continue
            now = [ready[n] if n in starting else place for n, place in enumerate(places)]
            family = {steps[n].machine: self._family(steps[n].order) for n in starting if self._changeovers}
            found = []
            for going in subsets(able):
                needs = tuple(steps[n].need(now[n].setup) for n in sorted(going | starting))
                if (
                    unbroken <= going
                    and not any(going < more for more in found)
                    and self._can_staff(needs, t)
                ):
                    found.append(going)
                    if after := self._worked(steps, t + 1, list(now), going | starting):
                        yield (
                            after,
                            tuple(sorted((families | family).items())),
                            sum(now[n].setup for n in starting),
                        )

    def _family(self, order):
        part = self._parts[self.orders[order]["part"]]
        return part["family"] or part["part"]

    def _started(self, steps, n, t, places, families):
        """A step's place if it starts now, or None if it cannot."""
        step, (_, run, arrivals, _) = steps[n], places[n]
        if run is not None or t not in self._hours[step.machine] or t < self._release(step.order):
            return None
        expected = len(self.orders[step.order]["after"] or []) if step.is_first else 1
        if len(arrivals) < expected or any(time > t for time in arrivals[:expected]):
            return None
        setup, before = step.setup, families.get(step.machine)
        for row in self._changeovers:
            assert row["machine"] is None and row["from_family"] and row["to_family"]
            matches = (row["from_family"], row["to_family"]) == (before, self._family(step.order))
            if matches and not self.machines[step.machine]["outside"]:
                setup = slots(row["setup_minutes"])
        if not step.receives:
            return Place(setup, step.run)
        # When it would come to the first piece of each lot, if it paused only with its machine.
        hours = sorted(slot for slot in self._hours[step.machine] if slot >= t) + [self._last] * (
            setup + step.run
        )
        deadlines = tuple(hours[setup + step.run_for(first + 1) - step.run_for(1)] for first in step.lots)
        in_time = all(time <= latest for time, latest in zip(arrivals, deadlines, strict=False))
        return Place(setup, step.run, (), deadlines[len(arrivals) :]) if in_time else None

    def _worked(self, steps, t, places, working):
        """The places at the end of a slot, or None if pieces come too late."""
        for n in working:
            step, place = steps[n], places[n]
            if place.setup:
                places[n] = place._replace(setup=place.setup - 1)
                continue
            places[n] = place._replace(run=place.run - 1)
            for m, pieces in self._sent(steps, n, step.run - place.run + 1):
                arrives = self._moved(t + step.wait, step, steps[m], pieces)
                if places[m].run is None:
                    places[m] = places[m]._replace(arrivals=(*places[m].arrivals, arrives))
                elif arrives <= places[m].deadlines[0]:
                    places[m] = places[m]._replace(deadlines=places[m].deadlines[1:])
                else:
                    return None
        if any(place.deadlines and place.deadlines[0] < t for place in places):
            return None
        return tuple(
            p._replace(arrivals=tuple(max(time, t) for time in p.arrivals)) if p.arrivals else p
            for p in places
        )

    def _sent(self, steps, n, run):
        """What a step sends off after so many slots of its run: to which step, and how many pieces."""
        step = steps[n]
        if _is_last(steps, n):
            assemblies = (
                m
                for m, it in enumerate(steps)
                if it.is_first and step.order in (self.orders[it.order]["after"] or [])
            )
            return [(m, self.orders[step.order]["quantity"]) for m in assemblies if run == step.run]
        target = steps[n + 1]
        size, lost = min(target.lots.step, target.size), step.size - target.size
        return [
            (n + 1, min(size, target.size - first))
            for first in target.lots
            if run == step.run_for(lost + min(first + size, target.size))
        ]

    def _moved(self, t, step, target, pieces):
        left = slots(self.move(step.order, pieces, step.machine, target.machine))
        while left and t < self._last:
            left, t = left - (t in self._on_shift[step.machine] or t in self._on_shift[target.machine]), t + 1
        return t


def _is_last(steps, n):
    return n + 1 == len(steps) or steps[n + 1].is_first
