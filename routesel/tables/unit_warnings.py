"""Warnings of input that is allowed, but is likely a mistake of units."""

import numpy as np

from routesel.tables.findings import Findings
from routesel.tables.parse.raw import Floats
from routesel.tables.period_input import PeriodInput
from routesel.tables.schema import TABLES
from routesel.tables.settings import InputSettings

# A wrong unit of time is off by 60. Each of these ratios lies between what shops have and that.
_OVERLOAD = 10
_IDLE = 100
_SETUP_TO_PROCESS = 6
_TRANSPORT_TO_WORK = 2
_TOO_LARGE = 5
_TOO_SMALL = 200
_SHORT_STEP, _SHORT_SETUP, _MANY_LOTS = 10, 5, 20
_WEEK, _MONTH, _LONG_AFTER_DUE = 7 * 24 * 60, 31 * 24 * 60, 5


def warn_of_time_units(work: PeriodInput, settings: InputSettings, findings: Findings) -> None:
    """Warn of times that are out of all proportion, unless the settings give their units."""
    process, setup = work.minutes(np.minimum)
    fastest, due = process + setup, work.orders.due
    needed, available = fastest.sum(), work.usable_minutes.sum()

    unused = {
        "available_minutes": work.from_shifts[~work.machines.outside].all(),
        "due_minutes": np.isnan(work.orders.table.numbers["due_minutes"]).all(),
    }

    def warn(finding: str, order: int | None = None, **suspects: str) -> None:
        """`order` is the one that counts for most. Only columns that the source fills are suspected."""
        if order is not None:
            name, quantity = work.orders.table.names["order_id"][order], work.orders.quantity[order]
            lot = f"its quantity of {quantity:,.0f} takes {fastest[order]:,.0f} minutes"
            finding += f". Check order {name!r} first: {lot}"
        ways_out = [
            f'If {column} is in {unit}, set {column} = "{unit}" under [source.tables.{table}.units].'
            for column, unit in suspects.items()
            for table in ("availability", "routings", "orders", "transport")
            if column in TABLES[table]
            and column not in settings.table(table).units
            and not unused.get(column)
        ]
        # `check` looks at many periods, and says this of the first.
        advice = f'{" ".join(ways_out)} If not, set "minutes".'
        if ways_out and not any(text.endswith(f". {advice}") for text in findings.warnings):
            findings.warn(f"Period {work.period!r}: {finding}. {advice}")

    if needed > _OVERLOAD * available > 0:
        finding = f"the orders need at least {needed / available:,.0f} times the machines' minutes"
        warn(finding, int(fastest.argmax()), available_minutes="hours", process_minutes="seconds")
    elif 0 < needed * _IDLE < available and _is_more_than_a_lull(work, fastest):
        finding = f"the orders need only {needed:,.1f} of the machines' {available:,.0f} minutes"
        warn(finding, process_minutes="hours", available_minutes="seconds")
    if (dated := due > 0).any() and np.median(fastest[dated] / due[dated]) > _OVERLOAD:
        finding = f"most orders take over {_OVERLOAD} times as long as they have until they are due"
        worst = np.flatnonzero(dated)[(fastest[dated] / due[dated]).argmax()]
        warn(finding, int(worst), due_minutes="hours", process_minutes="seconds")
    if 0 < process.sum() * _SETUP_TO_PROCESS < setup.sum():
        finding = f"setups take {setup.sum() / process.sum():,.0f} times as long as processing"
        warn(finding, setup_minutes="seconds", process_minutes="hours")
    if work.trips and len(trips := work.trips.possible_minutes):
        moves = np.median(trips) * work.trip_counts.sum()
        if 0 < needed * _TRANSPORT_TO_WORK < moves:
            warn(
                f"transport takes about {moves / needed:,.0f} times as long as machining",
                trip_minutes="seconds",
            )
    if work.dates:
        length = (work.dates.end.timestamp() - work.dates.start.timestamp()) / 60
        if (most := work.usable_minutes.max(initial=0)) > length:
            finding = f"it lasts {length:,.0f} minutes, but a machine has {most:,.0f} available"
            warn(finding, available_minutes="seconds")


def _is_more_than_a_lull(work: PeriodInput, fastest: Floats) -> bool:
    """Whether idle machines have another cause than a period with few orders.

    Steps and setups then look like hours, or each machine has many lots. Or a period with no dates would
    last over a month, or for weeks after its last order is due.
    """
    is_short = np.median(fastest / work.steps) < _SHORT_STEP and work.routings.setup.max() < _SHORT_SETUP
    has_many_lots = work.steps.sum() >= _MANY_LOTS * len(work.usable_minutes)
    minutes, last_due = np.median(work.usable_minutes), np.fmax.reduce(work.orders.due)
    is_long = minutes > _MONTH or (minutes > _WEEK and minutes > _LONG_AFTER_DUE * last_due)
    return bool(is_short or has_many_lots or (is_long and work.dates is None))


def warn_of_size_units(work: PeriodInput, findings: Findings) -> None:
    """Warn where parts and machines seem to be measured in different units."""
    for measure, limit in (("size", "table_size"), ("height", "max_height"), ("weight", "max_weight")):
        own, most = work.parts.table.numbers[measure][work.ordered], work.machines.table.numbers[limit]
        own, known = own[own > 0], most[most > 0]
        if len(own) and len(known):
            too_large = np.median(own) > _TOO_LARGE * known.max() and len(known) == len(most)
            if too_large or own.max() * _TOO_SMALL < np.median(known):
                findings.warn(
                    f"A typical part has {measure} {np.median(own):,g}, and a typical machine {limit} "
                    f"{np.median(known):,g}. Give both in the same unit."
                )
