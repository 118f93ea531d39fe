"""The timing rules agree with each other: a move's update with a full layout, and backward with forward."""

from functools import cache

import numpy as np
import pytest

from routesel.kernels.timetable.annealing import anneal
from routesel.kernels.timetable.energy import WEIGHTS, find_latest_ends
from routesel.kernels.timetable.latest_starts import latest_starts
from routesel.kernels.timetable.model import INTERVAL, NEVER
from routesel.kernels.timetable.order_of_work import compare_queues
from routesel.kernels.timetable.schedule import lay_out, measure, new_schedule
from routesel.settings import SolverSettings
from routesel.solver.timetable.assemblies import parts_first
from routesel.solver.timetable.construction import frozen_only, insert
from routesel.solver.timetable.pipeline import encode_shop
from routesel.solver.timetable.relaxation import Relaxation
from routesel.solver.timetable.search.annealing import begin, weights_at
from routesel.solver.timetable.solution import Workspace
from tests.timed_shops import random_timed_shop

SEEDS = range(60)


def with_rules_of_chance(model, rng):
    """The model with shifts that pause moves, and work of later periods."""
    unit = max(int(model.options["process"].mean()), 4)
    machines, options, count = model.machines.copy(), model.options.copy(), len(model.machines)
    shifts = np.zeros(6 * count, INTERVAL)
    edges = np.cumsum(rng.integers(1, 2 * unit, (count, 12)), axis=1)
    edges[:, 0], edges[:, -1] = 0, NEVER
    shifts["start"], shifts["end"] = edges[:, ::2].ravel(), edges[:, 1::2].ravel()
    machines["shifts_first"] = 6 * np.arange(count)
    machines["shifts_end"] = machines["shifts_first"] + 6 * (rng.random(count) < 0.9)

    step = np.repeat(np.arange(len(model.steps)), model.steps["end"] - model.steps["first"])
    options["is_later"] = (rng.random(len(model.orders)) < 0.3)[model.steps["order"][step]]
    return model._replace(machines=machines, options=options, shifts=shifts)


@cache
def shop_and_solution(seed):
    problem, settings = random_timed_shop(seed, orders=9)
    timetable, _, shop = encode_shop(problem, SolverSettings(**settings))
    if seed % 2:
        shop.model = with_rules_of_chance(shop.model, np.random.default_rng(seed))
    workspace, relaxation = Workspace(shop, np.random.default_rng(seed)), Relaxation(timetable.routes, shop)
    orders = parts_first(shop.model, np.zeros(len(shop.model.orders)))
    solution = insert(
        workspace, frozen_only(workspace, relaxation.routable), orders[relaxation.routable[orders]]
    )
    return shop, solution, relaxation.alone


def laid_out(model, assignment, sequence):
    schedule = new_schedule(model)
    lay_out(model, assignment, sequence, schedule)
    return schedule


def whole_sequence(shop, assignment, sequence):
    return np.concatenate([shop.frozen_in(assignment), sequence])


def test_the_shops_have_every_rule():
    models = [shop_and_solution(seed)[0].model for seed in SEEDS]
    rules = {
        "pauses": lambda model: len(model.intervals),
        "changeovers": lambda model: len(model.changeovers),
        "waits over night": lambda model: len(model.plant) and model.options["wait"].any(),
        "moves that pause": lambda model: len(model.shifts) and model.trip.any(),
        "moved components": lambda model: model.options["delivery_trips"].any(),
        "planned queues": lambda model: model.steps["reorder_share"].any(),
        "frozen steps": lambda model: model.steps["frozen"].any(),
    }
    assert [name for name, has in rules.items() if sum(bool(has(model)) for model in models) < 5] == []


@pytest.mark.parametrize("heat", [1, 1000])
def test_after_random_moves_the_updated_times_are_those_of_a_full_layout(heat):
    changed = 0
    for seed in SEEDS:
        shop, solution, alone = shop_and_solution(seed)
        workspace = Workspace(shop, np.random.default_rng(seed))
        sequence, weights = begin(workspace, solution), weights_at(shop, 0, solution)
        for name in (
            "lateness",
            "buffer_lateness",
            "finish",
            "cost",
            "shift",
            "overrun",
            "reorder",
            "changed_list",
        ):
            weights[name] /= heat
        for moves in (1, 2, 3, 5, 10, 30) * 5 if len(sequence) else ():
            before = workspace.schedule.tasks["end"].copy()
            anneal(shop.model, workspace.schedule, workspace.segment, sequence, moves, weights)
            tasks = workspace.schedule.tasks
            assignment = tasks["option"][: len(shop.order_of)].copy()
            steps = whole_sequence(shop, assignment, sequence)
            full = laid_out(shop.model, assignment, steps)
            fields = ["machine", "before", "after", "release", "move", "work", "end", "leaves"]
            assert tasks[fields][steps].tolist() == full.tasks[fields][steps].tolist(), seed
            assert workspace.schedule.load.tolist() == full.load.tolist(), seed
            if not measure(shop.model, full)[0]:
                assert (tasks["leaves"][shop.last_steps] >= alone)[shop.routed(assignment)].all(), seed
            changed += (tasks["end"] != before).any()
    assert changed > 5 * len(SEEDS)


@pytest.mark.parametrize(("weight", "figure"), [("changed_list", 0), ("reorder", 1)])
def test_a_cold_annealing_never_raises_the_charge_for_the_order_of_work(weight, figure):
    """With nothing else to pay, every move is taken that the update holds to be no dearer."""
    falls = 0
    for seed in SEEDS:
        shop, solution, _ = shop_and_solution(seed)
        workspace, weights = Workspace(shop, np.random.default_rng(seed)), np.zeros(1, WEIGHTS)
        sequence, weights["go_back"], weights["softness"] = begin(workspace, solution), 0.2, 1
        for number in range(600 if shop.goal.reorder_penalty and len(sequence) else 0):
            is_cold = number % 60 >= 10
            weights[weight], before = 1e9 * is_cold, workspace.reordering()[figure]
            anneal(shop.model, workspace.schedule, workspace.segment, sequence, 1 if is_cold else 5, weights)
            assignment = workspace.schedule.tasks["option"][: len(shop.order_of)].copy()
            full = laid_out(shop.model, assignment, whole_sequence(shop, assignment, sequence))
            after = compare_queues(shop.model, full.tasks)[figure]
            assert after == workspace.reordering()[figure] and (after <= before or not is_cold), seed
            falls += is_cold and after < before
    assert falls > 20


def test_an_order_is_booked_at_the_times_of_a_full_layout():
    for seed in SEEDS:
        shop, solution, _ = shop_and_solution(seed)
        if len(shop.model.changeovers):  # A booking can shorten the setup of the next, which keeps its times.
            continue
        workspace, routed = Workspace(shop, np.random.default_rng(0)), shop.routed(solution.assignment)
        orders = parts_first(shop.model, np.zeros(len(routed)))
        found = insert(workspace, frozen_only(workspace, routed), orders[routed[orders]])
        steps = found.sequence
        assert workspace.bookings.starts[steps].tolist() == found.starts[steps].tolist(), seed
        assert workspace.bookings.ends[steps].tolist() == found.ends[steps].tolist(), seed


def held_until(shop, solution, steps, step, time):
    """The schedule in which one step's lot is not there before a time."""
    model = shop.model._replace(steps=shop.model.steps.copy(), options=shop.model.options.copy())
    model.steps["release"][step], model.options["transfer"][solution.assignment[step]] = time, 0
    return laid_out(model, solution.assignment, steps)


def test_a_step_may_start_at_its_latest_start_and_not_a_tick_later():
    checked = 0
    for seed in SEEDS:
        shop, solution, _ = shop_and_solution(seed)
        model, routed = shop.model, shop.routed(solution.assignment)
        steps = whole_sequence(shop, solution.assignment, solution.sequence)
        slack = np.random.default_rng(seed).integers(0, 5 * shop.step_ticks + 1, len(routed))
        deadlines, latest = solution.order_ends + slack, np.zeros(len(model.steps), np.int64)
        latest_starts(model, laid_out(model, solution.assignment, steps), steps, deadlines, latest)
        is_skipped = model.options["site"][solution.assignment] == len(model.machines) - 1
        for step in () if solution.score.overrun else solution.sequence[~is_skipped[solution.sequence]]:
            keeps = []
            for time in (latest[step], latest[step] + 1):
                tasks = held_until(shop, solution, steps, step, time).tasks
                in_time = (tasks["leaves"][shop.last_steps] <= deadlines)[routed].all()
                closes = np.maximum(model.machines["closes"][tasks["machine"][steps]], solution.ends[steps])
                keeps.append(bool(in_time and (tasks["end"][steps] <= closes).all()))
            assert keeps == [True, False], (seed, step)
            checked += 1
    assert checked > 10 * len(SEEDS)


def test_the_annealing_sees_the_same_latest_ends():
    checked = 0
    for seed in SEEDS:
        shop, solution, _ = shop_and_solution(seed)
        if (shop.model.machines["closes"] != NEVER).any():
            continue
        model = shop.model._replace(orders=shop.model.orders.copy())
        model.orders["due"] = deadlines = solution.order_ends + int(2 * shop.step_ticks)
        steps = whole_sequence(shop, solution.assignment, solution.sequence)
        schedule = laid_out(model, solution.assignment, steps)
        latest, weights = np.zeros(len(model.steps), np.int64), weights_at(shop, 0, solution)
        weights["target"], model.orders["buffer"] = NEVER, 0
        latest_ends = Workspace(shop, np.random.default_rng(0)).segment.latest_ends
        latest_starts(model, schedule, steps, deadlines, latest)
        find_latest_ends(model, schedule.tasks, steps, latest_ends, weights)
        for step in solution.sequence:
            ends = [
                held_until(shop, solution, steps, step, latest[step] + n).tasks["end"][step] for n in (0, 1)
            ]
            assert ends[0] <= latest_ends["on_time"][step] < ends[1], (seed, step)
            checked += 1
    assert checked > 5 * len(SEEDS)
