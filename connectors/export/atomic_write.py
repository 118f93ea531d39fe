"""Put an export in place whole or not at all, and never over anything but an earlier export."""

import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple, get_args
from urllib.parse import quote
from zipfile import BadZipFile, ZipFile

import pyarrow as pa

from connectors.errors import TransientError
from connectors.export import writers
from connectors.export.tables import NAMES, OPTIONAL, version_tables
from connectors.replacing import put_in_place
from connectors.store import Client
from connectors.store.backends.base import Location
from connectors.store.no_names import NoNamesClient
from routesel import InputError, RouteselError

Format = Literal["parquet", "duckdb", "csv", "xlsx"]

_ONE_TABLE = {"parquet": writers.write_parquet, "csv": writers.write_csv}
_ALL_TABLES = {"duckdb": writers.write_duckdb, "xlsx": writers.write_xlsx}


class Exported(NamedTuple):
    path: Path
    version: int
    format: Format
    rows: dict[str, int]


def export_version(
    store: Client | Location,
    period: str,
    out: str | os.PathLike[str],
    version: int | None = None,
    format: Format | None = None,
    *,
    names: bool = True,
) -> Exported:
    """Write a version, by default the current one, to `out`, where `{period}` and `{version}` are filled in.

    The suffix gives the format. A .duckdb or .xlsx file holds every table, and a .parquet or .csv file the
    routes. A path with no suffix becomes a folder with a file for each table, by default of Parquet.
    With `names` false, people's names and absences are left out.
    """
    if not isinstance(store, Client):
        with Client(store) as client:
            return export_version(client, period, out, version, format, names=names)
    store = store if names else NoNamesClient(store)
    format, is_folder = _form(Path(out), format)
    version = store.version(period, version).version
    named = os.fspath(out).replace("{version}", str(version)).replace("{period}", _file_name(period))
    path = Path(named).expanduser().resolve()
    try:
        if path.exists() and not _is_export(path, format, is_folder):
            raise InputError(
                f"{named} exists and is not an earlier export, so it was left as it is. Name another path."
            )
        tables = version_tables(store, period, version)
        if format in _ONE_TABLE and not is_folder:
            tables = {"routes": tables["routes"]}
        _write(tables, path, format, is_folder)
    except OSError as error:
        raise RouteselError(f"Cannot write {named}: {error.strerror or error}. It was not changed.") from None
    return Exported(Path(named), version, format, {name: len(table) for name, table in tables.items()})


def _form(out: Path, asked: Format | None) -> tuple[Format, bool]:
    """The format, and whether it takes a folder."""
    suffix = out.suffix.lower().removeprefix(".")
    if asked not in (None, *get_args(Format)):
        raise InputError(f"Cannot export as {asked!r}. The formats are parquet, duckdb, csv and xlsx.")
    for format in get_args(Format):
        if suffix == format:
            if asked not in (None, format):
                raise InputError(f"{out} does not fit the format {asked}. Change the name or the format.")
            return format, False
    if suffix and asked is None and not out.is_dir():
        raise InputError(
            f"Cannot tell a format from the name {out}. End it with .duckdb, .xlsx, .parquet or .csv, "
            "name a folder, or pass --format."
        )
    return asked or "parquet", asked not in _ALL_TABLES


def _file_name(period: str) -> str:
    """A period such as 2026/03, or .., must not lead to another folder."""
    name = re.sub(
        r'[\x00-\x1f/\\:*?"<>|%~]', lambda match: quote(match[0], safe="").replace("~", "%7E"), period
    )
    return name if name.strip(".") else name.replace(".", "%2E")


def _write(tables: Mapping[str, pa.Table], path: Path, format: Format, is_folder: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".routesel-", dir=path.parent) as scratch:
        new, old = Path(scratch, f"new.{format}"), Path(scratch, "old")
        if is_folder:
            new.mkdir()
            for name, table in tables.items():
                _ONE_TABLE[format](table, new / f"{name}.{format}")
        elif format in _ONE_TABLE:
            _ONE_TABLE[format](tables["routes"], new)
        else:
            _ALL_TABLES[format](tables, new)
        for written in new.iterdir() if is_folder else [new]:
            with written.open("rb+") as file:
                os.fsync(file.fileno())
        try:
            if path.is_dir():  # No rename replaces a folder that has files.
                put_in_place(path, old)
            put_in_place(new, path)
        except BaseException:
            if old.exists() and not path.exists():
                old.rename(path)
            raise


def _is_export(path: Path, format: Format, is_folder: bool) -> bool:
    if is_folder or path.is_dir():
        ours = {f"{name}.{suffix}" for name in (*NAMES, *OPTIONAL) for suffix in _ONE_TABLE}
        if not (is_folder and path.is_dir()) or path == Path.cwd():
            return False
        return all(each.name in ours and each.is_file() for each in path.iterdir())
    if not path.is_file():
        return False
    if path.stat().st_size == 0:
        return True
    if format in _ONE_TABLE:
        return _first_columns(path, format) == ["period", "version", "order_id"]
    found = _sheets(path) if format == "xlsx" else _duckdb_tables(path)
    return (found | {"timetable"}) - set(OPTIONAL) == set(NAMES)  # An older export has no timetable.


def _first_columns(path: Path, format: Format) -> list[str]:
    from pyarrow import parquet

    with path.open("rb") as file:
        if format == "csv":
            return file.readline(100).decode(errors="replace").replace('"', "").split(",")[:3]
        try:
            return list(parquet.read_schema(file).names[:3])
        except pa.ArrowInvalid:
            return []


def _sheets(path: Path) -> set[str]:
    try:
        with ZipFile(path) as book, book.open("xl/workbook.xml") as index:
            text = index.read(100_000).decode(errors="replace")
    except (BadZipFile, KeyError):
        return set()
    return set(re.findall(r'<sheet name="([^"]*?)(?: \d+)?"', text))


def _duckdb_tables(path: Path) -> set[str]:
    import duckdb

    with path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            return set()
    try:
        with duckdb.connect(path, read_only=True, config={"autoinstall_known_extensions": False}) as database:
            return {
                name
                for (name,) in database.sql("SELECT table_name FROM information_schema.tables").fetchall()
            }
    except duckdb.Error as error:
        if "lock" in str(error) or isinstance(error, duckdb.ConnectionException):
            raise TransientError(f"{path} is open for writing in another program. Close it there.") from None
        return set()
