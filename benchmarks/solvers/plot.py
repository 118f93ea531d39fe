"""The gap of each contender's best plan over time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from benchmarks.solvers.tables import Row, gap, grouped

STYLES = {
    "ga": {"color": "#0072b2", "linewidth": 2.4, "zorder": 3},
    "ga-no-crossover": {"color": "#56b4e9", "linestyle": "--", "zorder": 4},
    "paper-ga": {"color": "#777777"},
    "HiGHS": {"color": "#d55e00"},
    "CP-SAT": {"color": "#009e73"},
}
LEAST_GAP = 1e-4  # Percent. A logarithmic axis has no place for zero.


def _panel(axes: Axes, shop: str, runs: list[Row]) -> None:
    for run in runs:
        if "gap" in run:
            seconds, totals = zip(*run["trace"], (run["seconds"], run["total"]), strict=True)
            gaps = [max(gap(run, total), LEAST_GAP) for total in totals]
            axes.step(
                seconds, gaps, where="post", marker="o", markevery=[0], ms=4, **STYLES[run["contender"]]
            )
    absent = ", ".join(run["contender"] for run in runs if "gap" not in run)
    axes.set_title(shop, loc="left", fontweight="bold", pad=16)
    axes.text(0, 1.02, absent and f"No plan: {absent}", transform=axes.transAxes, fontsize=8, color="#555555")
    if axes.lines:
        axes.set(xscale="log", yscale="log", xlabel="Seconds", ylabel="Gap to the best bound")
        seconds, gaps = np.concatenate([line.get_xydata() for line in axes.lines]).T
        axes.set_xlim(10 ** np.floor(np.log10(min(seconds.min(), 0.1))), 1.3 * max(r["limit"] for r in runs))
        axes.set_ylim(0.8 * 10 ** np.floor(np.log10(gaps.min())), 1.25 * 10 ** np.ceil(np.log10(gaps.max())))
        for axis, unit in ((axes.xaxis, ""), (axes.yaxis, "%")):
            axis.set_major_formatter(lambda value, _, unit=unit: f"{value:g}{unit}")
            axis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)


def draw(rows: list[Row], path: Path) -> None:
    """A panel for the first seed of each generated shop. A dot marks a contender's first plan."""
    shops = grouped((row for row in rows if row["slack"] is not None and row["seed"] == 1), "shop")
    if not shops:
        return
    columns = min(len(shops), 3)
    lines = -(-len(shops) // columns)
    figure = Figure(figsize=(max(3.8 * columns, 7), 3.1 * lines + 0.4), layout="constrained")
    for place, (shop, runs) in enumerate(shops.items(), 1):
        _panel(figure.add_subplot(lines, columns, place), shop, runs)
    handles = [Line2D([], [], label=name, **STYLES[name]) for name in grouped(rows, "contender")]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    figure.savefig(path, dpi=110)
