"""What the processes of `routesel serve` share."""

import logging
from typing import Any

from prefect import Flow

from flows.contingency import plan_contingencies
from flows.replanning import replan
from flows.schedule import plan_on_schedule
from routesel.processes import Parent

RETIME = "retime"
"""In place of a flow's name: asks the process for replans to retime a period."""


def served_flows() -> list[Flow[..., Any]]:
    return [replan, plan_on_schedule, plan_contingencies]


class WarningsToParent(logging.Handler):
    """Prefect's console is off under `serve`, so the parent prints this project's warnings."""

    def __init__(self, parent: Parent) -> None:
        super().__init__(logging.WARNING)
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        self._parent.send({"warning": record.getMessage()})
