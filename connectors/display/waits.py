"""What a step waited for, in words."""

from connectors.display.times import Row, Times
from routesel import Problem

RESOURCE_WAITS = ("person", "tool", "material", "stretch", "pieces")

_PLAIN = {
    "release": "the order's release",
    "shift": "the next shift",
    "pin": "its pinned time",
    "downtime": "the end of downtime",
    "person": "someone to attend it",
    "tool": "a tool",
    "material": "material",
    "stretch": "enough time to run without a pause",
    "pieces": "enough pieces from the step before",
}
_NAMED = {"person": "someone with the skill", "tool": "the tool", "material": "the material"}


class Waits:
    """Words for the published `waited_for` and `waited_for_name` of one version's steps."""

    def __init__(self, problem: Problem) -> None:
        self._times, self._now = Times(problem.zone), problem.now_at
        self._outages = [stop for stop in problem.stops.to_pylist() if stop["kind"] == "outage"]
        self._absences = problem.absences

    def cause(self, step: Row) -> str:
        """Empty where the step starts as soon as its lot is there, and in a version that has no waits."""
        kind, name = step["waited_for"], step["waited_for_name"]
        if kind == "outage":
            return self._outage(step["machine"], name)
        if kind in ("order", "component"):
            return f"{kind} {name}" if name else f"another {kind}"
        return resource_wait(kind, name) or _PLAIN.get(kind, "")

    def outages_ahead(self, machine: str) -> list[str]:
        """The times of a machine's outages that were not over when the plan was made."""
        return [
            self._times.stretch(stop["start_at"], stop["end_at"])
            for stop in self._outages
            if stop["machine"] == machine
            and not (self._now and stop["end_at"] and stop["end_at"] <= self._now)
        ]

    def absences_ahead(self, person: str) -> list[str]:
        """The same of a person's absences and downtime. One with no start has no times."""
        return [
            self._times.stretch(row["start_at"], row["end_at"], "further notice")
            if row["start_at"]
            else "in all of this plan"
            for row in self._absences.to_pylist()
            if row["person"] == person and not (self._now and row["end_at"] and row["end_at"] <= self._now)
        ]

    def _outage(self, machine: str, name: str | None) -> str:
        own = [stop for stop in self._outages if (stop["machine"], stop["name"]) == (machine, name)]
        when = f" {self._times.stretch(own[0]['start_at'], own[0]['end_at'])}" if len(own) == 1 else ""
        return f"the outage of {machine}{when}"


def resource_wait(kind: str | None, name: str | None) -> str | None:
    """The cause of one of the `RESOURCE_WAITS`. None for any other."""
    if name and kind in _NAMED:
        return f"{_NAMED[kind]} {name}"
    return _PLAIN[kind] if kind in RESOURCE_WAITS else None


def state_text(step: Row) -> str | None:
    """A step's progress. One that nobody reported says so."""
    return f"assumed {step['state']}" if step.get("assumed") and step["state"] else step["state"]
