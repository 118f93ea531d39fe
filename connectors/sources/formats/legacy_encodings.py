"""Which code page a text is in, when it is not UTF-8.

chardet tells how well a text fits each code page's languages. A plant's files may hold only a few words that
are not ASCII, often in capitals, and that is too little for it alone. So a code page must first give words
that are spelled as words are, and chardet then sees those words alone, in lower case.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import chardet

from connectors.sources.formats.spelling import usual_share

# How likely each is before its text is seen.
_PRIORS = {
    "cp1252": 2.2,
    "cp949": 2.5,
    "gb18030": 1.5,
    **dict.fromkeys(["cp1250", "cp1251", "cp950", "cp932"], 1.0),
    **dict.fromkeys(["cp1253", "cp1254"], 0.9),
    **dict.fromkeys(["cp1257", "cp874", "cp1255", "cp1256"], 0.5),
    **dict.fromkeys(["cp850", "mac-roman", "cp852", "cp866", "koi8-r"], 0.25),
}
_MOST_WORDS = 300
_CLEAR_LEAD = 1.5  # Times the next best score.
_NEARLY_AS_WELL = 0.1  # Of the words.


class Guess(NamedTuple):
    """A code page with a word in it, and where that is doubtful, another with the same word."""

    encoding: str
    word: str
    rival: str | None = None
    rival_word: str | None = None


def best_guess(own: bytes, beside: bytes) -> Guess | None:
    """The guess for a sample. The samples of the files `beside` it count too, if their guess suits it."""
    usable = _well_spelled(_words(own))
    if beside and (shared := _guess(_words(beside))) and shared.encoding in usable:
        return shared
    return _guess(_words(own))


def _words(sample: bytes) -> tuple[bytes, ...]:
    """The second byte of a character may be ASCII, but is never one that ends a word here."""
    words = dict.fromkeys(word for word in re.split(rb"[\x00-\x2f:;<=>?]+", sample) if not word.isascii())
    return tuple(words)[:_MOST_WORDS]


@lru_cache(maxsize=16)
def _guess(words: tuple[bytes, ...]) -> Guess | None:
    texts = _well_spelled(words)
    scores = {name: _PRIORS[name] * _fit(decoded, name) for name, decoded in texts.items()}
    if not scores:
        return None
    is_one_sign = len(words) == 1 and len(words[0]) == 2 and min(words[0]) > 0x7F  # It could be anything.
    lead = 0 if is_one_sign else max(scores.values()) / _CLEAR_LEAD
    close = sorted((name for name in scores if scores[name] >= lead), key=lambda name: -scores[name])
    # Code pages that give the same text are no rivals, and the most common one stands for them.
    best = next(name for name in texts if texts[name] == texts[close[0]])
    for rival in (name for name in close if texts[name] != texts[best]):
        word, other = next(pair for pair in zip(texts[best], texts[rival], strict=True) if pair[0] != pair[1])
        return Guess(best, word[:30], rival, other[:30])
    return Guess(best, texts[best][0][:30])


def _fit(words: list[str], encoding: str) -> float:
    data = " ".join(words).lower().encode(encoding, "ignore")
    found = chardet.detect(b" " + data + b" ", include_encodings=[encoding], no_match_encoding=encoding)
    return float(found["confidence"]) + 1e-4


@lru_cache(maxsize=16)
def _well_spelled(words: tuple[bytes, ...]) -> dict[str, list[str]]:
    """The words in each code page that spells about as many of them well as any does."""
    texts = {}
    for encoding in _PRIORS:
        try:
            texts[encoding] = [word.decode(encoding) for word in words]
        except UnicodeError:
            continue
    shares = {name: usual_share(text, name) for name, text in texts.items() if text}
    least = max(shares.values(), default=0) - _NEARLY_AS_WELL
    return {name: texts[name] for name, share in shares.items() if share >= least}
