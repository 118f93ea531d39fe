"""How far each order has got, and which routings and machines that leaves it."""

from functools import cached_property
from math import floor

import numpy as np
import pyarrow as pa

from routesel.calendar.wall_clock import WallClock, moments_of
from routesel.encoding.candidates.choices import Choices, Located
from routesel.encoding.candidates.lot_sizes import size_lots
from routesel.encoding.routing_index import RoutingIndex, counts, flags, look_up, numbers, positions
from routesel.encoding.step_states import StepState, StepStates, has_begun
from routesel.kernels.model import PSEUDO_MACHINE_COUNT, Flags, Floats, Ints, concatenated_ranges
from routesel.problem import Problem
from routesel.text import comma_list

# As `StepState` counts.
_REPORTED = pa.chunked_array([[None, "done", "running", "pinned", "interrupted"]], pa.string())
_MOST_SHORT_ORDERS = 20


class Progress:
    """For each step of `Choices`: its `state`, the machine that it is `at`, and its `current` one, or -1.

    `allowed` marks the choices that an order may still take. They agree on how far it has got. `notes` tell
    the planner of what was assumed or overruled. `minutes_left` has the process and the setup that remain of
    a running step, where a timetable tells them, and otherwise NaN. At most `pieces` reach a step.

    A plan with queues has a `clock`. Only then are the times read, as moments, and only then is a step that
    is done in part opened again.
    """

    def __init__(
        self, problem: Problem, routings: RoutingIndex, choices: Choices, clock: WallClock | None = None
    ) -> None:
        self._problem, self._routings, self._choices, self._clock = problem, routings, choices, clock
        steps = len(choices.choice)
        self.state = np.zeros(steps, np.int8)
        self.at, self.current = np.full((2, steps), -1)
        self.finished, self.scrapped, self.pieces = np.zeros((3, steps), np.int64)
        self.current_start, self.current_end, self.started_at, self.ended_at = np.full((4, steps), np.nan)
        self.heard_at = np.full(steps, np.nan)
        self.has_row, self.was_pinned, self.is_assumed = np.zeros((3, steps), bool)
        self.minutes_left = np.full((2, steps), np.nan)
        self.started = np.zeros(len(problem.orders), bool)
        self.notes: list[str] = []
        self._down = np.append(flags(problem.machines, "down"), False)  # Index -1 is no machine.
        self._radix = len(problem.machines) + PSEUDO_MACHINE_COUNT
        self._pins = np.zeros(0, np.int64)  # Sorted keys of a step and a machine.
        self._reported_yield = np.full(steps, np.nan)
        self._resumes_on = np.full(steps, -1)  # The machine that an interrupted lot is pinned to.

        fixed = problem.orders["routing"].take(choices.order)
        self.allowed: Flags = np.asarray(fixed.is_null()) | routings.has_name(choices.routing, fixed)
        self.in_current_plan = np.zeros(len(choices.order), bool)
        if len(problem.current):
            self._read_current(problem.current)
        if len(problem.progress):
            self._read_progress(problem.progress)
        if len(problem.decisions):
            pins = choices.locate(problem.decisions.filter(problem.decisions["machine"].is_valid()))
            holds = (
                (pins.step >= 0)
                & (self.state[pins.step] == StepState.INTERRUPTED)
                & ~self._down[pins.machine]
            )
            self._resumes_on[pins.step[holds]] = pins.machine[holds]

    def permits(self, steps: Ints, machines: Ints) -> Flags:
        """Whether progress lets each step go on the machine beside it."""
        state = self.state[steps]
        permitted = np.asarray((state == StepState.FREE) | (state == StepState.INTERRUPTED))
        held = np.flatnonzero(~permitted)
        is_pin = look_up(self._key(steps[held], machines[held]), self._pins) >= 0
        permitted[held] = np.where(
            state[held] == StepState.PINNED, is_pin, machines[held] == self.at[steps[held]]
        )
        return permitted & ((self._resumes_on[steps] < 0) | (self._resumes_on[steps] == machines))

    @cached_property
    def worst_yield(self) -> Floats:
        """For each step: the yield of the machine on which it has begun, or else its machines' lowest."""
        routings = self._routings
        lowest = np.minimum.reduceat(routings.share_good, routings.operation_first)[self._choices.operation]
        return np.where(np.isnan(self._reported_yield), lowest, self._reported_yield)

    def steps_of_orders(self, lengths: Ints) -> Ints:
        """The first steps of one choice of each order: the current plan's, or else the first one allowed."""
        choices = self._choices
        preferred = np.lexsort((~self.allowed, ~self.in_current_plan, choices.order))[choices.order_first]
        return concatenated_ranges(choices.first[preferred], lengths)

    def of_steps(self, steps: Ints) -> StepStates:
        current = self.current[steps], self.current_start[steps], self.current_end[steps]
        return StepStates(self.state[steps], *current, self.started)

    def _key(self, steps: Ints, machines: Ints) -> Ints:
        return steps * self._radix + machines

    def _orders_with(self, marked: Flags) -> Flags:
        """For each choice, whether its order has a marked one."""
        order = self._choices.order
        return np.asarray(np.bincount(order[marked], minlength=len(self.started))[order] > 0)

    def _read_current(self, table: pa.Table) -> None:
        choices = self._choices
        row, choice, step, machine = choices.locate(table)
        same_routing = self._routings.has_name(choices.routing[choice], table["routing"].take(row))
        known = (step >= 0) & (same_routing | (choices.count[choices.order[choice]] == 1))
        known &= self.allowed[choice]
        self.in_current_plan[choice[known]] = True
        known &= machine >= 0
        row, step = row[known], step[known]
        self.current[step] = machine[known]
        if self._clock:
            self.current_start[step], self.current_end[step] = self._clock.of_steps(table.take(row))

    def _read_progress(self, table: pa.Table) -> None:
        found = self._choices.locate(table)
        state = positions(table["state"], _REPORTED)[found.row]
        routing_row = self._routings.row_on(self._choices.operation[found.step], found.machine)
        routing_row[found.step < 0] = -1
        broken_pin = (state == StepState.PINNED) & self._down[found.machine]
        self._bar_routings_without(found, counts(table, "step")[found.row], routing_row >= 0, ~broken_pin)

        known = (found.step >= 0) & (found.machine >= 0)
        row, step, machine, state, routing_row = (
            each[known] for each in (found.row, found.step, found.machine, state, routing_row)
        )
        self.state[step], self.has_row[step] = state, state != StepState.PINNED
        self.was_pinned[step] = state == StepState.PINNED
        self.is_assumed[step] = flags(table, "assumed")[row]
        # Of the machines of a pin to a group, the current one stands for all, or else the first.
        self.at[step] = len(self._down)
        np.minimum.at(self.at, step, machine)
        self.at[step[machine == self.current[step]]] = machine[machine == self.current[step]]
        self._pins = np.unique(self._key(step, machine)[(state == StepState.PINNED) & ~self._down[machine]])
        begun = (state != StepState.PINNED) & (routing_row >= 0)
        self._reported_yield[step[begun]] = self._routings.share_good[routing_row[begun]]
        in_hand = (state == StepState.RUNNING) | (state == StepState.INTERRUPTED)
        self.finished[step] = counts(table, "quantity_done")[row] * in_hand
        self.scrapped[step] = counts(table, "quantity_scrapped")[row] * (state != StepState.PINNED)

        self.pieces = pieces = self._largest_lots()
        self.state[(self.state == StepState.RUNNING) & (self.finished + self.scrapped >= pieces)] = (
            StepState.DONE
        )
        sends_ahead = np.asarray(self._problem.routings["send_ahead"].is_valid())
        sends_ahead = sends_ahead[self._routings.source[routing_row]] & begun
        unreported = self._finish_earlier_steps(step[sends_ahead & (state == StepState.INTERRUPTED)])
        self._keep_begun_routings()
        standing = np.zeros(len(self.state), bool)  # One choice speaks for each order in the notes.
        standing[self.steps_of_orders(self._routings.part_steps[self._choices.part])] = True
        self._assume_machines(unreported, standing)
        if self._clock:
            counted = np.full(len(self.state), np.nan)
            counted[step] = np.where(state == StepState.DONE, numbers(table, "quantity_counted")[row], np.nan)
            self._reopen_short_steps(counted, standing)
        if self._clock and self._clock.has_dates:
            for column in ("started_at", "ended_at", "heard_at"):
                getattr(self, column)[step] = moments_of(table[column])[row]
        self._release_from_down_machines(pieces)
        self._note_short_orders(pieces, standing)
        for left, kind in zip(self.minutes_left, ("process", "setup"), strict=True):
            left[step] = numbers(table, f"{kind}_minutes_left")[row]
        self.minutes_left[:, self.state != StepState.RUNNING] = np.nan

    def _bar_routings_without(self, found: Located, number: Ints, matches: Flags, binding: Flags) -> None:
        """Bar each routing that lacks a reported step or its machine, where another routing has them."""
        choices = self._choices
        if (choices.count == 1).all():
            return
        rank = np.unique(number, return_inverse=True)[1]
        of_choice = found.choice * len(number) + rank
        of_order = choices.order[found.choice] * len(number) + rank
        matches = matches & binding
        lacking = binding & np.isin(of_order, of_order[matches]) & ~np.isin(of_choice, of_choice[matches])
        self.allowed[found.choice[lacking]] = False

    def _largest_lots(self) -> Ints:
        """The pieces that reach each step, if every step has its worst yield."""
        choices = self._choices
        if self.scrapped.any() or (self.worst_yield < 1).any():
            return size_lots(choices, np.arange(len(self.state)), self.worst_yield, self.scrapped).pieces
        return choices.quantity[choices.order][choices.choice]

    def _finish_earlier_steps(self, still_sending: Ints) -> Ints:
        """Many plants report only the step in hand, so those before it are done. Gives the unreported."""
        choices = self._choices
        begun = np.flatnonzero(has_begun(self.state))
        last = np.full(len(choices.order), -1)
        np.maximum.at(last, choices.choice[begun], begun)
        self.started[choices.order[last >= 0]] = True
        passed = (np.arange(len(self.state)) < last[choices.choice]) & (self.state != StepState.RUNNING)
        passed[still_sending] = False
        self.state[passed] = StepState.DONE
        return np.flatnonzero(passed & (self.at < 0))

    def _keep_begun_routings(self) -> None:
        """An order that has begun keeps its current routing, or else those on which it has got least far."""
        choices = self._choices
        kept = self.started[choices.order] & self.in_current_plan & self.allowed
        self.allowed &= kept | ~self._orders_with(kept)

        begun = np.where(has_begun(self.state), self.state, StepState.FREE)
        reached = np.bincount(choices.choice[begun > 0], minlength=len(choices.order))
        least_far = np.lexsort((reached, ~self.allowed, choices.order))[choices.order_first]
        beside = choices.first[least_far][choices.order][choices.choice] + choices.place
        differs = np.zeros(len(choices.order), bool)
        differs[choices.choice[begun != begun[beside]]] = True
        if len(unsure := np.unique(choices.order[differs & self.allowed])):
            names = comma_list(self._problem.orders["order_id"].take(unsure).to_pylist(), 5)
            self.notes.append(
                f"The progress of {names} fits routings that differ in the steps before it. The plan assumes "
                "the fewest such steps; name the routing in orders to be sure."
            )
        self.allowed &= ~differs
        self.in_current_plan &= self.allowed
        barred = ~self.allowed[choices.choice]
        self.current[barred], self.current_start[barred], self.current_end[barred] = -1, np.nan, np.nan

    def _assume_machines(self, unreported: Ints, standing: Flags) -> None:
        routings, operation = self._routings, self._choices.operation[unreported]
        current = self.current[unreported]
        first = routings.machine[routings.operation_first[operation]]
        self.at[unreported] = np.where(routings.row_on(operation, current) >= 0, current, first)
        if len(noted := unreported[standing[unreported]]):
            self.notes.append(
                f"Steps with no progress row count as done once a later step has begun: {len(noted)} such, "
                f"the first being {self._choices.step_name(noted[0])}. The machines shown for them are "
                "assumed."
            )

    def _reopen_short_steps(self, counted: Floats, standing: Flags) -> None:
        """Plan the rest of a step that is done with too few pieces, and of the begun steps after it.

        Each keeps its machine. Pieces that a later step has had were made, whatever was counted.
        """
        choices, notes = self._choices, []
        wanted = np.floor(self.pieces * self.worst_yield * (1 + 1e-12))
        for choice in np.unique(choices.choice[counted + self.scrapped < wanted]):
            steps = choices.first[choice] + np.arange(choices.length[choice])
            steps = steps[has_begun(self.state[steps])]
            had = np.fmax(counted[steps], self.finished[steps]) + self.scrapped[steps]
            good = np.maximum(counted[steps], np.append(np.maximum.accumulate(had[::-1])[-2::-1], 0))
            if not len(short := np.flatnonzero(good + self.scrapped[steps] < wanted[steps])):
                continue
            first, passed = steps[short[0]], np.inf
            for step, made in zip(steps[short[0] :], good[short[0] :], strict=True):
                share = 1 if self.scrapped[step] else self.worst_yield[step]
                if self.state[step] == StepState.DONE:
                    self.finished[step] = (
                        max(passed - self.scrapped[step], 0) if np.isnan(made) else made / share + 1e-9
                    )
                passed = floor(self.finished[step] * share + 1e-9)
                self.state[step] = (
                    StepState.PINNED
                    if self.has_row[step] and not self._down[self.at[step]]
                    else StepState.FREE
                )
            held = steps[self.state[steps] == StepState.PINNED]
            self._pins = np.union1d(self._pins, self._key(held, self.at[held]))
            if standing[first]:
                made, lot = int(good[short[0]] + self.scrapped[first]), int(wanted[first])
                notes.append(
                    f"{choices.step_name(first)} is done with {made:,} of {lot:,} pieces, so the other "
                    f"{lot - made:,} are planned too. If they are scrap, give quantity_scrapped."
                )
        self.notes += notes[:_MOST_SHORT_ORDERS]
        if len(notes) > _MOST_SHORT_ORDERS:
            self.notes.append(f"In all, {len(notes):,} orders have a step that is done in part.")

    def _release_from_down_machines(self, pieces: Ints) -> None:
        interrupted = (self.state == StepState.RUNNING) & self._down[self.at]
        unpinned = self.state == StepState.PINNED
        unpinned[self._pins // self._radix] = False
        self.state[interrupted], self.state[unpinned] = StepState.INTERRUPTED, StepState.FREE
        notes = []
        for step in np.flatnonzero((interrupted | unpinned) & self.allowed[self._choices.choice]):
            name = self._choices.step_name(step)
            machine = self._problem.machines["machine"][int(self.at[step])].as_py()
            if unpinned[step]:
                notes.append(f"The pin of {name} to {machine} is broken: {machine} is down.")
            else:
                left = pieces[step] - self.finished[step] - self.scrapped[step]
                need = "1 unfinished piece needs" if left == 1 else f"{left} unfinished pieces need"
                notes.append(f"{name} was interrupted on {machine}, which is down: {need} a new setup.")
        self.notes += dict.fromkeys(notes)  # Once, however many routings have the step.

    def _note_short_orders(self, pieces: Ints, standing: Flags) -> None:
        choices, notes = self._choices, []
        for choice in np.unique(choices.choice[(self.scrapped > 0) & standing]):
            first, ordered = choices.first[choice], choices.quantity[choices.order[choice]]
            good = int(pieces[first])
            for step in range(first, first + choices.length[choice]):
                expected = floor(good * self.worst_yield[step] * (1 + 1e-12))
                # What a finished step reports as scrap replaces what its yield led one to expect.
                is_known = self.state[step] == StepState.DONE and self.scrapped[step] > 0
                good = max(min(good - self.scrapped[step], good if is_known else expected), 0)
            if good < ordered:
                name = choices.order_name(first)
                notes.append(f"{name} falls short: scrap leaves {good:,} of its {ordered:,} pieces.")
        self.notes += notes[:_MOST_SHORT_ORDERS]
        if len(notes) > _MOST_SHORT_ORDERS:
            self.notes.append(f"In all, {len(notes):,} orders fall short.")
