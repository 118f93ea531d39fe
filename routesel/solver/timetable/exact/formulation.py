"""A shop with queues as a constraint program.

Each step has a start and an end, and each option an interval that is present if it is chosen. A machine's
intervals do not overlap. Where a setup depends on the step before, a circuit puts them in sequence.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise, product

import numpy as np
from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr, LinearExprT

from routesel.kernels.model import Assignment, Ints, parent_index
from routesel.kernels.timetable.model import NEVER, NONE, OPTION
from routesel.solver.timetable.exact.calendars import ends_by_wait_rule, starts_of_move, starts_of_work
from routesel.solver.timetable.exact.messages import CpSatRequest, has_changeovers

# Amounts of time, each with the 0-1 variable that says that it holds. At most one of them does.
Cases = list[tuple[IntVar, int]]


def _total(cases: Cases) -> LinearExpr:
    return LinearExpr.weighted_sum([holds for holds, _ in cases], [amount for _, amount in cases])


class Program:
    """The `constraints` of a request, its `cost`, and whether each order is `routed` and when it `leaves`.

    No order may be deferred if the request's own timetable defers none. `checkpoint` is called often while
    the program is built, and may raise an error to end that.
    """

    def __init__(self, request: CpSatRequest, checkpoint: Callable[[], object]) -> None:
        self._request, self._model, self._checkpoint = request, request.model, checkpoint
        self._options = [
            dict(zip(OPTION.names or (), row, strict=True)) for row in request.model.options.tolist()
        ]
        self._step_of = parent_index(request.model.steps).tolist()
        self.constraints, self.horizon = CpModel(), _horizon(request)
        self.routes_all = bool(
            (request.assignment[request.model.orders["first"][request.orders]] != NONE).all()
        )
        self._starts_of_work = cache(partial(starts_of_work, request.model, horizon=self.horizon))
        self._starts_of_move = cache(partial(starts_of_move, request.model, horizon=self.horizon))
        self._ends_by_wait_rule = cache(partial(ends_by_wait_rule, request.model.plant, horizon=self.horizon))

        self.routed: dict[int, IntVar] = {}
        self.leaves: dict[int, IntVar] = {}
        self._starts: dict[int, IntVar] = {}  # By step. Each follows those that it waits for.
        self._ends: dict[int, IntVar] = {}
        self._places: dict[int, IntVar] = {}
        self._chosen: dict[int, IntVar] = {}  # By option.
        self._on_machine: dict[int, list[int]] = defaultdict(list)
        self._deliveries: dict[
            int, list[tuple[int, IntVar]]
        ] = {}  # By order: options, and when they are left.
        self._costs: Cases = []
        for order in request.orders.tolist():
            self._add_order(order)
        for machine, changes_over in enumerate(has_changeovers(request.model).tolist()):
            self._add_machine(machine, changes_over)
        if self._places:
            self._keep_places_in_order()
        self.cost, self.most_cost = _total(self._costs), sum(amount for _, amount in self._costs)
        self._columns = [
            np.array([(key, variable.index) for key, variable in variables.items()], np.int64)
            .reshape(-1, 2)
            .T
            for variables in (self._chosen, self._starts, self._ends, self._places)
        ]

    def _flag(self) -> IntVar:
        return self.constraints.new_bool_var("")

    def _time(self, earliest: int = 0) -> IntVar:
        return self.constraints.new_int_var(earliest, self.horizon, "")

    def _one_of(self, count: int, holds: IntVar) -> list[IntVar]:
        """So many 0-1 variables, of which exactly one is set if `holds` is, and otherwise none."""
        if count == 1:
            return [holds]
        flags = [self._flag() for _ in range(count)]
        self.constraints.add_exactly_one([*flags, ~holds])
        return flags

    def _amount(self, cases: Cases) -> LinearExprT:
        """The amount of the case that holds. It is any of them if none does."""
        amounts = sorted({amount for _, amount in cases})
        if len(amounts) < 2:
            return sum(amounts)
        variable = self.constraints.new_int_var_from_domain(Domain.from_values(amounts), "")
        for holds, amount in cases:
            self.constraints.add(variable == amount).only_enforce_if(holds)
        return variable

    def _add_order(self, order: int) -> None:
        self._checkpoint()
        record, add = self._model.orders[order], self.constraints.add
        self.routed[order] = routed = self._flag()
        if self.routes_all:
            add(routed == 1)
        steps = range(int(record["first"]), int(record["end"]))
        options = [self._add_step(step, routed) for step in steps]
        leaves = [self._add_wait(step, own) for step, own in zip(steps, options, strict=True)]
        for step, left, (origins, targets) in zip(steps[1:], leaves, pairwise(options), strict=False):
            add(self._starts[step] >= LinearExpr.sum([left, self._add_move(origins, targets, routed)]))
            for origin, target in product(origins, targets) if len(self._model.shifts) else ():
                self._add_arrival(left, origin, target, self._move(origin, target), only_if_it_pauses=True)
        self.leaves[order] = leaves[-1]
        self._deliveries[order] = [
            (number, left)
            for own, left in zip(options, leaves, strict=True)
            for number in own
            if self._options[number]["delivery_trips"]
        ]
        for needed in self._model.links[record["needs_first"] : record["needs_end"]].tolist():
            self.constraints.add_implication(routed, self.routed[needed])
            add(self._starts[steps[0]] >= self.leaves[needed])
            for (origin, left), target in product(self._deliveries[needed], options[0]):
                source, site = self._options[origin], self._options[target]["site"]
                move = source["delivery_trips"] * int(self._model.trip[source["delivery_row"] + site])
                self._add_arrival(left, origin, target, move)

    def _move(self, origin: int, target: int) -> int:
        """The transport between two options, or NEVER."""
        trip = int(self._model.trip[self._options[origin]["row"] + self._options[target]["column"]])
        return NEVER if trip == NEVER else trip * self._options[target]["trips"]

    def _add_arrival(
        self, left: IntVar | int, origin: int | None, target: int, move: int, only_if_it_pauses: bool = False
    ) -> None:
        """Where both options are chosen, the target starts after a move. With no origin, it is a transfer."""
        option, start, add = self._options[target], self._starts[self._step_of[target]], self.constraints.add
        chosen = [self._chosen[number] for number in (origin, target) if number is not None]
        site = option["transfer_from"] if origin is None else self._options[origin]["site"]
        if move == NEVER:
            return
        if not (starts := self._starts_of_move(site, option["site"], move)):
            if not only_if_it_pauses:
                add(start >= left + move).only_enforce_if(chosen)
            return
        moves, sets_off = self._flag(), self._time()
        self.constraints.add_bool_or([moves, *(~each for each in chosen)])
        add(sets_off >= left).only_enforce_if(moves)
        for holds, (span, ranges) in zip(self._one_of(len(starts), moves), starts.items(), strict=True):
            self._keep_within(sets_off, ranges, holds)
            add(start >= sets_off + span).only_enforce_if(holds)

    def _add_step(self, step: int, routed: IntVar) -> list[int]:
        """Returns the options that the step may take."""
        record, add = self._model.steps[step], self.constraints.add
        frozen, release = int(self._request.frozen_options[step]), int(record["release"])
        options = list(range(record["first"], record["end"])) if frozen == NONE else [frozen]
        self._starts[step], self._ends[step] = start, end = self._time(max(release, 0)), self._time()
        least_work: Cases = []
        for number, chosen in zip(options, self._one_of(len(options), routed), strict=True):
            option, self._chosen[number] = self._options[number], chosen
            self._on_machine[option["machine"]].append(number)
            self._costs.append((chosen, option["transfer"] + option["penalty"]))
            least_work.append((chosen, option["process"] + option["least_setup"]))
            if option["transfer"]:
                self._add_arrival(int(record["interrupted_at"]), None, number, option["transfer"])
        add(end >= start + _total(least_work))
        if len(options) > 1:
            add(end >= start + min(work for _, work in least_work))
        return options

    def _add_wait(self, step: int, options: list[int]) -> IntVar:
        """Returns when the lot can move on."""
        end = self._ends[step]
        if not any(self._options[number]["wait"] for number in options):
            return end
        leaves = self._time()
        self.constraints.add(leaves >= end)
        for number in options:
            rules = self._ends_by_wait_rule(self._options[number]["wait"])
            flags = self._one_of(len(rules), self._chosen[number])
            for holds, (rule, ends) in zip(flags, rules.items(), strict=True):
                self._keep_within(end, ends, holds)
                self.constraints.add(leaves == rule.slope * end + rule.offset).only_enforce_if(holds)
        return leaves

    def _keep_within(self, time: IntVar, ranges: list[list[int]], holds: IntVar) -> None:
        within = self.constraints.add_linear_expression_in_domain(time, Domain.from_intervals(ranges))
        within.only_enforce_if(holds)

    def _add_move(self, origins: list[int], targets: list[int], routed: IntVar) -> LinearExprT:
        """Returns the transport between two steps. A forbidden move has no variable."""
        times = {pair: move for pair in product(origins, targets) if (move := self._move(*pair)) != NEVER}
        if len(times) == len(origins) * len(targets) and len(set(times.values())) == 1:
            cases = [(routed, max(times.values()))]
        else:
            moves = {pair: self._flag() for pair in times}
            for side, options in enumerate((origins, targets)):
                for number in options:
                    own = [move for pair, move in moves.items() if pair[side] == number]
                    self.constraints.add_exactly_one([*own, ~self._chosen[number]])
            cases = [(moves[pair], time) for pair, time in times.items()]
        self._costs += cases
        return self._amount(cases)

    def _add_machine(self, machine: int, changes_over: bool) -> None:
        record, options = self._model.machines[machine], self._on_machine[machine]
        frozen = [
            number
            for number in self._request.frozen_options[self._request.frozen].tolist()
            if number in options
        ]
        setups = (
            self._setups(machine)
            if changes_over
            else {n: {NONE: self._options[n]["first_setup"]} for n in options}
        )
        if any(len(set(by_family.values())) > 1 for by_family in setups.values()):
            works = self._add_circuit(int(record["family"]), setups, frozen)
        else:
            works = {
                number: [(self._chosen[number], self._options[number]["process"] + max(by_family.values()))]
                for number, by_family in setups.items()
            }
        intervals = [self._add_interval(machine, number, cases) for number, cases in works.items()]
        self._costs += [case for cases in works.values() for case in cases]
        load = [case for n, cases in works.items() if not self._options[n]["is_later"] for case in cases]
        if record["capacity"] < sum(work for _, work in load):
            self.constraints.add(_total(load) <= int(record["capacity"]))
        if record["queued"]:
            self.constraints.add_no_overlap(intervals)
            self._put_frozen_steps_first(options, frozen)

    def _setups(self, machine: int) -> dict[int, dict[int, int]]:
        """The setup of each of a machine's options, after each family that could come before it."""
        options, setups = self._on_machine[machine], {}
        families = {
            int(self._model.machines["family"][machine]),
            *(self._options[n]["family"] for n in options),
        }
        for number in options:
            option = self._options[number]
            known = dict(
                self._model.changeovers[option["changeovers_first"] : option["changeovers_end"]].tolist()
            )
            known[NONE] = option["first_setup"]
            setups[number] = {family: known.get(family, option["other_setup"]) for family in families}
        return setups

    def _add_circuit(
        self, family: int, setups: dict[int, dict[int, int]], frozen: list[int]
    ) -> dict[int, Cases]:
        """Put a machine's options in sequence, from its first `family` on. Returns the work of each.

        Option k is node k + 1, and node 0 is both ends of the queue.
        """
        arcs = [(0, 0, self._flag()), *((n + 1, n + 1, ~self._chosen[n]) for n in setups)]
        works: dict[int, Cases] = {}
        for number, by_family in setups.items():
            self._checkpoint()
            self.constraints.add_implication(self._chosen[number], ~arcs[0][2])
            first = self._flag()
            arcs += [(0, number + 1, first), (number + 1, 0, self._flag())]
            ways_in = defaultdict(list, {by_family[family]: [first]})
            for before in frozen[: frozen.index(number)] if number in frozen else setups:
                if (follows := self._add_arc(before, number)) is not None:
                    arcs.append((before + 1, number + 1, follows))
                    ways_in[by_family[self._options[before]["family"]]].append(follows)
            flags, process = (
                self._one_of(len(ways_in), self._chosen[number]),
                self._options[number]["process"],
            )
            for holds, ways in zip(flags, ways_in.values(), strict=True):
                self.constraints.add_exactly_one([*ways, ~holds])
            works[number] = [(holds, process + setup) for holds, setup in zip(flags, ways_in, strict=True)]
        self.constraints.add_circuit(arcs)
        return works

    def _add_arc(self, before: int, after: int) -> IntVar | None:
        """The variable for one option coming straight after another, if it can."""
        first, second = self._step_of[before], self._step_of[after]
        if first >= second and self._model.steps["order"][first] == self._model.steps["order"][second]:
            return None
        follows = self._flag()
        self.constraints.add(self._ends[first] <= self._starts[second]).only_enforce_if(follows)
        if not any(self._options[n]["process"] + self._options[n]["least_setup"] for n in (before, after)):
            self.constraints.add(self._place(first) < self._place(second)).only_enforce_if(follows)
        return follows

    def _place(self, step: int) -> IntVar:
        """A step's place in the whole sequence. Steps that take no time could otherwise wait in a circle."""
        if step not in self._places:
            self._places[step] = self.constraints.new_int_var(0, len(self._model.steps), "")
        return self._places[step]

    def _keep_places_in_order(self) -> None:
        orders = self._model.orders
        for order in orders[self._request.orders]:
            needed = self._model.links[order["needs_first"] : order["needs_end"]]
            pairs = [(last, int(order["first"])) for last in (orders["end"][needed] - 1).tolist()]
            for first, second in (*pairs, *pairwise(range(order["first"], order["end"]))):
                self.constraints.add(self._place(first) < self._place(second))

    def _add_interval(self, machine: int, number: int, works: Cases) -> IntervalVar:
        """The time for which an option holds its machine, with the pauses that its start brings."""
        self._checkpoint()
        record, step = self._model.machines[machine], self._step_of[number]
        spans: Cases = []
        for holds, work in works:
            if not work or record["first"] == record["end"]:
                spans.append((holds, work))
                continue
            starts = self._starts_of_work(machine, work)
            for flag, (span, ranges) in zip(self._one_of(len(starts), holds), starts.items(), strict=True):
                self._keep_within(self._starts[step], ranges, flag)
                spans.append((flag, span))
        return self.constraints.new_optional_interval_var(
            self._starts[step], self._amount(spans), self._ends[step], self._chosen[number], ""
        )

    def _put_frozen_steps_first(self, options: list[int], frozen: list[int]) -> None:
        if not frozen:
            return
        add, free = self.constraints.add, self._time()
        for number in (*frozen, *(number for number in options if number not in frozen)):
            step, chosen = self._step_of[number], self._chosen[number]
            add(self._starts[step] >= free).only_enforce_if(chosen)
            if number in frozen:
                earlier, free = free, self._time()
                add(free >= earlier)
                add(free >= self._ends[step]).only_enforce_if(chosen)

    def with_first_timetable(self) -> CpModel:
        """The constraints with the request's timetable fixed. Solving them fills in the other variables."""
        request, fixed = self._request, self.constraints.clone()
        for number, chosen in self._chosen.items():
            fixed.add(chosen == int(request.assignment[self._step_of[number]] == number))
        for step in np.flatnonzero(request.assignment != NONE).tolist():
            fixed.add(self._starts[step] == int(request.starts[step]))
        return fixed

    def timetable(self, values: Ints) -> tuple[Assignment, Assignment]:
        """The options of a solution, and the sequence of its steps that are routed and not frozen."""
        (options, columns), *by_step = self._columns
        chosen, steps = options[values[columns] == 1], self._model.steps
        assignment = np.full(len(steps), NONE, np.int32)
        assignment[np.take(self._step_of, chosen)] = chosen
        starts, ends, places = keys = np.zeros((3, len(steps)), np.int64)
        for key, (numbers, columns) in zip(keys, by_step, strict=True):
            key[numbers] = values[columns]
        free = by_step[0][0]
        free = free[(assignment[free] != NONE) & ~steps["frozen"][free]]
        return assignment, free[np.lexsort((places[free], ends[free], starts[free]))].astype(np.int32)


def _horizon(request: CpSatRequest) -> int:
    """No step ends later if each starts as early as its sequence allows."""
    model = request.model
    options = model.options
    longest_setup = np.maximum(options["first_setup"], options["other_setup"])
    longest_setup = np.maximum(longest_setup, model.changeovers["setup"].max(initial=0))
    longest_move = (options["trips"] + options["delivery_trips"]) * model.trip[model.trip != NEVER].max(
        initial=0
    )
    longest = np.zeros(len(model.steps), np.int64)
    times = options["process"] + longest_setup + longest_move + options["transfer"] + options["wait"]
    np.maximum.at(longest, parent_index(model.steps), times)
    edges = model.steps["release"], model.intervals["start"], model.shifts["start"]
    all_at_work = max(each.max(initial=0) for each in edges)
    return int(all_at_work + longest.sum()) + 1
