"""The program that reads a workbook's cells. It runs as a process of its own, and imports little.

A small workbook can ask for any amount of memory (one stray cell far out is enough), and the parser
aborts its process when it gets none. Here that costs only this process, which its parent ends if it grows too
large. It answers on standard output with the sheets' names and whether each is visible, and then with the
rows of each sheet whose position comes on standard input. An answer that is text is an error.
"""

import io
import pickle
import re
import runpy
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

if TYPE_CHECKING:
    from connectors.sources.formats import workbook_cells
else:  # By its file, since importing its package would load all of routesel.
    workbook_cells = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("workbook_cells.py"))))

CELLS = 20_000_000

_TOO_WIDE = f"it spans over {CELLS:,} cells, the limit. Delete stray cells far below or right of the table."
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _with_text_cells(data: bytes, most_bytes: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > most_bytes:
            raise OverflowError(
                f"it unpacks to over {most_bytes // 2**20} MB, the limit. Use CSV or Parquet."
            )
        if "xl/workbook.bin" in archive.namelist():
            raise ValueError("errors in an xlsb file's cells would go unseen")
        members = {name: archive.read(name) for name in archive.namelist()}
    rewrite = workbook_cells.xlsx_rewriter(members)
    sheets = {name: rewrite(xml) for name, xml in members.items() if re.search(r"worksheets/.*\.xml$", name)}
    if "content.xml" in members:
        sheets["content.xml"] = workbook_cells.rewrite_ods(members["content.xml"])
    if all(members[name] == xml for name, xml in sheets.items()):
        return data
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in (members | sheets).items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _ods_merges(data: bytes, name: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The first and last cell of each range merged downwards. The parser tells none of an ods file's."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if not re.search(rb'number-rows-spanned="(?!1")', content):
        return
    for table in ElementTree.fromstring(content).iter(f"{_ODS}table"):
        top = 0
        for row in table.iter(f"{_ODS}table-row") if table.get(f"{_ODS}name") == name else ():
            left = 0
            for cell in row:
                if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    yield (top, left), (top + height - 1, left)
                left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _text(cell: str, most_length: int) -> str | None:
    return cell if 0 < len(cell) <= most_length else cell.strip()[: most_length + 1] or None


def _rows(book: CalamineWorkbook, name: str, data: bytes, most_length: int) -> list[list[Any]]:
    try:
        sheet = book.get_sheet_by_name(name)
    except CalamineError as error:
        raise OverflowError(_TOO_WIDE) if "limit" in str(error) else error from None
    last_row, last_column = sheet.end or (0, 0)
    if (last_row + 1) * (last_column + 1) > CELLS:
        raise OverflowError(_TOO_WIDE)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    zipped = data.startswith(b"PK")
    for row, column, text in () if zipped else workbook_cells.xls_cells(data, name):
        with suppress(IndexError):
            rows[row][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or (_ods_merges(data, name) if zipped else ()):
        for below in rows[top + 1 : bottom + 1] if left <= last_column else ():
            below[left] = rows[top][left]
    for cells in rows:
        cells[:] = [_text(cell, most_length) if isinstance(cell, str) else cell for cell in cells]
    return rows


def _first_rows(book: CalamineWorkbook, name: str, count: int) -> list[list[str]]:
    with suppress(CalamineError):
        return [
            [str(cell) for cell in row[:1000]] for row in book.get_sheet_by_name(name).to_python(nrows=count)
        ]
    return []


def _requests() -> Iterator[tuple[int, int | None]]:
    with suppress(EOFError):
        while True:
            yield pickle.load(sys.stdin.buffer)


def _answer(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def main(path: str, most_bytes: str, most_length: str) -> None:
    try:
        data = Path(path).read_bytes()
        zipped = data.startswith(b"PK")
        book = CalamineWorkbook.from_filelike(
            io.BytesIO(_with_text_cells(data, int(most_bytes)) if zipped else data)
        )
        _answer({each.name: each.visible == SheetVisibleEnum.Visible for each in book.sheets_metadata})
        for position, most_rows in _requests():
            name = book.sheet_names[position]
            _answer(
                _rows(book, name, data, int(most_length))
                if most_rows is None
                else _first_rows(book, name, most_rows)
            )
    except MemoryError:
        return
    except OverflowError as error:
        _answer(str(error))
    except PasswordError:
        _answer("it has a password. Save a copy without one.")
    except Exception as error:  # Three parsers, each with errors of its own.
        _answer(
            f"it cannot be read as a workbook ({error}). Open it, and save it again as xlsx with no password."
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
