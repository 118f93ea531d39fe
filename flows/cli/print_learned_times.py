"""What reports say of the routings' process times, for a terminal."""

from typing import TYPE_CHECKING

from flows.cli.console import say, table
from routesel.text import count

if TYPE_CHECKING:
    from routesel.actuals.learning import Learned

_FIGURES = [">Of listed", ">Spread", ">Reports"]


def print_learned_times(learned: "Learned", is_used: bool, limit: int | None) -> None:
    if not learned.reports:
        say("\nToo few steps have a reported start and end to tell how far the routings are off.")
        return
    say(f"\nProcess times against the routings, from {count(learned.reports, 'step')} of all periods", "bold")
    say(f"  Lots take {learned.factor:.0%} of their routing's time, on average.")
    if learned.spread is not None:
        say(
            f"  Their spread is {learned.spread:.2f}. With right routings, it would be {learned.scatter:.2f}."
        )
    if is_used:
        say("  Plans use what is learned, from the day after a report.")
    else:
        advice = f" Without it, set spread = {learned.spread:g}." if learned.spread else ""
        say(f"  To plan with what is learned, set learn_times = true.{advice}")
    found = learned.as_json()
    if not found["routings"]:
        say("  No single routing is clearly off. That takes three reports or more.")
    else:
        rows = [
            [
                x["part"] + (f" ({x['routing']})" if x["routing"] else ""),
                str(x["step"]),
                x["machine"],
                _minutes(x["process_minutes"]),
                _minutes(x["learned_minutes"]),
                *_figures(x),
            ]
            for x in found["routings"]
        ]
        columns = ["Part", ">Step", "Machine", ">Listed", ">Learned", *_FIGURES]
        table("Routings that are furthest off, in minutes a piece or batch", columns, rows, limit)
    if found["machines"]:
        rows = [[x["machine"], *_figures(x)] for x in found["machines"]]
        table("Machines whose routings are furthest off", ["Machine", *_FIGURES], rows, limit)


def _figures(row: dict[str, float]) -> list[str]:
    return [
        f"{row['factor']:.0%}",
        "" if row["spread"] is None else f"{row['spread']:.2f}",
        f"{row['reports']:,}",
    ]


def _minutes(value: float) -> str:
    return f"{value:.4g}" if value < 1000 else f"{value:,.0f}"
