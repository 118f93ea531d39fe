"""routesel demo"""

import os
import shlex
import shutil
import sys
from pathlib import Path

from connectors import write_example
from connectors.store import Client, Store
from flows.cli import flags
from flows.cli.console import say, table
from flows.cli.flow_session import running_flows
from flows.cli.print_plan import route_text, show_plan
from flows.config.settings import Settings
from flows.monitor import current_monitor
from routesel import InputError, Plan
from routesel.replan.events import Event
from routesel.text import minutes, signed

PERIOD, MACHINE = "P1", "G3-M5"
SOURCE, STORE, REPORT, CONFIG = "shop.duckdb", "plans.db", "report.html", "routesel.toml"
SOLVER = {"queues": True, "time_limit": 1}  # Three orders need no longer.
MARK = "# Written by `routesel demo`, which starts this folder afresh each time it runs."


def demo(*, folder: Path = Path("routesel-demo"), json: flags.Json = False) -> int:
    """Plan the paper's first example with the flow and with queues, play a breakdown, and write the report.

    Parameters
    ----------
    folder
        Where to leave the source, the store and the report. An earlier demo there is replaced.
    """
    _start_afresh(folder)
    # Not loaded, so that a plant's own settings can never point the demo at its real store.
    settings = Settings.model_validate(
        {"source": folder / SOURCE, "store": str(folder / STORE), "solver": SOLVER}
    )
    with running_flows(settings):
        _plan_and_break(settings)
        current_monitor.get().stage("Writing the report")
        from connectors.page import write_report

        write_report(folder / STORE, PERIOD, folder / REPORT)
    with Client(folder / STORE) as client:
        plan, replan = client.plan(PERIOD, 1), client.plan(PERIOD)

    if json:
        return show_plan(plan, json, {"breakdown": replan.to_dict(), "report": str(folder / REPORT)})
    say(f"The flow has planned the example shop in {folder / SOURCE}.\n")
    code = show_plan(plan, json)
    _print_breakdown(plan, replan)
    _print_next_steps(folder)
    return code


def _start_afresh(folder: Path) -> None:
    config = folder / CONFIG
    ours = config.is_file() and config.read_bytes().startswith(MARK.encode())
    if not ours and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds something other than a demo. Name a new folder with --folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lines = [MARK, f'source = "{SOURCE}"', f'store = "{STORE}"', f'period = "{PERIOD}"', "", "[solver]"]
    lines += [f"{name} = {str(value).lower()}" for name, value in SOLVER.items()]
    config.write_text("\n".join(lines) + "\n")
    for name in (STORE, f"{STORE}-wal", f"{STORE}-shm", REPORT):
        (folder / name).unlink(missing_ok=True)
    write_example("example1", folder / SOURCE)


def _plan_and_break(settings: Settings) -> None:
    from flows.intake import Intake
    from flows.planning import plan_period
    from flows.replanning import replan

    plan_period(PERIOD)
    with Store(settings.need_store()) as store:
        Intake(settings, store).accept(Event(type="machine.down", period=PERIOD, machine=MACHINE))
    replan()


def _print_breakdown(plan: Plan, replan: Plan) -> None:
    cost = f"{minutes(replan.total_minutes)} minutes ({signed(replan.total_minutes - plan.total_minutes)})"
    say(f"\nThen {MACHINE} broke down. Version {replan.version} does without it, in {cost}", "bold green")
    rows = (
        (order, route_text(plan.routes[order]), route_text(route))
        for order, route in replan.routes.items()
        if route != plan.routes[order]
    )
    table("", ["Order", "Was", "Now"], rows)


def _print_next_steps(folder: Path) -> None:
    say(f"\nThe report is {folder / REPORT}; open it in a browser.", "bold")
    say("\nTry next", "bold")
    scripts = Path(sys.executable).parent
    found = shutil.which("routesel")
    if (found is None or Path(found).parent != scripts) and (scripts / "activate").exists():
        say(f"  . {shlex.quote(os.path.relpath(scripts / 'activate'))}")
    say(f"  cd {shlex.quote(str(folder))}")
    steps = {
        "routes --order O3": "one order, with its times and fallback routes",
        "routes --machine G2-M3": "one machine's dispatch list",
        "diff": "what the breakdown moved",
        f"repaired {MACHINE}": "bring the machine back",
        "history": "every version, and its cause",
        "contingency": "which machine would be missed most",
        "serve": "the page, the HTTP API and scheduled runs",
        "init ../my-shop": "a template for your own data",
    }
    for command, purpose in steps.items():
        say(f"  routesel {command:<24}# {purpose}")
