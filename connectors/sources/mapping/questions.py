"""What we are unsure of. A person at a terminal answers it, and otherwise the likeliest answer is marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Question:
    """`likely` has the positions of the options that hold if nobody answers. It is one, unless `several`."""

    text: str
    options: Sequence[str]
    likely: Sequence[int] = (0,)
    several: bool = False


class Ask(Protocol):
    def __call__(self, question: Question) -> Sequence[int] | None:
        """The positions of the chosen options, or None if the question stays open."""


def ask_nobody(question: Question) -> None:
    return None
