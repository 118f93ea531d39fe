"""The last what-ifs that a user was shown, so that a later `--accept` publishes the very same plan.

They are files in the user's own cache folder, which no other user can read or write. Where that folder is
not to be had, nothing is remembered, and `--accept` searches again.
"""

import hashlib
import os
import pickle
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from flows.deciding import REMEMBERED_TRIALS, Trial


class ShownWhatIf:
    """The file for one question. `question` is all that makes it the same one."""

    def __init__(self, *question: object) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        name = hashlib.sha256(repr((version("routesel"), *question)).encode()).hexdigest()
        self._file = Path(cache, "routesel", "what-ifs", name)

    def recall(self) -> Trial | None:
        try:
            trial = pickle.loads(self._file.read_bytes()) if self._is_private() else None
        except Exception:  # It is missing, cut short, or was written with other libraries.
            return None
        return trial if isinstance(trial, Trial) else None

    def remember(self, trial: Trial) -> None:
        folder = self._file.parent
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self._is_private():
                self._file.write_bytes(pickle.dumps(trial))
                for old in sorted(folder.iterdir(), key=os.path.getmtime)[:-REMEMBERED_TRIALS]:
                    old.unlink()

    def forget(self) -> None:
        with suppress(OSError):
            self._file.unlink()

    def _is_private(self) -> bool:
        """Loading a pickle runs code, so no one else may have been able to write it."""
        if not hasattr(os, "getuid"):  # On Windows, a user's home is private.
            return self._file.parent.is_absolute()
        status = self._file.parent.stat()
        return status.st_uid == os.getuid() and not status.st_mode & 0o077
