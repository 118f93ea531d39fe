"""One way of running the plant, on one seed."""

import io
import tempfile
import time
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from benchmarks.weeks.erp import PlannerWithErp, write_tables
from benchmarks.weeks.plant import DAY, Plant, Scenario, instant, order_rows
from connectors.store import Store
from flows.cli.commands.init import init
from flows.config.settings import Settings, load_settings
from flows.periods.inputs import no_input_warnings
from flows.periods.job import prepare
from routesel.calendar.wall_clock import MINUTE
from routesel.simulation.floor import Floor
from routesel.simulation.future import Future
from routesel.simulation.outcome import late_minutes, outcome_of
from routesel.simulation.rules import RULES
from routesel.simulation.shop import Shop

PLAN, LIMIT = "plan", "limit"
EVERY = 120


def one_run(
    way: str,
    seed: int,
    scenario: Scenario = Scenario(),  # noqa: B008 (it is frozen)
    every: float = EVERY,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The run's figures. `changes` are settings, the solver's too, in place of those that `init` writes."""
    began, plant = time.monotonic(), Plant(scenario, seed)
    with tempfile.TemporaryDirectory(prefix="routesel-weeks-") as name, no_input_warnings():
        folder = Path(name)
        changes = {**(changes or {}), **({"spread": 0.0, "learn_times": False} if way == LIMIT else {})}
        settings = _settings(folder, changes)
        shop, future = _shop(plant, settings), plant.future
        if way == LIMIT:
            _write_in_real_times(plant, shop)
            shop, future = _shop(plant, settings), Future(seed, 0.0, future.breakdowns)
        floor, more = Floor(shop, future), {}
        if way in RULES:
            floor.run(RULES[way])
        else:
            with Store(settings.need_store()) as store:
                planner = PlannerWithErp(
                    plant, settings, store, every, keeps_order=way == LIMIT, promised=scenario.promised
                )
                floor.run(planner)
            late = late_minutes(floor)
            more = {name: getattr(planner, name) for name in ("changed_places", "runs", "searches")}
            more |= {"promised": len(planner.promised), "kept": sum(not late[x] for x in planner.promised)}
    days = shop.plant.worked(shop.start, floor.now) / MINUTE / DAY
    return outcome_of(floor)._asdict() | more | {"days": days, "seconds": time.monotonic() - began}


def _settings(folder: Path, changes: Mapping[str, Any]) -> Settings:
    with redirect_stdout(io.StringIO()):
        init(folder, format="csv")
    for template in (folder / "shop").iterdir():
        template.unlink()
    settings = load_settings(folder / "routesel.toml", **changes)
    source = settings.need_source().model_copy(update={"time_zone": "UTC"})
    return settings.model_copy(update={"source": source})


def _shop(plant: Plant, settings: Settings) -> Shop:
    """The floor has all orders from the start. No way looks at one before its release."""
    folder = settings.need_source().path
    assert folder
    write_tables(folder, plant.tables | {"orders": order_rows(plant.orders)})
    with Store(settings.need_store()) as store:
        return Shop(prepare("W01", settings, store, "plan", instant(0)).problem)


def _write_in_real_times(plant: Plant, shop: Shop) -> None:
    """Give each order a part of its own, whose routing has the times that the order will really take."""
    listed, parts, routings = {row["part"]: row for row in plant.tables["parts"]}, [], []
    for row in plant.orders:
        order = shop.orders[row["order_id"]]
        row["part"] = f"{order.part} for {order.name}"
        parts.append(listed[order.part] | {"part": row["part"]})
        routings += [
            {"part": row["part"], "step": step.number, "machine": machine}
            | {"process_minutes": x.each / MINUTE * plant.future.factor(order, step.number, x)}
            | {"setup_minutes": x.setup / MINUTE}
            for step in order.routings[None]
            for machine, x in step.options.items()
        ]
    plant.tables |= {"parts": parts, "routings": routings}
