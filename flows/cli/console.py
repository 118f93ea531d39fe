"""Print for people and for programs. Users' text is never taken for markup or terminal codes."""

import json
import os
import re
import shlex
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from routesel.text import and_more

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_PASSWORD = re.compile(r"(://[^/:@\s]*:)\S+(?=@)|(\bpassword=)[^&\s'\"]+", re.IGNORECASE)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # Rich would exit by itself; `main` decides the exit code.


def console(*, stderr: bool = False) -> Console:
    """A console that never wraps or cuts a line, so that names and commands can be copied whole."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def say(text: str = "", style: str = "") -> None:
    """Print a result on standard output."""
    console().print(Text(_lines(text), style))


def note(text: str, style: str = "") -> None:
    """Print a remark or an error on standard error."""
    console(stderr=True).print(Text(_lines(hide_passwords(text)), style))


def streams_are_one() -> bool:
    """Whether standard output and standard error go to the same place, such as one terminal."""
    try:
        return sys.stdout is sys.stderr or os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError):  # One of them is closed, or is no file.
        return False


def print_json(value: Any) -> None:
    sys.stdout.write(json.dumps(value, allow_nan=False) + "\n")


def table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    limit: int | None = None,
    *,
    prose: bool = False,
) -> None:
    """Print aligned rows under a title. A column whose name starts with ">" is set flush right.

    With `prose`, the last column holds sentences, which are wrapped to fit a terminal.
    """
    rest = iter(rows)
    cells = [[name.removeprefix(">") for name in columns]]
    cells += [[printable("" if cell is None else str(cell)) for cell in row] for row in islice(rest, limit)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    screen = console()
    if prose and screen.is_terminal:
        room = max(screen.width - sum(widths[:-1]) - 2 * len(widths), 30)
        cells = [
            [*(first if number == 0 else [""] * len(first)), piece]
            for *first, text in cells
            for number, piece in enumerate(textwrap.wrap(text, room, break_on_hyphens=False) or [""])
        ]

    def line(row: list[str]) -> str:
        padded = []
        for cell, width, name in zip(row, widths, columns, strict=True):
            space = " " * (width - cell_len(cell))
            padded.append(space + cell if name.startswith(">") else cell + space)
        return ("  " + "  ".join(padded)).rstrip()

    if title:
        say(f"\n{title}", "bold")
    say(line(cells[0]), "dim")
    # Past Rich, which would take minutes over a long list.
    sys.stdout.writelines(line(row) + "\n" for row in cells[1:])
    if more := sum(1 for _ in rest):
        say(f"  {and_more(more)}", "dim")


def printable(text: str) -> str:
    """Spell out control characters, which could move the cursor or forge a line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def typed_path(path: str | os.PathLike[str]) -> str:
    """A path as one types it into this system's shell."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(os.fspath(path))


def hide_passwords(text: str) -> str:
    return _PASSWORD.sub(lambda match: f"{match[1] or match[2]}***", text)


def _lines(text: str) -> str:
    return "\n".join(printable(line) for line in text.split("\n"))
