"""The bytes of a text file to UTF-8."""

import codecs
import glob
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from connectors.sources.table_request import MEGABYTE, TableRequest, UnreadableError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE, _MOST_FILES = 100_000, 30
_SET_IT = (
    'Set encoding under [source] in routesel.toml, such as "cp949" or "cp1252", or save the file as UTF-8.'
)


def to_utf8(data: bytes, path: Path, origin: str, request: TableRequest) -> tuple[bytes, str]:
    """The text as UTF-8, and its encoding: by the byte-order mark, else the settings, else its looks."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or request.settings.encoding or _guess(data, path, origin, request)
    if not encoding.startswith("utf") and not data.isascii() and _decodes(data, "utf-8"):
        request.findings.warn(f"{origin}: it looks like UTF-8, but the settings say {encoding}.")
    pieces: list[bytes] = []
    try:
        pieces.extend(text.encode() for text in _decoded(data, encoding))
    except UnicodeError as error:
        before = getattr(error, "object", b"")[: getattr(error, "start", 0)]
        row = sum(piece.count(b"\n") for piece in (*pieces, before) if isinstance(piece, bytes)) + 1
        raise UnreadableError(f"{origin}, row {row}", f"this is not {encoding} text. {_SET_IT}") from None
    data = b"".join(pieces).rstrip(b"\0\x1a")
    if (zero := data.find(b"\0")) >= 0:
        row = data.count(b"\n", 0, zero) + 1
        raise UnreadableError(
            f"{origin}, row {row}", "a zero byte shows that this is not text. Export it again."
        )
    return data, encoding.removesuffix("-sig")


def _decoded(data: bytes, encoding: str) -> Iterator[str]:
    """The text in pieces, since one Python string of it may take four times the memory."""
    return codecs.iterdecode(
        (data[start : start + MEGABYTE] for start in range(0, len(data), MEGABYTE)), encoding
    )


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        deque(_decoded(data, encoding), maxlen=0)
    except UnicodeError:
        return False
    return True


def _guess(data: bytes, path: Path, origin: str, request: TableRequest) -> str:
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > min(len(data), 4000) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(data, "utf-8") or b"\0" in data:
        return "utf-8"
    own = _sample(data)
    as_utf8 = re.sub(r"[\0-\x7f]+", "", own.decode(errors="replace"))
    if as_utf8.count("\ufffd") < len(as_utf8) / 3:
        return "utf-8"  # with a few bytes damaged, which decoding will point at

    from connectors.sources.formats.legacy_encodings import best_guess

    if (guess := best_guess(own, _samples_beside(path))) is None:
        raise UnreadableError(origin, f"its encoding cannot be told. {_SET_IT}")
    if guess.rival:
        request.findings.warn(
            f"The encoding of the text files is taken to be {guess.encoding}, which gives {guess.word!r}. It "
            f"could be {guess.rival}, which gives {guess.rival_word!r}. "
            "Set encoding under [source] in routesel.toml."
        )
    request.findings.assume(f"{origin}: the encoding is {guess.encoding}, which gives {guess.word!r}.")
    return guess.encoding


def _sample(data: bytes) -> bytes:
    """Whole lines, from the first that is not ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else len(data)
    sample = data[start : start + _SAMPLE]
    return sample.rpartition(b"\n")[0] or sample if len(sample) == _SAMPLE else sample


def _samples_beside(path: Path) -> bytes:
    """The files of one export share an encoding, and a name must read the same in all of them."""
    samples = []
    with suppress(OSError):
        for other in sorted(path.parent.glob(f"*{glob.escape(path.suffix)}"))[:_MOST_FILES]:
            with other.open("rb") as file:
                sample = _sample(file.read(MEGABYTE).rpartition(b"\n")[0])
            if b"\0" not in sample and not _decodes(sample, "utf-8"):
                samples.append(sample)
    return b"\n".join(samples)
