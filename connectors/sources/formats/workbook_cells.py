"""What a workbook's parser does not tell of a cell: an error, a formula with no result, or its format.

The parser gives a blank for the first two, and a blank would be "no due date". So such cells become text. In
xlsx and ods that happens before the parser sees them. This module runs in the workbook's own process.
"""

import io
import re
import struct
from collections.abc import Callable, Iterator, Mapping
from html import escape, unescape

UNCALCULATED = b"#UNCALCULATED!"

_SECONDS = {
    "h|hrs?|hours?|std|stunden|시간": 3600,
    "min|mins|minutes?|minuten|분": 60,
    "s|secs?|seconds?|sek|sekunden|초": 1,
}
_UNREAD_UNITS = "d|days?|weeks?|shifts?|tage?|ms"
_XLSX_CELL = rb"<((?:\w+:)?)c\s([^>]*)(?<!/)>"
_FORMULA_RECORD, _SHEET_RECORD, _END_RECORD = 0x06, 0x85, 0x0A
_EMPTY_RESULT, _EMPTY_TEXT_TOKEN = b"\x03\x00\x00\x00\x00\x00\xff\xff", b"\x17\x00"

Shown = Callable[[float], str | None]


def shown_by(code: str) -> Shown | None:
    """For a number format that adds meaning, the text to read in a number's place.

    `00000` and `"WO-"0000` make a name of it. `0.0 "h"` makes a duration, which is written as in ISO 8601.
    """
    code = re.sub(r"\[[^\]]*\]|[_*].", "", code.split(";")[0])
    pieces = re.findall(r'"([^"]*)"|\\(.)|(.)', code)
    digits = "".join(bare for _, _, bare in pieces if bare.strip(" -"))
    literal = "".join(quoted + escaped for quoted, escaped, _ in pieces).strip()
    if re.fullmatch(r"[#0,.?]+|General", digits) and (duration := _duration(literal)):
        return duration
    if not re.fullmatch("0{2,}", digits) or (literal and not code.endswith("0")):
        return None

    def padded(number: float) -> str | None:
        if not (number.is_integer() and 0 <= number < 1e15):
            return None
        text = f"{int(number):0{len(digits)}}"
        places = iter([text[: len(text) - len(digits) + 1], *text[len(text) - len(digits) + 1 :]])
        return "".join(
            next(places) if bare == "0" else quoted + escaped + bare for quoted, escaped, bare in pieces
        )

    return padded


def _duration(unit: str) -> Shown | None:
    unit = unit.casefold().strip("(). ")
    for words, seconds in _SECONDS.items():
        if re.fullmatch(rf"({words})( ?/ ?\D+)?", unit):
            return lambda number: f"PT{number * seconds:.6f}S" if 0 <= number < 1e9 else None
        if re.fullmatch(rf"\D*(/|per) ?({words})", unit):
            return lambda number: f"PT{seconds / number:.6f}S" if number > 1e-6 else "0 an hour"
    if re.fullmatch(_UNREAD_UNITS, unit):  # As text it is refused. As a number it would pass for minutes.
        return lambda number: f"{number:g} {unit}"
    return None


def xlsx_rewriter(members: Mapping[str, bytes]) -> Callable[[bytes], bytes]:
    """A function from a sheet's XML to the same with such cells as text."""
    formats = _xlsx_formats(members.get("xl/styles.xml", b"").decode(errors="replace"))
    # A library that cannot calculate writes 0 as each result, and asks for a calculation on opening.
    is_stale = bool(re.search(rb"fullCalcOnLoad=[\"'](1|true)", members.get("xl/workbook.xml", b"")))
    no_result = rb"(?:<\1v ?/>|<\1v>" + (b"0?" if is_stale else b"") + rb"</\1v>)?"
    formula = rb"<\1f\b[^>]*?(?:/>|>[^<]*</\1f>)"

    def as_text(cell: re.Match[bytes], text: bytes) -> bytes:
        attributes = re.sub(rb"\bt=[\"']\w+[\"']", b"", cell[2])
        return b'<%sc %s t="str"><%sv>%s</%sv></%sc>' % (cell[1], attributes, cell[1], text, cell[1], cell[1])

    def uncalculated(cell: re.Match[bytes]) -> bytes:
        is_empty_text = (
            re.search(rb"\bt=[\"']str", cell[2]) and re.search(rb"v ?/>|v></", cell[0]) and not is_stale
        )
        return cell[0] if is_empty_text else as_text(cell, UNCALCULATED)

    def formatted(cell: re.Match[bytes]) -> bytes:
        style = re.search(rb"\bs=[\"'](\d+)", cell[2])
        is_number = not re.search(rb"\bt=[\"'][^n]", cell[2])
        shown = formats.get(int(style[1])) if style and is_number else None
        text = shown(float(cell[3])) if shown else None
        return cell[0] if text is None else as_text(cell, escape(text).encode())

    def rewrite(sheet: bytes) -> bytes:
        if re.search(rb"t=[\"']e[\"']", sheet):
            sheet = re.sub(rb"(<(?:\w+:)?c\s[^>]*?\bt=[\"'])e([\"'])", rb"\1str\2", sheet)
        if re.search(rb"[<:]f[ >]", sheet):
            sheet = re.sub(
                _XLSX_CELL + rb"\s*" + formula + rb"\s*" + no_result + rb"\s*</\1c>", uncalculated, sheet
            )
        if formats:
            number = rb"<\1v>(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)</\1v></\1c>"
            sheet = re.sub(_XLSX_CELL + b"(?:" + formula + b")?" + number, formatted, sheet)
        return sheet

    return rewrite


def _xlsx_formats(styles: str) -> dict[int, Shown]:
    """By the number of a cell's style."""
    codes = {}
    for attributes in re.findall(r"<(?:\w+:)?numFmt\s([^>]*)>", styles):
        number, code = (re.search(rf'{name}="([^"]*)"', attributes) for name in ("numFmtId", "formatCode"))
        if number and code:
            codes[number[1]] = shown_by(unescape(code[1]))
    listed = re.search(r"cellXfs\b.*cellXfs>", styles, re.DOTALL)
    used = (
        re.search(r'numFmtId="(\d+)"', each)
        for each in re.findall(r"<(?:\w+:)?xf\b[^>]*>", listed[0] if listed else "")
    )
    return {style: shown for style, number in enumerate(used) if number and (shown := codes.get(number[1]))}


def rewrite_ods(content: bytes) -> bytes:
    """An ods file's content with such cells as text. Each cell there also holds what it shows."""
    if b'value-type="error"' in content:
        error = rb'office:value-type="\w+" office:[\w-]+="[^"]*" calcext:value-type="error"'
        content = re.sub(error, rb'office:value-type="string"', content)
    if b"table:formula=" in content:
        content = re.sub(
            rb'<table:table-cell\s((?:[^>"]|"[^"]*")*?)(?:/>|></table:table-cell>)', _ods_formula, content
        )
    number = rb'<table:table-cell\s([^>]*office:value="([-+\d.eE]+)"[^>]*)>'
    shown = number + rb"<text:p>([^<]*)</text:p></table:table-cell>"
    if re.search(rb"<number:text>[^<]*[^\s<.:/%,-]|min-integer-digits=\"([2-9]|\d\d)", content):
        content = re.sub(shown, _ods_formatted, content)
    return content


def _ods_text(attributes: bytes, text: bytes) -> bytes:
    kept = b" ".join(re.findall(rb'table:number-[\w-]+="\d+"', attributes))
    return b'<table:table-cell %s office:value-type="string"><text:p>%s</text:p></table:table-cell>' % (
        kept,
        text,
    )


def _ods_formula(cell: re.Match[bytes]) -> bytes:
    """A cell that shows nothing at all, not even an empty line."""
    has_result = re.search(rb'office:(?:[\w]+-)?value="(?!0(?:\.0)?")', cell[1])
    return _ods_text(cell[1], UNCALCULATED) if b"table:formula=" in cell[1] and not has_result else cell[0]


def _ods_formatted(cell: re.Match[bytes]) -> bytes:
    number, shown = float(cell[2]), cell[3].decode(errors="replace")
    if re.fullmatch(r"([A-Za-z]+-?)?0\d+", shown) and int(re.sub(r"\D", "", shown)) == number:
        return _ods_text(cell[1], cell[3])
    duration = _duration(re.sub(r"^[\d.,\s]+", "", shown))
    text = duration(number) if duration else None
    return _ods_text(cell[1], text.encode()) if text else cell[0]


def xls_cells(data: bytes, name: str) -> Iterator[tuple[int, int, str]]:
    """The row, the column and the text of each such cell in a sheet of an xls file."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, formatting_info=True, logfile=io.StringIO())
    sheet = book.sheet_by_name(name)
    codes = {key: shown_by(each.format_str or "") for key, each in book.format_map.items()}
    formats = [codes.get(style.format_key) for style in book.xf_list]
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
            elif kind == xlrd.XL_CELL_NUMBER:
                shown = formats[sheet.cell_xf_index(row, column)]
                if shown and (text := shown(sheet.cell_value(row, column))) is not None:
                    yield row, column, text
    if _EMPTY_RESULT in book.mem:
        yield from _xls_formulas(
            bytes(book.mem[book.base : book.base + book.stream_len]), book.sheet_names().index(name)
        )


def _xls_formulas(stream: bytes, sheet: int) -> Iterator[tuple[int, int, str]]:
    """A library writes empty text as each result. So does a spreadsheet, but not for every formula."""

    def records(start: int, wanted: int) -> Iterator[bytes]:
        kind = None
        while kind != _END_RECORD and start + 4 <= len(stream):
            kind, size = struct.unpack_from("<HH", stream, start)
            if kind == wanted:
                yield stream[start + 4 : start + 4 + size]
            start += 4 + size

    starts = [struct.unpack_from("<I", each)[0] for each in records(0, _SHEET_RECORD)]
    formulas = [list(records(start, _FORMULA_RECORD)) for start in starts]
    if all(record[6:14] == _EMPTY_RESULT for each in formulas for record in each):
        for record in formulas[sheet]:
            if _EMPTY_TEXT_TOKEN not in record[22:]:
                row, column = struct.unpack_from("<HH", record)
                yield row, column, UNCALCULATED.decode()
