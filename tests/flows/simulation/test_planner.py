"""A floor that follows the published plan, through real reports and replans."""

import random
from datetime import timedelta

import pytest

from connectors.store import Store
from flows.config.settings import Settings
from flows.periods.job import prepare
from flows.simulation.planner import Planner
from routesel.calendar.wall_clock import MINUTE, moment_of
from routesel.simulation.floor import Floor
from routesel.simulation.future import Breakdown, Future
from routesel.simulation.outcome import late_minutes
from routesel.simulation.rules import RULES
from routesel.simulation.shop import Shop
from tests.random_plants import ZONE, Source
from tests.weeks import Plant, at

NEVER = 1e7


def random_plant(folder, seed, *, resources):
    source = Source(random.Random(f"simulation {seed}"))
    source.vary_routings()
    if resources:
        source.add_resources()
    source.write(folder / "shop")
    given = {"source": {"path": folder / "shop", "time_zone": ZONE.key}, "carry_over": True}
    settings = Settings.model_validate(given | {"solver": {"queues": True, "generations": 1}})
    store, now = Store(folder / "plans.db"), source.monday + timedelta(hours=source.rng.choice([0, 10, 15]))
    return settings, store, Shop(prepare("7d-0", settings, store, "plan", now).problem)


@pytest.mark.parametrize("seed", range(4))
def test_where_no_time_varies_each_order_ends_when_the_plan_said(tmp_path, seed):
    settings, store, shop = random_plant(tmp_path, seed, resources=False)
    floor = Floor(shop, Future(seed, 0))
    planner = Planner(settings, store, every=3000, keeps_order=True)
    floor.run(planner)

    first = store.plan("7d-0", 1)
    orders = first.orders.to_pylist()
    assert floor.ends == pytest.approx(
        {x["order_id"]: moment_of(x["end_at"]) for x in orders}, abs=1e3, rel=0
    )
    assert late_minutes(floor) == pytest.approx({x["order_id"]: x["late_minutes"] for x in orders}, abs=1e-3)
    work = sum(x["process_minutes"] + x["setup_minutes"] for x in first.steps.to_pylist())
    assert floor.machining / MINUTE == pytest.approx(work)


@pytest.mark.parametrize("seed", range(2))
def test_with_people_tools_and_material_every_way_makes_the_orders_that_the_plan_routes(tmp_path, seed):
    settings, store, shop = random_plant(tmp_path, seed, resources=True)
    floor = Floor(shop, Future(seed, 0.4))
    floor.run(Planner(settings, store, every=3000))

    first = store.plan("7d-0", 1)
    assert floor.ends.keys() >= first.routes.keys()
    for rule in () if first.deferred else RULES.values():
        other = Floor(shop, Future(seed, 0.4))
        other.run(rule)
        assert other.ends.keys() == floor.ends.keys()


def test_a_breakdown_is_reported_with_its_estimate_and_the_plan_moves_the_rest(tmp_path):
    plant = Plant(tmp_path, carry_over=True).write("W1|O1|A|10|900|")
    shop = Shop(prepare("W1", plant.settings, plant.store, "plan", at(0, 8)).problem)
    stop = Breakdown("L1", *(moment_of(x) for x in (at(0, 10), at(0, 15), at(3, 8))))
    floor = Floor(shop, Future(0, 0, [stop]))
    floor.run(Planner(plant.settings, plant.store, NEVER))

    # Three pieces are made by 10:00. L2 takes 30 + 7 x 40 minutes for the others, and M1 two hours.
    assert floor.ends == {"O1": moment_of(at(1, 9) + timedelta(minutes=10))}
    events = [each.event for each in plant.store.events().items]
    assert [(x.type, x.machine, x.at, x.until, x.good) for x in events] == [
        ("step.started", "L1", at(0, 8), None, None),
        ("step.counted", "L1", at(0, 10), None, 3),
        ("machine.down", "L1", at(0, 10), at(3, 8), None),
        ("step.started", "L2", at(0, 10), None, None),
        ("machine.repaired", "L1", at(0, 15), None, None),
    ]
    assert all(each.reported_at == each.at for each in events)


def test_a_new_period_gets_its_scheduled_run(tmp_path):
    plant = Plant(tmp_path, carry_over=True).write("W1|O1|A|30|4000|")
    shop = Shop(prepare("W1", plant.settings, plant.store, "plan", at(4, 8)).problem)
    Floor(shop, Future(0, 0.2)).run(Planner(plant.settings, plant.store, NEVER))

    assert plant.store.version("W2", 1).cause == "schedule"
    assert plant.store.problem("W2", 1).now_at == at(7)
