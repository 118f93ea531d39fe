"""Markdown tables, and their places in docs/benchmarks.md."""

import re
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def measured_commit() -> str:
    """The commit that is checked out, or "unknown" where there is no Git or no clone."""
    command = ["git", "rev-parse", "--short", "HEAD"]
    try:
        return subprocess.check_output(command, cwd=PAGE.parent, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def publish(page: Path, regions: dict[str, str]) -> None:
    """Print each text, and put it between `<!-- name -->` and `<!-- /name -->`, or else at the page's end."""
    text = page.read_text(encoding="utf-8") if page.exists() else "# Benchmarks\n"
    commit = measured_commit()
    for name, content in regions.items():
        print(f"\n{content}")
        region = f"<!-- {name} -->\nAt commit `{commit}`:\n\n{content}\n<!-- /{name} -->"
        found = re.search(f"<!-- {name} -->.*?<!-- /{name} -->", text, re.DOTALL)
        text = text[: found.start()] + region + text[found.end() :] if found else f"{text}\n{region}\n"
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(text, encoding="utf-8")
