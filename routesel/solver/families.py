"""Which families of kernels a solve needs."""

from routesel.problem import Problem


def families(problem: Problem | None, *, queues: bool) -> list[str]:
    """With no problem, those that every solve needs."""
    with_queues = ["timetable", "resources"] if problem and problem.has_resources else ["timetable"]
    return ["routing", *with_queues] if queues else ["routing"]
