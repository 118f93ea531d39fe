"""Whether routesel's plans come true: eight weeks of a shop, with breakdowns and process times that vary.

Every way of running the floor meets the same orders, the same breakdowns and the same process times. The
plan has the settings that `routesel init` writes, but for those that flags change.

An order reaches the source three working days before its release. A breakdown lasts 2 to 24 working hours,
and the fitter's estimate of it is off. The search's weights were chosen on the first four weeks of seeds 1
and 3.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, fields
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.weeks.one_run import EVERY, LIMIT, PLAN, one_run
from benchmarks.weeks.plant import Scenario
from routesel.simulation.rules import RULES, TITLES

WAYS = {PLAN: "The plan", **TITLES, LIMIT: "A plan that knows the real times"}
_HELP = {
    "spread": "how far the real process times scatter",
    "people": "add people: their work at the machines' mean speed, over their time; 1.05 makes them scarce",
    "wrong": "how far the routings' times are off, for good; parts then repeat",
    "promised": "the share of orders that are due when `promise --chance 0.9` says",
    "weeks": "play only the orders of the first so many weeks",
    "orders": "in eight weeks",
    "use": "the share of its time that the busiest group has work for",
    "allowance": "an order's time until it is due, as a multiple of its work",
}
_SETTINGS = ("time_limit", "replan_time_limit", "threads", "learn_times")

Run = dict[str, Any]


def main() -> None:
    options = _parser().parse_args()
    scenario = Scenario(**{each.name: getattr(options, each.name) for each in fields(Scenario)})
    changes = {name: getattr(options, name) for name in _SETTINGS if getattr(options, name) is not None}
    changes |= dict(options.set)
    ways = options.ways or ([PLAN] if scenario.promised else list(WAYS))
    seeds = range(options.first_seed, options.first_seed + options.seeds)

    def run(way: str, seed: int) -> Run:
        own = {} if way in RULES else {"every": options.every, "changes": changes, "label": options.label}
        return {"way": way, "seed": seed, "scenario": asdict(scenario)} | own

    log = options.results
    known = list(map(json.loads, log.read_text().splitlines())) if log and log.exists() else []
    runs = [run(way, seed) for way in ways for seed in seeds]
    lacking = [each for each in runs if not any(x["run"] == each for x in known)]
    with ProcessPoolExecutor(options.jobs) as pool:
        started = {
            pool.submit(one_run, x["way"], x["seed"], scenario, options.every, changes): x for x in lacking
        }
        for done in as_completed(started):
            known.append({"run": started[done], "figures": done.result()})
            if log:
                with log.open("a") as file:
                    file.write(json.dumps(known[-1]) + "\n")

    figures = [next(x["figures"] for x in known if x["run"] == each) for each in runs]
    print(", ".join(f"{name} {value}" for name, value in asdict(scenario).items() if value), end=". ")
    print(f"Seeds {seeds[0]} to {seeds[-1]}. A run every {options.every:g} working minutes.")
    print(f"Settings: those of init{''.join(f', {name} = {value}' for name, value in changes.items())}.\n")
    _print_table({way: [x for x, of in zip(figures, runs, strict=True) if of["way"] == way] for way in ways})


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.weeks", description=__doc__)
    for each in fields(Scenario):
        parser.add_argument(
            f"--{each.name}", type=type(each.default), default=each.default, help=_HELP[each.name]
        )
    parser.add_argument("--ways", nargs="+", choices=WAYS, help="default: all, or with promises the plan")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--every", type=float, default=EVERY, help="working minutes between two runs")
    parser.add_argument("--time-limit", type=float, help="seconds for the first plan and for Monday's")
    parser.add_argument("--replan-time-limit", type=float, help="seconds for every other search")
    parser.add_argument("--threads", type=int, help="for each search")
    parser.add_argument("--learn-times", action=argparse.BooleanOptionalAction)
    parser.add_argument(
        "--set", nargs="+", type=_setting, default=[], metavar="NAME=VALUE", help="other settings to change"
    )
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time; with 2, pass --threads 1")
    parser.add_argument(
        "--results", type=Path, help="JSON lines: runs are added, and those in it not repeated"
    )
    parser.add_argument("--label", default="", help="tells the plan's runs in --results apart, as by commit")
    return parser


def _setting(text: str) -> tuple[str, str]:
    name, value = text.split("=", 1)
    return name, value


def _print_table(by_way: dict[str, list[dict[str, Any]]]) -> None:
    print("| The floor follows | On time | Late orders | By seed | Weighted minutes late ", end="")
    print("| Machining minutes | Changes of place a day |\n|---|---:|---:|---|---:|---:|---:|")
    remarks = []
    for way, runs in by_way.items():
        mean = {name: fmean(x[name] for x in runs) for name, value in runs[0].items() if value is not None}
        cells = [WAYS[way], f"{1 - mean['late_orders'] / mean['orders']:.1%}", f"{mean['late_orders']:,.1f}"]
        cells += [", ".join(str(x["late_orders"]) for x in runs)]
        cells += [f"{mean[name]:,.0f}" for name in ("weighted_late_minutes", "machining_minutes")]
        cells += ["" if way in RULES else f"{mean['changed_places'] / mean['days']:,.0f}"]
        print(f"| {' | '.join(cells)} |")
        if mean["unfinished"]:
            remarks.append(f"{WAYS[way]}: {mean['unfinished']:g} orders were never finished.")
        if way not in RULES:
            runs_made = f"{mean['runs']:.0f} runs, {mean['searches']:.0f} with a search"
            remarks.append(f"{WAYS[way]}: {runs_made}, in {mean['seconds']:.0f} s for a seed.")
        if promised := sum(x.get("promised", 0) for x in runs):
            kept = sum(x["kept"] for x in runs)
            remarks.append(f"{WAYS[way]}: {kept} of {promised} promises were kept ({kept / promised:.1%}).")
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
