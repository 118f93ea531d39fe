"""CSV and other delimited text. Every cell stays text."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from connectors.arrow_memory import copy_bytes
from connectors.sources.formats.blank_headers import named_for_query, without_margins
from connectors.sources.formats.charset import to_utf8
from connectors.sources.formats.listings import as_delimited
from connectors.sources.table_request import (
    BATCH_ROWS,
    FILE_BYTES,
    MEGABYTE,
    TITLE_ROWS,
    TableRequest,
    UnreadableError,
    check_size,
    check_width,
)
from routesel.tables.findings import BROKEN_ROW, Fault
from routesel.tables.parse.raw import Ints, RawTable
from routesel.tables.parse.report_rows import is_total
from routesel.tables.schema import OF_ORDERS_AND_PARTS, TABLES
from routesel.text import shorten

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}

_HEAD_BYTES = MEGABYTE

# A note in a column that is not read may be of any length. The setting holds for the whole process.
csv.field_size_limit(max(csv.field_size_limit(), FILE_BYTES))


def read_text(path: Path, origin: str, request: TableRequest) -> RawTable:
    """A delimited file, below any title rows."""
    if path.stat().st_size > FILE_BYTES:
        message = (
            f"it is over {FILE_BYTES // MEGABYTE} MB, the limit for text. Leave out old rows, or use Parquet."
        )
        raise UnreadableError(origin, message)
    data, encoding = to_utf8(path.read_bytes(), path, origin, request)
    for line_end in (b"\r\r\n", b"\r\n", b"\r"):
        data = data.replace(line_end, b"\n")
    data, kind = as_delimited(data.rstrip(b"\n"), origin)
    if not data or data.isspace():
        raise UnreadableError(origin, "it is empty. It needs at least a header.", damaged=True)
    lines = data.count(b"\n") + 1
    check_size(origin, lines - 1)
    delimiter, written, above = _find_header(data, request)
    header = named_for_query(written, request)
    check_width(origin, header)
    if request.missing(header) and len(data) > _HEAD_BYTES and data.count(b"\n", 0, _HEAD_BYTES) < above:
        raise UnreadableError(
            origin, "its header does not end within the first 1 MB, the limit. Leave out columns."
        )
    wanted = request.wanted(header)
    body = b"".join(data.split(b"\n", above)[above:])
    del data
    columns, rows = None, np.arange(above + 1, lines + 1)
    if len(wanted) < 2 and request.missing(header):  # It is hardly the table, so its rows would be noise.
        body, rows = b"", rows[:0]
    if body:
        columns = _read_regular(body, delimiter, header, wanted, len(rows))
    broken: list[Fault] = []
    if columns is None:
        columns, rows = _columns(
            _sound_records(body, delimiter, header, above, origin, request, broken), wanted
        )
    raw = RawTable(
        pa.table(columns, names=[header[place] for place in wanted]),
        origin,
        rows,
        header=header,
        broken=broken,
        family=f"{path.parent}{delimiter}",
        usual_decimal="." if delimiter == "," else None,
        form=f"{encoding}, {kind or f'{DELIMITERS[delimiter]}-separated'}"
        + f", header in row {above}" * (above > 1),
    )
    return without_margins(raw, written)


def first_rows(path: Path) -> list[list[str]]:
    """The first few rows under each delimiter, for a glance at a file that is not read."""
    with path.open("rb") as file:
        start = file.read(8192)
    text = start.decode("utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    return [line.replace('"', "").split(each) for line in text.splitlines()[:5] for each in DELIMITERS]


def _records(data: bytes, delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each record, and the line on which it ends."""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", errors="replace", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((cells, reader.line_num) for cells in reader)


def _find_header(data: bytes, request: TableRequest) -> tuple[str, list[str], int]:
    """The delimiter under which a row looks most like the header, that row, and the line on which it ends."""
    options = []
    for delimiter in request.settings.delimiter or DELIMITERS:
        records: list[tuple[list[str], int]] = []
        with suppress(csv.Error):
            records.extend(islice(_records(data[:_HEAD_BYTES], delimiter), TITLE_ROWS + 1))
        records = records or [([], 1)]
        place, count = request.header_row([cells for cells, _ in records])
        header, line = records[place]
        options.append(((count, len(header)), delimiter, header, line))
        if request.table and not request.missing(header):
            break
    return max(options, key=lambda option: option[0])[1:]


def _read_regular(
    body: bytes, delimiter: str, header: list[str], wanted: list[int], lines: int
) -> list[pa.ChunkedArray] | None:
    """The columns, quickly, where each line is one full record. Else None."""
    if b' "' in body:
        return None
    names = [str(place) for place in range(len(header))]
    try:
        table = arrow_csv.read_csv(
            copy_bytes(body),
            # On threads, a broken row can deadlock PyArrow 21, and the process never ends (Arrow GH-48741).
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[place] for place in wanted],
            ),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if len(table) == lines else None


def _sound_records(
    body: bytes,
    delimiter: str,
    header: list[str],
    above: int,
    origin: str,
    request: TableRequest,
    broken: list[Fault],
) -> Iterator[tuple[list[str], int]]:
    """Each record and its first line. One whose cells may have slipped is reported and left out.

    If it is one order's or one part's, the cells that say whose stay, and its fault is also put in `broken`.
    """
    table = request.table or origin
    # A row that ends before its period is cut short, and no open order.
    found = request.matched(header)
    required = [found[name][0] for name in found if TABLES[table][name].required or name == "period"]
    least = max(required if request.table else request.wanted(header), default=-1) + 1
    # Some exports end every row but the header with a delimiter. In one row alone, that is a slip.
    sample = (row for row in body[:_HEAD_BYTES].split(b"\n")[:TITLE_ROWS] if row.strip())
    widths = Counter(row.count(delimiter.encode()) + 1 for row in sample) or Counter([0])
    most = max(len(header), max(sorted(widths), key=widths.__getitem__))
    has_owners = table in OF_ORDERS_AND_PARTS and not request.missing(header)
    keys = {found[name][0] for name in ("period", "order_id", "part") if name in found and has_owners}
    line = above
    try:
        for cells, end in _records(body, delimiter):
            first, line = line + 1, above + end
            if not "".join(cells).strip():
                continue
            if holds_rows := line > first and any(_holds_rows(cell, delimiter, least) for cell in cells):
                cause = 'a quote (") opens here and takes in the rows below. Close it, or write it twice.'
            elif len(cells) < least and not any(map(is_total, cells[:2])):
                cause = f"{_excerpt(cells, delimiter)} has {len(cells)} of the header's {len(header)} cells."
            elif len(cells) > len(header) and (len(cells) > most or "".join(cells[len(header) :]).strip()):
                cause = (
                    f"{_excerpt(cells, delimiter)} has more cells than the header's {len(header)}. Put "
                    f"quotes around a value with a {DELIMITERS[delimiter]} in it, or name the column."
                )
            else:
                yield cells, first
                continue
            fault = Fault(table, BROKEN_ROW, origin, cause, first)
            request.findings.add(table, BROKEN_ROW, 1, [fault])
            if keys and not holds_rows:
                broken.append(fault)
                yield [cell if place in keys else "" for place, cell in enumerate(cells)], first
    except csv.Error as error:
        message = f'it cannot be read as text ({error}). Is a quote (") open?'
        raise UnreadableError(f"{origin}, row {line + 1}", message) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell has a row's worth of delimiters for each line break, as a note would not."""
    breaks = sum(bool(line.strip()) for line in cell.split("\n")[1:])
    return cell.count(delimiter) >= breaks * max(width - 1, 1) > 0


def _columns(
    records: Iterator[tuple[list[str], int]], wanted: list[int]
) -> tuple[list[pa.ChunkedArray], Ints]:
    chunks: list[list[pa.Array]] = [[] for _ in wanted]
    lines = [np.zeros(0, np.intp)]
    while batch := list(islice(records, BATCH_ROWS)):
        lines.append(np.array([line for _, line in batch]))
        for chunk, place in zip(chunks, wanted, strict=True):
            chunk.append(
                pa.array([row[place] if place < len(row) else None for row, _ in batch], pa.string())
            )
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks], np.concatenate(lines)


def _excerpt(cells: list[str], delimiter: str) -> str:
    return repr(shorten(delimiter.join(cells), 80))
