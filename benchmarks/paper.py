"""The paper's examples: paper-ga beside the published results, and the time to list every optimal plan."""

import argparse
from pathlib import Path
from statistics import median

import routesel
from benchmarks import page
from connectors.sources import example_tables

# The paper's value, and how many plans its GA found at that value (Lee, Moon and Kim).
PUBLISHED = {"P1": (3810, 4), "N5": (4110, 8), "N10": (8210, 66), "N15": (12200, 149), "N20": (16540, 181)}
ALL = 20_000


def solved(problem: routesel.Problem, **settings: object) -> routesel.Plan:
    plan = routesel.solve(problem, alternatives=ALL, tolerance=0, fallbacks=False, **settings)
    routesel.validate(problem, plan)
    return plan


def spread(values: list[int]) -> str:
    return f"{median(values):g} ({min(values)} to {max(values)})" if values else "none"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--limit", type=float, default=20, help="seconds for ga to list the optimal plans")
    parser.add_argument("--exact-limit", type=float, default=10, help="and for exact")
    parser.add_argument("--page", type=Path, default=page.PAGE)
    chosen = parser.parse_args(arguments)

    results, listings = [], []
    for period, (value, found) in PUBLISHED.items():
        example = "example1" if period == "P1" else "example2"
        problem, name = routesel.build_problem(period, **example_tables(example)), f"{example[-1]}, {period}"
        lists = [
            solved(problem, time_limit=chosen.limit),
            solved(problem, method="exact", time_limit=chosen.exact_limit),
        ]
        optimum = min(plan.total_minutes for plan in lists)
        cells = [
            f"{1 + len(plan.alternatives):,} in {plan.solve_seconds:.2f} s, "
            + ("proven complete" if plan.optima_complete else "not complete")
            if plan.total_minutes == optimum
            else "none"
            for plan in lists
        ]
        listings.append([name, f"{optimum:g}", *cells])

        plans = [solved(problem, method="paper-ga", seed=seed) for seed in range(1, chosen.seeds + 1)]
        totals, hits = (
            [plan.total_minutes for plan in plans],
            [p for p in plans if p.total_minutes == optimum],
        )
        reached = [next(s.generation for s in p.convergence if s.total_minutes == optimum) for p in hits]
        results.append(
            [
                name,
                f"{optimum:g}",
                f"{value}, {found} plans",
                f"{min(totals):g} / {median(totals):g} / {max(totals):g}",
                f"{len(hits)} of {len(plans)}",
                spread([1 + len(plan.alternatives) for plan in hits]),
                spread(reached),
            ]
        )

    header = ["Example", "Optimum", "The paper", "Best / median / worst", "Seeds at the optimum"]
    header += ["Optimal plans found, median (range)", "Generations to the optimum, median (range)"]
    caveat = (
        "The paper's values for N10 and N15 are 10 below the proven optima of the shipped files. The copy "
        "of its table 4 from which they were made is damaged, which is the likely cause."
    )
    regions = {
        "paper:results": f"{page.table(header, results)}\n\n{caveat}",
        "paper:optima": page.table(["Example", "Optimum", "Plans listed by ga", "By exact"], listings),
    }
    page.publish(chosen.page, regions)


if __name__ == "__main__":
    main()
