"""The password that guards routesel's own Prefect server where the user has set none.

It is made once, and kept in PREFECT_HOME for its owner alone. So the same user's other commands find it, and
it outlasts a restart for those who send events. It is not the token, because Prefect can run code.
"""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from prefect.settings import get_current_settings


def password_file() -> Path:
    return get_current_settings().home / "routesel-password"


def saved_password() -> str | None:
    """As NAME:PASSWORD, the form of PREFECT_API_AUTH_STRING."""
    with suppress(OSError, UnicodeError):
        return password_file().read_text(encoding="utf-8-sig").strip() or None
    return None


def saved_or_new_password() -> str:
    path = password_file()
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if password := saved_password():
            return password
        password = f"routesel:{secrets.token_hex(24)}"
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(f"{password}\n")
        return password
