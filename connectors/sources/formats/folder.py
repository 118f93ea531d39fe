"""A folder with a file, or a folder of files, for each table."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from connectors.sources.table_request import TableRequest, UnreadableError, check_size
from routesel.tables.parse.cells import period_rows
from routesel.tables.parse.identifiers import names_of
from routesel.tables.parse.raw import RawTable
from routesel.text import slug

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
PARQUET_SUFFIXES = (".parquet", ".pq")
SUFFIXES = (*TEXT_SUFFIXES, *PARQUET_SUFFIXES, ".xlsx", ".xlsm", ".xls", ".ods")

ReadFile = Callable[[Path, str, TableRequest], RawTable]

_HIVE_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_DEPTH = 8


def entries(folder: Path) -> list[Path]:
    """What a folder holds, without hidden files, writers' markers and a spreadsheet's lock files."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "_", "~$")))


def is_one_table(folder: Path) -> bool:
    """Whether a folder holds Hive partitions."""
    return any("=" in path.name and path.is_dir() for path in entries(folder))


def read_parts(folder: Path, request: TableRequest, read_file: ReadFile) -> RawTable:
    """A folder's files as one table. A folder `key=value` gives a column; other periods' are not opened."""
    periods: list[str] = []
    parts, rows, size = [], 0, 0
    for path, keys in _files(folder, {}, request, periods):
        origin = path.relative_to(folder.parent).as_posix()
        part = read_file(path, origin, replace(request, given=tuple(keys)))
        data, header = part.data, list(part.header)
        for key, value in keys.items():
            if slug(key) not in map(slug, header):
                data = data.append_column(key, pa.repeat(pa.scalar(value, pa.string()), len(data)))
                header.append(key)
        rows, size = rows + len(data), size + data.nbytes
        check_size(f"{folder.name}/", rows, size)
        parts.append(replace(part, data=data, header=header))
        periods += part.periods
    if not parts and not periods:
        raise UnreadableError(f"{folder.name}/", "it holds no Parquet or CSV file.")
    if not parts:
        return RawTable(request.no_rows(), f"{folder.name}/", periods=periods, form="partitions")
    if lacking := next((part for part in parts if request.missing(part.header)), None):
        return lacking
    names = {slug(name): name for part in reversed(parts) for name in part.data.column_names}
    return replace(
        parts[0],
        data=pa.table([_stacked(parts, key) for key in names], list(names.values())),
        origin=f"{folder.name}/",
        rows=np.concatenate([part.rows for part in parts]),
        files=[part.origin for part in parts],
        file_of=np.repeat(np.arange(len(parts)), [len(part.data) for part in parts]),
        periods=periods,
        broken=[fault for part in parts for fault in part.broken],
        usual_decimal="." if all(part.usual_decimal for part in parts) else None,
        form=f"{parts[0].form}, {len(parts):,} file{'s' * (len(parts) > 1)}",
    )


def _files(
    folder: Path, keys: dict[str, str | None], request: TableRequest, periods: list[str], depth: int = 0
) -> Iterator[tuple[Path, dict[str, str | None]]]:
    if depth > _DEPTH:
        raise UnreadableError(str(folder), f"folders are nested over {_DEPTH} deep, the limit.")
    request.watch(folder)
    for path in entries(folder):
        key, equals, value = map(unquote, path.name.partition("="))
        if not path.is_dir():
            if path.suffix.lower() in (*SUFFIXES, ""):
                yield path, keys
            else:
                request.findings.warn(f"{path} is not read, since it is not named as Parquet or CSV.")
        elif not equals:
            yield from _files(path, keys, request, periods, depth + 1)
        elif value in _HIVE_NULLS or not value.strip():
            yield from _files(path, keys | {key: None}, request, periods, depth + 1)
        else:
            if request.period is not None and request.period_column([key]) is not None:
                periods.append(value.strip())
                if not period_rows(names_of(periods[-1:]), request.period)[0]:
                    continue
            yield from _files(path, keys | {key: value}, request, periods, depth + 1)


def _stacked(parts: list[RawTable], key: str) -> pa.Array | pa.ChunkedArray:
    """One column of all files. Where its type differs among them, a union."""
    columns = []
    for part in parts:
        places = [place for place, name in enumerate(part.data.column_names) if slug(name) == key]
        if len(places) > 1:
            raise UnreadableError(
                part.origin,
                f"{len(places)} columns are named {part.data.column_names[places[0]]!r}. Keep one.",
            )
        columns.append(
            part.data.column(places[0]) if places else pa.chunked_array([pa.nulls(len(part.data))])
        )
    kinds = list(dict.fromkeys(column.type for column in columns))
    fields = [
        pa.chunked_array(
            [chunk for x in columns for chunk in (x.chunks if x.type == kind else [pa.nulls(len(x), kind)])],
            kind,
        )
        for kind in kinds
    ]
    if len(fields) == 1:
        return fields[0]
    codes = np.repeat([kinds.index(column.type) for column in columns], [len(column) for column in columns])
    return pa.UnionArray.from_sparse(pa.array(codes, pa.int8()), [field.combine_chunks() for field in fields])
