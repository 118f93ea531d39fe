"""Every step that a period's orders could take, and how far the shop floor has got with each.

A *choice* is an order together with one of its part's whole routings. The steps of all choices are numbered
in sequence.
"""

import numpy as np
import pyarrow as pa

from routesel.problem import Problem
from routesel.validation.columns import Column, Flags, Floats, Ints, find, flags, floats, ints, rows_in, runs

STATES = (None, "done", "running", "pinned")
FREE, DONE, RUNNING, PINNED = range(4)


class OrderSteps:
    """The steps of all choices. Arrays are for each step, unless their name or comment says otherwise."""

    def __init__(self, problem: Problem, queues: bool = False) -> None:
        self.problem, self._queues = problem, queues
        self.machines = problem.machines["machine"].combine_chunks()
        self.orders = problem.orders["order_id"].combine_chunks()
        self.down = flags(problem.machines["down"])
        self.part_of_order = rows_in(problem.orders["part"], problem.parts["part"])
        self._read_routings()
        self._read_progress()
        self._read_pins_of_interrupted_lots()
        self._read_current()

    def _read_routings(self) -> None:
        rows, parts = self.problem.routings, self.problem.parts["part"]
        self.routing_names = pa.array([None, *rows["routing"].drop_null().unique().to_pylist()], pa.string())
        self._numbers, number = np.unique(ints(rows["step"]), return_inverse=True)
        names, numbers = len(self.routing_names), len(self._numbers)
        named = rows_in(rows["part"], parts) * names + rows_in(rows["routing"], self.routing_names)
        routings, routing = np.unique(named, return_inverse=True)
        self._routing_steps, self._step_of_row = np.unique(routing * numbers + number, return_inverse=True)
        candidates = self._step_of_row * len(self.machines) + rows_in(rows["machine"], self.machines)
        self._rows = np.argsort(candidates)
        self._candidates = candidates[self._rows]

        of_part = np.searchsorted(routings, np.arange(len(parts) + 1) * names)
        self._choices = np.diff(of_part)[self.part_of_order]
        self._first_choice = np.cumsum(self._choices) - self._choices
        self.order_of_choice, self._routing = runs(of_part[self.part_of_order], self._choices)
        self.name_of_choice = routings[self._routing] % names

        self._opening = np.searchsorted(self._routing_steps, np.arange(len(routings) + 1) * numbers)
        self.length = np.diff(self._opening)[self._routing]  # For each choice, as is `first`.
        self.first = np.cumsum(self.length) - self.length
        self.choice, self._routing_step = runs(self._opening[self._routing], self.length)
        self.order = self.order_of_choice[self.choice]
        self.number = self._numbers[self._routing_steps[self._routing_step] % numbers]

    def choice_named(self, order: Ints, routing: Column) -> Ints:
        """Each order's choice of the routing with this name, or of the one with none; or -1."""
        name, names = rows_in(routing, self.routing_names), len(self.routing_names)
        choice = find(order * names + name, self.order_of_choice * names + self.name_of_choice)
        return np.where(name >= 0, choice, -1)

    def routing_row(self, step: Ints, machine: Ints) -> Ints:
        """The row of `problem.routings` for each step on a machine, or -1."""
        place = find(self._routing_step[step] * len(self.machines) + machine, self._candidates)
        return np.where(machine >= 0, np.append(self._rows, -1)[place], -1)

    def step_of(self, choice: Ints, number: Ints) -> Ints:
        """Each choice's step with this number, or -1."""
        routing, known = self._routing[choice], find(number, self._numbers)
        place = find(routing * len(self._numbers) + known, self._routing_steps)
        return np.where((place >= 0) & (known >= 0), self.first[choice] + place - self._opening[routing], -1)

    def _locate(self, table: pa.Table) -> tuple[Ints, Ints, Ints]:
        """Each row with each choice of its order: the row, the choice, and the step that it names or -1."""
        order, number = rows_in(table["order_id"], self.orders), ints(table["step"])
        known = np.flatnonzero((order >= 0) & (find(number, self._numbers) >= 0))
        parent, choice = runs(self._first_choice[order[known]], self._choices[order[known]])
        return known[parent], choice, self.step_of(choice, number[known[parent]])

    def _read_progress(self) -> None:
        table, count, size = self.problem.progress, len(self.order), len(self.machines)
        row, choice, step = self._locate(table)
        machine = rows_in(table["machine"], self.machines)[row]
        reported = rows_in(table["state"], pa.array([*STATES, "interrupted"]))[row]
        on_down_machine = np.append(self.down, False)[machine]
        binding = (reported != PINNED) | ~on_down_machine
        self._bar_choices(ints(table["step"])[row][binding], choice[binding], step[binding], machine[binding])
        row, step, machine, reported = (each[step >= 0] for each in (row, step, machine, reported))

        stopped, self.progress_row = np.zeros(count, bool), np.full(count, -1)
        self.progress_row[step] = row
        stopped[step] = reported == len(STATES)
        reported = np.where(stopped[step], RUNNING, reported)
        state, at = np.full(count, FREE), np.full(count, -1)
        self.finished, self.scrapped = np.zeros((2, count), np.int64)
        state[step], at[step] = reported, machine
        self.finished[step] = ints(table["quantity_done"])[row] * (reported == RUNNING)
        self.scrapped[step] = ints(table["quantity_scrapped"])[row] * (reported != PINNED)
        self._read_yields(step[reported != PINNED], machine[reported != PINNED])
        every = np.arange(count)
        self.most_pieces = self.lot_sizes(every, self.length, self._worst_yield)
        state[(state == RUNNING) & (self.finished + self.scrapped >= self.most_pieces)] = DONE

        # A step before one that has begun is done, whatever the rows say.
        begun = np.append(0, np.cumsum((state == DONE) | (state == RUNNING)))
        ends = self.first + self.length
        self.started = (
            np.bincount(self.order_of_choice, begun[ends] > begun[self.first], len(self.orders)) > 0
        )
        state[(begun[ends][self.choice] > begun[1:]) & (state != RUNNING)] = DONE
        sends_ahead = np.append(self.problem.routings["send_ahead"].is_valid(), False)
        state[
            stopped & ~sends_ahead[self.routing_row(every, at)] & (begun[ends][self.choice] > begun[1:])
        ] = DONE
        self.has_begun = (state == DONE) | (state == RUNNING)  # Also if it is interrupted, or opened again.
        self.made_in_part = np.zeros(count, bool)  # Such a step's rest stays where it was reported.
        if self._queues:
            counted = np.full(count, np.nan)
            counted[step] = np.where(reported == DONE, floats(table["quantity_counted"])[row], np.nan)
            reopened = self._reopen(state, counted)
            state[reopened], stopped[reopened] = PINNED, False
            self.made_in_part[step] = reopened[step] & (reported != PINNED)

        # An unfinished step is free to move if its machine is down, or was when it stopped.
        may_move = np.append(self.down, False)[machine] | stopped[step]
        holds = (machine >= 0) & ((state[step] == DONE) | ~may_move)
        self._holds = np.unique((step * size + machine)[holds])
        self.held_on = np.full(count, -1)
        self.held_on[step[holds]] = machine[holds]
        released = (state != DONE) & (self.held_on < 0)
        self.interrupted_on = np.where(released & (state == RUNNING), at, -1)
        self.state = np.where(released, FREE, state)
        self.made_in_part &= ~released
        self.ahead = (self.state == FREE) | (self.state == PINNED)

        self.process_left, self.setup_left = np.full((2, count), np.nan)
        runs_on = self.state[step] == RUNNING
        self.process_left[step[runs_on]] = floats(table["process_minutes_left"])[row[runs_on]]
        self.setup_left[step[runs_on]] = floats(table["setup_minutes_left"])[row[runs_on]]

    def _reopen(self, state: Ints, counted: Floats) -> Flags:
        """The done steps that made too few pieces, and the begun steps after them. Counts what each made."""
        reopened, due = np.zeros(len(state), bool), np.floor(self.most_pieces * self._worst_yield + 1e-9)
        for choice in set(self.choice[counted + self.scrapped < due].tolist()):
            begun = [
                s
                for s in range(self.first[choice], (self.first + self.length)[choice])
                if state[s] in (DONE, RUNNING)
            ]
            had = [max(np.nan_to_num(counted[s]), self.finished[s]) + self.scrapped[s] for s in begun]
            passed = None
            for place, s in enumerate(begun):
                good = np.nan if np.isnan(counted[s]) else max(counted[s], *had[place + 1 :], 0)
                if passed is None and not good + self.scrapped[s] < due[s]:
                    continue
                share = 1 if self.scrapped[s] else self._worst_yield[s]
                if state[s] == DONE:
                    made = good / share + 1e-9 if good >= 0 else max((passed or 0) - self.scrapped[s], 0)
                    self.finished[s] = int(made)
                reopened[s], passed = True, int(self.finished[s] * share + 1e-9)
        return reopened

    def _read_pins_of_interrupted_lots(self) -> None:
        pins = self.problem.decisions.filter(self.problem.decisions["machine"].is_valid())
        row, _, step = self._locate(pins)
        machine = rows_in(pins["machine"], self.machines)[row]
        holds = (step >= 0) & (self.interrupted_on[step] >= 0) & ~self.down[machine]
        self.held_on[step[holds]] = machine[holds]
        self._holds = np.union1d(self._holds, (step * len(self.machines) + machine)[holds])

    def _bar_choices(self, number: Ints, choice: Ints, step: Ints, machine: Ints) -> None:
        """Mark the choices that lack a reported step or its machine, where another choice has them."""
        fits = (step >= 0) & (self.routing_row(step, machine) >= 0)
        radix = int(number.max(initial=0)) + 1
        of_order, of_choice = self.order_of_choice[choice] * radix + number, choice * radix + number
        lacking = np.isin(of_order, of_order[fits]) & ~np.isin(of_choice, of_choice[fits])
        self.choice_lacks_progress = np.bincount(choice[lacking], minlength=len(self.first)) > 0

    def _read_yields(self, begun: Ints, machine: Ints) -> None:
        self.row_yield = np.nan_to_num(floats(self.problem.routings["yield"]), nan=1)
        worst, best = np.ones(len(self._routing_steps)), np.zeros(len(self._routing_steps))
        np.minimum.at(worst, self._step_of_row, self.row_yield)
        np.maximum.at(best, self._step_of_row, self.row_yield)
        self.yields_differ = bool((worst < best).any())
        self._worst_yield = worst[self._routing_step]
        row = self.routing_row(begun, machine)
        self._worst_yield[begun[row >= 0]] = self.row_yield[row[row >= 0]]

    def lot_sizes(self, step: Ints, lengths: Ints, share_good: Floats) -> Ints:
        """The pieces that reach each step of routes that are given one after the other.

        Yields set them from the last step backwards. No step gets more than the one before has left.
        """
        pieces = ints(self.problem.orders["quantity"])[self.order[step]]
        ends = np.cumsum(lengths)
        if (share_good < 1).any():
            for back in range(1, lengths.max() + 1):
                at = ends[lengths >= back] - back
                pieces[at] = np.ceil(pieces[at + (back > 1)] / share_good[at] * (1 - 1e-12))
        if (scrapped := self.scrapped[step]).any():
            for place in range(1, lengths.max()):
                at = (ends - lengths)[lengths > place] + place
                pieces[at] = np.clip(pieces[at - 1] - scrapped[at - 1], 0, pieces[at])
        return pieces

    def leaves_its_machine(self, step: Ints, machine: Ints) -> Flags:
        """Where progress holds a step on other machines than this one."""
        wrong: Flags = self.held_on[step] >= 0
        wrong[wrong] = find(step[wrong] * len(self.machines) + machine[wrong], self._holds) < 0
        return wrong

    def _read_current(self) -> None:
        table, count = self.problem.current, len(self.order)
        row, choice, step = self._locate(table)
        same = rows_in(table["routing"], self.routing_names)[row] == self.name_of_choice[choice]
        kept = (step >= 0) & (same | (self._choices[self.order_of_choice[choice]] == 1))
        row, step = row[kept], step[kept]
        self.current_machine, self.current_row = np.full((2, count), -1)
        self.current_machine[step], self.current_row[step] = (
            rows_in(table["machine"], self.machines)[row],
            row,
        )

        # For each order: the choice that it must take, or -1.
        self.fixed_choice = np.full(len(self.orders), -1)
        taken = self.choice[step]
        taken = taken[self.started[self.order_of_choice[taken]] & ~self.choice_lacks_progress[taken]]
        self.fixed_choice[self.order_of_choice[taken]] = taken
        named = self.problem.orders["routing"]
        given = np.flatnonzero(np.asarray(named.is_valid()))
        self.fixed_choice[given] = self.choice_named(given, named.take(given))
