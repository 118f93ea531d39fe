"""One person's list: what they set up and run, and when."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

import pyarrow.compute as pc

from connectors import clock
from connectors.display.people import hand_over_text, person_lists, task_text
from connectors.display.shifts import end_of_day, shift_ends
from connectors.display.times import Row, Times, date_text
from connectors.display.waits import Waits
from connectors.store import Period
from flows.cli.console import printable, say
from flows.cli.print_machine import print_under_headings
from flows.cli.print_plan import plan_title
from routesel import Plan, Problem
from routesel.calendar import Calendar
from routesel.text import count


def print_person(
    problem: Problem,
    plan: Plan,
    state: Period,
    calendar: Calendar | None,
    person: str,
    until: datetime | None,
    limit: int | None,
) -> None:
    """With no `until`, a `limit` keeps to their next day of work, or without dates to so many rows."""
    times, stints = Times(plan.zone), person_lists(plan, person).get(person, [])
    skills = problem.people.filter(pc.equal(problem.people["person"], person))["skills"].to_pylist()[0]
    title = f"{person} ({', '.join(skills)})" if skills else person
    say(printable(f"{plan_title(plan)}: {title} has {count(len(stints), 'stint')}"), "bold")
    for absence in Waits(problem).absences_ahead(person):
        say(f"  Away {absence}.", "yellow")

    shown, span = stints, ""
    if times.has_dates and (until or limit):
        now = times.local(clock.now())
        today = datetime.combine(now.date(), time(), now.tzinfo)
        shown = [each for each in stints if each["end_at"] > today]
        if shown and not until:
            first = next((times.local(each["start_at"]) for each in shown if each["end_at"] > now), now)
            until = _end_of_working_day(max(first, now), calendar, person)
        span = f" from today to begin before {date_text(until)}" if until else " from today"
        shown = [each for each in shown if until and each["start_at"] < until]
    elif limit:
        shown = stints[:limit]

    if shown:
        columns = [times.column("Start"), times.column("End"), "Machine", "Task", "Order", "Part"]
        heading = f"List: {count(len(shown), 'stint')}{span}"
        print_under_headings(
            plan, state, heading, person, [*columns, ">Quantity", ">Step", ""], _rows(plan, shown)
        )
    elif stints:
        say(f"\nThere is no work{span}.")
    if plan.whole and (hidden := plan.whole.people["person"].to_pylist().count(person) - len(stints)):
        say(
            f"\nThe orders of other periods add {count(hidden, 'stint')}, which those periods list.", "yellow"
        )
    if len(shown) < len(stints):
        say("\n--all, with no --until, lists every stint.", "dim")


def _end_of_working_day(moment: datetime, calendar: Calendar | None, person: str) -> datetime:
    """The day's end, or that of the night shift that runs over it."""
    ends = shift_ends(calendar, person, moment, of_person=True)[:1] if calendar else []
    return max([end_of_day(moment), *(end for end in ends if end - moment < timedelta(days=1))])


def _rows(plan: Plan, stints: Sequence[Row]) -> list[tuple[object, ...]]:
    times, late = Times(plan.zone), plan.late
    return [
        (
            times.cell(stint, "start"),
            times.cell(stint, "end"),
            stint["machine"],
            task_text(stint),
            *(stint[name] for name in ("order_id", "part", "quantity", "step")),
            ", ".join(filter(None, [hand_over_text(stint), "order is late" * (stint["order_id"] in late)])),
        )
        for stint in stints
    ]
