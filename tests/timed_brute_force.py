"""The right answers for a tiny shop with queues, by trying every route and every sequence.

It reads the problem's tables row by row, and shares no code with the solvers or the validator. Times are
whole ten-thousandths of a minute.
"""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise, product
from math import ceil, factorial, inf, prod
from operator import itemgetter
from typing import NamedTuple

from routesel import SolverSettings
from tests.brute_force import BruteForce, exact

PER_MINUTE = 10_000
BUFFER_SHARE = Fraction(1, 10)
NEXT_LOTS, REORDER_SHARE = 5, Fraction(1, 16)


def whole(minutes, blank=None):
    return blank if minutes is None else round(minutes * PER_MINUTE)


class Step(NamedTuple):
    order: str
    machine: str
    state: str | None
    process: int
    setup: int
    move: int
    wait: int
    planned_start: int | None
    planned_end: int | None
    may_freeze: bool
    is_uncounted: bool  # It runs, and no piece of it is counted.


class Route(NamedTuple):
    steps: tuple
    moved: int  # The steps of the current plan that it gives up.
    routing: str | None


@dataclass(frozen=True)
class Outcome:
    """What a timetable comes to. A lower `score` is better."""

    score: tuple
    routed: frozenset
    late: frozenset
    minutes: Fraction
    reordering: Fraction  # What `ga` adds to a replan's score for changes in the order of work.

    def score_for(self, method):
        return (*self.score[:-1], self.score[-1] + self.reordering * (method == "ga"))


class TimedBruteForce(BruteForce):
    """It takes from `BruteForce` only which routings, machines and lot sizes each order may have."""

    def __init__(self, problem, **settings):
        super().__init__(problem)
        self.settings, self._now = SolverSettings(**settings), whole(problem.now_minutes, 0)
        self._end, self._is_replan = (
            problem.end_minutes,
            len(problem.current) and self.settings.change_penalty,
        )
        self._changeovers = {tuple(row.values())[:3]: row for row in problem.changeovers.to_pylist()}
        self._plant = problem.plant_time.to_pylist()
        self._hours = {name: [] for name in self.machines}
        for row in self._working_time:
            self._hours[row["machine"]].append((whole(row["start_minutes"]), whole(row["end_minutes"], inf)))
        self.timed_routes = {order: list(self._timed_routes(order)) for order in self.orders}
        self._planned = self._turns(
            self._current if self._is_replan else [], itemgetter("start_minutes", "end_minutes")
        )

    def _turns(self, rows, key):
        """The steps that have not begun, in order of work: each as machine, order and place."""
        places, waiting = Counter(), []
        for row in rows:
            order, machine = row["order_id"], row["machine"]
            place, places[order] = places[order], places[order] + 1
            states = {own[place]["state"] for own in self.steps[order].values() if place < len(own)}
            if row["start_minutes"] is not None and not states & {"done", "running"}:
                waiting.append((key(row), (machine, (order, place))))
        return [turn for _, turn in sorted(waiting, key=itemgetter(0))]

    def _reordering(self, turns):
        """The charge for this order of work. The rules for a very late or idle shop never apply here."""
        queued = [name for name, machine in self.machines.items() if not machine["outside"]]
        known = {step for machine, step in self._planned if machine in queued}
        routed, charge = {step for _, step in turns}, 0
        for name in queued:
            old, new = ([step for on, step in each if on == name] for each in (self._planned, turns))
            gains_known_work = bool(known.intersection(new[len(old) : NEXT_LOTS]))
            charge += new[: len(old)][:NEXT_LOTS] != old[:NEXT_LOTS] or gains_known_work
            for place, (before, step) in enumerate(pairwise([name, *old])):
                follows = any(
                    (before, step) in pairwise([other, *(it for on, it in turns if on == other)])
                    for other in queued
                )
                charge += (step in routed and not follows) * REORDER_SHARE / 2 ** (place // NEXT_LOTS)
        return charge * whole(self.settings.change_penalty)

    def _timed_routes(self, order):
        planned = {name: sum(bool(s["current"]) for s in steps) for name, steps in self.steps[order].items()}
        for name, steps in self.steps[order].items():
            for rows in product(*(step["rows"] for step in steps)):
                moved = sum(
                    s["current"] not in (None, r["machine"]) for s, r in zip(steps, rows, strict=True)
                )
                if timed := self._timed_steps(order, steps, rows):
                    yield Route(timed, moved + sum(planned.values()) - planned[name], name)

    def _timed_steps(self, order, steps, rows):
        sizes = self._lot_sizes(order, steps, [exact(row["yield"] or 1) for row in rows])
        timed, before = [], None
        for step, row, size in zip(steps, rows, sizes, strict=True):
            machine, state, left = (
                row["machine"],
                step["state"],
                max(size - step["made"] - step["scrapped"], 0),
            )
            origin = step["at"][0] if state == "interrupted" else before
            move = 0 if state in ("done", "running") else self._move(row["part"], left, origin, machine)
            if move == inf:
                return None
            key = order, row["step"], row["routing"], machine
            found = (
                r for r in self._current if (r["order_id"], r["step"], r["routing"], r["machine"]) == key
            )
            planned = next(found, {"start_minutes": None, "end_minutes": None})
            process = ceil(Fraction(left, row["batch_size"] or 1)) * whole(row["process_minutes"])
            times = whole(row["setup_minutes"]), whole(move), whole(row["wait_minutes"], 0)
            start, end = whole(planned["start_minutes"]), whole(planned["end_minutes"])
            soon = start is not None and start < self._now + whole(self.settings.freeze_minutes)
            may_freeze = bool(soon and self.settings.freeze_minutes and not self.machines[machine]["down"])
            is_uncounted = state == "running" and not step["made"] + step["scrapped"]
            timed.append(Step(order, machine, state, process, *times, start, end, may_freeze, is_uncounted))
            before = machine
        return tuple(timed)

    def _needs(self, order):
        return [] if order in self.started else self.orders[order]["after"] or []

    def _frozen(self, route):
        """How many of a route's first steps have begun, or are frozen and wait only for such steps."""
        for needed in self._needs(route.steps[0].order):
            if not any(self._frozen(other) == len(other.steps) for other in self.timed_routes[needed]):
                return 0
        fixed = [
            s.state in ("done", "running") or (s.may_freeze and s.state != "interrupted") for s in route.steps
        ]
        return [*fixed, False].index(False)

    def _open_routes(self, order):
        """The routes that keep all that is frozen."""
        most = max(map(self._frozen, self.timed_routes[order]), default=0)
        return [route for route in self.timed_routes[order] if self._frozen(route) == most]

    def size(self):
        """About how many timetables there are to try."""
        routes = [self._open_routes(order) for order in self.orders]
        free = [max((len(it.steps) - self._frozen(it) for it in own), default=0) for own in routes]
        sequences = factorial(sum(free)) // prod(map(factorial, free))
        return prod(len(own) + 1 for own in routes) * max(sequences**0.5, 1)

    def outcomes(self):
        """What each valid timetable comes to, of those in which no step could start earlier."""
        found = set()
        for routes in product(*([None, *self._open_routes(order)] for order in self.orders)):
            plan = {order: route for order, route in zip(self.orders, routes, strict=True) if route}
            if all(needed in plan for order in plan for needed in self._needs(order)):
                found |= {
                    self.outcome(*each, sum(it.moved for it in plan.values()))
                    for each in self._sequences(plan)
                }
        return found

    def _family(self, order):
        part = self._parts[self.orders[order]["part"]]
        return part["family"] or part["part"]

    def _sequences(self, plan):
        """The orders' ends, the total minutes and the charge of each way to sequence these routes."""
        shop = _Floor(
            dict.fromkeys(plan, 0), dict.fromkeys(plan, 0), {}, self._first_families(), Counter(), 0, ()
        )
        frozen = [step for route in plan.values() for step in route.steps[: self._frozen(route)]]
        frozen.sort(
            key=lambda it: () if it.state in ("done", "running") else (it.planned_start, it.planned_end)
        )
        while frozen and shop:
            step = next(step for step in frozen if self._next_step(plan, shop, step.order) is step)
            frozen = [other for other in frozen if other is not step]
            shop, _ = self._do(plan, shop, step)

        # Taking steps only in the order of their starts meets each timetable about once.
        waiting, found = [(shop, 0)] if shop else [], set()
        while waiting:
            shop, last_start = waiting.pop()
            steps = [step for order in plan if (step := self._next_step(plan, shop, order))]
            if not steps:
                found.add((tuple(shop.leaves.items()), shop.minutes, self._reordering(shop.turns)))
            tried = (self._do(plan, shop, step) for step in steps)
            waiting += [(after, start) for after, start in tried if after and start >= last_start]
        return found

    def _first_families(self):
        """Each machine is set up for the done step that ended last in the current timetable."""
        routes = (route for routes in self.timed_routes.values() for route in routes)
        done = [
            (self._ended(route, n), s)
            for route in routes
            for n, s in enumerate(route.steps)
            if s.state == "done"
        ]
        return {step.machine: self._family(step.order) for _, step in sorted(done, key=lambda it: it[0])}

    def _ended(self, route, place):
        """A done step ended as planned, but before now and before the next one began."""
        step, ends = route.steps[place], [self._now]
        for follower in route.steps[place + 1 : place + 2]:
            if follower.state in ("done", "running") and follower.planned_start is not None:
                ends.append(follower.planned_start)
            if follower.state == "done":
                ends.append(self._ended(route, place + 1))
        return min(ends if step.planned_end is None else [*ends, step.planned_end])

    def _next_step(self, plan, shop, order):
        parts_done = all(shop.reached[needed] == len(plan[needed].steps) for needed in self._needs(order))
        left = plan[order].steps[shop.reached[order] :]
        return left[0] if left and parts_done else None

    def _do(self, plan, shop, step):
        """The shop after one more step, or None if that does not fit; and the step's start."""
        order, name, machine = step.order, step.machine, self.machines[step.machine]
        reached = shop.reached | {order: shop.reached[order] + 1}
        if step.state == "done":
            leaves = self._after_wait(self._ended(plan[order], shop.reached[order]), step.wait)
            return shop._replace(reached=reached, leaves=shop.leaves | {order: leaves}), 0

        arrives, work, move = self._now, step.process, 0
        if step.is_uncounted:
            began = self._now if step.planned_start is None else min(step.planned_start, self._now)
            hours = self._hours[name] or [(0, inf)]
            spent = sum(max(min(closes, self._now) - max(opens, began), 0) for opens, closes in hours)
            setup = self._setup(step, self._first_families().get(name))
            work = max(work + setup - spent, 0) if machine["outside"] else work + max(setup - spent, 0)
        elif step.state != "running":
            move, work = step.move, work + self._setup(step, shop.family.get(name))
            release = 0 if order in self.started else whole(self.orders[order]["release_minutes"], 0)
            parts = self._needs(order) if not shop.reached[order] else ()
            earlier = [
                shop.leaves[order],
                *(shop.leaves[it] + self._delivery(plan[it], name) for it in parts),
            ]
            arrives = self._now + move if step.state == "interrupted" else max(release, *earlier) + move
        start, end = self._work(name, max(arrives, self._now, shop.free.get(name, 0)), work)
        is_capped = not machine["outside"] and not machine["from_shifts"]
        is_lost = machine["down"] and not self.available[name]
        if end == inf or is_lost or (is_capped and shop.load[name] + work > whole(self.available[name])):
            return None, 0
        free = shop.free if machine["outside"] else shop.free | {name: end}
        leaves, family = {order: self._after_wait(end, step.wait)}, {name: self._family(order)}
        load, minutes = shop.load + Counter({name: work}), shop.minutes + work + move
        turns = shop.turns if step.state == "running" else (*shop.turns, (name, (order, shop.reached[order])))
        return _Floor(reached, shop.leaves | leaves, free, shop.family | family, load, minutes, turns), start

    def _delivery(self, route, machine):
        """A component's move to its assembly, which takes time and costs nothing."""
        order = self.orders[route.steps[-1].order]
        move = self._move(order["part"], order["quantity"], route.steps[-1].machine, machine)
        return 0 if move == inf else whole(move)

    def _setup(self, step, before):
        if before is not None and not self.machines[step.machine]["outside"]:
            for machine, after, first in product(
                (step.machine, None), (self._family(step.order), None), (before, None)
            ):
                if row := self._changeovers.get((machine, first, after)):
                    return whole(row["setup_minutes"])
        return step.setup

    def _work(self, machine, ready, work):
        """When work starts and ends."""
        if not work or not self._hours[machine]:
            return ready, ready + work
        start = inf
        for opens, closes in self._hours[machine]:
            if closes > (opens := max(opens, ready)):
                start = min(start, opens)
                if opens + work <= closes:
                    return start, opens + work
                work -= closes - opens
        return start, inf

    def _after_wait(self, end, wait):
        if not wait or not self._plant:
            return end + wait
        unit, zero = timedelta(minutes=1) / PER_MINUTE, self._plant[0]["start_at"]
        shifts = [[(row[name] - zero) // unit for name in ("start_at", "end_at")] for row in self._plant]
        shifts[-1][1], left = inf, end
        for opens, closes in shifts:
            if left <= closes - opens:
                break
            left -= closes - opens
        over = opens + left + wait
        return sum(max(min(over, closes) - opens, 0) for opens, closes in shifts)

    def outcome(self, ends, minutes, reordering, moved):
        """What a timetable comes to, from pairs of a routed order and its end."""
        settings, ends = self.settings, dict(ends)

        def lateness(buffer):
            dues = {order: self.orders[order]["due_minutes"] for order in ends}
            dues = {order: whole(self._end if due is None else due, inf) for order, due in dues.items()}
            late = {order: ends[order] + buffer - due for order, due in dues.items()}
            return {order: exact(self.orders[order]["priority"]) * it for order, it in late.items() if it > 0}

        late, limit = lateness(0), settings.most_late_minutes
        first = (
            0 if limit is None else sum(lateness(-whole(limit)).values()),
            sum(exact(self.orders[it]["priority"]) for it in late if settings.objective == "late-orders"),
        )
        delays = (
            sum(late.values()),
            sum(lateness(whole(settings.due_buffer)).values()) if settings.due_buffer else 0,
            max(ends.values(), default=0) if settings.objective == "finish" else 0,
        )
        levels = *delays, minutes
        if self._is_replan:
            delay = delays[0] + BUFFER_SHARE * delays[1] + delays[2]
            levels = (minutes + whole(settings.change_penalty) * moved + exact(settings.late_cost) * delay,)
        deferred = sum(self.weight(order) for order in self.orders if order not in ends)
        minutes = Fraction(minutes, PER_MINUTE)
        return Outcome((deferred, *first, *levels), frozenset(ends), frozenset(late), minutes, reordering)

    def outcome_of(self, plan):
        """What a plan comes to, by its own figures. The validator checks those."""
        orders, moved = plan.orders.to_pylist(), 0
        for row in orders:
            taken = plan.routes[row["order_id"]], row["routing"]
            routes = self.timed_routes[row["order_id"]]
            moved += next(it.moved for it in routes if ([s.machine for s in it.steps], it.routing) == taken)
        ends = [(row["order_id"], whole(row["end_minutes"])) for row in orders]
        reordering = self._reordering(self._turns(plan.timetable.to_pylist(), itemgetter("position")))
        return self.outcome(ends, whole(plan.total_minutes), reordering, moved)


class _Floor(NamedTuple):
    """The shop part of the way through a timetable."""

    reached: dict  # By order: how many of its steps are timed.
    leaves: dict  # By order: when its lot can move on.
    free: dict  # By machine, as are the next two.
    family: dict
    load: Counter
    minutes: int
    turns: tuple  # Each machine and step that had not begun, in the order in which they were timed.
