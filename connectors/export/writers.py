"""Write Arrow tables in each format. Text stays text, also when a spreadsheet opens it."""

import tempfile
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from connectors.arrow_memory import copy_table
from routesel.plant_time import iso_times

SHEET_ROWS = 1_048_575  # All that a sheet holds under its header.

# A spreadsheet takes a CSV cell that starts so for a formula, quoted or not. The apostrophe is here so
# that dropping one leading apostrophe always gives the name back.
_FORMULA = r"^([=+\-@\t\r'])"


def write_parquet(table: pa.Table, path: Path) -> None:
    from pyarrow import parquet

    with path.open("wb") as file:
        parquet.write_table(table, file, compression="zstd")


def write_csv(table: pa.Table, path: Path) -> None:
    from pyarrow import csv

    columns = [_for_csv(column) for column in table.columns]
    with path.open("wb") as file:
        csv.write_csv(pa.table(columns, table.column_names), file)


def _for_csv(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return iso_times(column, column.type.tz)
    if pa.types.is_string(column.type):
        return pc.replace_substring_regex(column, _FORMULA, r"'\1")
    return column


def write_duckdb(tables: Mapping[str, pa.Table], path: Path) -> None:
    import duckdb

    # Plants are offline, and their tools may bring a DuckDB older than ours.
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "storage_compatibility_version": "v1.0.0",
    }
    try:
        with duckdb.connect(path, config=config) as database:
            for name, table in tables.items():
                database.from_arrow(copy_table(table)).create(name)
            database.execute("CHECKPOINT")  # Closing would do it too, but would hide a full disk.
    except duckdb.Error as error:
        raise OSError(str(error)) from error


def write_xlsx(tables: Mapping[str, pa.Table], path: Path) -> None:
    """A sheet for each table. One too long for a sheet goes on in `name 2`, `name 3` and so on."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with tempfile.TemporaryDirectory(dir=path.parent) as scratch, path.open("wb") as file:
        # A cell has no time zone, so it holds the time on the plant's clock.
        dates = {"remove_timezone": True, "default_date_format": "yyyy-mm-dd hh:mm"}
        book = Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True, **dates})
        bold = book.add_format({"bold": True})
        as_text = book.add_format({"num_format": "@"})  # Or editing a cell would turn 007 into 7.
        as_day = book.add_format({"num_format": "yyyy-mm-dd"})
        for name, table in tables.items():
            for number, first in enumerate(range(0, len(table) or 1, SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
                _fill(sheet, table.slice(first, SHEET_ROWS), bold, as_text, as_day)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _fill(sheet: Any, table: pa.Table, bold: Any, as_text: Any, as_day: Any) -> None:
    def write_text(row: int, column: int, text: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as XML.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text)

    for column, name in enumerate(table.column_names):
        longest = max((len(str(value)) for value in table[name][:200].to_pylist()), default=0)
        width = min(max(len(name) + 2, longest) + 2, 80)
        sheet.set_column(column, column, width, as_text if pa.types.is_string(table[name].type) else None)
    sheet.write_row(0, 0, table.column_names, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.num_columns - 1)

    by_type = {
        str: write_text,
        bool: sheet.write_boolean,
        int: sheet.write_number,
        float: sheet.write_number,
        datetime: sheet.write_datetime,
        date: lambda row, column, day: sheet.write_datetime(row, column, day, as_day),
    }
    row = 0
    for batch in table.to_batches(10_000):
        for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            row += 1
            for column, value in enumerate(values):
                if value is not None:
                    by_type[type(value)](row, column, value)
