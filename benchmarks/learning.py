"""How much of the routings' error is left after four weeks of reports: `python -m benchmarks.learning`.

A shop of `benchmarks.shops` gets 1,600 orders in eight weeks, each for one of its parts at random. The first
four weeks are reported. The error is the root mean square of an estimate over the true mean time, less 1, for
the steps of the other four.
"""

import argparse
import time
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

from benchmarks.planting import Shop
from routesel.actuals.learning import learn
from routesel.actuals.records import TIMED_STEPS
from routesel.calendar.spans import as_instants
from routesel.columns import table_of
from routesel.replan.learned_times import ROW, STEP, TIMED_ROW, estimates, keys_of

Floats = NDArray[np.float64]

ORDERS, ERROR, SCATTER = 1600, 0.2, 0.4
FORGOTTEN, AT_ONCE = 0.03, 0.02
PARTS = 20, 50, 200, 1600
# The shares of the error's variance that a machine has, a part's step on all machines, and a single row.
SPLITS = (1, 0, 0), (0.75, 0, 0.25), (0.5, 0.25, 0.25), (0.5, 0, 0.5), (0, 1, 0), (0, 0, 1)

_QUEUES = 0.2  # By so much do queues make a machine look slower or quicker to a lot.
_UNTIL = datetime(2027, 2, 1, tzinfo=UTC)


class Errors(NamedTuple):
    routings: float
    learned: float
    limit: float
    plain_mean: float
    plain_mean_of_sound: float
    bias: float
    spread: float
    real_spread: float


def routed_steps(shop: Shop, parts: int, rng: np.random.Generator) -> tuple[pa.Table, int]:
    """Each step of each order, on the machine that looks quickest; and how many the first half has."""
    rows, half = [], 0
    for number, order in enumerate(shop.orders):
        order = order | {"part": f"part-{rng.integers(parts) + 1}"}
        half = len(rows) if number == ORDERS // 2 else half
        for step in shop.routings[order["part"]][None]:
            lots = {name: lot * rng.lognormal(0, _QUEUES) for name, lot in shop.lots(order, step).items()}
            row = next(x for x in step if x["machine"] == min(lots, key=lots.__getitem__))
            rows.append(row | {"listed_minutes": row["process_minutes"] * order["quantity"]})
    return pa.Table.from_pylist(rows, TIMED_STEPS), half


def reported(steps: pa.Table, ratio: Floats, rng: np.random.Generator) -> pa.Table:
    """A forgotten finish comes 1 to 64 hours late, and no start of another lot gives it away."""
    run, fate = steps["listed_minutes"].to_numpy() * ratio, rng.random(len(steps))
    run = np.where(fate < FORGOTTEN, run + 60 * rng.uniform(1, 64, len(steps)), run)
    run = np.where(fate > 1 - AT_ONCE, 0.1, run)
    moments = as_instants(_UNTIL.timestamp() - 60 * np.arange(len(steps))[::-1])
    known = {name: steps[name] for name in (*TIMED_ROW, "listed_minutes")}
    return table_of(TIMED_STEPS, **known, run_minutes=run, started_at=moments, ended_at=moments)


def _numbers(steps: pa.Table, columns: tuple[str, ...]) -> NDArray[np.intp]:
    return np.asarray(keys_of(steps, columns).dictionary_encode().indices, np.intp)


def _factors(rng: np.random.Generator, spread: float, size: int) -> Floats:
    variance = np.log1p(spread**2)
    return rng.lognormal(-variance / 2, np.sqrt(variance), size)


def _limit(groups: list[NDArray[np.intp]], split: tuple[float, ...], real: Floats) -> Floats:
    """The best linear estimate for one who knows the model and its variances, and gets no wrong report."""
    variances, scatter = np.log1p(ERROR**2 * np.array(split)), np.log1p(SCATTER**2)
    rows = np.arange(len(groups[0]))
    effects = sparse.hstack(
        [
            sparse.csr_array((np.full(len(x), v**0.5), (rows, x)))
            for x, v in zip(groups, variances, strict=True)
        ],
        format="csr",
    )
    seen, ahead = effects[: len(real)], effects[len(real) :]
    logs = np.log(real) + (scatter + variances.sum()) / 2
    sizes, _ = linalg.cg(seen.T @ seen + scatter * sparse.eye_array(seen.shape[1]), seen.T @ logs)
    return np.asarray(np.exp(ahead @ sizes) * real.mean() / np.exp(seen @ sizes).mean())


def measure(steps: pa.Table, half: int, split: tuple[float, ...], rng: np.random.Generator) -> Errors:
    *_, row = groups = [_numbers(steps, columns) for columns in (("machine",), STEP, ROW)]
    effects = (
        _factors(rng, ERROR * share**0.5, len(steps))[x] for share, x in zip(split, groups, strict=True)
    )
    true = np.prod(list(effects), axis=0)
    real = true * _factors(rng, SCATTER, len(steps))
    reports = reported(steps[:half], real[:half], rng)
    factor, spread = estimates(steps[half:], learn(reports, steps, _UNTIL).table)
    ratio = reports["run_minutes"].to_numpy() / reports["listed_minutes"].to_numpy()

    def plain_mean(values: Floats) -> Floats:
        total, number = (np.bincount(row[:half], x, len(steps))[row[half:]] for x in (values, None))
        return np.where(number > 0, total / np.maximum(number, 1), 1)

    rivals = (
        np.ones(len(factor)),
        factor,
        _limit(groups, split, real[:half]),
        plain_mean(ratio),
        plain_mean(real[:half]),
    )
    errors = [float(np.sqrt(np.mean((each / true[half:] - 1) ** 2))) for each in rivals]
    return Errors(*errors, factor.sum() / true[half:].sum() - 1, spread.mean(), (real[half:] / factor).std())


def main(seeds: int) -> None:
    print("| Parts | Machine / step / row | Routings | Learned | Left | Least | Plain mean | If sound |")
    print("|---:|---|---:|---:|---:|---:|---:|---:|")
    shops, every = [Shop(ORDERS, seed + 1) for seed in range(seeds)], []
    for parts in PARTS:
        rng = np.random.default_rng(parts)
        plants = [routed_steps(shop, parts, rng) for shop in shops]
        for split in SPLITS:
            every.append(x := Errors(*np.mean([measure(*plant, split, rng) for plant in plants], axis=0)))
            shares = " / ".join(f"{100 * share:.0f}" for share in split)
            print(
                f"| {parts:,} | {shares} | {x.routings:.1%} | {x.learned:.1%} "
                f"| {x.learned / x.routings:.2f} | {x.limit / x.routings:.2f} "
                f"| {x.plain_mean:.0%} | {x.plain_mean_of_sound:.0%} |"
            )
    bias, spread, real = np.array(every)[:, -3:].T
    print(f"\nThe sum of learned times is off by {bias.min():+.1%} to {bias.max():+.1%}.")
    print(f"Learned spreads are off by {(spread - real).min():+.3f} to {(spread - real).max():+.3f}.")
    many = pa.concat_tables([plants[0][0]] * 6)[:50_000]
    reports, began = reported(many, _factors(rng, SCATTER, len(many)), rng), time.perf_counter()
    learn(reports, many, _UNTIL)
    print(f"Learning from {len(many):,} steps takes {time.perf_counter() - began:.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    main(**vars(parser.parse_args()))
