"""A problem with the times that were learned from reports, in place of its routings' own."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from routesel.columns import TEXT, with_column
from routesel.problem import Problem, listed_parts
from routesel.text import count

STEP = ("part", "routing", "step")
ROW = (*STEP, "machine")
TIMED_ROW = (*ROW, "process_minutes", "setup_minutes")


def keys_of(rows: pa.Table, columns: tuple[str, ...]) -> pa.Array:
    """One text for each row, equal where the columns are. No name has a line break."""
    cells = (rows[name].cast(TEXT).fill_null("") for name in columns)
    return pc.binary_join_element_wise(*cells, "\n").combine_chunks()


def places_in(rows: pa.Table, others: pa.Table, columns: tuple[str, ...]) -> NDArray[np.intp]:
    """For each row, the first of the others that has the same in some columns, or -1."""
    if not len(others):
        return np.full(len(rows), -1)
    return np.asarray(pc.index_in(keys_of(rows, columns), keys_of(others, columns)).fill_null(-1), np.intp)


def listed_routings(problem: Problem) -> pa.Table:
    """The routings' keys and times, with each part as the source names it."""
    rows, parts, one_off = problem.routings.select(TIMED_ROW), problem.parts, problem.routings["one_off"]
    if one_off.null_count < len(rows):
        owners = parts["order_id"].take(pc.index_in(rows["part"], parts["part"].combine_chunks()))
        names = pa.array([name and one_off_routing(name) for name in owners.to_pylist()], TEXT)
        rows = with_column(rows, "routing", pc.if_else(one_off.is_valid(), names, rows["routing"]))
    return with_column(rows, "part", listed_parts(problem, rows["part"]))


def one_off_routing(order_id: str) -> str:
    """The name under which an order's `one_off` rows are learned, so that none seems an edit of another."""
    return f"order {order_id}"


def estimates(rows: pa.Table, learned: pa.Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The factor and the spread of each of some `listed_routings`. A spread that is not known is NaN."""
    factors, spreads = (np.append(learned[name].to_numpy(), np.nan) for name in ("factor", "spread"))
    has_part, has_machine = (np.asarray(learned[name].is_valid()) for name in ("part", "machine"))

    def found(among: NDArray[np.bool_], columns: tuple[str, ...]) -> NDArray[np.intp]:
        return np.append(np.flatnonzero(among), -1)[places_in(rows, learned.filter(among), columns)]

    machine = np.maximum(found(~has_part & has_machine, ("machine",)), 0)
    factor = factors[machine] * np.nan_to_num(factors[found(has_part & ~has_machine, STEP)], nan=1)
    spread, is_known = spreads[machine], found(has_part & has_machine, ROW) >= 0
    rows = rows.filter(is_known)
    own = found(has_part & has_machine, TIMED_ROW)
    factor[is_known] = np.nan_to_num(factors[own], nan=1)  # Other times than were reported on are an edit.
    spread[is_known] = np.where(own < 0, spread[is_known], spreads[own])
    return factor.round(2), spread


def with_learned_times(problem: Problem, learned: pa.Table) -> Problem:
    """`problem` is as the source has it. A spread that it gives stays, and so do a subcontractor's times."""
    rows, machines = problem.routings, problem.machines
    if not len(learned) or not learned["reports"][0].as_py():
        return replace(problem, learned_times=learned)
    factor, spread = estimates(listed_routings(problem), learned)
    outside = machines["machine"].filter(machines["outside"]).combine_chunks()
    is_outside = np.asarray(pc.is_in(rows["machine"], outside))
    minutes = rows["process_minutes"].to_numpy()
    minutes = np.where(is_outside | (factor == 1), minutes, (minutes * factor).round(6))
    spreads = pc.coalesce(rows["spread"], pa.array(spread, mask=is_outside | np.isnan(spread)))
    rows = with_column(with_column(rows, "process_minutes", minutes), "spread", spreads)
    return replace(problem, routings=rows, learned_times=learned)


def edited_routings(source: Problem, before: Problem) -> pa.Table:
    """The `listed_routings` whose times a planner has changed since an earlier problem was read."""
    new, old = listed_routings(with_learned_times(source, before.learned_times)), listed_routings(before)
    if new == old[: len(new)]:
        return new[:0]
    old = old.filter(before.routings["withdrawn"].is_null())
    return listed_routings(source).filter(
        (places_in(new, old, TIMED_ROW) < 0) & (places_in(new, old, ROW) >= 0)
    )


def learning_note(problem: Problem) -> str:
    """For a problem of a plant that has asked for learned times."""
    if not (len(problem.learned_times) and problem.zone):
        return "learn_times is ignored, since it needs the reports on a running plan."
    (plant,) = problem.learned_times[:1].to_pylist()
    day = f"{plant['known_until'].astimezone(ZoneInfo(problem.zone)):%Y-%m-%d}"
    if not plant["reports"]:
        return (
            f"No times are learned yet, since too few steps were reported with a start and an end "
            f"before {day}. Times are the routings' own."
        )
    what = "Process times" if plant["spread"] is None else "Process times and spreads"
    return (
        f"{what} are learned from {count(plant['reports'], 'step')} that ended before {day}. "
        "`routesel actuals` lists the routings that are furthest off."
    )
