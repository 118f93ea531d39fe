"""What a shop has that the floor leaves out, or plays more simply than the plan does."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf

from routesel.simulation.shop import Shop
from routesel.text import comma_list


def not_played(shop: Shop) -> list[str]:
    """A sentence for each such thing, with the names that it concerns."""
    problem, orders = shop.problem, shop.orders.values()
    routings, machines = problem.routings.to_pylist(), problem.machines.to_pylist()
    yields = defaultdict(set)
    for row in routings:
        yields[row["part"], row["routing"], row["step"]].add(row["yield"] or 1)
    has_forbidden_moves = inf in problem.transport["trip_minutes"].to_pylist()
    names: dict[str, Iterable[str]] = {
        "Pieces are not sent ahead, though the plan counts on that. These parts move as whole lots: {}.": (
            x["part"] for x in routings if x["send_ahead"]
        ),
        "The floor keeps to no limit from availability, though the plan does, for {}.": (
            x["machine"]
            for x in machines
            if x["available_minutes"] is not None and not (x["from_shifts"] or x["outside"])
        ),
        "Yields set the lot sizes, by a step's worst machine, and scrap does not vary: {}.": (
            part for (part, _, _), own in yields.items() if own != {1}
        ),
        "A step that may not pause starts if its routing's time fits, and pauses if it runs over: {}.": (
            x["part"] for x in routings if x["unbroken"]
        ),
        "The pieces that a done step still lacks are not made, though the plan has them: {}.": (
            order.name
            for order in orders
            for steps in order.routings.values()
            for step in steps
            if (row := order.progress.get(step.number))
            and row["quantity_counted"] is not None
            and row["quantity_counted"] + (row["quantity_scrapped"] or 0) < step.pieces
            and yields[order.part, next(iter(order.routings)), step.number] == {1}
        ),
        "A rule may end a component where its move to the assembly is forbidden: {}.": (
            x.name for x in orders if x.after and has_forbidden_moves
        ),
        "The floor keeps to a pin's machine, but not to its time or its place in the queue: {}.": (
            x["order_id"] for x in problem.decisions.to_pylist() if x["start_at"] or x["before"]
        ),
        "No repair is announced, so these machines stay down: {}.": (
            x["machine"] for x in problem.stops.to_pylist() if x["end_at"] is None
        ),
        "No return is announced, so these people stay away: {}.": (
            x["person"] for x in problem.absences.to_pylist() if x["end_at"] is None
        ),
        "These orders have no route, and are never made: {}.": (x.name for x in orders if not x.routings),
        "These orders have no due date. They are made, and not counted: {}.": (
            x.name for x in orders if x.due == inf
        ),
    }
    found = {text: list(dict.fromkeys(own)) for text, own in names.items()}
    return [text.format(comma_list(own, 5)) for text, own in found.items() if own]
