"""routesel demo"""

import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from connectors import read_example, write_example
from connectors.store import Client, Store
from flows.cli import flags
from flows.cli.console import say, table, typed_path
from flows.cli.demo_floor import FloorMorning
from flows.cli.demo_plant import PlantDays
from flows.cli.flow_session import running_flows
from flows.cli.print_plan import route_text, show_plan
from flows.config.settings import Settings
from flows.monitor import current_monitor
from routesel import InputError, Plan
from routesel.replan.events import Event
from routesel.text import minutes, signed

PERIOD, MACHINE = "P1", "G3-M5"
STORE, REPORT, CONFIG = "plans.db", "report.html", "routesel.toml"
MARK = "# Written by `routesel demo`, which starts this folder afresh each time it runs."


class Shop(NamedTuple):
    """One of the demo's shops. With no `period`, it has a running plan."""

    folder: Path
    source: str
    seconds: float
    period: str | None

    @property
    def solver(self) -> dict[str, float]:
        """The paper's shop has no floor to keep calm, so its replan may change a list for a small gain."""
        return {"time_limit": self.seconds} | ({"change_penalty": 20} if self.period else {})

    @property
    def settings(self) -> Settings:
        """Not loaded, so that a plant's own settings can never point the demo at its real store."""
        given = {"source": self.folder / self.source, "store": str(self.folder / STORE)}
        solver = {"queues": True, **self.solver}
        return Settings.model_validate({**given, "carry_over": self.period is None, "solver": solver})


def demo(*, folder: Path = Path("routesel-demo"), json: flags.Json = False) -> int:
    """Plan the paper's first example and play a breakdown. Then follow a made-up plant and its floor.

    Parameters
    ----------
    folder
        Where to leave the sources, the stores and the reports. An earlier demo there is replaced.
    """
    paper, plant = Shop(folder, "shop.duckdb", 1, PERIOD), Shop(folder / "plant", "shop.xlsx", 2, None)
    floor = plant._replace(folder=folder / "floor")
    for shop in (paper, plant, floor):
        _refuse_other_content(shop.folder)
    for shop in (paper, plant, floor):
        _start_afresh(shop)
    write_example("example1", paper.folder / paper.source)
    days, morning = PlantDays(plant.folder / plant.source), FloorMorning()
    shutil.copyfile(plant.folder / plant.source, floor.folder / floor.source)
    with running_flows(paper.settings):
        _plan_and_break(paper.settings)
        _write_report(paper, PERIOD)
        days.play(plant.settings, floor.folder / STORE)
        _write_report(plant, days.week)
        morning.play(floor.settings)
        _write_report(floor, morning.period)

    with Client(folder / STORE) as client:
        plan, replan = client.plan(PERIOD, 1), client.plan(PERIOD)
    if json:
        reports = {"report": str(folder / REPORT), "plant_report": str(plant.folder / REPORT)}
        return show_plan(plan, read_example, json, {"breakdown": replan.to_dict(), **reports})
    say(f"The flow has planned the paper's example shop in {folder / paper.source}.\n")
    code = show_plan(plan, read_example, json)
    _print_breakdown(plan, replan)
    say(f"\nIts report is {folder / REPORT}.")
    days.tell(plant.folder / STORE)
    morning.tell(floor.folder / STORE)
    say(f"\nOpen {plant.folder / REPORT} in a browser to see the plan as a Gantt chart.", "bold")
    say(f"{floor.folder / REPORT} has the morning's reports, and plan against actual.")
    _print_next_steps(plant)
    return code


def _refuse_other_content(folder: Path) -> None:
    config = folder / CONFIG
    ours = config.is_file() and config.read_bytes().startswith(MARK.encode())
    if not ours and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds something other than a demo. Name a new folder with --folder.")


def _start_afresh(shop: Shop) -> None:
    shop.folder.mkdir(parents=True, exist_ok=True)
    lines = [MARK, f'source = "{shop.source}"', f'store = "{STORE}"']
    lines += [f'period = "{shop.period}"' if shop.period else "carry_over = true"]
    lines += ["", "[solver]", "queues = true", *(f"{name} = {value}" for name, value in shop.solver.items())]
    (shop.folder / CONFIG).write_text("\n".join(lines) + "\n", encoding="utf-8")
    for name in (STORE, f"{STORE}-wal", f"{STORE}-shm", REPORT):
        (shop.folder / name).unlink(missing_ok=True)


def _plan_and_break(settings: Settings) -> None:
    from flows.intake import Intake
    from flows.planning import plan_period
    from flows.replanning import replan

    with settings.in_force(), Store(settings.need_store()) as store:
        plan_period(PERIOD)
        Intake(settings, store).accept(Event(type="machine.down", period=PERIOD, machine=MACHINE))
        replan()


def _write_report(shop: Shop, period: str) -> None:
    from connectors.page import write_report

    current_monitor.get().stage("Writing the report")
    write_report(shop.folder / STORE, period, shop.folder / REPORT)


def _print_breakdown(plan: Plan, replan: Plan) -> None:
    cost = f"{minutes(replan.total_minutes)} minutes ({signed(replan.total_minutes - plan.total_minutes)})"
    say(f"\nThen {MACHINE} broke down. Version {replan.version} does without it, in {cost}", "bold green")
    rows = (
        (order, route_text(plan.routes[order]), route_text(route))
        for order, route in replan.routes.items()
        if route != plan.routes[order]
    )
    table("", ["Order", "Was", "Now"], rows)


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
        "routes --person Ana": "one person's list for the day",
        "diff": "what moved on Monday",
        "what-if --outage Hobbers --minutes 900": "what a breakdown would cost",
        "promise --part Impeller --quantity 20": "when a new order could end",
        'breakdown "Lathe 2" --minutes 240': "report one, and replan",
        "absent Chloe": "report an absence, and replan",
        "serve": "the page, and each machine's screen at /floor",
        "init ../../my-shop": "a template for your own data",
    }
    for command, purpose in steps.items():
        say(f"  routesel {command:<40}# {purpose}")
