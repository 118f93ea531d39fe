"""A database's URL, which may hold a password and so is never shown as it was given."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal
from urllib.parse import unquote

if TYPE_CHECKING:
    from sqlalchemy import URL

Dialect = Literal["postgresql", "mysql", "mssql", "sqlite"]

_DIALECTS: dict[str, Dialect] = {
    "postgresql": "postgresql",
    "postgres": "postgresql",
    "mysql": "mysql",
    "mariadb": "mysql",
    "mssql": "mssql",
    "sqlite": "sqlite",
}
_URL = re.compile(r"\s*(jdbc:)?[a-z][\w+]+://", re.IGNORECASE)
# A slash or the scheme is missing, or it is another program's connection string.
_MISWRITTEN_URL = re.compile(
    rf"^\s*({'|'.join(_DIALECTS)})(\+\w+)?:|^[^/\\:]{{2,}}:[^\\]*@|\b(password|pwd)\s*=", re.IGNORECASE
)
_SQLITE = re.compile(r"\s*sqlite(?:\+\w+)?:///(?:file:)?([^?]+)(\?.*)?", re.IGNORECASE)
_HOW_TO_WRITE = (
    "this cannot be read as a database's URL. Write it as postgresql://user@host:port/database, or as "
    "sqlite:///file. In a password, write %40 for an @ and %3F for a ?."
)


def is_url(place: object) -> bool:
    """Whether a source is meant as a URL. A miswritten one counts, since an error would show a path."""
    if not isinstance(place, str | Path):
        return False
    text = str(place)
    return bool(_URL.match(text) or (_MISWRITTEN_URL.search(text) and not os.path.exists(text)))  # noqa: PTH110


def anchored_url(text: str, folder: Path) -> str:
    """The same URL, with the relative path of a SQLite file counted from a folder."""
    if not _SQLITE.fullmatch(text):
        return text
    path = (folder.absolute() / _sqlite_file(text)).as_posix()
    return "sqlite:///" + path.replace("%", "%25").replace("?", "%3F")


def _sqlite_file(text: str) -> Path:
    if not (found := _SQLITE.fullmatch(text)):
        raise ValueError(_HOW_TO_WRITE)
    return Path(os.path.expanduser(unquote(found[1])))  # noqa: PTH111 (Path.expanduser raises on an unknown user)


@dataclass(frozen=True)
class DatabaseUrl:
    """`name` is the URL without its password and its options. `file` is that of a SQLite database."""

    name: str
    dialect: Dialect
    parts: "URL" = field(repr=False, hash=False)
    file: Path | None = None

    @classmethod
    def parse(cls, text: str, password: str | None = None) -> "DatabaseUrl":
        """`password` counts where the URL has none. Raises `ValueError`, which does not show the text."""
        from sqlalchemy import URL, make_url
        from sqlalchemy.exc import ArgumentError

        scheme, separator, _ = text.strip().partition("://")
        if not separator or not re.fullmatch(r"[\w+]+", scheme):
            raise ValueError(_HOW_TO_WRITE)
        system = scheme.lower().partition("+")[0]
        if system not in _DIALECTS:
            known = "postgresql://, mariadb://, mysql://, mssql:// or sqlite:///"
            raise ValueError(f"{system}:// is no database that can be read. Begin the URL with {known}.")
        if system == "sqlite":
            file = _sqlite_file(text)
            return cls(f"sqlite:///{file.as_posix()}", "sqlite", URL.create("sqlite"), file)
        # A bare @ or ? in a password would turn part of it into the host, which messages do show.
        if text.count("@") > 1 or "@" in text.partition("?")[2]:
            raise ValueError(_HOW_TO_WRITE)
        try:
            url = make_url(text.strip())
        except (ArgumentError, ValueError):
            raise ValueError(_HOW_TO_WRITE) from None
        if re.search("[;=]", f"{url.host}{url.database}"):
            raise ValueError(_HOW_TO_WRITE)
        if password and not url.password and "password" not in url.query:
            url = url.set(password=password)
        name = URL.create(system, url.username, None, url.host, url.port, url.database).render_as_string()
        return cls(name, _DIALECTS[system], url)

    def __str__(self) -> str:
        return self.name

    @property
    def login(self) -> tuple[object, ...]:
        """The server and the user, which together have one password."""
        return self.dialect, self.parts.host, self.parts.port, self.parts.username

    @property
    def password(self) -> str | None:
        """It may also be given as an option."""
        return self.parts.password or next(iter(self.parts.normalized_query.get("password", ())), None)

    def without_password(self) -> str:
        """The URL with its options, as it may be written into a settings file."""
        if self.file:
            return self.name
        url = self.parts._replace(password=None).difference_update_query(self._secret_options())
        return url.render_as_string().replace("%2F", "/")

    def hide_password(self, message: str) -> str:
        """A driver's message, in case it quotes a secret. One that is also part of `name` would stand out."""
        options = self.parts.normalized_query
        for secret in (self.parts.password, *(x for key in self._secret_options() for x in options[key])):
            if secret and len(secret) > 3 and secret not in self.name:
                message = message.replace(secret, "***")
        return message

    def _secret_options(self) -> list[str]:
        return [key for key in self.parts.query if re.search("(?i)passw|pwd|secret|odbc_connect", key)]
