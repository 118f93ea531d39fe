"""Markdown tables, and their places in docs/benchmarks.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def publish(page: Path, regions: dict[str, str]) -> None:
    """Print each text, and put it between `<!-- name -->` and `<!-- /name -->`, or else at the page's end."""
    text = page.read_text(encoding="utf-8") if page.exists() else "# Benchmarks\n"
    for name, content in regions.items():
        print(f"\n{content}")
        region = f"<!-- {name} -->\n{content}\n<!-- /{name} -->"
        found = re.search(f"<!-- {name} -->.*?<!-- /{name} -->", text, re.DOTALL)
        text = text[: found.start()] + region + text[found.end() :] if found else f"{text}\n{region}\n"
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(text, encoding="utf-8")
