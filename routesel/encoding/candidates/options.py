"""The ways in which each step of each order can be done."""

import numpy as np

from routesel.encoding.candidates.choices import Choices
from routesel.encoding.candidates.lot_sizes import Lots, TooManySizes, size_lots
from routesel.encoding.candidates.progress import Progress
from routesel.encoding.candidates.transport_index import TripMinutes
from routesel.encoding.routing_index import RoutingIndex
from routesel.encoding.step_states import StepState, sets_up
from routesel.kernels.model import Flags, Ints, concatenated_ranges

# What yields that differ by machine may add to a model, before every lot is sized for the worst of them.
_MOST_EXTRA_OPTIONS = 1_000_000
_MOST_EXTRA_MOVES = 10_000_000


class Options:
    """The model's options, by step and then by machine. Each is a routing `row` with a `lot_size`.

    An order has as many steps as the longest routing that it may take. `step` is the option's step in the
    model, and `choice_step` that in `Choices`. With yields or scrap, `lots` tells which can follow which, and
    `sizes_differ` marks the steps at which that matters.
    """

    def __init__(
        self, routings: RoutingIndex, choices: Choices, progress: Progress, trips: TripMinutes
    ) -> None:
        self._routings, self._choices, self._progress = routings, choices, progress
        allowed = np.flatnonzero(progress.allowed)
        self.order_steps = np.ones(len(choices.part), np.int64)
        np.maximum.at(
            self.order_steps, choices.order[allowed], routings.routing_steps[choices.routing[allowed]]
        )
        first_step = np.cumsum(self.order_steps) - self.order_steps
        self._step_of = first_step[choices.order][choices.choice] + choices.place

        steps = concatenated_ranges(choices.first[allowed], self.order_steps[choices.order[allowed]])
        self.row, self.choice_step = self._candidates(steps, trips)
        self.lots: Lots | None = None
        self.sizes_differ = np.zeros(self.order_steps.sum(), bool)
        self.assumes_worst_yield = False
        if progress.scrapped.any() or (routings.share_good < 1).any():
            self._size_lots()
        if (choices.count > 1).any():
            self._keep(np.lexsort((routings.machine[self.row], self._step_of[self.choice_step])))
        self.step = self._step_of[self.choice_step]
        quantity = choices.quantity[choices.order][choices.choice]
        self.lot_size = self.lots.pieces if self.lots else quantity[self.choice_step]

    def pieces_left(self, options: Ints | slice) -> Ints:
        """The pieces that each option still has to make."""
        progress, step, lot_size = self._progress, self.choice_step[options], self.lot_size[options]
        if not progress.started.any():
            return lot_size
        left = np.maximum(lot_size - progress.finished[step] - progress.scrapped[step], 0)
        return np.where(progress.state[step] == StepState.DONE, 0, left)

    def _candidates(self, steps: Ints, trips: TripMinutes) -> tuple[Ints, Ints]:
        routings, progress = self._routings, self._progress
        row, step = self._choices.rows(steps)
        state, machine = progress.state[step], routings.machine[row]
        # Work that has begun is a fact, whatever the table's size says. The rest of a step that is done in
        # part stays on its machine too.
        is_fact = ~sets_up(state) | ((state == StepState.PINNED) & progress.has_row[step])
        keep = (routings.fits[row] | is_fact) & progress.permits(step, machine)
        moved = np.flatnonzero(state == StepState.INTERRUPTED)
        keep[moved] &= (
            trips.between(routings.part[row[moved]], progress.at[step[moved]], machine[moved]) < np.inf
        )
        # A routing is of no use unless it has a machine for every step.
        choice = self._choices.choice
        keep &= ~np.isin(
            choice[step], choice[steps[np.bincount(step[keep], minlength=len(choice))[steps] == 0]]
        )
        return row[keep], step[keep]

    def _size_lots(self) -> None:
        choices, progress, step = self._choices, self._progress, self.choice_step
        try:
            share_good = self._routings.share_good[self.row]
            lots = size_lots(choices, step, share_good, progress.scrapped, len(step) + _MOST_EXTRA_OPTIONS)
            self.sizes_differ = self._steps_with_several_sizes(step[lots.candidate], lots.takes)
        except TooManySizes:
            lots = size_lots(choices, step, progress.worst_yield[step], progress.scrapped)
            self.assumes_worst_yield = True
        self._keep(lots.candidate)
        self.lots = lots

    def _steps_with_several_sizes(self, choice_step: Ints, takes: Ints) -> Flags:
        differ = np.zeros(len(self.sizes_differ), bool)
        changes = (choice_step[1:] == choice_step[:-1]) & (takes[1:] != takes[:-1])
        later = choice_step[1:][changes]
        differ[self._step_of[later[self._choices.place[later] > 0]]] = True
        sizes, steps = np.bincount(self._step_of[choice_step], minlength=len(differ)), np.flatnonzero(differ)
        if sizes[steps - 1] @ sizes[steps] > _MOST_EXTRA_MOVES:
            raise TooManySizes
        return differ

    def _keep(self, options: Ints) -> None:
        self.row, self.choice_step = self.row[options], self.choice_step[options]
        self.lots = self.lots and self.lots.at(options)
