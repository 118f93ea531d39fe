"""Who attends a step, and what each person has to do."""

from collections import defaultdict
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from connectors.display.times import Row
from routesel import Plan
from routesel.replan.person_lists import BY_TIME, with_lots


def task_text(stint: Row) -> str:
    """ "set up", "run", or with a share of the person "run (50%)"."""
    return "set up" if stint["phase"] == "setup" else f"run{_share(stint)}"


def attendants(stints: pa.Table) -> dict[tuple[str, int], str]:
    """For each order and step of these rows of a plan's `people`: "setup: Ann; run (50%): Bob, then Cy".

    It is empty where the names are left out.
    """
    phases: dict[tuple[str, int], dict[str, list[str]]] = defaultdict(dict)
    named = stints.filter(stints["person"].is_valid())
    for stint in named.select(["order_id", "step", "person", "phase", "attention"]).to_pylist():
        names = phases[stint["order_id"], stint["step"]].setdefault(stint["phase"] + _share(stint), [])
        if stint["person"] not in names[-1:]:
            names.append(stint["person"])
    return {step: _in_words(own) for step, own in phases.items()}


def person_lists(plan: Plan, only: str | None = None) -> dict[str, list[dict[str, Any]]]:
    """Each person's stints in order of time, with the order's `part` and `quantity`.

    A stint has `takes_over_from` and `hands_over_to`: who else attends its phase just before and after it.
    """
    stints = with_lots(plan.people, plan.steps)
    tasks = list(zip(*stints.select(["order_id", "step", "phase"]).to_pydict().values(), strict=True))
    people = stints["person"].to_pylist()

    def other(row: int, beside: int) -> str | None:
        is_same_task = 0 <= beside < len(tasks) and tasks[beside] == tasks[row]
        return people[beside] if is_same_task and people[beside] != people[row] else None

    by_time = pc.sort_indices(stints, BY_TIME).to_pylist()
    rows = [row for row in by_time if people[row] is not None and only in (None, people[row])]
    lists = defaultdict(list)
    for row, stint in zip(rows, stints.take(pa.array(rows, pa.int64())).to_pylist(), strict=True):
        beside = {"takes_over_from": other(row, row - 1), "hands_over_to": other(row, row + 1)}
        lists[stint["person"]].append(stint | beside)
    return dict(lists)


def hand_over_text(stint: Row) -> str:
    """For a row of `person_lists`: "takes over from Ann, hands over to Cy", or less."""
    names = ("takes_over_from", "hands_over_to")
    return ", ".join(f"{name.replace('_', ' ')} {stint[name]}" for name in names if stint[name])


def _share(stint: Row) -> str:
    return "" if stint["attention"] in (None, 1) else f" ({stint['attention']:.0%})"


def _in_words(phases: dict[str, list[str]]) -> str:
    """A run of many days goes back and forth between shifts, so each person is named once."""
    if phases.keys() == {"setup", "run"} and phases["setup"] == phases["run"] and len(phases["run"]) == 1:
        return f"setup and run: {phases['run'][0]}"

    def in_turn(names: list[str]) -> str:
        once = list(dict.fromkeys(names))
        return ", then ".join(names) if once == names else f"{', '.join(once)} in turn"

    return "; ".join(f"{phase}: {in_turn(names)}" for phase, names in phases.items())
