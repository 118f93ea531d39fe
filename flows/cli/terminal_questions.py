"""Ask the person at the terminal to choose among numbered options."""

import re
import sys
from collections.abc import Sequence

from connectors.sources.mapping.questions import Question
from flows.cli.console import printable, say


def is_at_terminal() -> bool:
    """Whether someone can see a question and answer it."""
    return all(
        stream is not None and not stream.closed and stream.isatty() for stream in (sys.stdin, sys.stdout)
    )


class TerminalQuestions:
    """Enter takes the marked options, and `?` leaves a question open. Ctrl-D leaves all the rest open."""

    def __init__(self) -> None:
        self._has_begun = self._has_ended = False

    def __call__(self, question: Question) -> Sequence[int] | None:
        if self._has_ended:
            return None
        if not self._has_begun:
            self._has_begun = True
            say("Type a number, or Enter for what is marked *. If you do not know, type ? to leave it open.")
        say(f"\n{printable(question.text)}", "bold")
        for place, option in enumerate(question.options):
            say(f" {'*' if place in question.likely else ' '} {place + 1:>2}  {printable(option)}")
        while True:
            print("Numbers, such as 1 3: " if question.several else "Number: ", end="", flush=True)
            if not (line := sys.stdin.readline()):
                self._has_ended = True
                say()
                return None
            if not (typed := re.findall(r"[^\s,]+", line)):
                return question.likely
            if typed == ["?"]:
                return None
            numbers = {str(place + 1): place for place in range(len(question.options))}
            if numbers.keys() >= set(typed) and (question.several or len(typed) == 1):
                return sorted({numbers[each] for each in typed})
            say(f"That is not {'numbers' if question.several else 'a number'} from 1 to {len(numbers)}.")
