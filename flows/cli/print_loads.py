"""How full the machines and the people are, and which machines hold the plan back."""

from collections.abc import Mapping, Sequence
from typing import Any

from connectors.display.skill_loads import COUNTS_FOR_EACH, SkillLoads, skill_loads
from connectors.display.times import Times
from connectors.display.weekly_loads import WeeklyLoads, weekly_loads
from flows.cli.console import printable, say, table
from routesel import Plan, Problem
from routesel.text import count, hours_text

BAR = 20
MOST_NAMES = 10
MOST_WEEKS = 4

Load = Mapping[str, Any]


def print_loads(problem: Problem, plan: Plan, limit: int | None) -> None:
    """With a `limit`, the fullest come first."""
    loads = plan.loads.to_pylist()
    busy = [load for load in loads if load["load_minutes"] or load["down"]]
    weeks = weekly_loads(problem, plan)
    if weeks:
        _print_by_week(busy, weeks, limit)
    else:
        _print_for_period(busy, Times(plan.zone), limit)
    if idle := [printable(load["machine"]) for load in loads if not (load["load_minutes"] or load["down"])]:
        say(f"  Idle: {', '.join(idle) if len(idle) <= MOST_NAMES else count(len(idle), 'machine')}", "dim")
    if plan.with_queues and not weeks and any(_use(load) > 1.005 for load in busy):
        say("  Work beyond 100% runs on past the period's end, on the same shifts.", "dim")
    if skills := skill_loads(problem, plan):
        _print_skills(skills, Times(plan.zone), limit)


def _use(load: Load) -> float:
    return float(load["load_minutes"] / load["available_minutes"]) if load["available_minutes"] else 0.0


def _fullest_first(loads: list[Load]) -> list[Load]:
    return sorted(loads, key=lambda load: (not load["down"], -_use(load)))


def _figures(load: Load, times: Times) -> list[str]:
    cells = [load["machine"], load["machine_group"], times.amount(load["load_minutes"])]
    if load["available_minutes"] is None:
        return [*cells, "", ""]
    return [*cells, times.amount(load["available_minutes"]), f"{_use(load):.0%}"]


def _bar(load: Load) -> str:
    return "down" if load["down"] else "#" * round(min(_use(load), 1) * BAR)


def _print_for_period(loads: list[Load], times: Times, limit: int | None) -> None:
    rows = ((*_figures(load, times), _bar(load)) for load in (_fullest_first(loads) if limit else loads))
    title = "Machine loads, fullest first" if limit else "Machine loads"
    work = ">Work" if times.has_dates else ">Minutes"
    table(title, ["Machine", "Group", work, ">Available", ">Use", ""], rows, limit)


def _print_by_week(loads: list[Load], weeks: WeeklyLoads, limit: int | None) -> None:
    shown = weeks.starts[:MOST_WEEKS] if len(weeks.starts) > 1 else []

    def by_week(load: Load) -> list[str]:
        use = weeks.machines.get(load["machine"])
        return _percents(use.shares() if use else [None] * len(shown), len(shown))

    loads = [weeks.compared(load) for load in loads]
    times = Times(str(weeks.end.tzinfo))
    rows = (
        (*_figures(load, times), *by_week(load), _bar(load))
        for load in (_fullest_first(loads) if limit else loads)
    )
    columns = ["Machine", "Group", ">Work", ">Available", ">Use", *(f">Week {day:%V}" for day in shown), ""]
    table(f"Machine loads {weeks.describe()}{', fullest first' if limit else ''}", columns, rows, limit)


def _percents(shares: Sequence[float | None], weeks: int) -> list[str]:
    return ["" if share is None else f"{share:.0%}" for share in shares[:weeks]]


def _print_skills(loads: SkillLoads, times: Times, limit: int | None) -> None:
    shown = loads.starts[:MOST_WEEKS] if len(loads.starts) > 1 else []
    totals: list[Load] = [
        {
            "skill": skill,
            "load_minutes": sum(use.busy),
            "available_minutes": sum(use.available),
            "down": False,
        }
        for skill, use in loads.skills.items()
    ]
    rows = (
        (
            load["skill"],
            loads.people[load["skill"]],
            times.amount(load["load_minutes"]),
            times.amount(load["available_minutes"]),
            f"{_use(load):.0%}",
            *_percents(loads.skills[load["skill"]].shares(), len(shown)),
            _bar(load),
        )
        for load in (_fullest_first(totals) if limit else totals)
    )
    columns = ["Skill", ">People", ">Needed", ">At work", ">Use", *(f">Week {day:%V}" for day in shown), ""]
    table(f"Skill loads {loads.describe()}{', fullest first' if limit else ''}", columns, rows, limit)
    say(f"  {COUNTS_FOR_EACH}", "dim")


def print_bottlenecks(plan: Plan, limit: int | None) -> None:
    if not plan.bottlenecks:
        return
    times = Times(plan.zone)
    if plan.with_queues and plan.late:
        caused = {load["machine"]: load["causes_late_minutes"] for load in plan.loads.to_pylist()}
        title, figures = f"Weighted {times.unit.lower()} late from waiting for it", caused
    else:
        title, figures = f"{times.unit} that one more hour would save (estimate)", plan.bottlenecks
    rows = (
        (machine, hours_text(figures[machine]) if times.has_dates else f"{figures[machine]:,.1f}")
        for machine in plan.bottlenecks
    )
    table("Bottlenecks", ["Machine", f">{title}"], rows, limit)
