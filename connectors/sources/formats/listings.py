"""Text that is meant for the eye, made plain delimited text: database listings, and web pages named .xls."""

import csv
import io
import re
from html.parser import HTMLParser

from connectors.sources.table_request import UnreadableError
from routesel.tables import limits

_HEAD_BYTES = 20_000
_RULE = re.compile(rb"^[ |+:]*[-=]{3}[-=|+: ]*$", re.MULTILINE)
_FOOTER = re.compile(rb"^\(\d+ (rows?|Zeilen?)[^)\n]*\)$|^\d+ rows? (in set|selected).*$", re.MULTILINE)


def as_delimited(data: bytes, origin: str) -> tuple[bytes, str]:
    """The text, and what it was if that is not delimited text. A listing's lines keep their numbers."""
    head = data[:_HEAD_BYTES].lstrip().lower()
    if head.startswith(b"mime-version"):
        raise UnreadableError(
            origin, "it is a web archive (MHTML). Open it in a spreadsheet, and save it as xlsx."
        )
    if is_web_page(head):
        return _cells_of_page(data.decode(), origin), "HTML" if b"<workbook" not in head else "XML"
    if _FOOTER.search(data[-200:]):
        data = _FOOTER.sub(b"", data).rstrip(b"\n")
    if not (rule := _RULE.search(data[:_HEAD_BYTES])):
        return data, ""
    if re.fullmatch(rb"-+( +-+)+ *", rule[0]) and not re.search(rb"[,;|\t]", data[: rule.start()][-200:]):
        return _cut_at_rule(data.decode(), rule[0].decode()), "listing"
    lines = _RULE.sub(b"", data).split(b"\n")
    if sum(line.startswith(b"|") for line in lines) > len([line for line in lines if line]) / 2:
        # SAP frames each row, and puts a title on each page.
        lines = [line if line.startswith(b"|") else b"" for line in lines]
    return b"\n".join(lines).rstrip(b"\n"), "listing"


def is_web_page(head: bytes) -> bool:
    head = head.lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    return head.startswith(b"<") and bool(re.search(rb"<(html|table|workbook|!doctype html)\b", head))


def _cut_at_rule(text: str, rule: str) -> bytes:
    """sqlcmd pads its columns with spaces, and shows their widths in the rule under the header."""
    starts = [found.start() for found in re.finditer("-+", rule)]
    spans = list(zip(starts, [*starts[1:], None], strict=True))
    lines = ("" if line == rule else line for line in text.split("\n"))
    return _joined(
        [[line[start:end].strip() for start, end in spans] if line.strip() else [] for line in lines]
    )


def _joined(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue().rstrip("\n").encode()


def _cells_of_page(text: str, origin: str) -> bytes:
    page = _Page()
    page.feed(text)
    if page.sheets > 1 or not page.rows:
        kind = "an XML spreadsheet with several sheets" if page.sheets > 1 else "a web page with no table"
        raise UnreadableError(origin, f"it is {kind}. Open it in a spreadsheet, and save it as xlsx.")
    width = max(map(len, page.rows))
    return _joined(
        [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in page.rows]
    )


class _Page(HTMLParser):
    """The rows of an HTML table, or of a sheet in Excel's XML of 2003. A merged cell fills its rows."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.sheets = 0
        self._cell: int | None = None
        self._merged: dict[int, tuple[int, int]] = {}  # By column: the first and the last row.

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        numbers = {
            name.rpartition(":")[2]: min(int(x), limits.COLUMNS)
            for name, x in attrs
            if x and x.isdecimal() and len(x) < 9
        }
        tag = tag.rpartition(":")[2]
        self.sheets += tag == "worksheet"
        if tag in ("tr", "row"):
            self.rows.append([])
            self._cell = None
        elif tag in ("td", "th", "cell") and self.rows:
            row = self.rows[-1]
            while len(row) < numbers.get("index", 0) - 1 or self._from_above(len(row)) is not None:
                row.append(self._from_above(len(row)) or "")
            self._cell, here = len(row), len(self.rows) - 1
            self._merged[len(row)] = here, here + numbers.get("rowspan", 1) - 1 + numbers.get("mergedown", 0)
            row += [""] * max(numbers.get("colspan", 1) + numbers.get("mergeacross", 0), 1)
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("comment", "style", "script"):
            self._cell = None

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("td", "th", "cell", "tr", "row"):
            self._cell = None
        if tag.rpartition(":")[2] in ("tr", "row") and self.rows:
            while (above := self._from_above(len(self.rows[-1]))) is not None:
                self.rows[-1].append(above)

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            # XML has no type for a day alone.
            self.rows[-1][self._cell] += data.removesuffix("T00:00:00.000") if self.sheets else data

    def _from_above(self, column: int) -> str | None:
        first, last = self._merged.get(column, (0, -1))
        return self.rows[first][column] if first < len(self.rows) - 1 <= last else None
