"""Sequence a stored plan with PyJobShop: python examples/sequence.py STORE PERIOD

routesel picks the machines and leaves queues to the scheduler. This program is such a scheduler. It
sequences the chosen routes, lists the orders that queueing makes late, does the same with the fallback
routes allowed, and draws both schedules. Machines work without a break from minute 0.
"""

import argparse
from collections import defaultdict
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import matplotlib.pyplot as plt
from pyjobshop import Model, ScheduledTask, Solution
from pyjobshop.plot import plot_machine_gantt

from connectors.store import Client
from routesel import Plan, Problem

NO_DUE_DATE = 10**8


class Step(NamedTuple):
    machine: str
    minutes: float
    transport: float


Routes = dict[str, list[list[Step]]]  # each order's routes, the chosen one first


def chosen_routes(plan: Plan) -> Routes:
    steps = defaultdict(list)
    for row in plan.steps.to_pylist():
        minutes = row["process_minutes"] + row["setup_minutes"]
        steps[row["order_id"]].append(Step(row["machine"], minutes, row["transport_minutes"]))
    return {order: [route] for order, route in steps.items()}


def with_fallbacks(plan: Plan, problem: Problem) -> Routes:
    """Add the fallbacks of orders that have not started, timed by the inputs that the version keeps."""
    orders = {row["order_id"]: row for row in problem.orders.to_pylist()}
    per_trip = {row["part"]: row["trip_quantity"] for row in problem.parts.to_pylist()}
    trip = {
        (r["from_machine"], r["to_machine"], r["part"]): r["trip_minutes"]
        for r in problem.transport.to_pylist()
    }
    candidates = defaultdict(lambda: defaultdict(dict))
    for row in problem.routings.sort_by("step").to_pylist():
        candidates[row["part"]][row["step"]][row["machine"]] = row

    routes, started = chosen_routes(plan), set(problem.progress["order_id"].to_pylist())
    for fallback in plan.fallbacks.to_pylist():
        order, machines = orders[fallback["order_id"]], fallback["route"]
        if order["order_id"] in started:
            continue
        part, quantity = order["part"], order["quantity"]
        trips = ceil(quantity / (per_trip[part] or quantity))
        moves = [trips * trip.get((a, b, part), trip.get((a, b, None), 0)) for a, b in pairwise(machines)]
        rows = [step[machine] for step, machine in zip(candidates[part].values(), machines, strict=True)]
        lots = [quantity * row["process_minutes"] + row["setup_minutes"] for row in rows]
        routes[order["order_id"]].append(list(map(Step, machines, lots, [0, *moves])))
    return routes


def build_model(plan: Plan, routes: Routes) -> Model:
    """One route for each order; fewest late orders, then least lateness. PyJobShop takes whole minutes."""
    model, loads = Model(), plan.loads.to_pylist()
    machines = {row["machine"]: model.add_machine(name=row["machine"]) for row in loads}
    # A fallback is only promised to fit when swapped in alone, so availability must be kept here too.
    budgets = {row["machine"]: model.add_consumable(ceil(100 * row["available_minutes"])) for row in loads}
    for order in plan.orders.to_pylist():
        name, due = order["order_id"], order["due_minutes"]
        job = model.add_job(due_date=NO_DUE_DATE if due is None else max(int(due), 0), name=name)
        first_tasks = []
        for route in routes[name]:
            start = ceil(route[0].transport)
            tasks = [model.add_task(job, earliest_start=start, optional=True, name=name) for _ in route]
            for task, step in zip(tasks, route, strict=True):
                resources = [machines[step.machine], budgets[step.machine]]
                model.add_mode(task, resources, ceil(step.minutes), [0, int(100 * step.minutes)])
            for (before, after), step in zip(pairwise(tasks), route[1:], strict=True):
                model.add_end_before_start(before, after, delay=ceil(step.transport))
            model.add_select_all_or_none(tasks)
            first_tasks.append(tasks[0])
        model.add_select_exactly_one(first_tasks)
    model.set_objective(weight_tardy_jobs=10**7, weight_total_tardiness=10, weight_makespan=1)
    return model


def sequence(plan: Plan, routes: Routes, seconds: float, start: Solution | None = None):
    """The model's data and its best schedule. `start` is a schedule of the chosen routes to improve on."""
    model = build_model(plan, routes)
    data = model.data()
    if start:
        known, tasks = iter(start.tasks), []
        for job in data.jobs:
            for position, mode in enumerate(job.tasks):  # A task has one mode, so their numbers match.
                is_chosen = position < len(routes[job.name][0])
                begin, end = ((task := next(known)).start, task.end) if is_chosen else (0, 0)
                resources = data.modes[mode].resources if is_chosen else []
                tasks.append(ScheduledTask(mode, resources, begin, end, present=is_chosen))
        start = Solution(data, tasks)
    result = model.solve(time_limit=seconds, display=False, initial_solution=start, num_workers=8)
    if start and result.objective > start.objective:
        return data, start
    if not result.best.tasks:
        raise SystemExit(f"PyJobShop found no schedule in {seconds:g} s. Raise --seconds.")
    return data, result.best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("period")
    parser.add_argument("--seconds", type=float, default=10, help="time limit of each of the two searches")
    parser.add_argument("--out", default="gantt.png")
    args = parser.parse_args()

    with Client(args.store) as client:
        plan = client.plan(args.period)
        problem = client.problem(args.period, plan.version)
    if not plan.routes:
        raise SystemExit(f"Version {plan.version} of {plan.period} routes no order.")
    chosen = sequence(plan, chosen_routes(plan), args.seconds)
    freed = sequence(plan, with_fallbacks(plan, problem), args.seconds, start=chosen[1])

    late_anyway = f"{len(plan.late)} of {len(plan.routes)} orders are late before queueing"
    print(f"{plan.period}, version {plan.version}: {late_anyway}")
    plt.rcParams["text.parse_math"] = False  # A "$" in a name is no formula.
    height = 2 + 0.22 * len(plan.loads)
    figure, axes = plt.subplots(1, 2, figsize=(16, height), sharex=True, layout="constrained")
    titles = ["Chosen routes", "With fallbacks"]
    for title, (data, schedule), ax in zip(titles, [chosen, freed], axes, strict=True):
        late = {
            job.name: run.tardiness for job, run in zip(data.jobs, schedule.jobs, strict=True) if run.is_tardy
        }
        print(f"{title}: {len(late)} late, by {sum(late.values()):,} minutes in all")
        for order, minutes in late.items():
            print(f"  {order}: {minutes:,} minutes late")
        plot_machine_gantt(schedule, data, list(range(len(plan.loads))), len(data.jobs) <= 20, ax)
        ax.set(title=f"{title}: {len(late)} late", xlabel="Minutes")
    axes[0].set_xlim(0, 1.02 * max(chosen[1].makespan, freed[1].makespan))
    figure.savefig(args.out)
    before, after = chosen[1], freed[1]
    print(
        f"Fallbacks change late orders by {after.tardy_jobs - before.tardy_jobs:+,} "
        f"and late minutes by {after.total_tardiness - before.total_tardiness:+,}. Wrote {args.out}"
    )


if __name__ == "__main__":
    main()
