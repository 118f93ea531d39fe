"""What some runs show about the plan against the best rule, in words."""

from collections.abc import Mapping, Sequence
from math import sqrt
from statistics import fmean, stdev

from routesel.simulation.outcome import Outcome
from routesel.text import count, percent

# Student's t for 90% confidence, by the number of seeds from 3 on. The last serves for more.
_T = (2.92, 2.35, 2.13, 2.02, 1.94, 1.89, 1.86, 1.83, 1.81, 1.8)


def verdict(
    plan: Sequence[Outcome], rules: Mapping[str, Sequence[Outcome]], *, is_exact: bool = False
) -> str:
    """Each way has an outcome for each seed. The best rule has the fewest late orders, and then minutes.

    Outcomes on a floor where no time varies are exact, and no matter of luck.
    """

    def rank(name: str) -> list[float]:
        return [
            fmean(getattr(x, figure) for x in rules[name]) for figure in ("late_orders", "machining_minutes")
        ]

    name = min(rules, key=rank)
    (late, machining), own_late = rank(name), fmean(x.late_orders for x in plan)
    gains = [theirs.late_orders - own.late_orders for own, theirs in zip(plan, rules[name], strict=True)]
    rule = f"the best rule ({name[0].lower()}{name[1:]})"
    if not (late or own_late):
        words = f"No order is late, under the plan or under {rule}."
    elif late == own_late:
        words = f"The plan has as many late orders as {rule}."
    else:
        way = "fewer" if own_late < late else "more"
        words = f"The plan has {way} late orders than {rule}: {own_late:,.1f} against {late:,.1f}."
        if not (is_exact or _is_clear(gains)):
            words += f" With {count(len(gains), 'seed')}, that may be luck. Try more --seeds."
    if machining:
        more = fmean(x.machining_minutes for x in plan) / machining - 1
        amount = f"{percent(abs(more))} {'more' if more > 0 else 'less'}" if abs(more) >= 5e-4 else "as much"
        words += f" The plan takes {amount} machining."
    return words


def _is_clear(gains: Sequence[int]) -> bool:
    """The ways meet the same times on a seed, so their differences are compared with their own scatter."""
    seeds = len(gains)
    return seeds > 2 and abs(fmean(gains)) > _T[min(seeds - 3, len(_T) - 1)] * stdev(gains) / sqrt(seeds)
