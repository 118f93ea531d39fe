"""Input tables for the tests of reading: a shop small enough to check on paper, and ways to write one."""

import csv
import datetime as dt
import zipfile
from xml.sax.saxutils import escape

import pytest
import xlsxwriter
import xlwt

import routesel
from connectors.sources import example_tables
from routesel.problem import SCHEMAS


def rows(text):
    """Rows from lines of cells between bars, the first line being the header."""
    header, *body = ([cell.strip() for cell in line.split("|")] for line in text.strip().splitlines())
    return [dict(zip(header, cells, strict=True)) for cells in body]


def small(**changes):
    """Two lathes and two mills, and one order that is turned and then milled. Text stands for `rows`."""
    tables = {
        "machines": "machine|machine_group|table_size\nL1|Lathes|100\nL2|Lathes|\nM1|Mills|100\nM2|Mills|100",
        "availability": "period|machine|available_minutes\nP1|L1|500\nP1|L2|500\nP1|M1|500\nP1|M2|500",
        "parts": "part|size\nA|50\nB|60",
        "routings": "part|step|machine|process_minutes|setup_minutes\nA|10|Lathes|4|10\nA|20|Mills|6|20",
        "orders": "period|order_id|part|quantity|due_minutes\nP1|O1|A|10|400",
    } | changes
    return {name: rows(x) if isinstance(x, str) else x for name, x in tables.items() if x is not None}


def build(settings=None, period="P1", **changes):
    settings = routesel.InputSettings(**{"time_zone": "Europe/Berlin"} | (settings or {}))
    return routesel.build_problem(period, settings=settings, **small(**changes))


def refusal(read, *arguments, **keywords):
    """The message with which a reader refuses its input."""
    with pytest.raises(routesel.InputError) as caught:
        read(*arguments, **keywords)
    return str(caught.value)


def values(table, *columns):
    """A table's rows as tuples, or one column as a list."""
    lists = [table[column].to_pylist() for column in columns or table.column_names]
    return lists[0] if len(lists) == 1 else list(zip(*lists, strict=True))


def contents(problem):
    return {name: values(getattr(problem, name)) for name in SCHEMAS}


def grids(tables):
    """Tables, or an example by name, as lists of lines with the header first."""
    if isinstance(tables, str):
        tables = {name: table.to_pylist() for name, table in example_tables(tables).items()}
    return {name: [list(body[0]), *(list(row.values()) for row in body)] for name, body in tables.items()}


def write_text(folder, sheets, *, encoding="utf-8", suffix=".csv", **dialect):
    folder.mkdir(parents=True, exist_ok=True)
    for name, grid in sheets.items():
        with (folder / f"{name}{suffix}").open("w", newline="", encoding=encoding) as file:
            csv.writer(file, **dialect).writerows(grid)
    return folder


def write_book(path, sheets):
    {".xlsx": _write_xlsx, ".xls": _write_xls, ".ods": _write_ods}[path.suffix](path, sheets)
    return path


_FORMATS = {
    dt.date: "yyyy-mm-dd",
    dt.datetime: "yyyy-mm-dd hh:mm",
    dt.time: "hh:mm",
    dt.timedelta: "[h]:mm:ss",
}
ERROR = object()
"""A cell that shows #DIV/0!."""


def _cells(grid):
    return ((r, c, cell) for r, line in enumerate(grid) for c, cell in enumerate(line) if cell is not None)


def _write_xlsx(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        formats = {kind: book.add_format({"num_format": text}) for kind, text in _FORMATS.items()}
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, cell in _cells(grid):
                if cell is ERROR:
                    sheet.write_formula(row, column, "=1/0", None, "#DIV/0!")
                else:
                    sheet.write(row, column, cell, formats.get(type(cell)))


def _write_xls(path, sheets):
    book = xlwt.Workbook()
    styles = {kind: xlwt.easyxf(num_format_str=text) for kind, text in _FORMATS.items()}
    for name, grid in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, cell in _cells(grid):
            if cell is ERROR:
                sheet.row(row).set_cell_error(column, "#DIV/0!")
            else:
                value = cell / dt.timedelta(days=1) if isinstance(cell, dt.timedelta) else cell
                sheet.write(row, column, value, styles.get(type(cell), xlwt.Style.default_style))
    book.save(path)


def _ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    kind, text = 'office:value-type="string"', cell
    if cell is ERROR:
        kind, text = (
            f'table:formula="of:=1/0" {kind} office:string-value="" calcext:value-type="error"',
            "#DIV/0!",
        )
    elif isinstance(cell, int | float):
        kind = f'office:value-type="float" office:value="{cell}"'
    elif isinstance(cell, dt.date):
        kind = f'office:value-type="date" office:date-value="{cell.isoformat()}"'
    elif isinstance(cell, dt.time | dt.timedelta):
        seconds = (
            cell.hour * 3600 + cell.minute * 60 if isinstance(cell, dt.time) else int(cell.total_seconds())
        )
        clock = f"PT{seconds // 3600:02}H{seconds // 60 % 60:02}M{seconds % 60:02}S"
        kind = f'office:value-type="time" office:time-value="{clock}"'
    return f"<table:table-cell {kind}><text:p>{escape(str(text))}</text:p></table:table-cell>"


def _write_ods(path, sheets):
    body = "".join(
        f'<table:table table:name="{name}">'
        + "".join(
            f"<table:table-row>{''.join(map(_ods_cell, line or [None]))}</table:table-row>" for line in grid
        )
        + "</table:table>"
        for name, grid in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext", "manifest")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
