"""Estimates for routing rows from few reports each: a hierarchical model of real over listed time, in logs.

A row's true log factor is the sum of four normal effects: the plant's, its machine's, its step's and its own.
Reports scatter round that. How large each kind of effect is comes from the data, by marginal likelihood.
Machines and steps cross, so each is fitted in turn to what the other says without the row in question.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

# What is believed before any report, as variances of logs. The data soon outweigh these.
_PLANT, _EFFECT, _SCATTER, _GROSS = 0.15**2, 0.08**2, 0.3**2, 0.8**2
_GROSS_SHARE = 0.01  # Of the rows, so many are far more wrong than the others.
# As how many reports the wider figure counts in the scatter of the plant, of a machine and of a row.
_FOR_PLANT, _FOR_MACHINE, _FOR_ROW = 2, 30, 15
_BOUNDS = np.log(0.005**2), np.log(2.0**2)
_ROUNDS = 4


class Rows(NamedTuple):
    """Each routing row's `reports`, the `mean` of their logs, and the sum of their `squares` round that.

    `machine` and `step` are numbers from 0. A row that `is_apart` neither leans on others nor informs them.
    """

    reports: Floats
    mean: Floats
    squares: Floats
    machine: Ints
    step: Ints
    is_apart: Flags


class Belief(NamedTuple):
    """Normal beliefs about the logs of factors."""

    mean: Floats
    variance: Floats

    @property
    def factor(self) -> Floats:
        return np.exp(self.mean + self.variance / 2)

    def take(self, places: Ints) -> "Belief":
        return Belief(self.mean[places], self.variance[places])

    def given(self, weight: Floats, total: Floats) -> "Belief":
        """After evidence with a precision `weight`, whose values times their precisions add up to `total`."""
        variance = 1 / (1 / self.variance + weight)
        return Belief(variance * (self.mean / self.variance + total), variance)


class Shrinkage:
    """`rows`, `machines` and `steps` are beliefs, and `plant` is that about a machine with no report.

    The `*scatter` are variances of one lot's log time, and `*_variance` those of the effects.
    A machine that `starts_anew` does not lean on the plant.
    """

    def __init__(self, rows: Rows, starts_anew: Flags) -> None:
        self._rows, self._anew, size = rows, starts_anew, len(rows.reports)
        self.machine_variance = self.step_variance = self.row_variance = _EFFECT
        self.scatter, self._relative = _SCATTER, np.ones(len(starts_anew))
        self._gross, self._by_step = np.zeros(size), Belief(np.zeros(size), np.full(size, _EFFECT))
        for _ in range(_ROUNDS):
            self._fit_machines()
            self._fit_variances()
            self._fit_steps()
            self._fit_rows()
        self.machine_scatter = self.scatter * self._relative
        freedom = np.maximum(rows.reports - 1, 0)
        self.row_scatter = (rows.squares + _FOR_ROW * self.machine_scatter[rows.machine]) / (
            freedom + _FOR_ROW
        )

    @property
    def part_variance(self) -> float:
        return self.step_variance + self.row_variance

    def _seen(self, scatter: float) -> tuple[Floats, Floats]:
        """What each row's reports say of the log of its mean factor, and the precision of that."""
        own = scatter * self._relative[self._rows.machine]
        return self._rows.mean + own / 2, self._rows.reports / own

    def _weights(self, precision: Floats, variance: Floats) -> Floats:
        return ~self._rows.is_apart * precision / (1 + precision * (variance + self._gross))

    def _fit_machines(self) -> None:
        (seen, precision), machine, count = self._seen(self.scatter), self._rows.machine, len(self._anew)
        own = self._weights(precision, self.row_variance + self._by_step.variance)
        values = own * (seen - self._by_step.mean)
        weight, total = sums(machine, own, count), sums(machine, values, count)

        def to_plant(variance: float) -> tuple[Floats, Floats, Belief]:
            share = ~self._anew / (1 + weight * variance)
            prior = Belief(np.array([-(_PLANT + variance + self.part_variance) / 2]), np.array([_PLANT]))
            return weight * share, total * share, prior.given(weight @ share, total @ share)

        def cost(log: float) -> float:
            plant = to_plant(np.exp(log))[2]
            of_plant = (plant.mean**2 / plant.variance + np.log(plant.variance))[0]
            return float(
                _shared_cost(weight * ~self._anew, total * ~self._anew, log) - of_plant + _doubt(log)
            )

        self.machine_variance = variance = np.exp(optimize.minimize_scalar(cost, bounds=_BOUNDS).x)
        sent, sent_total, plant = to_plant(variance)
        self.plant = Belief(plant.mean, plant.variance + variance)
        others = plant.given(-sent, -sent_total)
        prior = Belief(
            np.where(self._anew, -(variance + self.part_variance) / 2, others.mean),
            np.where(self._anew, 0, others.variance) + variance,
        )
        self.machines = prior.given(weight, total)
        self._by_machine = self.machines.take(machine).given(-own, -values)

    def _fit_variances(self) -> None:
        rows = self._rows
        freedom = np.maximum(rows.reports - 1, 0).sum() + _FOR_PLANT
        squares = (rows.squares / self._relative[rows.machine]).sum() + _FOR_PLANT * _SCATTER

        def cost(logs: Floats) -> float:
            scatter, row_variance, _ = np.exp(logs)
            seen, precision = self._seen(scatter)
            own = self._weights(precision, row_variance + self._by_machine.variance)
            off = seen - self._by_machine.mean
            of_rows = own @ off**2 - np.log(own[own > 0]).sum()
            of_steps = _shared_cost(sums(rows.step, own), sums(rows.step, own * off), logs[2])
            within = freedom * logs[0] + squares / scatter
            return float(within + of_rows + of_steps + _doubt(logs[1]) + _doubt(logs[2]))

        start = np.log([self.scatter, self.row_variance, self.step_variance])
        found = optimize.minimize(cost, start, method="L-BFGS-B", bounds=[_BOUNDS] * 3, tol=1e-7)
        self.scatter, self.row_variance, self.step_variance = np.exp(found.x)

    def _fit_steps(self) -> None:
        (seen, precision), step = self._seen(self.scatter), self._rows.step
        own = self._weights(precision, self.row_variance + self._by_machine.variance)
        values = own * (seen - self._by_machine.mean)
        prior = Belief(np.zeros(1), np.array([self.step_variance]))
        self.steps = prior.given(sums(step, own), sums(step, values))
        self._by_step = self.steps.take(step).given(-own, -values)

    def _fit_rows(self) -> None:
        rows, (seen, precision) = self._rows, self._seen(self.scatter)
        whole = _PLANT + self.machine_variance + self.part_variance
        mean = np.where(rows.is_apart, -whole / 2, self._by_machine.mean + self._by_step.mean)
        variance = self._by_machine.variance + self._by_step.variance + self.row_variance
        variance = np.where(rows.is_apart, whole, variance)

        usual, gross = (variance + more + 1 / np.maximum(precision, 1e-9) for more in (0, _GROSS))
        odds = ((seen - mean) ** 2 * (1 / usual - 1 / gross) + np.log(usual / gross)) / 2
        self._gross = _GROSS * ((odds + special.logit(_GROSS_SHARE) > 0) & (rows.reports >= 3))
        self.rows = Belief(mean, variance + self._gross).given(precision, precision * seen)

        squares = rows.squares + rows.reports * ((seen - self.rows.mean) ** 2 + self.rows.variance)
        totals = (sums(rows.machine, x, len(self._anew)) for x in (squares / self.scatter, rows.reports))
        of_machine, reports = totals
        level = of_machine.sum() / reports.sum()
        self._relative = (of_machine / level + _FOR_MACHINE) / (reports + _FOR_MACHINE)


def sums(group: Ints, values: Floats, groups: int = 0) -> Floats:
    return np.asarray(np.bincount(group, values, groups), np.float64)


def _shared_cost(weight: Floats, total: Floats, log_variance: float) -> float:
    """What an effect that each group shares adds to twice the negative log likelihood."""
    variance = np.exp(log_variance)
    return float((np.log1p(variance * weight) - variance * total**2 / (1 + variance * weight)).sum())


def _doubt(log_variance: float) -> float:
    """In the same unit: an effect's size is believed to lie within a factor of e of the usual one."""
    return float((log_variance - np.log(_EFFECT)) ** 2 / 4)
