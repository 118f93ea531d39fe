"""Where the input tables are, and how they are written: the `[source]` part of routesel.toml."""

import codecs
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, SecretStr, field_validator, model_validator

from connectors.sources.database_url import DatabaseUrl, anchored_url, is_url
from routesel.tables.settings import InputSettings, NumberAndDateFormat, TableSettings

Place = Path | DatabaseUrl


class _Files(NumberAndDateFormat):
    model_config = ConfigDict(hide_input_in_errors=True)

    path: Path | None = None
    """A DuckDB file, a workbook, or a folder of CSV or Parquet files. For one table, also a single file."""

    url: SecretStr | None = None
    """A database in place of `path`, such as postgresql://user@host/database."""

    password: SecretStr | None = None
    """The password for a URL that has none. ROUTESEL_SOURCE__PASSWORD keeps it out of the file."""

    encoding: str | None = None
    """The encoding of text files that have no byte-order mark, such as cp949. Default: a guess."""

    delimiter: Literal[",", ";", "\t", "|"] | None = None
    """What separates the cells of text files. Default: what the header shows."""

    @model_validator(mode="before")
    @classmethod
    def _url_as_path(cls, value: Any) -> Any:
        if isinstance(value, dict) and is_url(value.get("path")) and value.get("url") is None:
            return value | {"path": None, "url": str(value["path"])}
        return value

    @field_validator("url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            DatabaseUrl.parse(url.get_secret_value())
        return url

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.path is not None and self.url is not None:
            raise ValueError("give either a path or a url, not both")
        return self

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
            return name and codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(
                f"{name!r} is not an encoding. Use one such as utf-8, cp1252 or cp949."
            ) from None


class SourceTable(_Files, TableSettings):
    """Where one table is, and how it differs from ours."""

    model_config = _Files.model_config

    name: str | None = None
    """The name of its table, view, sheet or file. An empty name leaves an optional table out."""

    sql: str | None = None
    """A SELECT that gives this table. DuckDB runs it over the tables at `path`, or the server at `url`."""

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        if self.name is not None and self.sql is not None:
            raise ValueError("give a table either a name or sql, not both")
        return self


class SourceSettings(_Files, InputSettings):
    """A source: its place, and what must be known to read it. A bare path or URL stands for one."""

    model_config = _Files.model_config

    tables: Mapping[str, SourceTable] = {}
    """The tables that differ from ours or lie elsewhere, by our name."""

    ignore_tables: tuple[str, ...] = ()
    """The tables, sheets or files that are known not to matter. No warning says that they are not read."""

    open_questions: tuple[str, ...] = ()
    """What `routesel init` was unsure of. Each is a warning until it is deleted."""

    password_file: Path | None = None
    """A file that holds the password for `url`, where neither that nor `password` gives one."""

    lock_wait_seconds: float = Field(default=10, ge=0, le=3600)
    """How long to wait for a program that is writing the source."""

    timeout_seconds: float = Field(default=60, gt=0, le=86_400)
    """How long connecting to a database and reading all its tables may take."""

    poll_seconds: float = Field(default=30, gt=0, le=86_400)
    """How often `serve` reads a database to see whether it has changed."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        if is_url(value):
            return {"url": str(value)}
        return {"path": value} if isinstance(value, str | Path) else value

    def table(self, name: str) -> SourceTable:
        """One table's settings."""
        return self.tables.get(name) or SourceTable()

    @property
    def has_database(self) -> bool:
        """Whether it, or one of its tables, is at a URL."""
        return bool(self.url or any(table.url for table in self.tables.values()))

    def place(self, table: str | None = None) -> Place | None:
        """Where a table is, or where the source itself is."""
        own = self.table(table or "")
        holder = own if own.path or own.url else self
        if holder.url is None:
            return holder.path
        text, password = holder.url.get_secret_value(), own.password
        # The source's password is not sent to another server, or for another user.
        shared = self.url.get_secret_value() if self.url else text
        if DatabaseUrl.parse(shared).login == DatabaseUrl.parse(text).login:
            password = password or self.password
        return DatabaseUrl.parse(text, password.get_secret_value() if password else None)

    def with_saved_password(self, url: DatabaseUrl) -> DatabaseUrl:
        """A URL of the source's own server and user gets the password in `password_file`, if it has none."""
        own = self.place()
        if url.password or not (
            self.password_file and isinstance(own, DatabaseUrl) and own.login == url.login
        ):
            return url
        password = self.password_file.read_text(encoding="utf-8-sig", errors="replace").rstrip("\r\n")
        return replace(url, parts=url.parts.set(password=password))

    def relative_to(self, folder: Path) -> Self:
        """The same settings, with relative paths counted from a folder."""

        def anchored(own: _Files) -> dict[str, Any]:
            if own.url is not None:
                return {"url": SecretStr(anchored_url(own.url.get_secret_value(), folder))}
            return {} if own.path is None else {"path": folder.absolute() / own.path.expanduser()}

        tables = {name: table.model_copy(update=anchored(table)) for name, table in self.tables.items()}
        changes = anchored(self) | ({"tables": tables} if tables else {})
        if self.password_file:
            changes["password_file"] = folder.absolute() / self.password_file.expanduser()
        return self.model_copy(update=changes)
