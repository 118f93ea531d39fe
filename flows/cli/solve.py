"""routesel solve"""

import routesel
from connectors import read_problem
from flows.cli import flags
from flows.cli.printing import show_plan
from flows.cli.progress import watching
from flows.settings import load_settings
from flows.watch import search, watcher


def solve(
    source: flags.Source = None,
    *,
    period: flags.Period = None,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> int:
    """Select a period's routes, validate them and print them. Nothing is stored, and Prefect is not used."""
    settings = load_settings(config, solver, source=source, period=period)
    with watching():
        watcher.get().stage("Reading the source")
        problem = read_problem(settings.need_source(), settings.need_period())
        plan = search(problem, settings.solver)
        watcher.get().stage("Validating the plan")
        routesel.validate(problem, plan, allow_late=settings.solver.allow_late)
    return show_plan(plan, json)
