"""From the runs' rows to the page's tables."""

import os
import platform
from collections import Counter
from collections.abc import Callable, Iterable
from importlib.metadata import version
from statistics import mean
from typing import Any

import psutil

from benchmarks.page import table

Row = dict[str, Any]


def grouped(rows: Iterable[Row], *fields: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[f] for f in fields) if fields[1:] else row[fields[0]], []).append(row)
    return groups


def gap(row: Row, total: float) -> float:
    """The percentage by which a total is above the row's reference."""
    return 100 * ((total - row["offset"]) / row["reference"] - 1)


def with_gaps(rows: list[Row]) -> list[Row]:
    """Give rows a `reference`: the best known value, or else the best bound that any run proved."""
    for rivals in grouped(rows, "shop", "seed").values():
        bound = max((row["bound"] for row in rivals if row.get("bound")), default=None)
        if bound and any(row.get("total", bound) < bound - 1e-4 for row in rivals):
            raise AssertionError(f"{rivals[0]['shop']}: a plan is below a bound that was said to be proven")
        for row in rivals:
            row["reference"] = row["best_known"] or (bound and bound - row["offset"])
            if "total" in row and row["reference"]:
                row["gap"] = gap(row, row["total"])
    return rows


def _percent(value: float) -> str:
    return f"{value:.4f}%" if 0 < abs(value) < 0.01 else f"{value:.3f}%"


def _gaps(runs: list[Row]) -> str:
    gaps = [run["gap"] for run in runs if "gap" in run]
    cell = [_percent(mean(gaps))] if gaps else []
    if len(gaps) > 1:
        cell[0] += f" (worst {_percent(max(gaps))})"
    for outcome, count in Counter(run["outcome"] for run in runs).items():
        if outcome != "feasible" or not gaps:
            words = {"optimal": "proven", "too large": "skipped: too large"}.get(outcome, outcome)
            cell.append(words if count == len(runs) else f"{words} in {count} of {len(runs)}")
    return ", ".join(cell)


def _memory(runs: list[Row]) -> str:
    return "skipped" if runs[0]["outcome"] == "too large" else f"{max(r['megabytes'] for r in runs):,.0f}"


def _by_shop(rows: list[Row], cell: Callable[[list[Row]], str], overall: bool = False) -> str:
    shops = grouped(rows, "shop") | ({"All": rows} if overall else {})
    lines = [[shop, *map(cell, grouped(runs, "contender").values())] for shop, runs in shops.items()]
    return table(["Shop", *grouped(rows, "contender")], lines)


def _how_run(rows: list[Row]) -> str:
    seeds = {shop: len(grouped(runs, "seed")) for shop, runs in grouped(rows, "shop").items()}
    shops_by_terms: dict[str, list[str]] = {}
    for shop, runs in grouped(rows, "shop").items():
        others = {run["contender"]: run["limit"] for run in runs if run["limit"] != runs[0]["limit"]}
        terms = f"{seeds[shop]} seed{'s' * (seeds[shop] > 1)} of {runs[0]['limit']:g} s"
        terms += "".join(f", {contender} {limit:g} s" for contender, limit in others.items())
        shops_by_terms.setdefault(terms, []).append(shop)
    if len(shops_by_terms) == 1:
        return f"Each shop: {next(iter(shops_by_terms))}."
    return " ".join(f"{', '.join(shops)}: {terms}." for terms, shops in shops_by_terms.items())


def _win(ours: Row, peer: Row) -> str | None:
    """How a peer did better than ga in the same case, if it did."""
    if "total" not in peer:
        return None
    if "total" not in ours:
        return "a plan, where ga has none"
    if (saved := ours["total"] - peer["total"]) > 1e-4:
        return f"{saved:,.1f} minutes less: {_percent(peer['gap'])} against {_percent(ours['gap'])}"
    if peer["outcome"] == "optimal" and ours["outcome"] != "optimal":
        return f"the same total, proven optimal in {peer['seconds']:.1f} s"
    if peer["outcome"] == "optimal" and peer["seconds"] < ours["seconds"] / 1.5:
        return f"proven optimal in {peer['seconds']:.2f} s against {ours['seconds']:.2f} s"
    return None


def _wins(rows: list[Row]) -> str:
    lines = [
        [shop, seed, peer["contender"], win]
        for (shop, seed), (ours, *peers) in grouped(rows, "shop", "seed").items()
        for peer in peers
        if (win := _win(ours, peer))
    ]
    return (
        table(["Shop", "Seed", "Winner", "By"], lines) if lines else "No other contender beat ga in any run."
    )


def regions(rows: list[Row], first_compile: float, cached_load: float) -> dict[str, str]:
    """The texts for the page, by the names of their regions."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "ortools"))
    texts = {
        "solvers:machine": (
            f"Measured on {os.cpu_count()} cores and {psutil.virtual_memory().total / 2**30:.0f} GiB "
            f"({platform.system()}, {platform.machine()}), with Python {platform.python_version()}, "
            f"{versions}.\nThe first run compiles the kernels in {first_compile:.1f} s; later runs load "
            f"them in {cached_load:.1f} s."
        )
    }
    if generated := [row for row in rows if row["slack"] is not None]:
        texts["solvers:generated"] = (
            f"Mean gap to the best proven bound, on shops with {generated[0]['slack']:.0%} slack. "
            f"{_how_run(generated)}\n\n{_by_shop(generated, _gaps)}\n\n"
            "![The gap of each contender's best plan over time](gap-over-time.png)"
        )
        texts["solvers:memory"] = f"Peak memory in MB.\n\n{_by_shop(generated, _memory)}"
    if public := [row for row in rows if row["slack"] is None]:
        known = "known value" if all(row["best_known"] for row in public) else "known value, or else bound"
        texts["solvers:public"] = (
            f"Mean gap to the best {known}. {_how_run(public)}\n\n{_by_shop(public, _gaps, overall=True)}"
        )
    return texts | {"solvers:wins": _wins(rows)}
