"""Why an order is deferred for want of a person, a tool, material or a long enough stretch."""

import numpy as np

from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import Assignment, Flags, Ints, Records, concatenated_ranges
from routesel.kernels.resources.model import MATERIAL, PERSON, TOOL, WHOLE
from routesel.kernels.timetable.model import NEVER, NONE
from routesel.plan import Deferral, Reason
from routesel.solver.timetable.resource_presolve import ShopResources, total_supplies
from routesel.text import comma_list


def explain_lacks(
    timetable: TimetableEncoding, resources: ShopResources, assignment: Assignment, orders: Ints
) -> dict[int, Deferral]:
    """The deferrals of those of these orders that lack something other than a machine."""
    steps = np.flatnonzero(assignment != NONE)
    chosen = resources.model.needs[assignment[steps]]
    sizes = chosen["materials_end"] - chosen["materials_first"]
    taken = resources.model.uses[concatenated_ranges(chosen["materials_first"], sizes)]
    turns = np.repeat(resources.turns[timetable.model.steps["order"][steps]], sizes)

    def left_by(takers: Flags) -> Ints:
        left = total_supplies(resources.model)
        np.subtract.at(left, taken["item"][takers], taken["amount"][takers])
        return left

    found, left = {}, left_by(turns >= 0)
    for order in orders.tolist():
        lack = _lack_alone(timetable, resources, order)
        # Material that went to orders with a later turn was free for this one, which lacked something else.
        if not lack and (short := _shortage(resources, order, left)):
            lack = short if _shortage(resources, order, left_by(turns < resources.turns[order])) else None
        if lack:
            name = timetable.problem.orders["order_id"][order].as_py()
            found[order] = Deferral(order_id=name, reason=lack[0], detail=lack[1], proven=lack[2])
    return found


def _amount(count: int) -> str:
    return f"{count / WHOLE:,.6f}".rstrip("0").removesuffix(".")


def _shortage(resources: ShopResources, order: int, left: Ints) -> tuple[Reason, str, bool] | None:
    demand = resources.demand[slice(*np.searchsorted(resources.demand["order"], [order, order + 1]))]
    short, total = demand[demand["amount"] > left[demand["material"]]], total_supplies(resources.model)
    if not len(short):
        return None
    sentences = []
    for _, material, amount in short.tolist():
        name, spare = resources.encoding.materials.names[material].as_py(), left[material]
        others = f"other orders leave {_amount(spare)} of the {_amount(total[material])}"
        there = others if spare < total[material] else f"there is {_amount(spare)}"
        sentences.append(
            f"It needs {_amount(amount)} of {name}, and {there} in stock or on order: "
            f"{_amount(amount - spare)} short."
        )
    return "material", " ".join(sentences), bool((short["amount"] > total[short["material"]]).any())


def _lack_alone(
    timetable: TimetableEncoding, resources: ShopResources, order: int
) -> tuple[Reason, str, bool] | None:
    """What stops an order in an empty shop, at the first step that it cannot get past."""
    if resources.alone[order] < NEVER:
        return None
    model, is_barred = timetable.model, resources.model.needs["is_barred"]
    for step in model.steps[model.orders["first"][order] : model.orders["end"][order]]:
        options = np.arange(step["first"], step["end"])
        if is_barred[options].all():
            tried: Flags = resources.options_alone["cause"][options] != NONE
            tried &= ~timetable.routes.closed[options]
            return _lack_of(timetable, resources, options[tried]) if tried.any() else None
    return None


def _lack_of(
    timetable: TimetableEncoding, resources: ShopResources, options: Ints
) -> tuple[Reason, str, bool] | None:
    problem, model, alone = timetable.problem, resources.model, resources.options_alone[options[0]]
    need: Records = model.needs[options[0]]
    step = f"Step {timetable.routes.step_numbers(options[:1])[0]}"
    alike = options[resources.options_alone["item"][options] == alone["item"]]
    machines = problem.machines["machine"].take(np.unique(timetable.model.options["machine"][alike]))
    where = comma_list(machines.to_pylist(), 3)
    for tool, amount in model.uses[need["tools_first"] : need["tools_end"]].tolist():
        if amount > model.limits[tool]:
            name = problem.tools["tool"][tool - len(problem.people)].as_py()
            return (
                "tool",
                f"{step} needs {amount} of the tool {name}, and the shop has {model.limits[tool]}.",
                True,
            )
    if alone["cause"] in (MATERIAL, TOOL) and not need["unbroken"]:
        return None
    run = model.skills[alone["item"]].tolist() if alone["cause"] == PERSON else (0, 0)
    skilled = np.sort(model.skilled[slice(*run)])
    comes = (model.intervals["start"][model.people["first"][skilled]] < NEVER).any()
    if alone["cause"] == PERSON and not (need["unbroken"] and comes):
        skill = resources.encoding.skills[int(alone["item"])].as_py()
        people = problem.people["person"].take(skilled).to_pylist()
        who = f"That skill is held by {comma_list(people, 5)}." if people else "Nobody has that skill."
        detail = (
            f"{step} needs someone with the skill {skill} on {where}, and nobody is there for long enough."
        )
        return "skill", f"{detail} {who}", True
    if not need["unbroken"] or alone["cause"] == MATERIAL:
        return None
    option = timetable.model.options[options[0]]
    minutes = _amount(round((option["process"] + option["least_setup"]) / 60))
    people_too = (
        " and has its people throughout" if max(need["setup_skill"], need["run_skill"]) != NONE else ""
    )
    detail = f"{step} may not pause and takes {minutes} minutes."
    return "unbroken", f"{detail} No stretch of work on {where} is that long{people_too}.", True
