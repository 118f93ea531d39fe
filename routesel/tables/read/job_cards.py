"""Several rows of progress for one step, as from two job cards, summed to one."""

from typing import NamedTuple

import numpy as np

from routesel.tables.arrays import differs_from_previous
from routesel.tables.parse.raw import Floats, Ints, Mask
from routesel.tables.parse.typed_table import TypedTable

_VALUES = ("quantity_done", "quantity_scrapped", "started_at", "ended_at")


class Summed(NamedTuple):
    """`table` has a row for each step. `rows` are their places among the cards, and `cards` their numbers."""

    table: TypedTable
    rows: Ints
    cards: Ints


def has_state(rows: TypedTable, *states: str) -> Mask:
    names = rows.names["state"]
    return np.array([*(label.lower() in states for label in names.labels.to_pylist()), False])[names.codes]


def sum_cards(table: TypedTable, order: Ints, period: Ints | None = None) -> Summed:
    """Sum the done and running rows of each step. A pin on such a step is dropped, and other rows stay.

    The row that stays gives the state and the machine: a running card before a done one, then the latest,
    then that with the most pieces. `order` is -1 where a row's is not known.
    """
    step = _step_of_rows(table, order, period)
    running, done = has_state(table, "running"), has_state(table, "done")
    cards = np.bincount(step, running | done, len(table)).astype(np.intp)
    if not (np.bincount(step, minlength=len(table))[cards > 0] > 1).any():
        return Summed(table, np.arange(len(table)), np.ones(len(table), np.intp))

    good, scrap, started, ended = (np.where(running | done, table.numbers[x], np.nan) for x in _VALUES)
    started, ended = np.where(started > 0, started, np.nan), np.where(done & (ended > 0), ended, np.nan)
    machine = np.unique(table.names["machine"].to_arrow().fill_null("").to_pylist(), return_inverse=True)[1]
    latest = np.nan_to_num(np.fmax(started, ended))
    by = np.lexsort((machine, -np.nan_to_num(good), -latest, ~done, ~running, step))
    stays = np.zeros(len(table), bool)
    stays[by[differs_from_previous(step[by])]] = True
    rows = np.flatnonzero(stays | (cards[step] == 0))

    def over_cards(pick: np.ufunc, values: Floats) -> Floats:
        found = np.full(len(table), np.nan)
        pick.at(found, step, values)
        return found[step[rows]]

    def total(values: Floats) -> Floats:
        sums = np.bincount(step, np.nan_to_num(values))[step[rows]]
        return np.where(np.isnan(over_cards(np.fmax, values)), np.nan, sums)

    # A done card with no count stands for the rest of the lot, as it does alone.
    is_whole = done[rows] & (np.bincount(step, done & np.isnan(good))[step[rows]] > 0)
    sums = (
        np.where(is_whole, np.nan, total(good)),
        total(scrap),
        over_cards(np.fmin, started),
        np.where(done[rows], over_cards(np.fmax, ended), np.nan),
    )
    summed, several = table.take(rows), cards[step[rows]] > 1
    summed.numbers = summed.numbers | {
        column: np.where(several, values, summed.numbers[column])
        for column, values in zip(_VALUES, sums, strict=True)
    }
    return Summed(summed, rows, np.maximum(cards[step[rows]], 1))


def warn_of_copies(table: TypedTable, order: Ints) -> Mask:
    """Warn of the rows that repeat an earlier one in every cell that is read, and return which they are."""
    step = _step_of_rows(table, order)
    shared = np.flatnonzero(np.bincount(step)[step] > 1)
    cells = [step, has_state(table, "done"), has_state(table, "running"), table.names["machine"].codes]
    cells += [np.nan_to_num(table.numbers[column], nan=-1) for column in _VALUES]
    _, first, same = np.unique(
        np.column_stack([each[shared] for each in cells]), axis=0, return_index=True, return_inverse=True
    )
    original = np.arange(len(table))
    original[shared] = shared[first[same.ravel()]]
    is_copy: Mask = original != np.arange(len(table))
    if (copies := np.flatnonzero(is_copy)).size:
        table.findings.warn(
            f"{table.where(copies[0])}: it is an exact copy of {table.where(original[copies[0]])}. Both "
            "count, as two job cards do. If the export has repeated the row, remove one (rows like this: "
            f"{len(copies):,})."
        )
    return is_copy


def _step_of_rows(table: TypedTable, order: Ints, period: Ints | None = None) -> Ints:
    """A number that the rows of one step share. A row with an unknown order or step has its own."""
    number = table.numbers["step"]
    alone = np.where((order < 0) | np.isnan(number), np.arange(len(table)), -1)
    keys = (alone, order, np.nan_to_num(number).astype(np.intp), *(() if period is None else (period,)))
    by, step = np.lexsort(keys), np.empty(len(table), np.intp)
    step[by] = np.cumsum(differs_from_previous(*(key[by] for key in keys))) - 1
    return step
