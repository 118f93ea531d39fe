"""Every run reads the source anew, and `serve` prints each warning about it once for as long as it holds."""

import logging
from collections.abc import Sequence

from flows.periods.inputs import after_reading
from routesel.processes import Parent


class ShownWarnings:
    """The warnings that are printed and still hold, each with the periods whose input has it."""

    def __init__(self) -> None:
        self._periods: dict[str, set[str]] = {}

    def new_among(self, warnings: Sequence[str], period: str | None) -> list[str]:
        """With a period, these are all its warnings, so that any other of its warnings has gone away."""
        new = [text for text in dict.fromkeys(warnings) if text not in self._periods]
        self._periods |= {text: set() for text in new}
        if period is not None:
            for text, periods in list(self._periods.items()):
                if text in warnings:
                    periods.add(period)
                elif period in periods or not periods:
                    del self._periods[text]
        return new


def send_input_warnings(parent: Parent) -> None:
    """From now on, send this process's warnings about the input as {"input_warnings", "period"}."""

    def send(period: str | None, warnings: list[str]) -> None:
        parent.send({"input_warnings": warnings, "period": period})

    class OneByOne(logging.Handler):
        """A reading that ends in a fault has only logged its warnings, and one may explain the fault."""

        def emit(self, record: logging.LogRecord) -> None:
            send(None, [record.getMessage()])

    after_reading.set(send)
    logger = logging.getLogger("routesel.input")
    logger.addHandler(OneByOne(logging.WARNING))
    logger.propagate = False
