"""What a timetable says that each step waited for."""

import numpy as np
import pyarrow as pa

from routesel.validation.clocks import TOLERANCE
from routesel.validation.columns import Column, Flags, Floats, find, flags, floats, misstated, rows_in
from routesel.validation.timetable_checks import Timetable
from routesel.validation.violations import Violations, figure
from routesel.validation.work import Work


def check_waits(timetable: Timetable, stated: pa.Table, violations: Violations) -> None:
    """A timetable from before these were published states none of them."""
    if all(stated[name].null_count == len(stated) for name in ("ready_minutes", "waited_for", "assumed")):
        return
    rules, routes, clock = timetable.rules, timetable.routes, timetable.rules.clock
    ahead = rules.steps.ahead[routes.step]
    ready = np.where(ahead, timetable.ready, np.nan)
    minutes, time = floats(stated["ready_minutes"]), clock.times(stated["ready_at"])
    is_pinned = _is_at_a_pinned_time(timetable, time)
    ready = np.where(ahead & is_pinned, np.maximum(ready, time), ready)
    if timetable.transfer_lots:
        own = clock.at(minutes, True, time)
        may_be = (minutes >= clock.minutes(ready) - TOLERANCE) & (own <= timetable.start + TOLERANCE)
        # A transfer lot that comes outside the plant's shifts may be stated by its working minute alone.
        is_same_minute = timetable.transfer_lots.receives & (minutes <= clock.minutes(ready) + TOLERANCE)
        may_be &= timetable.transfer_lots.may_be_later | is_same_minute
        ready = np.where(ahead & may_be, own, ready)
    is_wrong = misstated(minutes, clock.minutes(ready), TOLERANCE) | (np.abs(time - ready) > TOLERANCE)
    violations.add(
        np.where(ahead, is_wrong, ~np.isnan(minutes)) | clock.misdated(stated["ready_at"], minutes),
        lambda s: f"{timetable.name(s)} ready at {figure(minutes[s])}, not {timetable.shown(ready[s])}.",
    )
    is_assumed = np.append(flags(rules.problem.progress["assumed"]), False)[
        rules.steps.progress_row[routes.step]
    ]
    violations.add(
        (flags(stated["assumed"]) != (is_assumed & ~ahead)) | np.asarray(stated["assumed"].is_null()),
        lambda s: f"{timetable.name(s)} with assumed {stated['assumed'][s]}, which its progress denies.",
    )
    kind, name = stated["waited_for"], stated["waited_for_name"]
    violations.add(
        ~_is_true(timetable, stated, ahead, ready, is_pinned),
        lambda s: f"{timetable.name(s)}, but did not wait for {kind[s]} {name[s]}.",
    )


def _is_at_a_pinned_time(timetable: Timetable, times: Floats) -> Flags:
    """A step that is pinned to a time is ready no earlier."""
    rules, routes, found = timetable.rules, timetable.routes, np.zeros(len(times), bool)
    pins = rules.problem.decisions.filter(rules.problem.decisions["start_at"].is_valid())
    for order, time in zip(
        rows_in(pins["order_id"], rules.orders), rules.clock.times(pins["start_at"]), strict=True
    ):
        found |= (routes.order[routes.route] == order) & (np.abs(times - time) <= TOLERANCE)
    return found


def _is_true(timetable: Timetable, stated: pa.Table, ahead: Flags, ready: Floats, is_pinned: Flags) -> Flags:
    rules, routes, start = timetable.rules, timetable.routes, timetable.start
    kind, name = (stated[column].fill_null("").to_numpy() for column in ("waited_for", "waited_for_name"))
    order, own = rows_in(stated["waited_for_name"], rules.orders), routes.order[routes.route]
    free = np.where(timetable.before >= 0, timetable.end[timetable.before], -np.inf)
    is_component = np.isin(
        routes.route * len(rules.orders) + order,
        timetable.needs.route * len(rules.orders) + timetable.needs.order,
    )
    on_arrival = start <= ready + TOLERANCE
    truth = {
        "lot": on_arrival & (name == ""),
        "release": on_arrival & (ready <= rules.release[own] + TOLERANCE) & (name == ""),
        "pin": on_arrival & is_pinned & (name == ""),
        "component": on_arrival & is_component & (order >= 0),
        "order": (free > ready - TOLERANCE) & (order == own[timetable.before]),
        "shift": (start > np.maximum(ready, free) - TOLERANCE) & (name == ""),
    }
    if timetable.work and timetable.transfer_lots:
        needs = _needs_what_is_named(timetable, timetable.work, stated["waited_for_name"])
        needs["pieces"] = timetable.transfer_lots.receives & (name == "")
        truth |= {cause: marks & (start > ready) for cause, marks in needs.items()}
    is_true = ahead & np.select([kind == each for each in truth], list(truth.values()), False)
    is_true |= (kind == "") & (name == "") & (~ahead | (start <= rules.now + TOLERANCE))

    stops = rules.problem.stops
    machine, kinds, names = (
        rows_in(stops["machine"], rules.machines),
        stops["kind"].to_numpy(),
        stops["name"].fill_null("").to_numpy(),
    )
    first, last = rules.clock.times(stops["start_at"]), rules.clock.times(stops["end_at"])
    for s in np.flatnonzero(ahead & np.isin(kind, ["downtime", "outage"])).tolist():
        overlaps = (first < start[s] + TOLERANCE) & ~(last < max(ready[s], free[s]) - TOLERANCE)
        is_true[s] = (
            overlaps & (machine == routes.machine[s]) & (kinds == kind[s]) & (names == name[s])
        ).any()
    return is_true


def _needs_what_is_named(timetable: Timetable, work: Work, names: Column) -> dict[str, Flags]:
    """For each kind of wait, the steps that need the skill, the tool or the material that they name."""
    demands, routes, every = work.demands, timetable.routes, np.arange(len(names))
    skill = rows_in(names, demands.skills)
    holder, tool, _ = demands.tools_of(work.row)
    taker, material, _ = demands.materials_of(routes.choice)
    taker = find(taker, routes.step)
    return {
        "person": (skill >= 0) & (work.skill == skill).any(axis=0),
        "tool": np.isin(every, holder[rows_in(names, demands.tools)[holder] == tool]),
        "material": np.isin(every, taker[rows_in(names, demands.materials)[taker] == material]),
        "stretch": demands.unbroken[work.row] & np.asarray(names.is_null()),
    }
