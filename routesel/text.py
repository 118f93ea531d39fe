"""Numbers, lists and hints as people read them in messages."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache


def minutes(value: float) -> str:
    """1234.5 as "1,234.5", and 940.0 as "940"."""
    return f"{round(value, 2) + 0:,.2f}".rstrip("0").removesuffix(".")


def percent(share: float) -> str:
    """A proven gap to two figures, rounded up so that it never claims too much."""
    if share <= 0:
        return "0%"
    places = max(1 - math.floor(math.log10(share * 100)), 0)
    return f"{math.ceil(round(share * 100 * 10**places, 6)) / 10**places:.{places}f}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def signed(value: float) -> str:
    text = minutes(value)
    return text if text == "0" or text.startswith("-") else f"+{text}"


def shorten(text: str, length: int = 60) -> str:
    """A value cut to a length that a message can hold."""
    return text if len(text) <= length else text[: length - 3] + "..."


def and_more(left_out: int, noun: str = "") -> str:
    """The end of a list that was cut short: "and 5 more", or with a noun "and 5 more orders"."""
    return f"and {count(left_out, f'more {noun}')}" if noun else f"and {left_out:,} more"


def first_few(items: Sequence[str], most: int | None, noun: str = "") -> list[str]:
    """The first `most` items, and then one that counts the rest. With no `most`, all of them."""
    shown = list(items[:most])
    return shown if len(shown) == len(items) else [*shown, and_more(len(items) - len(shown), noun)]


def comma_list(items: Sequence[str], most: int | None) -> str:
    """Items on one line: "a, b, c and 5 more"."""
    shown = items[:most]
    rest = f" {and_more(len(items) - len(shown))}" if len(shown) < len(items) else ""
    return ", ".join(shown) + rest


def counted_list(items: Sequence[str], noun: str) -> str:
    """Such as "2 orders (A, B)"."""
    return f"{count(len(items), noun)} ({comma_list(items, 5)})"


def listing(names: Iterable[str], most: int = 12) -> str:
    """Some names for a message, quoted."""
    return comma_list([repr(shorten(name)) for name in names], most) or "none"


@lru_cache(maxsize=4096)
def slug(name: str) -> str:
    """A table's or column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()) or name.strip()


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most likely stands for. Never `name` itself."""
    by_slug = {slug(other): other for other in known if other.strip() != name.strip()}
    close = difflib.get_close_matches(slug(name), by_slug, n=1, cutoff=cutoff)
    return by_slug[close[0]] if close else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A question to end a message with, or nothing when no known name is near."""
    return suggest(nearest(name, known))


def suggest(near: str | None, quoted: bool = True) -> str:
    """The question of `did_you_mean`, for a name that the caller has chosen."""
    return f" Did you mean {repr(near) if quoted else near}?" if near else ""


def hours_text(length: float, *, sign: bool = False) -> str:
    """Minutes as "27 h 40 min". Working time has no days, since a working day has no fixed length."""
    whole = max(round(abs(length)), 1) if abs(length) > 1e-3 else 0
    parts = [f"{n:,} {unit}" for n, unit in zip(divmod(whole, 60), ("h", "min"), strict=True) if n]
    return ("-" if length < 0 else "+" * sign) + " ".join(parts) if parts else "0"


def days_text(length: float) -> str:
    """Minutes on the wall clock as "2 d 3 h 40 min"."""
    days, rest = divmod(round(length), 24 * 60)
    return f"{days:,} d {hours_text(rest)}".removesuffix(" 0") if days > 0 else hours_text(length)
