"""routesel simulate"""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from connectors.display.times import date_text
from flows.cli import flags
from flows.cli.console import print_json, printable, say, table
from flows.cli.progress_line import showing_progress
from flows.config.settings import load_settings
from flows.monitor import current_monitor
from routesel import InputError
from routesel.settings import MOST_SPREAD
from routesel.text import count

if TYPE_CHECKING:
    from flows.simulation.comparison import Comparison


def simulate(
    source: flags.Source = None,
    *,
    seeds: Annotated[int, flags.WHOLE, Parameter(help="How many futures to play.")] = 5,
    days: Annotated[
        float | None, Parameter(help="Stop after so many calendar days. Default: when the orders are done.")
    ] = None,
    every: Annotated[float, Parameter(help="Working minutes between two runs of the planner.")] = 120,
    real_spread: Annotated[
        float | None, Parameter(help="How far times scatter on the floor. Default: as the plan assumes.")
    ] = None,
    store: flags.Store = None,
    json: flags.Json = False,
    config: flags.Config = None,
    solver: flags.Solver = None,
) -> None:
    """Play the open orders on a floor whose times vary, under the plan and under rules with no plan.

    It takes minutes. Nothing is stored, and no Prefect server is used.
    """
    _check("--seeds", seeds, 1, 1000)
    _check("--days", days, 0.01, 3650)
    _check("--every", every, 1, 1_000_000)
    _check("--real-spread", real_spread, 0, MOST_SPREAD)
    settings = load_settings(config, solver, source=source, store=store)
    with showing_progress():
        current_monitor.get().stage("Reading the source")
        from flows.simulation.comparison import Simulation  # This loads Prefect.

        answer = Simulation(settings, every, days, real_spread).compare(seeds)
    if json:
        print_json(answer.model_dump(mode="json"))
    else:
        _print(answer)


def _check(flag: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{flag}: should be from {least:g} to {most:,.0f}, not {value:g}.")


def _print(answer: "Comparison") -> None:
    times = f"from {date_text(answer.start)} to {date_text(answer.end)}"
    means = f", as means of {answer.seeds} seeds" if answer.seeds > 1 else ""
    say(f"{count(answer.orders, 'order')}, {times}{means}\n", "bold")
    has_unfinished = any(way.unfinished_orders for way in answer.ways)
    rows = (
        [
            x.title,
            f"{x.on_time:.1%}",
            f"{x.late_orders:,.1f}",
            *[f"{x.unfinished_orders:,.1f}"] * has_unfinished,
        ]
        + [
            "" if n is None else f"{n:,.0f}"
            for n in (x.weighted_late_minutes, x.machining_minutes, x.changed_places)
        ]
        for x in answer.ways
    )
    columns = ["The floor follows", ">On time", ">Late", *[">Not done"] * has_unfinished]
    table("", [*columns, ">Weighted min late", ">Machining min", ">Changes of place"], rows)
    say(f"\n{answer.verdict}", "bold")
    say("\nWhat was assumed, or not played", "bold")
    for text in answer.notes:
        say(f"  {printable(text)}")
