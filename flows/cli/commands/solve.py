"""routesel solve"""

from dataclasses import replace

import routesel
from connectors import clock, read_period
from flows.cli import flags
from flows.cli.print_plan import show_plan
from flows.cli.progress_line import showing_progress
from flows.config.settings import load_settings
from flows.monitor import current_monitor, search
from flows.periods.default import period_in_source
from routesel.replan.learned_times import learning_note
from routesel.replan.remaining import remaining_problem


def solve(
    source: flags.Source = None,
    *,
    period: flags.Period = None,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Work out a period's routes, and with --queues their timetable, and print them.

    Nothing is stored, and Prefect is not used.
    """
    settings = load_settings(config, solver, source=source, period=period)
    with showing_progress():
        current_monitor.get().stage("Reading the source")
        problem, calendar = read_period(settings.need_source(), period_in_source(settings))
        if len(problem.progress):  # Otherwise it starts with the period.
            problem = remaining_problem(
                problem, calendar, (), clock.now(), queues=settings.solver.queues
            ).problem
        plan = search(problem, settings.solver)
        current_monitor.get().stage("Validating the plan")
        routesel.validate(problem, plan, allow_late=settings.solver.allow_late)
    if settings.learn_times:
        plan = replace(plan, notes=(*plan.notes, learning_note(problem)))
    return show_plan(plan, lambda: problem, json, just_read=True)
