"""The dispatch rules, each with settings that a search can tune."""

from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routesel.kernels.model import Floats, Ints, Records, parent_index
from routesel.kernels.resources.model import WHOLE
from routesel.kernels.timetable.floor import RANK, Rule
from routesel.kernels.timetable.model import NEVER, NONE, links
from routesel.solver.timetable.construction import mean_work
from routesel.solver.timetable.search.target_ends import TargetEnds
from routesel.solver.timetable.solution import Shop, Solution

_MOST_PRICE = 10


class Kind(Enum):
    DUE_TIMES = auto()  # The least slack goes first.
    TARGET_ENDS = auto()  # The same, against the ends that `TargetEnds` finds.
    TARDINESS_COST = auto()  # Apparent tardiness cost.
    MODIFIED_DUE_DATE = auto()  # Weighted modified due date.
    BOTTLENECK = (
        auto()
    )  # For the last end: the busiest machines are fed first, and the longest tail goes first.


class Settings(NamedTuple):
    """Times are in mean steps. Those from `cost_weight` on are as in `Rule`."""

    flow: float = 1.2  # An order's later steps are taken to need so many times their work,
    own: float = 1  # and its step in hand so many.
    short_first: float = 0.1  # How much later an order's turn is for much work and a low priority.
    people_price: float = 0.7  # What a tick of a person costs, against one of a machine.
    scarcity: float = 0  # How far work counts at the prices of `TargetEnds`, from 0 to 1.
    safety: float = 1  # An order that is to be on time aims so much earlier.
    queues: float = 2  # As `flow`, when target ends are found.
    margin: float = 1.5  # What each machine is then taken to lose at the start,
    waste: float = 0.002  # and this share of its time after that.
    hold: float = 1.3  # A replan keeps what starts within so many times the length of the usual next lots.
    cost_weight: float = 5
    setup_weight: float = 0.5  # Times the square root of the steps for each machine.
    start_weight: float = 5
    reluctance: float = 2.5
    window: float = 12
    look_ahead: float = 0.3


class Rules:
    """The rules of one shop, for the orders that `start` routes. `alone` are their ends in an empty shop."""

    def __init__(self, shop: Shop, start: Solution, alone: Ints) -> None:
        self._shop, self._start, self._alone, options = shop, start, alone, shop.model.options
        self._step_of, self._work = (
            parent_index(shop.model.steps),
            mean_work(shop) * ~shop.model.steps["frozen"],
        )
        self._later_work = self._after(self._work)
        self._priority = shop.model.orders["priority"][shop.order_of] / shop.mean_priority
        self._crowding = np.sqrt(len(start.sequence) / len(shop.model.machines))
        self._option_work = np.maximum(options["process"] + options["least_setup"], 1.0)
        self._attended_share = np.zeros(len(options))
        if shop.resources:
            needs = shop.resources.model.needs
            attended = options["process"] * (needs["attention"] / WHOLE) * (needs["run_skill"] != NONE)
            attended += options["first_setup"] * (needs["setup_skill"] != NONE)
            self._attended_share = attended / np.maximum(options["process"] + options["first_setup"], 1)

    @cached_property
    def _targets(self) -> TargetEnds:
        return TargetEnds(self._shop, self._start, self._alone, self._work, self._later_work)

    def _after(self, amounts: Floats) -> Floats:
        """For each step, the sum over the later steps of its order."""
        done = np.cumsum(amounts)
        return done[self._shop.last_steps][self._shop.order_of] - done

    def rule(self, kind: Kind, settings: Settings, aims: Floats) -> tuple[Rule, Floats]:
        """A rule, and what a tick of each option's work counts for. `aims` are when the orders should end."""
        unit, prices, work = (
            self._shop.step_ticks,
            1 + settings.people_price * self._attended_share,
            self._work,
        )
        if kind is Kind.TARGET_ENDS or (kind is Kind.TARDINESS_COST and settings.scarcity):
            ends = self._targets.find(settings.queues, settings.margin * unit, 1 / (1 + settings.waste))
            prices, work = self._priced(kind is Kind.TARGET_ENDS, min(settings.scarcity, 1), prices)
            if kind is Kind.TARGET_ENDS:
                orders = self._shop.model.orders
                is_at_limit = np.abs(ends - orders["limit"]) < unit / 100
                is_on_time = ends < orders["due"] + unit / 100
                aims = np.where(is_on_time, aims, ends) - settings.safety * unit * (is_on_time | is_at_limit)
        ranks = self._ranks(kind, settings, aims, work)
        rule = Rule(
            ranks,
            float(settings.cost_weight),
            float(settings.setup_weight * self._crowding),
            float(settings.start_weight),
            float(settings.reluctance),
            int(settings.window * unit),
            int(settings.look_ahead * unit) + 1,  # A lot that comes just as a machine is free counts.
            int(unit * ranks["slope"].any()),
        )
        return rule, prices

    def _priced(self, at_targets: bool, scarcity: float, prices: Floats) -> tuple[Floats, Floats]:
        """The prices of the options, and each step's work at the price of its cheapest."""
        costs, step_of = self._targets.option_prices(at_targets) + 1e-9, self._step_of
        least, quickest = np.full((2, len(self._work)), np.inf)
        np.minimum.at(least, step_of, costs)
        np.minimum.at(quickest, step_of, self._option_work)
        relative = np.minimum(costs / least[step_of] * quickest[step_of] / self._option_work, _MOST_PRICE)
        priced = np.where(self._work > 0, least, 0)
        priced *= self._work.sum() / max(priced.sum(), 1e-9)
        return prices ** (1 - scarcity) * relative**scarcity, self._work ** (1 - scarcity) * priced**scarcity

    def _ranks(self, kind: Kind, settings: Settings, aims: Floats, work: Floats) -> Records:
        unit, ranks = self._shop.step_ticks, np.zeros(len(work), RANK)
        starts = self._latest_ends(aims, settings.flow) - settings.own * self._work
        bulk = np.log(np.maximum(self._after(work) + work, 1) / self._priority)
        turn = settings.short_first * unit * (bulk - bulk.mean())
        if kind is Kind.TARDINESS_COST:
            ranks["least"], ranks["first"], ranks["slope"] = turn, starts + turn, 1
        elif kind is Kind.MODIFIED_DUE_DATE:
            ranks["least"], ranks["slope"] = (self._later_work + work) / self._priority, 1 / self._priority
            ranks["first"] = self._latest_ends(aims, 0) / self._priority
        else:
            ranks["least"] = starts + (self._feeding(settings) if kind is Kind.BOTTLENECK else turn)
            ranks["first"], ranks["wanted_at"] = -np.inf, np.minimum(ranks["least"], NEVER)
        return ranks

    def _feeding(self, settings: Settings) -> Floats:
        """How much earlier a step's turn is for the work that it brings to the busiest machines."""
        model, shop = self._shop.model, self._shop
        machine = model.options["machine"][self._start.assignment]
        load = np.bincount(machine, self._work * model.machines["queued"][machine], len(model.machines))
        scarce = self._work * (load / max(load.max(), 1))[machine] ** 4
        brings, other = self._after(scarce), self._work - scarce
        # A step on such a machine itself goes by what follows it elsewhere.
        gain = (
            brings
            / (brings + other + self._after(other) * settings.safety / 4 + 1)
            * other
            / np.maximum(self._work, 1)
        )
        return settings.flow * brings - settings.short_first * shop.step_ticks * gain

    def _latest_ends(self, aims: Floats, flow: float) -> Floats:
        """When each step should end. A component must be in time for its assembly."""
        shop, (follower, needed), aims = self._shop, links(self._shop.model), aims.astype(float)
        length = flow * (self._later_work + self._work)[shop.first_steps]
        while (aims[needed] > (starts := (aims - length)[follower])).any():
            np.minimum.at(aims, needed, starts)
        return aims[shop.order_of] - flow * self._later_work
