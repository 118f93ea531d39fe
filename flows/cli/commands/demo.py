"""routesel demo"""

import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from connectors import SourceSettings, clock, read_example, write_example
from connectors.sources.example_data import plant_tables, write_tables
from connectors.store import Client, Store
from flows.cli import flags
from flows.cli.console import say, table, typed_path
from flows.cli.flow_session import running_flows
from flows.cli.print_plan import route_text, show_plan
from flows.config.settings import Settings
from flows.monitor import current_monitor
from routesel import InputError, Plan
from routesel.replan.diff import moves
from routesel.replan.events import Event
from routesel.text import count, minutes, signed

PERIOD, MACHINE = "P1", "G3-M5"
PLANT, PLANT_MACHINE, PLANT_MINUTES = "plant", "5-axis mill", 960
STORE, REPORT, CONFIG = "plans.db", "report.html", "routesel.toml"
MARK = "# Written by `routesel demo`, which starts this folder afresh each time it runs."


class Shop(NamedTuple):
    """One of the demo's two shops, and the breakdown that befalls it."""

    folder: Path
    source: str
    seconds: float
    breakdown: Event

    @property
    def settings(self) -> Settings:
        """Not loaded, so that a plant's own settings can never point the demo at its real store."""
        given = {"source": self.folder / self.source, "store": str(self.folder / STORE)}
        return Settings.model_validate({**given, "solver": {"queues": True, "time_limit": self.seconds}})

    def versions(self) -> tuple[Plan, Plan]:
        with Client(self.folder / STORE) as client:
            return client.plan(self.breakdown.period, 1), client.plan(self.breakdown.period)


def demo(*, folder: Path = Path("routesel-demo"), json: flags.Json = False) -> int:
    """Plan the paper's first example and a week of a made-up plant, play a breakdown in each, and report.

    Parameters
    ----------
    folder
        Where to leave the sources, the stores and the reports. An earlier demo there is replaced.
    """
    tables = plant_tables(clock.now().astimezone(SourceSettings().zone).date())
    week = tables["periods"]["period"][0].as_py()
    paper = Shop(folder, "shop.duckdb", 1, Event(type="machine.down", period=PERIOD, machine=MACHINE))
    outage = Event(type="machine.down", period=week, machine=PLANT_MACHINE, minutes=PLANT_MINUTES)
    plant = Shop(folder / PLANT, "shop.xlsx", 2, outage)
    for shop in (paper, plant):
        _refuse_other_content(shop.folder)
    for shop in (paper, plant):
        _start_afresh(shop)
    write_example("example1", paper.folder / paper.source)
    write_tables(tables, plant.folder / plant.source)
    with running_flows(paper.settings):
        for shop in (paper, plant):
            _plan_break_and_report(shop)

    plan, replan = paper.versions()
    if json:
        reports = {"report": str(folder / REPORT), "plant_report": str(plant.folder / REPORT)}
        return show_plan(plan, read_example, json, {"breakdown": replan.to_dict(), **reports})
    say(f"The flow has planned the paper's example shop in {folder / paper.source}.\n")
    code = show_plan(plan, read_example, json)
    _print_breakdown(plan, replan)
    say(f"\nIts report is {folder / REPORT}.")
    _print_plant(plant)
    _print_next_steps(plant)
    return code


def _refuse_other_content(folder: Path) -> None:
    config = folder / CONFIG
    ours = config.is_file() and config.read_bytes().startswith(MARK.encode())
    if not ours and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds something other than a demo. Name a new folder with --folder.")


def _start_afresh(shop: Shop) -> None:
    shop.folder.mkdir(parents=True, exist_ok=True)
    lines = [MARK, f'source = "{shop.source}"', f'store = "{STORE}"', f'period = "{shop.breakdown.period}"']
    lines += ["", "[solver]", "queues = true", f"time_limit = {shop.seconds}"]
    (shop.folder / CONFIG).write_text("\n".join(lines) + "\n", encoding="utf-8")
    for name in (STORE, f"{STORE}-wal", f"{STORE}-shm", REPORT):
        (shop.folder / name).unlink(missing_ok=True)


def _plan_break_and_report(shop: Shop) -> None:
    from connectors.page import write_report
    from flows.intake import Intake
    from flows.planning import plan_period
    from flows.replanning import replan

    settings = shop.settings
    with settings.in_force(), Store(settings.need_store()) as store:
        plan_period(shop.breakdown.period)
        Intake(settings, store).accept(shop.breakdown)
        replan()
    current_monitor.get().stage("Writing the report")
    write_report(shop.folder / STORE, shop.breakdown.period, shop.folder / REPORT)


def _print_breakdown(plan: Plan, replan: Plan) -> None:
    cost = f"{minutes(replan.total_minutes)} minutes ({signed(replan.total_minutes - plan.total_minutes)})"
    say(f"\nThen {MACHINE} broke down. Version {replan.version} does without it, in {cost}", "bold green")
    rows = (
        (order, route_text(plan.routes[order]), route_text(route))
        for order, route in replan.routes.items()
        if route != plan.routes[order]
    )
    table("", ["Order", "Was", "Now"], rows)


def _print_plant(plant: Shop) -> None:
    plan, replan = plant.versions()
    source = plant.folder / plant.source
    say(f"\nIt has also planned this week at a made-up maker of pumps and gears, in {source}.")
    shop = f"{count(len(plan.orders), 'order')} on {count(len(plan.loads), 'machine')}"
    say(f"\n{shop}, with shifts and due dates: {len(plan.late) or 'none'} late", "bold green")
    say(f"  Then the {PLANT_MACHINE} broke down, for the next {PLANT_MINUTES // 60} working hours.")
    moved = count(len(moves(plan.steps, replan.steps).drop_null()), "step")
    late = count(len(replan.late), "late order") if replan.late else "no late order"
    say(f"  Version {replan.version} moves {moved} to other machines, and has {late}.")
    say(f"\nOpen {plant.folder / REPORT} in a browser to see the week as a Gantt chart.", "bold")


def _print_next_steps(plant: Shop) -> None:
    say("\nTry next", "bold")
    scripts = Path(sys.executable).parent
    found = shutil.which("routesel")
    if (found is None or Path(found).parent != scripts) and (scripts / "activate").exists():
        activate = scripts / "activate"
        shown = activate.relative_to(Path.cwd()) if activate.is_relative_to(Path.cwd()) else activate
        say(f"  {'' if sys.platform == 'win32' else '. '}{typed_path(shown)}")
    say(f"  cd {typed_path(plant.folder)}")
    steps = {
        'routes --machine "Mill 1"': "one machine's dispatch list",
        "diff": "what the breakdown moved",
        "what-if --outage Hobbers --minutes 900": "what another breakdown would cost",
        "promise --part Impeller --quantity 20": "when a new order could end",
        f'repaired "{PLANT_MACHINE}"': "bring the machine back",
        "serve": "the page, where you can do all this too",
        "init ../../my-shop": "a template for your own data",
    }
    for command, purpose in steps.items():
        say(f"  routesel {command:<40}# {purpose}")
