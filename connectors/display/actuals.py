"""The tables of plan against actual. A column whose title starts with ">" holds figures."""

from collections.abc import Iterable
from datetime import datetime

from connectors.display.times import Row, Times, date_text
from routesel.text import days_text

ORDER_COLUMNS = [
    "Order",
    "Part",
    ">Pieces",
    "First planned end",
    "Real end",
    ">Against plan",
    "Due",
    ">Late by",
]
TIME_COLUMNS = [">Steps", ">Planned", ">Real", ">Difference", ">Of planned"]


def order_rows(orders: Iterable[Row], times: Times) -> list[list[str]]:
    """The finished orders, the late ones first."""
    return [_order_row(order, times) for order in sorted(orders, key=lambda order: order["on_time"])]


def time_rows(taken: Iterable[Row], times: Times) -> list[list[str]]:
    """Each machine's or part's name and working time, the largest difference first."""
    figures = [(x["name"], x["steps"], x["planned_minutes"], x["real_minutes"]) for x in taken]
    return [
        [
            name,
            f"{steps:,}",
            times.amount(planned),
            times.amount(real),
            times.amount(real - planned, sign=True),
            f"{real / planned:.0%}" if planned else "",
        ]
        for name, steps, planned, real in sorted(figures, key=lambda each: -abs(each[3] - each[2]))
    ]


def _order_row(order: Row, times: Times) -> list[str]:
    first, good, quantity = order["first_planned_end"], order["good_pieces"], order["quantity"]
    row = {**order, "due_minutes": None}
    return [
        order["order_id"],
        order["part"],
        f"{good:,} of {quantity:,}" if good is not None and good < quantity else f"{quantity:,}",
        date_text(times.local(first)) if first else "",
        date_text(times.local(order["end"])) + " (guessed)" * order["end_guessed"],
        _against(first, order["end"]) if first and not order["end_guessed"] else "",
        times.cell(row, "due"),
        "" if order["on_time"] else times.between(row, "due", "end"),
    ]


def _against(planned: datetime, real: datetime) -> str:
    later = round((real.timestamp() - planned.timestamp()) / 60)
    return f"{days_text(abs(later))} {'later' if later > 0 else 'earlier'}" if later else "as planned"
