"""Process times that are learned from reported steps: a factor and a spread for each routing row.

The factor is for the mean time, which lies above the typical one. The spread includes the doubt about the
factor, so a row with few reports has a wider one. It replaces the setting `spread`, but not the column.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from routesel.actuals import sound_reports
from routesel.actuals.edits import Editions
from routesel.actuals.records import TIMED_STEPS
from routesel.actuals.shrinkage import Flags, Floats, Ints, Rows, Shrinkage, sums
from routesel.calendar.spans import as_instants, as_seconds
from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.replan.learned_times import ROW, STEP, TIMED_ROW, keys_of, places_in
from routesel.settings import MOST_SPREAD

REMEMBERED = timedelta(days=365)
MOST_STEPS, MOST_OF_A_ROW = 50_000, 50
LEAST_STEPS, LEAST_FOR_A_SPREAD = 3, 10

_TABLE = SCHEMAS["learned_times"]
_LEAST_TO_CALIBRATE = 200
_CLEAR_DEVIATIONS, _CLEARLY_OFF = 2.5, 0.1


@dataclass(frozen=True)
class Learned:
    """`table` is a problem's `learned_times`, and `off` has its rows and machines that are clearly off.

    Lots take `factor` times their routings' process time. They scatter by `scatter` round their true mean,
    and by `spread` where it is not known how far each routing is off.
    """

    table: pa.Table
    off: pa.Table = field(default_factory=_TABLE.empty_table)
    factor: float | None = None
    scatter: float | None = None
    spread: float | None = None

    @property
    def reports(self) -> int:
        """The reported steps that count."""
        return int(self.table["reports"][0].as_py())

    def as_json(self) -> dict[str, Any]:
        figures = ["factor", "spread", "reports"]
        is_row = self.off["part"].is_valid()
        rows = self.off.filter(is_row).select([*ROW, "process_minutes", *figures]).to_pylist()
        return {
            "reports": self.reports,
            "factor": self.factor,
            "spread": self.spread,
            "spread_with_right_times": self.scatter,
            "machines": self.off.filter(pc.invert(is_row)).select(["machine", *figures]).to_pylist(),
            "routings": [x | {"learned_minutes": round(x["process_minutes"] * x["factor"], 6)} for x in rows],
        }


def learn(steps: pa.Table, routings: pa.Table, until: datetime, edited: pa.Table | None = None) -> Learned:
    """From `TIMED_STEPS`, for the source's `listed_routings`.

    `edited` has rows of `learned_times` for the routing rows that are known to be edited, newest first.
    """
    edited = _TABLE.empty_table() if edited is None else edited
    edited = edited.filter(as_seconds(edited["edited_at"]) > (until - REMEMBERED).timestamp())
    steps = _believable(steps.cast(TIMED_STEPS))
    gone = edited.filter((places_in(edited, routings, ROW) < 0) & _is_first(edited, ROW)).select(TIMED_ROW)
    is_known = (places_in(routings, steps, ROW) >= 0) | (places_in(routings, edited, ROW) >= 0)
    listed = pa.concat_tables([routings.select(TIMED_ROW).filter(is_known), gone])

    both = pa.concat_tables([steps.select(TIMED_ROW), listed])
    edition, rows = _numbered(both, TIMED_ROW), both.filter(_is_first(both, TIMED_ROW))
    is_listed = np.bincount(edition[len(steps) :], minlength=len(rows)) > 0
    edition, ends = edition[: len(steps)], as_seconds(steps["ended_at"])
    row, machine = _numbered(rows, ROW), _numbered(rows, ("machine",))

    first, last = np.full(len(rows), np.inf), np.full(len(rows), -np.inf)
    np.minimum.at(first, edition, ends)
    np.maximum.at(last, edition, ends)
    editions = Editions(row, machine, first, last, is_listed)
    starts_anew, is_overtaken = editions.corrections(machine.max(initial=-1) + 1)

    logs = np.log(steps["run_minutes"].to_numpy() / steps["listed_minutes"].to_numpy())
    counts = ~is_overtaken[edition] & (_rank_from_last(edition, ends) < MOST_OF_A_ROW)
    if counts.any():
        counts[counts] = sound_reports.is_usual(logs[counts], edition[counts], machine[edition[counts]])

    edited_at = np.append(as_seconds(edited["edited_at"]), np.nan)[places_in(rows, edited, TIMED_ROW)]
    edited_at[np.isnan(edited_at) & editions.is_edited] = until.timestamp()
    edited_at[editions.is_replaced] = np.nan
    if np.count_nonzero(counts) < LEAST_STEPS:
        plant = table_of(_TABLE, factor=[1.0], reports=[0], known_until=[until])
        marked = table_of(_TABLE, rows.columns, factor=np.ones(len(rows)), edited_at=as_instants(edited_at))
        return Learned(pa.concat_tables([plant, marked.filter(~np.isnan(edited_at))]))
    fit = _Fit(rows, edition[counts], logs[counts], edited_at, editions.is_replaced, starts_anew)
    return fit.learned(until)


class _Fit:
    """`rows` are editions of routing rows, and each of `logs` is a report on the `edition` beside it."""

    def __init__(
        self, rows: pa.Table, edition: Ints, logs: Floats, edited_at: Floats, is_replaced: Flags, anew: Flags
    ) -> None:
        self._rows, self._edited_at, self._is_replaced = rows, edited_at, is_replaced
        self._machine, step = _numbered(rows, ("machine",)), _numbered(rows, STEP)
        self._reports = reports = np.bincount(edition, minlength=len(rows))
        mean = np.bincount(edition, logs, len(rows)) / np.maximum(reports, 1)
        squares = sums(edition, (logs - mean[edition]) ** 2, len(rows))
        # Where one machine's row of a step was edited, the others may have been too.
        is_edited = ~np.isnan(edited_at)
        self._shares_step = np.bincount(step, is_edited | is_replaced)[step] == 0
        self._step = np.where(self._shares_step, step, len(rows) + np.arange(len(rows)))
        # On a machine that starts anew, an edited row leans on that machine once it has reports.
        is_apart = is_edited & ~(anew & (np.bincount(self._machine, reports) > 0))[self._machine]
        self._model = Shrinkage(
            Rows(reports.astype(float), mean, squares, self._machine, self._step, is_apart), anew
        )

        # Times are not quite lognormal, and plans need their mean. So the estimates must add up as reported.
        self._ratio = float(np.exp(logs).mean())
        expected = self._model.rows.factor[edition].mean()
        self._scale = float((self._ratio / expected) ** (len(logs) / (len(logs) + _LEAST_TO_CALIBRATE)))
        self._has_spread = len(logs) >= LEAST_FOR_A_SPREAD
        self._is_unscaled, self._anew = is_apart & (reports == 0), anew

    def learned(self, until: datetime) -> Learned:
        model, rows, reports = self._model, self._rows, self._reports
        unknown = np.exp(model.part_variance / 2)
        plant = self._table(
            model.plant.factor * unknown * self._scale,
            model.scatter + model.plant.variance + model.part_variance,
            reports=[reports.sum()],
            known_until=[until],
        )
        of_machine = np.bincount(self._machine, reports).astype(np.int64)
        machines = self._table(
            model.machines.factor * unknown * np.where(self._anew & (of_machine == 0), 1, self._scale),
            model.machine_scatter + model.machines.variance + model.part_variance,
            machine=rows["machine"].filter(_is_first(rows, ("machine",))),
            reports=of_machine,
        )
        steps = table_of(
            _TABLE,
            **{name: rows[name] for name in STEP},
            factor=(model.steps.factor[self._step] / np.exp(model.step_variance / 2)).round(2),
        )
        steps = steps.filter(_is_first(rows, STEP) & self._shares_step & (steps["factor"].to_numpy() != 1))
        own = self._table(
            model.rows.factor * np.where(self._is_unscaled, 1, self._scale),
            model.row_scatter + model.rows.variance,
            **{name: rows[name] for name in TIMED_ROW},
            reports=reports,
            edited_at=as_instants(self._edited_at),
        )
        is_kept = ~self._is_replaced & ((reports > 0) | ~np.isnan(self._edited_at))
        off = [
            _clearly_off(machines, model.machines.variance),
            _clearly_off(own.filter(is_kept), model.rows.variance[is_kept]),
        ]
        whole = model.scatter + model.machine_variance + model.part_variance
        scatter, spread = (
            _spread(np.array([model.scatter, whole])).tolist() if self._has_spread else (None, None)
        )
        table = pa.concat_tables([plant, machines, steps, own.filter(is_kept)]).combine_chunks()
        return Learned(table, pa.concat_tables(off), round(self._ratio, 2), scatter, spread)

    def _table(self, factor: Floats, variance: Floats, **columns: object) -> pa.Table:
        spread = pa.array(_spread(variance), mask=np.full(len(factor), not self._has_spread))
        return table_of(_TABLE, factor=np.maximum(factor.round(2), 0.01), spread=spread, **columns)


def _spread(variance: Floats) -> Floats:
    return np.minimum(np.sqrt(np.expm1(variance)), MOST_SPREAD).round(2)


def _clearly_off(rows: pa.Table, variance: Floats) -> pa.Table:
    """The furthest first."""
    factor = rows["factor"].to_numpy()
    is_off = (np.abs(factor - 1) >= _CLEARLY_OFF - 1e-9) & (rows["reports"].to_numpy() >= LEAST_STEPS)
    is_off &= np.abs(np.log(factor)) > _CLEAR_DEVIATIONS * np.sqrt(variance)
    return rows.filter(is_off).take(np.argsort(-np.abs(np.log(factor[is_off])), kind="stable"))


def _believable(steps: pa.Table) -> pa.Table:
    """In an order that does not depend on the store's."""
    steps = steps.sort_by([(name, "ascending") for name in ("ended_at", "machine", "started_at", *STEP)])
    ends = as_seconds(steps["ended_at"])
    ratio = pc.divide(steps["run_minutes"], steps["listed_minutes"]).to_numpy()
    is_sound = sound_reports.had_its_machine(steps, _numbered(steps, ("machine",)))
    is_recent = ends > ends.max(initial=0) - REMEMBERED.total_seconds()
    return steps.filter(is_sound & sound_reports.is_possible(ratio) & is_recent)


def _numbered(rows: pa.Table, columns: tuple[str, ...]) -> Ints:
    """Equal rows get equal numbers, in the order in which they first come."""
    return np.asarray(keys_of(rows, columns).dictionary_encode().indices, np.intp)


def _is_first(rows: pa.Table, columns: tuple[str, ...]) -> Flags:
    return np.diff(np.maximum.accumulate(_numbered(rows, columns)), prepend=-1) > 0


def _rank_from_last(group: Ints, ends: Floats) -> Ints:
    by, rank = np.lexsort((-ends, group)), np.empty(len(group), np.intp)
    rank[by] = np.arange(len(by)) - np.searchsorted(group[by], group[by])
    return rank
