"""Putting a new file in the place of one that another program may have open."""

import errno
import time
from pathlib import Path

_TRIES, _PAUSE_SECONDS = 6, 0.2
_IN_USE = (5, 32, 33)  # Windows' errors: access is denied, a sharing violation, and a lock violation.


def put_in_place(new: Path, path: Path) -> None:
    """Rename a file or folder. Windows refuses while a virus scanner or Excel has either open."""
    for tries_left in reversed(range(_TRIES)):
        try:
            new.replace(path)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if not tries_left:
                cause = (
                    "another program, such as Excel, has it open, or it is read-only. Close it, and try again"
                )
                raise OSError(errno.EBUSY, cause, str(path)) from error
            time.sleep(_PAUSE_SECONDS)
