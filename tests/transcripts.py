"""The `console` blocks of a page: each command, and whether it prints what the page shows under it.

In the output, `<seconds>` or any other lower-case name in angle brackets stands for text that varies, and a
line of `...` for any number of lines. Blank lines and the width of spaces do not count.
"""

import re
from dataclasses import dataclass

_PLACEHOLDER = r"<[a-z][a-z -]*>"
_YEAR_OF_A_DAY = r"(?<=[a-z] \d\d [A-Z][a-z]{2}) 20\d\d(?! at|\.)"  # Tables print it only in another year.


@dataclass(frozen=True)
class Example:
    command: str
    shown: str

    @property
    def exit_codes(self):
        """A command that ends in `# exits N` must do that. Any other must succeed."""
        return [int(code) for code in re.findall(r"# exits (\d+)$", self.command)] or [0, 3]


def examples_in(text):
    examples = []
    for block in re.findall(r"^ *```console\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL):
        before, *entries = re.split(r"^ *\$ ", block, flags=re.MULTILINE)
        assert not before.strip(), f"A console block must begin with `$ `:\n{block}"
        for entry in entries:
            command, shown = re.split(r"(?<!\\)\n", entry, maxsplit=1)
            examples.append(Example(command.replace("\\\n", " "), shown))
    return examples


def first_difference(shown, printed):
    """Where the printed text departs from what a page shows. None if nowhere, or if it shows nothing."""
    shown, printed = _lines(shown), _lines(printed)
    if not shown:
        return None
    # Each number of printed lines that the shown lines so far can stand for.
    positions = {0}
    for line in shown:
        if line == "...":
            positions = set(range(min(positions), len(printed) + 1))
            continue
        pattern = ".+".join(map(re.escape, re.split(_PLACEHOLDER, line)))
        positions = {at + 1 for at in positions if at < len(printed) and re.fullmatch(pattern, printed[at])}
        if not positions:
            return f"The page shows a line that is not printed there: {line}"
    if len(printed) not in positions:
        return f"The page ends before this line: {printed[max(positions)]}"
    return None


def _lines(text):
    text = re.sub(_YEAR_OF_A_DAY, "", text)
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]
