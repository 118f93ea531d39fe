"""Why an order is deferred, in a planner's terms."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routesel.columns import with_column
from routesel.encoding.encode import Encoding
from routesel.encoding.presolve import fastest_routes, without
from routesel.encoding.routing_index import MEASURES, numbers
from routesel.encoding.step_states import StepState, sets_up
from routesel.encoding.working_minutes import working_minutes
from routesel.kernels.model import (
    NO_LIMIT,
    PSEUDO_MACHINE_COUNT,
    Assignment,
    Flags,
    Ints,
    Model,
    fastest,
    parent_index,
    restrict,
)
from routesel.plan import Deferral, Reason
from routesel.problem import listed_parts
from routesel.text import comma_list

_MOST_NAMED = 8


def _figure(value: float) -> str:
    """To one decimal from 10 up, and below that to two."""
    return f"{value:.{1 if abs(value) >= 10 else 2}f}".rstrip("0").rstrip(".")


def _measure(value: float) -> str:
    """A size or a weight, as the source gives it."""
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _listed(items: Iterable[str]) -> str:
    named = list(items)
    if len(named) > _MOST_NAMED + 1:
        return comma_list(named, _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def _are_down(machines: list[str]) -> str:
    return f"{_listed(machines)} {'is' if len(machines) == 1 else 'are'} down"


def _work_too_little(machines: list[str]) -> str:
    return f"{_listed(machines)} {'works' if len(machines) == 1 else 'work'} too few minutes before it is due"


def explain_deferrals(
    encoding: Encoding,
    presolved: Model,
    routed: Model,
    residual: Ints,
    least_deferred: int,
    too_slow: Flags | None = None,
) -> tuple[Deferral, ...]:
    """A reason for each order that is not in `routed`, whose plan leaves the capacity `residual`.

    Those that are not in `presolved` either fit no plan at all. Of the others, it is proven that a weight of
    at least `least_deferred` must be deferred. `too_slow` is as `presolve` got it.
    """
    left_out = np.setdiff1d(encoding.model.orders["source"], routed.orders["source"])
    if not len(left_out):
        return ()
    crowded_out = np.isin(left_out, presolved.orders["source"])
    is_least = bool(least_deferred >= encoding.model.orders["weight"][left_out[crowded_out]].sum())
    if is_least:
        verdict = "It is proven that no plan defers less."
    elif least_deferred:
        verdict = "It is proven that not all orders fit, but a longer search may defer less."
    else:
        verdict = "No plan for all orders was found in time; a longer search may find one."
    is_exact = not encoding.options.assumes_worst_yield
    explainer = _Explainer(encoding, left_out, residual, _barred(encoding.model, presolved, too_slow))
    return tuple(
        explainer.explain(order, is_least, verdict) if crowded else explainer.explain(order, is_exact)
        for order, crowded in zip(left_out.tolist(), crowded_out.tolist(), strict=True)
    )


def _barred(model: Model, presolved: Model, too_slow: Flags | None) -> Flags:
    """The options that their machine's working time rules out. An order that may be late may keep them."""
    if too_slow is None:
        return np.zeros(len(model.options), bool)
    strict = ~model.orders["may_be_late"]
    strict[presolved.orders["source"]] = True
    barred: Flags = too_slow & strict[parent_index(model.orders)][parent_index(model.steps)]
    barred[presolved.options["source"]] = False
    return barred


class _Step(NamedTuple):
    """A step of one routing of a deferred order, with its place among the steps of `Choices`."""

    order: int
    place: int
    number: int
    options: list[int]


class _Explainer:
    """Explains the orders in rows `deferred` of the problem, given the `residual` that the plan leaves."""

    def __init__(self, encoding: Encoding, deferred: Ints, residual: Ints, too_slow: Flags) -> None:
        self._encoding = encoding
        self._residual = residual.tolist()
        self._capacities = encoding.model.capacity.tolist()
        marked = np.zeros(len(encoding.model.orders), bool)
        marked[deferred] = True
        self._model = model = restrict(encoding.model, marked)
        self._place = np.cumsum(marked) - 1

        # A machine that works too little while it is down counts as down.
        source, machine = model.options["source"], model.options["machine"]
        is_down = np.pad(encoding.down, (0, PSEUDO_MACHINE_COUNT))[machine]
        closed = encoding.closed[source] | (too_slow[source] & is_down)
        slow = too_slow[source] & ~closed
        self._open = without(model, closed | slow)
        self._fastest, self._fastest_open = fastest(model), fastest(self._open)
        self._fastest_at_work = fastest(without(model, slow))
        self._closed, self._slow = closed.tolist(), slow.tolist()

        self._names = encoding.problem.machines["machine"].to_pylist()
        self._available = numbers(encoding.problem.machines, "available_minutes").tolist()
        orders = encoding.problem.orders.take(model.orders["source"])
        self._rows = with_column(orders, "part", listed_parts(encoding.problem, orders["part"])).to_pylist()
        self._orders = model.orders[["first", "end", "due", "may_be_late", "source"]].tolist()
        self._machine, self._load = machine.tolist(), model.options["load"].tolist()
        self._options: dict[int, list[int]] = {}
        for option, step in enumerate(encoding.options.choice_step[source].tolist()):
            self._options.setdefault(step, []).append(option)

    def explain(self, order: int, proven: bool, verdict: str = "") -> Deferral:
        """The first cause that holds: no route, the due date, a machine that is down, then capacity."""
        o = int(self._place[order])
        causes: dict[Reason, Callable[[int], str]] = {
            "table_size": self._no_route,
            "due_date": self._due_date,
            "machine_down": self._breakdown,
            "capacity": self._capacity,
        }
        for reason, explain in causes.items():
            if detail := explain(o):
                detail = f"{detail} {verdict}".strip()
                return Deferral(
                    order_id=self._rows[o]["order_id"], reason=reason, detail=detail, proven=proven
                )
        raise AssertionError("the capacity explanation is never empty")

    def _routings(self, o: int) -> dict[int, list[_Step]]:
        """The steps of each routing that the order may take."""
        choices, routings, found = self._encoding.choices, self._encoding.routings, {}
        order = self._orders[o][-1]
        for choice in range(choices.order_first[order], choices.order_first[order] + choices.count[order]):
            if self._encoding.progress.allowed[choice]:
                first, routing = int(choices.first[choice]), int(choices.routing[choice])
                found[routing] = [
                    _Step(o, step, routings.step_number[choices.operation[step]], self._options.get(step, []))
                    for step in range(first, first + routings.routing_steps[routing])
                ]
        return found

    def _every_routing(self, o: int, *obstacles: Callable[[_Step], str], otherwise: str = "") -> str:
        """What stops each of the order's routings at one of its steps; nothing, unless all are stopped."""
        texts = {}
        for routing, steps in self._routings(o).items():
            found = (text for obstacle in (self._no_machine, *obstacles) for text in map(obstacle, steps))
            texts[routing] = next(filter(None, found), otherwise)
            if not texts[routing]:
                return ""
        if self._encoding.choices.count[self._orders[o][-1]] == 1:
            return "".join(texts.values())
        names = self._encoding.routings.names(np.array(list(texts), np.int64)).to_pylist()
        labels = ("Unnamed routing" if name is None else f"Routing {name}" for name in names)
        return " ".join(f"{label}: {text}" for label, text in zip(labels, texts.values(), strict=True))

    def _machines(self, o: int, marked: list[bool]) -> list[str]:
        """The machines of the order's marked options."""
        steps = (step for steps in self._routings(o).values() for step in steps)
        return self._named(k for step in steps for k in step.options if marked[k])

    def _named(self, options: Iterable[int]) -> list[str]:
        return list(dict.fromkeys(self._names[self._machine[k]] for k in options))

    def _minutes(self, ticks: int) -> str:
        return _figure(self._encoding.minutes(ticks))

    def _no_route(self, o: int) -> str:
        if self._fastest[o] < NO_LIMIT:
            return ""
        never = "Every route needs a move that transport marks as never."
        conflict = "No routing that it may take has all the steps and machines that its progress names."
        return self._every_routing(o, otherwise=never) or conflict

    @cached_property
    def _measures(self) -> dict[str, tuple[list[float], list[float]]]:
        problem = self._encoding.problem
        return {
            measure: (numbers(problem.parts, measure).tolist(), numbers(problem.machines, limit).tolist())
            for measure, limit in MEASURES.items()
        }

    def _no_machine(self, step: _Step) -> str:
        if step.options:
            return ""
        routings, progress = self._encoding.routings, self._encoding.progress
        rows, places = self._encoding.choices.rows(np.array([step.place]))
        rows = rows[progress.permits(places, routings.machine[rows])]
        if not sets_up(progress.state[step.place]) or routings.fits[rows].any():
            return ""
        part, needs, limits = self._encoding.part[self._orders[step.order][-1]], {}, []
        for machine in routings.machine[rows].tolist():
            for measure, (has, takes) in self._measures.items():
                if has[part] > takes[machine]:
                    needs[measure] = f"{measure} {_measure(has[part])}"
                    limits.append(
                        (
                            -takes[machine],
                            f"{self._names[machine]} takes {measure} {_measure(takes[machine])}",
                        )
                    )
                    break
        if not limits:
            return f"Step {step.number} is pinned to a machine that cannot do it."
        pinned = progress.state[step.place] == StepState.PINNED
        where = "does not fit the machine that it is pinned to" if pinned else "fits no machine"
        return (
            f"{self._rows[step.order]['part']} ({', '.join(needs.values())}) {where} at step {step.number}: "
            f"{_listed(text for _, text in sorted(limits))}."
        )

    def _too_slow(self, o: int, least: int) -> str:
        """Why an order whose fastest route takes so long cannot be routed, as the end of a sentence."""
        _, _, longest, may_be_late, order = self._orders[o]
        if least == NO_LIMIT:
            return "it has no route."
        if may_be_late or least <= longest:
            return ""
        due, release = self._rows[o]["due_minutes"], self._encoding.release_minutes[order]
        takes = f"its fastest route takes {self._minutes(least)} minutes"
        if due <= 0:
            return f"{takes}, but its due date has passed. With --queues or --allow-late it is routed late."
        if release:
            return f"{takes}, but it is released in {_figure(release)} and due in {_figure(due)}."
        return f"{takes}, but it is due in {_figure(due)}."

    def _due_date(self, o: int) -> str:
        if text := self._too_slow(o, self._fastest[o]):
            return text[0].upper() + text[1:]
        if not (text := self._too_slow(o, self._fastest_at_work[o])):
            return ""
        cause = self._every_routing(o, self._off_shift) or (
            f"{_work_too_little(self._machines(o, self._slow))}, and otherwise {text}"
        )
        return f"{cause} With --queues or --allow-late it is routed all the same."

    @cached_property
    def _working_minutes(self) -> list[float]:
        return list(working_minutes(self._encoding, self._model.options["source"]))

    def _least_loads(self, options: Iterable[int]) -> list[int]:
        """For each machine, the option with the smallest lot."""
        by_machine: dict[int, int] = {}
        for k in sorted(options, key=self._load.__getitem__):
            by_machine.setdefault(self._machine[k], k)
        return sorted(by_machine.values())

    def _off_shift(self, step: _Step) -> str:
        if not step.options or not all(self._slow[k] for k in step.options):
            return ""
        needs = ", or ".join(
            f"{self._minutes(self._load[k])} minutes on {self._names[self._machine[k]]} "
            f"(which works {_figure(self._working_minutes[k])})"
            for k in self._least_loads(step.options)[:_MOST_NAMED]
        )
        return f"Between the order's release and its due time, step {step.number} needs {needs}."

    def _breakdown(self, o: int) -> str:
        if not (text := self._too_slow(o, self._fastest_open[o])):
            return ""
        return self._every_routing(o, self._all_down) or (
            f"While {_are_down(self._machines(o, self._closed))}, {text}"
        )

    def _all_down(self, step: _Step) -> str:
        if not step.options or not all(self._closed[k] for k in step.options):
            return ""
        down = self._named(step.options)
        size = self._measures["size"][0][self._encoding.part[self._orders[step.order][-1]]]
        part = self._rows[step.order]["part"] + ("" if np.isnan(size) else f" (size {_measure(size)})")
        verb = "is" if len(down) == 1 else "are"
        return f"{part} fits only {_listed(down)} at step {step.number}, which {verb} down."

    def _capacity(self, o: int) -> str:
        return self._every_routing(o, self._all_down, self._no_room) or self._no_route_on_time(o)

    def _short(self, machine: int, load: int) -> str:
        # Capacities are rounded down to ticks, which may be many minutes.
        taken = self._encoding.minutes(self._capacities[machine] - self._residual[machine])
        free, available = _figure(max(self._available[machine] - taken, 0)), _figure(self._available[machine])
        return f"{self._minutes(load)} minutes on {self._names[machine]} ({free} of {available} free)"

    def _no_room(self, step: _Step) -> str:
        options = self._least_loads(k for k in step.options if not self._closed[k] and not self._slow[k])
        usable = [(self._machine[k], self._load[k]) for k in options]
        if not step.options or any(load <= self._residual[machine] for machine, load in usable):
            return ""
        usable.sort(key=lambda option: option[1] - self._residual[option[0]])
        needs = ", or ".join(self._short(*option) for option in usable[:_MOST_NAMED])
        clauses = [f"Step {step.number} needs {needs}" if usable else f"Step {step.number} has no machine"]
        if down := self._named(k for k in step.options if self._closed[k]):
            clauses.append(_are_down(down))
        if slow := self._named(k for k in step.options if self._slow[k]):
            clauses.append(_work_too_little(slow))
        state = StepState(self._encoding.progress.state[step.place])
        if state in (StepState.PINNED, StepState.RUNNING):
            clauses.append(f"it is {state.name.lower()} there")
        return "; ".join(clauses) + "."

    def _no_route_on_time(self, o: int) -> str:
        """Every step has room somewhere, but not on one route that is on time."""
        first, end, _, may_be_late, _ = self._orders[o]
        route = self._open.options[self._fastest_routes[first:end]]
        loads: dict[int, int] = {}
        for machine, load in route[["machine", "load"]].tolist():
            loads[machine] = loads.get(machine, 0) + load
        short = [
            self._short(machine, load) for machine, load in loads.items() if load > self._residual[machine]
        ]
        needs = f" Its fastest route needs {_listed(short)}." if short else ""
        due = self._rows[o]["due_minutes"]
        in_time = "" if due is None or may_be_late else f" within its due time of {_figure(due)} minutes"
        return f"No route fits the machines' free time{in_time}.{needs}"

    @cached_property
    def _fastest_routes(self) -> Assignment:
        return fastest_routes(self._open)
