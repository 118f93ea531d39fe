"""What an order's reports add up to, step by step. Their own times decide, never the order of arrival."""

from collections.abc import Iterable
from dataclasses import dataclass

from routesel.replan.progress import Row

_IN_TURN = {"started": 0, "counted": 1, "finished": 2}


@dataclass
class Tally:
    """The reports on one step. Times are moments, and `first` and `last` are those of any report.

    A step that has `ended` with no count has made all its pieces. Its `good` is then None.
    """

    first: int
    last: int
    heard: int = 0
    machine: str | None = None
    named: int = 0
    """When a report last named the machine."""
    started: int | None = None
    last_started: int = 0
    ended: int | None = None
    good: int | None = 0
    scrap: int = 0
    counted: int = 0
    """The pieces that reports have given a number for."""
    quantity: int = 0
    """The order's, when the step was last reported on."""


def tallies(reports: Iterable[Row]) -> dict[int, Tally]:
    """`reports` are the rows of `REPORTS` on one order, with moments for instants."""
    steps: dict[int, Tally] = {}
    reports = list(reports)
    standing = (each for each in reports if each["withdrawn_at"] is None)
    for report in sorted(standing, key=lambda x: (x["at"], x["step"], _IN_TURN[x["type"]], x["event_id"])):
        tally = steps.setdefault(report["step"], Tally(report["at"], report["at"]))
        _add(tally, report)
        if report["type"] == "finished":
            before = max((number for number in steps if number < report["step"]), default=None)
            _finish(tally, report, None if before is None else steps[before])
    for report in reports:
        if tally_of_step := steps.get(report["step"]):
            tally_of_step.heard = max(tally_of_step.heard, report["withdrawn_at"] or report["heard_at"])
    return steps


def _add(tally: Tally, report: Row) -> None:
    has_moved = tally.machine and report["machine"] and report["machine"] != tally.machine
    if report["type"] == "started":
        if tally.ended and tally.good is not None and tally.good + tally.scrap < report["quantity"]:
            tally.ended = None  # The rest of a lot that was finished in part.
        if tally.ended:
            return
        tally.last_started = report["at"]
        if has_moved or tally.first == report["at"]:
            tally.started = report["at"]
    elif has_moved:
        tally.started = None
    tally.last, tally.machine = report["at"], report["machine"] or tally.machine
    tally.named = report["at"] if report["machine"] else tally.named
    good, scrap = report["good"] or 0, report["scrap"] or 0
    tally.scrap, tally.counted = tally.scrap + scrap, tally.counted + good + scrap
    if tally.good is None and report["quantity"] > tally.quantity:  # The order has grown since.
        tally.good = tally.quantity - tally.scrap + scrap
    if tally.good is not None:
        tally.good += good
    tally.quantity = report["quantity"]


def _finish(tally: Tally, report: Row, before: Tally | None) -> None:
    """With no count of good pieces, they are all that had reached the step."""
    is_repeat = tally.ended and tally.good is None and report["good"] is None
    tally.ended = tally.ended if is_repeat else report["at"]
    if report["good"] is None:
        passed_on = before.good if before and before.ended else None
        tally.good = None if passed_on is None else max(passed_on - tally.scrap, tally.good or 0)
