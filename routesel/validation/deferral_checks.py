"""Deferrals for a skill, a tool, material or an unbroken step.

Proving one takes a search, so a deferral is a fault only where the tables plainly deny its reason.
"""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.plan import Deferral
from routesel.validation.clocks import Intervals, shared_stretches
from routesel.validation.columns import Flags, Floats, Ints, find, floats, ints, rows_in, runs
from routesel.validation.demands import PER_PIECE, Demands
from routesel.validation.order_steps import DONE
from routesel.validation.route_checks import Routes, Rules
from routesel.validation.violations import Violations

_REASONS = ("skill", "tool", "material", "unbroken")


def check_reasons(
    rules: Rules, routes: Routes, deferred: tuple[Deferral, ...], violations: Violations
) -> None:
    deferred = tuple(each for each in deferred if each.reason in _REASONS)
    if not deferred:
        return
    order = rows_in(pa.array([each.order_id for each in deferred]), rules.orders)
    denials = _Denials(rules, rules.demands, routes) if rules.demands else None
    causes = [
        denials.of(o, each) if denials and o >= 0 else "the plan heeds no such thing"
        for o, each in zip(order.tolist(), deferred, strict=True)
    ]
    violations.add(
        np.array([bool(cause) for cause in causes]),
        lambda d: (
            f"Order {deferred[d].order_id} is deferred with the {'proven ' * deferred[d].proven}reason "
            f"{deferred[d].reason}, but {causes[d]}."
        ),
    )


class _Denials:
    def __init__(self, rules: Rules, demands: Demands, routes: Routes) -> None:
        self._rules, self._demands, steps = rules, demands, rules.steps
        self._stretches = cache(self._lasting_stretches)
        self._first_step = np.searchsorted(steps.order, np.arange(len(rules.orders) + 1))
        after = rules.problem.orders["after"]
        assembly = np.repeat(np.arange(len(after)), ints(pc.list_value_length(after)))
        component, every = rows_in(pc.list_flatten(after), rules.orders), np.arange(len(rules.orders))
        self._lacks_component = np.isin(every, assembly[(component >= 0) & ~np.isin(component, routes.order)])
        self._may_go_first = steps.started | np.isin(every, component)
        self._read_material(routes)

    def _read_material(self, routes: Routes) -> None:
        """The most that each order may need of each material, its supplies, and what the plan leaves."""
        steps, demands, count = self._rules.steps, self._demands, len(self._demands.materials)
        step, material, each = demands.materials_of(np.arange(len(steps.first)))
        keys, place = np.unique(steps.choice[step] * count + material, return_inverse=True)
        of_choice = np.bincount(place, (each + PER_PIECE) * steps.most_pieces[step])
        choice, material = np.divmod(keys, max(count, 1))
        keys, place = np.unique(steps.order_of_choice[choice] * count + material, return_inverse=True)
        self._most = np.zeros(len(keys))
        np.maximum.at(self._most, place, of_choice)
        self._taker, self._material = np.divmod(keys, max(count, 1))

        material, time, quantity = demands.supplies
        self._supplied = np.bincount(material, quantity * (time < self._rules.clock.horizon), count)
        step, material, each = demands.materials_of(routes.choice)
        taken = (each + PER_PIECE) * routes.lot_size[find(step, routes.step)]
        self._left = self._supplied - np.bincount(material, taken, count)

    def of(self, order: int, deferral: Deferral) -> str | None:
        """What speaks against a deferral. An assembly may be given the reason of its component."""
        if self._lacks_component[order]:
            return None
        if deferral.reason == "material":
            return self._material_denies(order, deferral.proven)
        steps, demands = self._rules.steps, self._demands
        step = np.arange(self._first_step[order], self._first_step[order + 1])
        step = step[steps.state[step] != DONE]
        place, machine = runs(0 * step, np.full(len(step), len(steps.machines)))
        row = steps.routing_row(step[place], machine)
        step, machine, row = step[place][row >= 0], machine[row >= 0], row[row >= 0]
        if deferral.reason == "tool":
            _, tool, copies = demands.tools_of(row)
            if not len(tool):
                return "it needs no tool"
            is_short = (copies > demands.tool_count[tool]).any()
            return "there are enough of its tools" if deferral.proven and not is_short else None

        is_for_skill = deferral.reason == "skill"
        concerned = (demands.skill[:, row] >= 0).any(axis=0) if is_for_skill else demands.unbroken[row]
        if not concerned.any():
            return "it needs no skill" if is_for_skill else "it has no unbroken step"
        minutes = self._most_minutes(step, row)
        minutes = np.where(demands.unbroken[row], minutes, minutes.sum())
        if deferral.proven and self._all_fit(machine[concerned], row[concerned], minutes[concerned]):
            return "people with its skills are at work" if is_for_skill else "its steps fit the calendar"
        return None

    def _material_denies(self, order: int, proven: bool) -> str | None:
        rules, own = self._rules, slice(*np.searchsorted(self._taker, [order, order + 1]))
        material, most = self._material[own], self._most[own]
        if not len(material):
            return "it takes no material"
        if proven and (most < self._left[material]).all():
            return "the plan leaves enough for it"
        priority, due = floats(rules.problem.orders["priority"]), rules.due
        behind: Flags = (priority < priority[order]) | ((priority == priority[order]) & (due > due[order]))
        counts = (~behind | self._may_go_first)[self._taker]
        wanted = np.bincount(self._material, self._most * counts, len(self._supplied))
        if (wanted < self._supplied)[material].all():
            return "the supplies cover it and all orders that come first"
        return None

    def _most_minutes(self, step: Ints, row: Ints) -> Floats:
        rules, rows = self._rules, self._rules.problem.routings
        batches = -(-rules.steps.most_pieces[step] // ints(rows["batch_size"], 1)[row])
        setup = np.maximum(floats(rows["setup_minutes"])[row], rules.changeovers.longest)
        return np.asarray(setup + batches * floats(rows["process_minutes"])[row])

    def _all_fit(self, machine: Ints, row: Ints, minutes: Floats) -> bool:
        """Whether each of these steps finds its minutes with its people, in one stretch if unbroken."""
        for on, own, needed in zip(machine.tolist(), row.tolist(), minutes, strict=True):
            skills = tuple(skill for skill in self._demands.skill[:, own].tolist() if skill >= 0)
            if self._demands.unbroken[own]:
                found = self._stretches(on, skills).max(initial=0)
            else:
                found = min(self._stretches(on, (skill,)).sum() for skill in skills)
            if found <= needed:
                return False
        return True

    def _lasting_stretches(self, machine: int, skills: tuple[int, ...]) -> Floats:
        """The lengths of the stretches in which a machine works and each skill is there.

        Only the last quarter of the calendar counts, or its endless part: no lot comes too late for those.
        """
        rules, demands = self._rules, self._demands
        groups: list[tuple[Intervals, Ints]] = [(rules.working_time, np.array([machine]))]
        groups += [(demands.at_work, np.flatnonzero(demands.has_skill[:, skill])) for skill in skills]
        opens, closes = shared_stretches(groups)
        if np.isinf(horizon := rules.clock.horizon):
            return np.asarray((closes - opens)[np.isinf(closes)])
        return np.maximum(closes - np.maximum(opens, horizon - (horizon - rules.now) / 4), 0)
