"""Steps that are not laid out a row each, and the queries that make them so."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import are
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced, without_time_words
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import TableGuess
from routesel.text import listing, slug

_PROCESSES = (
    r"^(m|mc|machine|station|op|operation|stage|step|process|line) \d+$|\b(cut|saw|drill|mill|turn|lathe|"
    r"grind|weld|paint|assembl|polish|bend|laser|press|cnc|pack|inspect|coat|sand|test|finishing|machining|"
    r"heat)"
)
_ROUTE_SEPARATOR = r"\s*(?:->|→|>|[;,|])\s*"


class Across(NamedTuple):
    """Steps across columns. Each has the header of its `machine`, `process_minutes` and `setup_minutes`.

    Where a column stands for a machine, `machines` has their names. A route `in_one_cell` has one entry.
    """

    steps: list[dict[str, str]]
    machines: Sequence[str] = ()
    in_one_cell: bool = False

    @property
    def headers(self) -> list[str]:
        return [header for step in self.steps for header in step.values()]


def steps_across(sheet: Sheet, machines: Collection[str]) -> Across | None:
    """How a sheet has its steps across columns, if it does. `machines` are the names in the export."""
    return _numbered_groups(sheet) or _route_in_a_cell(sheet) or _column_for_each_machine(sheet, machines)


def _numbered_groups(sheet: Sheet) -> Across | None:
    """Such as `Op 1 machine`, `Op 1 time`, `Op 2 machine`."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for header in sheet.header:
        number = re.search(r"\b\d+\b", spaced(header))
        groups[spaced(_without_number(header))][int(number[0]) if number else 0] = header
    found: dict[str, dict[int, str]] = {}
    for name, group in sorted(groups.items(), key=lambda item: -words.MACHINE.fit(item[0])):
        values = (
            [value for header in group.values() for value in sheet.distinct(header, 50)]
            if group.keys() - {0}
            else []
        )
        if len(group) < 2 or not values:
            continue
        if words.SETUP.fit(name) and are("time", values):
            found.setdefault("setup_minutes", group)
        elif words.PROCESS.fit(name) and are("time", values):
            found.setdefault("process_minutes", group)
        elif words.MACHINE.fit(name) or words.OPERATION.fit(name):
            found.setdefault("machine", group)
    if "machine" not in found:
        return None
    if "process_minutes" not in found and not sheet.holds(next(iter(found["machine"].values())), "text"):
        return None
    numbers = sorted(found["machine"])
    return Across([{column: group[n] for column, group in found.items() if n in group} for n in numbers])


def _without_number(header: str) -> str:
    return " ".join(re.sub(r"\d+", " ", header, count=1).replace("_", " ").split())


def _route_in_a_cell(sheet: Sheet) -> Across | None:
    """Such as `Saw > Mill` beside `2 > 10`."""

    def lengths(header: str) -> list[int]:
        return [len(re.split(_ROUTE_SEPARATOR, cell or "")) for cell in sheet.cells(header)]

    for header in (
        x for x in sheet.header if re.search("rout|machine|operation|sequence|step|process", slug(x))
    ):
        if not sheet.holds(header, "text") or words.PROCESS.fit(header) or max(lengths(header)) < 2:
            continue
        step = {"machine": header}
        for column, meaning in (("process_minutes", words.PROCESS), ("setup_minutes", words.SETUP)):
            for other in (x for x in sheet.header if meaning.fit(x) and lengths(x) == lengths(header)):
                step.setdefault(column, other)
        arrows = [bool(re.search("[>→]", cell)) for cell in sheet.cells(header) if cell]
        if len(step) > 1 or 2 * sum(arrows) >= len(arrows):
            return Across([step], in_one_cell=True)
    return None


def _column_for_each_machine(sheet: Sheet, machines: Collection[str]) -> Across | None:
    """Such as `Sawing (min)`, `Milling (min)`."""
    known = {slug(name): name for name in machines if not name.isdigit()}
    times: dict[str, str] = {}
    setups: dict[str, str] = {}
    for header in sheet.header:
        name = without_time_words(header)
        name = known.get(slug(header)) or known.get(slug(name)) or name
        is_machine = slug(name) in known or re.search(_PROCESSES, spaced(name))
        if (
            is_machine
            and not re.search("cost|price|qty|quantity", slug(header))
            and sheet.holds(header, "time")
        ):
            (setups if words.SETUP.fit(header) else times).setdefault(name, header)
    if len(times) < 2 or sheet.first(words.MACHINE, times.values(), Fit.VARIANT):
        return None
    steps = [
        {"process_minutes": header} | ({"setup_minutes": setups[name]} if name in setups else {})
        for name, header in times.items()
    ]
    return Across(steps, list(times))


def lay_out_in_rows(export: Export, steps: TableGuess, across: Across, keep: Sequence[str]) -> None:
    """Give `steps` a sheet with a row for each step, with the columns in `keep` beside ours."""
    sheet, first = steps.sheet, across.steps[0]
    names = {"step": "step", "machine": "machine"}
    for column, name in (("process_minutes", "process"), ("setup_minutes", "setup")):
        if header := next((step[column] for step in across.steps if column in step), None):
            names[column] = f"{name}: {header if across.machines else _without_number(header)}"
    names = {column: sheet.free_name(name) for column, name in names.items()}
    meanings = {
        names[x]: f"{header!r}" + " and the like" * (not across.in_one_cell) for x, header in first.items()
    }
    meanings.setdefault(names["machine"], "the columns' headers")
    if own_step := sheet.first(words.STEP, across.headers, Fit.VARIANT) if across.machines else None:
        keep, names["step"] = [*keep, own_step], own_step
    else:
        meanings[names["step"]] = "the order in the sheet"
    kept = [export.dialect.quoted(header) for header in dict.fromkeys(keep)]
    if across.in_one_cell:
        select = _split_route(export, sheet, first, names, kept)
    else:
        are_steps = not own_step and _are_steps(steps, across)
        selects = [
            _one_step(export, across, place, names, None if own_step else place * are_steps + 1)
            for place in range(len(across.steps))
        ]
        select = "\nUNION ALL ".join(
            f"SELECT {', '.join([*kept, x])} FROM {sheet.reference}" for x in selects
        )
    rows = export.derive(
        "steps", select, [sheet], f"the steps are laid out in {listing(across.headers, 4)}", meanings
    )
    steps.sheet = _without_empty_steps(export, rows, names, bool(across.machines))
    steps.columns |= names


def _are_steps(steps: TableGuess, across: Across) -> bool:
    shown = [step.get("machine") or step["process_minutes"] for step in across.steps]
    if not across.machines and re.search(r"\b(op|operation|step|stage|process)\b", spaced(shown[0])):
        return True
    options = {
        True: "steps, each of them needed, from left to right",
        False: "machines to choose from for one step",
    }
    return steps.choose(
        "step", f"What are the columns {listing(shown, 4)}?", options, "If not, mend step in the query."
    )


def _one_step(
    export: Export, across: Across, place: int, names: Mapping[str, str], number: int | None
) -> str:
    dialect = export.dialect
    values = {column: dialect.quoted(header) for column, header in across.steps[place].items()}
    if across.machines:
        values["machine"] = dialect.literal(across.machines[place])
    values["step"] = str(number)
    return ", ".join(
        values.get(column, "NULL") + f" AS {dialect.quoted(name)}" * (place == 0)
        for column, name in names.items()
        if number or column != "step"
    )


def _split_route(
    export: Export, sheet: Sheet, step: Mapping[str, str], names: Mapping[str, str], kept: Sequence[str]
) -> str:
    quoted = export.dialect.quoted
    lists = {
        column: (
            f"regexp_split_to_array(trim({export.dialect.text(quoted(header))}, '[] '), '{_ROUTE_SEPARATOR}')"
        )
        for column, header in step.items()
    }
    columns = [f"unnest({values}) AS {quoted(names[column])}" for column, values in lists.items()]
    columns.append(f"generate_subscripts({lists['machine']}, 1) AS {quoted(names['step'])}")
    return "SELECT " + ",\n  ".join([*kept, *columns]) + f"\nFROM {sheet.reference}"


def _without_empty_steps(export: Export, rows: Sheet, names: Mapping[str, str], has_machines: bool) -> Sheet:
    """A short route leaves its last columns blank, or fills them with `-` or 0."""
    dialect = export.dialect
    tests = [
        f"coalesce({dialect.folded(dialect.quoted(names[column]))}, '') NOT IN ('', '-', 'n/a', 'none'{zero})"
        for column, zero in (("machine", ""), ("process_minutes", ", '0', '0.0', '0.00', '0,0', '0,00'"))
        if column in names and not (column == "machine" and has_machines)
    ]
    select = f"SELECT *\nFROM {rows.reference}\nWHERE " + "\n  OR ".join(tests)
    return export.derive("filled_steps", select, [rows], "")


def filled_down(export: Export, sheet: Sheet, key: str, beside: Sequence[str]) -> Sheet:
    """A sheet whose `key`, and the columns `beside` it, stand only on the first row of each block."""
    cells, quoted = sheet.cells(key), export.dialect.quoted
    if not (export.dialect.keeps_row_order and cells and cells[0] and None in cells and sheet.is_unique(key)):
        return sheet
    rows = zip(cells, *map(sheet.cells, sheet.header), strict=True)
    if not any(cell is None and sum(map(bool, row)) > 2 for cell, *row in rows):
        return sheet
    # The block's first row counts even where it is blank, so that no order takes the due date of another.
    filled = [
        f"(last_value(CASE WHEN {quoted(key)} IS NOT NULL THEN [{quoted(x)}] END IGNORE NULLS) "
        f"OVER (ROWS UNBOUNDED PRECEDING))[1] AS {quoted(x)}"
        for x in dict.fromkeys([key, *beside])
        if all(own or not value for own, value in zip(cells, sheet.cells(x), strict=True))
    ]
    select = "SELECT * REPLACE (\n  " + ",\n  ".join(filled) + f")\nFROM {sheet.reference}"
    return export.derive(
        "filled_down", select, [sheet], f"{key!r} stands only on the first row of each block"
    )
