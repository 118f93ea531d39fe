"""The minutes that each machine has in a period."""

import numpy as np

from routesel.calendar import Calendar, Hours, Period
from routesel.tables.parse.raw import Floats, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.calendar import need_period_dates
from routesel.tables.read.machines import Machines
from routesel.text import comma_list


def read_availability(
    table: TypedTable | None,
    machines: Machines,
    needed: Mask,
    calendar: Calendar,
    name: str,
    period: Period | None,
    *,
    runs_on: bool = False,
) -> tuple[Floats, Mask]:
    """Each machine's minutes in a period: its row, or else its shifts less its downtime; and which it is.

    A subcontractor has no limit, which is NaN. In a plan that `runs_on` past the period, a machine with
    neither works round the clock. So it does where all shifts are those of people.
    """
    findings = machines.table.findings
    minutes, given = np.zeros(len(machines)), np.zeros(len(machines), bool)
    origin = "availability" if table is None else table.raw.origin
    if table is not None:
        place = machines.refer(table)
        table.repeats({"period": np.zeros(len(table), np.intp), "machine": place}, place >= 0)
        # A machine's own row comes last, and so beats the row of its like machines.
        for rows in (np.flatnonzero(place >= len(machines)), np.flatnonzero(machines.is_machine(place))):
            parent, machine = machines.expand(place[rows])
            minutes[machine], given[machine] = table.numbers["available_minutes"][rows[parent]], True
        if (ignored := np.flatnonzero(given & machines.outside)).size:
            first = machines.names[ignored[0]]
            findings.warn(f"{origin}: {first!r} is outside and has no limit, so its row is not used.")
    minutes[machines.outside], given[machines.outside] = np.nan, False
    on_shifts = np.array([hours.has_shifts for hours in calendar.hours.values()], bool)
    only_people = not on_shifts.any() and any(hours.has_shifts for hours in calendar.people.values())
    on_shifts &= ~given & ~machines.outside
    if (runs_on or only_people) and (neither := needed & ~on_shifts & ~given & ~machines.outside).any():
        names = comma_list(machines.names.take(neither).distinct(), 5)
        findings.warn(
            f"These machines have no shifts and no availability, so they work round the clock: {names}."
        )
    on_shifts |= (runs_on or only_people) & ~given & ~machines.outside
    if period:
        start, end = period.start.timestamp(), period.end.timestamp()
        by_hours: dict[Hours, float] = {}
        for index, (machine_name, hours) in enumerate(calendar.hours.items()):
            if on_shifts[index]:
                findings.assume("A machine with no row in availability has its shifts less its downtime.")
                if hours not in by_hours:
                    by_hours[hours] = calendar.working_minutes(machine_name, period.start, period.end)
                minutes[index] = by_hours[hours]
            elif given[index] and any(stop < end and resume > start for stop, resume in hours.downtime):
                findings.assume(f"{origin}: a machine's row is final. Downtime is not taken off it.")
    elif (on_shifts & needed).any():
        need_period_dates(findings, "shifts", "shifts", f"they need the start and end of period {name!r}.")
    elif any(hours.has_shifts or hours.downtime for hours in calendar.hours.values()):
        findings.assume(f"Period {name!r} has no row in periods, so a timetable ignores shifts and downtime.")

    if not findings.has("shifts"):
        _report_missing(machines, needed & ~machines.outside, given | on_shifts, origin, name)
    return minutes, on_shifts


def _report_missing(machines: Machines, needed: Mask, covered: Mask, origin: str, name: str) -> None:
    """Report the machines that a routing needs and that have neither a row nor shifts."""
    findings, lacking = machines.table.findings, np.flatnonzero(needed & ~covered)
    if len(lacking) > 1 and not covered.any():
        message = f"there is no row for period {name!r}. Add one for each machine, or give shifts."
        findings.fault("availability", "missing availability", origin, message)
    else:
        for index in lacking.tolist():
            message = (
                f"machine {machines.listed[index]!r} has no row for period {name!r}, and a routing needs it. "
                "Add one (0 if it is out), or give it shifts."
            )
            findings.fault("availability", "missing availability", origin, message)
