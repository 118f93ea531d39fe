"""The pieces that steps send ahead, and when they reach the next machine."""

import numpy as np

from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import Flags, Floats, Ints, ints, runs
from routesel.validation.order_steps import DONE
from routesel.validation.route_checks import Routes, Rules
from routesel.validation.work import Work


class TransferLots:
    """`receives` marks the steps of `routes` that are behind one that sends ahead, and are not done.

    The other arrays are for each transfer lot: the `step` that gets it, its `number` from 0, and when it
    `arrives`, which is minus infinity for one that is there. `passed_on` is when each whole lot could leave.
    `ready` says for each step that receives when it has enough to start. It `may_be_later` where the sender
    has begun, as nobody knows when its first lots left, and where the pieces take no time and may come whole.
    """

    def __init__(self, rules: Rules, routes: Routes, work: Work, end: Floats, passed_on: Floats) -> None:
        self._routes, self._work, self._end = routes, work, end
        self._batch = ints(rules.problem.routings["batch_size"], 1)[work.row]
        size, done = np.roll(work.demands.send_ahead[work.row], 1), rules.steps.state[routes.step] == DONE
        size[routes.first] = 0
        has_begun = rules.steps.has_begun[routes.step] | (routes.pieces_left < routes.lot_size)
        self.may_be_later: Flags = (size > 0) & (np.roll(has_begun, 1) | (routes.batch_minutes == 0))
        # A step that has begun on all that the step before it made has nothing more to get.
        has_all = np.roll(done, 1) & rules.steps.has_begun[routes.step] & (size >= routes.lot_size)
        self.receives: Flags = (size > 0) & ~done & ~has_all & (routes.lot_size > 0)

        receiver = np.flatnonzero(self.receives)
        place, self.number = runs(0 * receiver, -(-routes.lot_size[receiver] // size[receiver]))
        self.step = step = receiver[place]
        sender, self._pieces_before = step - 1, self.number * size[step]
        self._pieces_behind = np.maximum(routes.lot_size[step] - self._pieces_before - size[step], 0)
        pieces = np.minimum(size[step], routes.lot_size[step] - self._pieces_before)

        # The good pieces are the last ones made, so a lot is ready when only those behind it are left.
        is_last, to_make = self._pieces_behind == 0, routes.pieces_left[sender] - self._pieces_behind
        minutes = self._run_before(sender, -(-to_make // self._batch[sender]))
        is_there = ~is_last & ((to_make <= 0) | ((minutes < TOLERANCE) & (routes.process[sender] > 0)))
        leaves = work.has_run(sender, minutes) + routes.wait[sender]
        leaves = np.where(is_last, passed_on[sender], leaves)
        origin, target = routes.machine[sender], routes.machine[step]
        move = rules.move_minutes(rules.part(routes.step[step]), pieces, origin, target)
        self.arrives = np.where(is_there, -np.inf, rules.shifts.end_of_move(origin, target, leaves, move))

        # A step whose pieces take no time does all its work on the whole lot. None starts before its sender,
        # unless that has made the pieces earlier.
        awaited = np.where(routes.batch_minutes[step] > 0, self.number == 0, is_last)
        not_before = np.where(done[sender] | (to_make <= 0), -np.inf, work.begin[sender])
        self.ready = np.maximum(self.arrives, not_before)[awaited]

    def _run_before(self, s: Ints, batches: Ints) -> Floats:
        """The minutes of each step's run after which it has made so many more batches."""
        routes = self._routes
        later = -(-routes.pieces_left[s] // self._batch[s]) - batches
        return np.asarray(routes.process[s] - later * routes.batch_minutes[s])

    def come_too_late(self) -> Flags:
        """The lots of which a step works a piece before they arrive."""
        step, left = self.step, self._routes.pieces_left[self.step]
        made = self._routes.lot_size[step] - left
        needed_after = np.maximum(
            self._run_before(step, (self._pieces_before - made) // self._batch[step]), 0
        )
        used_up_after = self._run_before(step, -((self._pieces_behind - left) // self._batch[step]))
        is_ahead = (left > self._pieces_behind) & ((used_up_after > TOLERANCE) | (self._pieces_behind == 0))
        arrives = np.clip(self.arrives, self._work.begin[step], self._end[step])
        is_worked = self._work.run_by(step, arrives) > needed_after + 2 * TOLERANCE
        return np.asarray(is_ahead & (is_worked | (self._end[step] < self.arrives - TOLERANCE)))
