"""The plant's source, as an ERP would export it each morning."""

import random
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.planting import Row
from benchmarks.weeks.plant import DAY, Plant, instant, order_rows
from connectors.store import Store
from flows.config.settings import Settings
from flows.periods.advisor import Advisor
from flows.simulation.planner import Planner
from routesel.calendar.wall_clock import datetime_of, moment_of
from routesel.simulation.floor import Floor, Happening
from routesel.what_if.questions import NewOrder

NOTICE = 3 * DAY
CHANCE = 0.9


def write_tables(folder: Path, tables: dict[str, list[Row]]) -> None:
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        pq.write_table(pa.Table.from_pylist(rows), folder / f"{name}.parquet")


class PlannerWithErp(Planner):
    """An order appears three working days before its release, and leaves once it is finished.

    The share `promised` of those that appear after the first morning is due when `promise` says. Each is
    entered and planned before the next is asked about. `promised` then names them.
    """

    def __init__(
        self,
        plant: Plant,
        settings: Settings,
        store: Store,
        every: float,
        *,
        keeps_order: bool,
        promised: float,
    ) -> None:
        super().__init__(settings, store, every, keeps_order=keeps_order)
        self._orders, self._listed, self._morning = plant.orders, list[Row](), 0
        rng = random.Random(plant.future.seed)
        self.promised = {
            x["order_id"] for x in plant.orders if rng.random() < promised and x["release"] > NOTICE
        }

    def steer(self, floor: Floor, news: Sequence[Happening]) -> None:
        if floor.now < moment_of(instant(self._morning)):
            super().steer(floor, news)
            return
        new = [x for x in self._orders if max(x["release"] - NOTICE, 0) == self._morning]
        self._morning += DAY
        listed = [x for x in self._listed if x["order_id"] not in floor.ends]
        listed += [x for x in new if x["order_id"] not in self.promised]
        if not self.runs:
            self._export(listed)
        super().steer(floor, news)
        if listed != self._listed:
            self._export(listed)
            self.orders_changed(floor)
        for order in (x for x in new if x["order_id"] in self.promised):
            self._export([*self._listed, self._with_promise(floor, order)])
            self.orders_changed(floor)

    def _export(self, orders: list[Row]) -> None:
        self._listed, folder = orders, self.settings.need_source().path
        assert folder
        write_tables(folder, {"orders": order_rows(orders)})

    def _with_promise(self, floor: Floor, order: Row) -> Row:
        now, asked = datetime_of(floor.now), {name: order[name] for name in ("part", "quantity")}
        question = NewOrder(**asked, release=instant(order["release"]), chance=CHANCE)
        advisor = Advisor(self.settings, self.store, self.settings.replan_time_limit, now)
        end = advisor.promise(self.period_at(now), question).safe_end
        assert end, f"{order['order_id']} got no promise"
        floor.shop.orders[order["order_id"]].due = moment_of(end)
        return order | {"promised": end}
