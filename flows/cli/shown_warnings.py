"""A command may read its source many times, and shows each warning about it once."""

from typing import TextIO

_shown: set[tuple[object, str]] = set()


def is_new_warning(text: str, stream: TextIO) -> bool:
    """True the first time that it is to go there. On a terminal, both streams are one place."""
    key = "terminal" if stream.isatty() else id(stream), text
    is_new = key not in _shown
    _shown.add(key)
    return is_new


def forget_warnings() -> None:
    _shown.clear()
