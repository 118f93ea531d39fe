"""A plan's backlog in sentences."""

from connectors.display.times import Times
from routesel.plan import Backlog, Plan
from routesel.text import and_more, comma_list, hours_text

_MOST_SHOWN, _MOST_NAMED = 3, 6


def backlog_lines(plan: Plan) -> list[tuple[str, str]]:
    """For each of the worst, a sentence with the finding and one with the figures behind it."""
    times, rest = Times(plan.zone), plan.backlog[_MOST_SHOWN:]
    lines = [(_finding(each, times), _figures(each, times)) for each in plan.backlog[:_MOST_SHOWN]]
    if rest:
        names = [name for each in rest for name in each.machines or [f"skill {x}" for x in each.skills]]
        lines.append(
            ("", f"{and_more(len(rest), 'backlog').capitalize()}: {comma_list(names, _MOST_NAMED)}.")
        )
    return lines


def _finding(backlog: Backlog, times: Times) -> str:
    where = f"at {comma_list(backlog.machines, _MOST_NAMED)}"
    if backlog.skills:
        who = "the person" if backlog.people == 1 else f"the {backlog.people:,} people"
        skills = f"skill{'s' * (len(backlog.skills) > 1)} {comma_list(backlog.skills, _MOST_NAMED)}"
        where = f"for {who} with the {skills}"
    worked_off = times.words(dict(backlog), "worked_off")
    return f"Backlog of {hours_text(backlog.minutes)} {where}, worked off {worked_off}."


def _figures(backlog: Backlog, times: Times) -> str:
    if backlog.due_by_minutes is None:
        return "All of it is overdue."
    work, available = hours_text(backlog.work_minutes), backlog.work_minutes - backlog.minutes
    by = times.words({"due_minutes": backlog.due_by_minutes, "due": backlog.due_by}, "due").partition(" ")[2]
    has = f"only {hours_text(available)}" if available > 0.5 else "no hours"
    return f"{work} of work is due by {by}, with {has} until then."
