"""When an order could end on another route, with no other step of the timetable moved."""

import numpy as np

from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import Floats, Ints
from routesel.validation.route_checks import Routes
from routesel.validation.timetable_checks import Timetable


class FreeGaps:
    """The gaps that a timetable leaves on its machines. An order's own coming steps give way."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, self._rules = timetable, timetable.rules
        machines = timetable.routes.machine[timetable.queue]
        self._first = np.searchsorted(machines, np.arange(len(self._rules.machines) + 1))

    def earliest_end(self, routes: Routes, r: int, own: int) -> float:
        """When route `r` of `routes` ends at the earliest, in place of the timetable's route `own`.

        People, tools and material are left aside, and pieces that are sent ahead are there at once.
        """
        rules, timetable = self._rules, self._timetable
        needs = timetable.needs
        supplied = timetable.order_end[needs.its_route[needs.route == own]].max(initial=0)
        leaves, visited = max(rules.release[routes.order[r]], supplied), dict[int, float]()
        last_pieces = -np.inf
        for s in range(routes.first[r], routes.last[r] + 1):
            step = routes.step[s]
            if rules.steps.ahead[step]:
                origin, here = routes.machine[max(s - 1, 0) :][:1], slice(s, s + 1)
                if rules.steps.interrupted_on[step] >= 0:
                    origin, leaves = rules.steps.interrupted_on[[step]], rules.past.interrupted_at[step]
                move = routes.transport[here] * np.isinf(last_pieces)
                (arrives,) = rules.shifts.end_of_move(origin, routes.machine[here], np.array([leaves]), move)
                end = self._end_of_step(routes, s, own, max(arrives, rules.now), visited)
                visited[routes.machine[s]] = end
            else:
                end = timetable.end[timetable.routes.first[own] + s - routes.first[r]]
            if np.isinf(end):
                return np.inf
            leaves = max(end, last_pieces) + routes.wait[s] * (not rules.past.wait_is_over[step])
            last_pieces = -np.inf
            if s < routes.last[r] and self._sends_ahead(routes, s):
                last_pieces, leaves = leaves, rules.now
        return float(leaves)

    def _sends_ahead(self, routes: Routes, s: int) -> bool:
        demands, steps = self._rules.demands, self._rules.steps
        return bool(demands and demands.send_ahead[steps.routing_row(routes.step[[s]], routes.machine[[s]])])

    def _end_of_step(
        self, routes: Routes, s: int, own: int, ready: float, visited: dict[int, float]
    ) -> float:
        """`visited` holds when the route last left each machine, set up for its own family."""
        rules, timetable, machine = self._rules, self._timetable, int(routes.machine[s])
        others = self._steps_in_the_way(machine, own)
        opens = np.append(rules.now, timetable.end[others])
        closes = np.append(timetable.start[others], np.inf)
        previous = np.append(timetable.first_family[machine], timetable.family[others])
        usable = np.maximum(opens, ready) + routes.process[s] <= closes + TOLERANCE
        opens, closes, previous = opens[usable], closes[usable], previous[usable]

        family = np.full(len(opens), timetable.family[timetable.routes.first[own]])
        on, usual = np.full(len(opens), machine), np.full(len(opens), routes.setup[s])
        setup: Floats = usual
        if not rules.outside[machine]:
            setup = rules.changeovers.setup(on, previous, family, usual)
            after_itself = rules.changeovers.setup(on, family, family, usual)
            setup = np.where(opens <= visited.get(machine, -np.inf), np.minimum(setup, after_itself), setup)
        ends = rules.working_time.end_of(on, np.maximum(opens, ready), routes.process[s] + setup)
        return float(ends[ends <= closes + TOLERANCE].min(initial=np.inf))

    def _steps_in_the_way(self, machine: int, own: int) -> Ints:
        timetable = self._timetable
        queue = timetable.queue[self._first[machine] : self._first[machine + 1]]
        gives_way = (timetable.routes.route[queue] == own) & self._rules.steps.ahead[
            timetable.routes.step[queue]
        ]
        return queue[~gives_way & ~self._rules.outside[machine]]
