"""The steps that a timetable may not move: those that are done, running, or about to start."""

import numpy as np

from routesel.encoding.presolve import fastest_routes
from routesel.encoding.step_states import StepState
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.encoding.warm_start import follow
from routesel.kernels.model import Assignment, Flags, Ints
from routesel.kernels.timetable.model import NONE, links


class FixedSteps:
    """Marks the model's frozen steps, and holds what is known of the current timetable.

    `planned_option` is each step's option in the current plan, and `planned_turn` its turn among all steps
    there. Both are NONE where unknown. `sequence` holds the frozen steps, and `options` has their options.
    """

    def __init__(self, timetable: TimetableEncoding, freeze_minutes: float) -> None:
        routes, model, clock = timetable.routes, timetable.model, timetable.clock
        self._model, states, steps = model, routes.step_states, model.steps
        self.planned_option: Assignment = np.full(len(steps), NONE, np.int32)
        if routes.in_current_plan.any():
            self.planned_option = follow(routes.model, routes.in_current_plan)
        turn = np.unique(states.current_start + 1j * states.current_end, return_inverse=True)[1]
        self.planned_turn: Ints = np.where(np.isnan(states.current_start), NONE, turn)
        self._begun = (states.state == StepState.DONE) | (states.state == StepState.RUNNING)
        self._any_route = fastest_routes(routes.model) if self._begun.any() else self.planned_option

        soon = states.current_start < clock.moments(clock.minutes([clock.now]) + freeze_minutes, ending=True)
        kept = soon & (self.planned_option != NONE) & (freeze_minutes > 0)
        machine = model.options["machine"][self.planned_option[kept]]
        down = np.isin(machine, np.flatnonzero(routes.down))
        kept[kept] = ~down & (steps["planned_end"][kept] <= model.machines["closes"][machine])
        self._freeze(kept, np.append(routes.skips, False)[self.planned_option])
        timetable.settle_done_steps(self.options)

    def _freeze(self, kept: Flags, skipped: Flags) -> None:
        """Freeze the work that has begun, and the kept steps that wait for no free one.

        A skipped step goes with the step before it.
        """
        orders, steps = self._model.orders, self._model.steps
        free = ~(self._begun | kept | skipped)
        turn = np.where(self._begun, NONE, self.planned_turn)  # Work that has begun comes first.
        turn = turn[np.maximum.accumulate(np.where(skipped, 0, np.arange(len(turn))))]
        follower, needed = links(self._model)
        opening, closing = orders["first"][follower], orders["end"][needed] - 1
        while True:
            free_before = np.cumsum(free)
            steps["frozen"] = free_before == (free_before - free)[orders["first"]][steps["order"]]
            waits = steps["frozen"][opening] & (~steps["frozen"][closing] | (turn[closing] >= turn[opening]))
            if not waits.any():
                break
            free[opening[waits]] = True
        frozen = np.flatnonzero(steps["frozen"])
        self.sequence: Assignment = frozen[np.argsort(turn[frozen], kind="stable")].astype(np.int32)
        known = np.where(self.planned_option == NONE, self._any_route, self.planned_option)
        self.options: Assignment = np.where(steps["frozen"], known, NONE).astype(np.int32)
