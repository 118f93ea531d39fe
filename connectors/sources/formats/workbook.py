"""Workbooks (xlsx, xls, ods), with a sheet for each table."""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from connectors.sources.formats.blank_headers import named_for_query, without_margins
from connectors.sources.table_request import (
    FILE_BYTES,
    MEGABYTE,
    TITLE_ROWS,
    TableRequest,
    UnreadableError,
    check_width,
)
from routesel.processes import Child
from routesel.tables import limits
from routesel.tables.parse.raw import RawTable, column_of

MEMORY_BYTES = 2 * 2**30

_PROGRAM = Path(__file__).with_name("workbook_process.py")


class Workbook:
    """An open workbook. Its cells keep their types."""

    noun = "sheet"

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.stat().st_size > FILE_BYTES:
            raise UnreadableError(
                path.name, f"it is over {FILE_BYTES // MEGABYTE} MB, the limit. Use CSV or Parquet."
            )
        self._start()

    def _start(self) -> None:
        arguments = (_PROGRAM, self.path, FILE_BYTES, limits.CELL_LENGTH)
        self._reader = Child(*map(str, arguments), stderr=subprocess.DEVNULL)
        self.visible: dict[str, bool] = self._answer(self.path.name)
        self.names = list(self.visible)

    def _answer(self, origin: str) -> Any:
        try:
            with self._reader.memory_limit(MEMORY_BYTES):
                answer = self._reader.receive()
        except EOFError:
            answer = (
                "it is damaged, or needs more memory than the limit of 2 GB. Delete stray cells far below or "
                "to the right of the table, or use CSV or Parquet."
            )
        if isinstance(answer, str):
            self.close()
            raise UnreadableError(origin, answer, damaged=True)
        return answer

    def read(self, name: str, request: TableRequest) -> RawTable:
        """A sheet, below any title rows."""
        origin = f"{self.path.name}, sheet {name}"
        rows = self._rows(name, None)
        if not rows:
            raise UnreadableError(origin, "it is empty. It needs at least a header.")
        top = [["" if cell is None else str(cell) for cell in row] for row in rows[: TITLE_ROWS + 1]]
        above, _ = request.header_row(top)
        header, body = named_for_query(top[above], request), rows[above + 1 :]
        check_width(origin, header)
        wanted = request.wanted(header)
        raw = RawTable(
            pa.table(
                [column_of([row[place] for row in body]) for place in wanted],
                [header[place] for place in wanted],
            ),
            origin,
            np.arange(len(body)) + above + 2,
            header=header,
            family=str(self.path),
            usual_decimal=None,
            form="workbook" + f", header in row {above + 1}" * (above > 0),
        )
        return without_margins(raw, top[above])

    def first_rows(self, name: str) -> list[list[str]]:
        """The first few rows that are not empty, for a glance at a sheet."""
        return self._rows(name, 5)

    def _rows(self, name: str, most: int | None) -> list[list[Any]]:
        if self._reader.is_closed:
            self._start()
        self._reader.send((self.names.index(name), most))
        return list(self._answer(f"{self.path.name}, sheet {name}"))

    def close(self) -> None:
        self._reader.close()
