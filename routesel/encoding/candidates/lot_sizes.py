"""How many pieces reach each step, given yields and scrap.

A step starts enough pieces for what is needed after it, so sizes are worked out from the last step backwards.
Where a step's machines differ in yield, the steps before it have one size for each number that may be needed.

If that would give too many options, every lot is sized for the worst yield of each step instead. The plan
then has no bound, and says so.
"""

from typing import NamedTuple

import numpy as np

from routesel.encoding.candidates.choices import Choices
from routesel.errors import InputError
from routesel.kernels.model import Floats, Ints, concatenated_ranges

MOST_PIECES = 2**31 - 1
_RADIX = MOST_PIECES + 1


class TooManySizes(Exception):
    """The yields call for more different lot sizes than were allowed."""


class Lots(NamedTuple):
    """Each size of lot that a `candidate` may get. A lot can follow one that `gives` what it `takes`."""

    candidate: Ints
    planned: Ints  # The pieces that the yields ask it to start,
    needed: Ints  # and to pass on.
    pieces: Ints  # The pieces that reach it after scrap,
    passed: Ints  # and that it passes on.

    def at(self, index: Ints) -> "Lots":
        return Lots(*(column[index] for column in self))

    @property
    def takes(self) -> Ints:
        return self.planned * _RADIX + self.pieces

    @property
    def gives(self) -> Ints:
        return self.needed * _RADIX + self.passed


def size_lots(choices: Choices, step: Ints, share_good: Floats, scrapped: Ints, most: float = np.inf) -> Lots:
    """The lots of candidates, which are sorted by their `step`. `scrapped` is for each step of `choices`."""
    lots = _planned(choices, step, share_good, most)
    return _less_scrap(choices, lots, step[lots.candidate], scrapped) if scrapped[step].any() else lots


def _joined(parts: list[Lots]) -> Lots:
    lots = Lots(*map(np.concatenate, zip(*parts, strict=True)))
    return lots.at(np.argsort(lots.candidate, kind="stable"))


def _matches(keys: Ints, among: Ints) -> tuple[Ints, Ints]:
    """Every pair of a key and an equal entry of the sorted array `among`, as their two places."""
    first = np.searchsorted(among, keys)
    sizes = np.searchsorted(among, keys, "right") - first
    return np.repeat(np.arange(len(keys)), sizes), concatenated_ranges(first, sizes)


def _planned(choices: Choices, step: Ints, share_good: Floats, most: float) -> Lots:
    last = np.full(len(choices.order), -1)
    np.maximum.at(last, choices.choice[step], step)
    in_hand, needed = last[last >= 0], choices.quantity[choices.order[last >= 0]]
    parts = [Lots(*np.zeros((len(Lots._fields), 0), np.int64))]
    while len(in_hand):
        source, candidate = _matches(in_hand, step)
        if (most := most - len(candidate)) < 0:
            raise TooManySizes
        # A hair is taken off, because 21 / 0.7 is a little over 30 in binary.
        exact = np.ceil(needed[source] / share_good[candidate] * (1 - 1e-12))
        if (exact > MOST_PIECES).any():
            name = choices.step_name(step[candidate[exact.argmax()]])
            raise InputError(f"routings: the yields would make {name} start {exact.max():,.0f} pieces.")
        planned = exact.astype(np.int64)
        parts.append(Lots(candidate, planned, needed[source], planned, needed[source]))
        goes_on = choices.place[step[candidate]] > 0
        in_hand, needed = np.divmod(np.unique(((step[candidate] - 1) * _RADIX + planned)[goes_on]), _RADIX)
    return _joined(parts)


def _less_scrap(choices: Choices, lots: Lots, step: Ints, scrapped: Ints) -> Lots:
    """Go forwards: no step gets more than the one before it has left."""
    by = np.argsort(step * _RADIX + lots.planned, kind="stable")
    lots, step = lots.at(by), step[by]
    keys = step * _RADIX + lots.planned
    in_hand = np.flatnonzero(choices.place[step] == 0)
    pieces, parts = lots.planned[in_hand], [lots.at(in_hand[:0])]
    while len(in_hand):
        passed = np.clip(pieces - scrapped[step[in_hand]], 0, lots.needed[in_hand])
        parts.append(lots.at(in_hand)._replace(pieces=pieces, passed=passed))
        _, one_of_each = np.unique(np.stack([step[in_hand], parts[-1].gives]), axis=1, return_index=True)
        leaving, passed = in_hand[one_of_each], passed[one_of_each]
        source, in_hand = _matches((step[leaving] + 1) * _RADIX + lots.needed[leaving], keys)
        same_choice = choices.place[step[in_hand]] > 0
        in_hand, pieces = in_hand[same_choice], passed[source[same_choice]]
    return _joined(parts)
