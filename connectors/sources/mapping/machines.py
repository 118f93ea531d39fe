"""The machines, and how the steps name them: one by one, by their group, or by what they can do."""

import re
from collections.abc import Sequence

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import is_plain_number, typical
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, spaced
from connectors.sources.mapping.joins import (
    Link,
    bring,
    distinct_rows,
    listed_names,
    may_join,
    share,
    split_lists,
)
from connectors.sources.mapping.routings import having, look_up
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.status_words import is_out_of_service
from connectors.sources.mapping.table_guess import TableGuess
from connectors.sources.mapping.vocabulary import is_named
from routesel.text import listing, slug

_SEVERAL_ROWS = "a machine has several rows"
_ELIGIBILITY = "eligib|capab|compat|alternat|operation|process|rout"


def find_machines(export: Export, steps: TableGuess, others: Sequence[Sheet]) -> TableGuess:
    """Map the machine of each step, and give the table of machines."""
    if "machine" not in steps.columns and not steps.sheet.first(
        words.MACHINE, steps.columns.values(), Fit.VARIANT
    ):
        choices = [x for x in others if re.search(_ELIGIBILITY, slug(x.title))]
        if found := look_up(export, steps, choices, having(words.MACHINE), once=False):
            steps.columns["machine"] = found
    lists = sorted(
        (x for x in others if x not in steps.sheet.lineage and _may_list_machines(x)),
        key=lambda sheet: (not is_named("machines", sheet.title), not _own_key(sheet), len(sheet.title)),
    )
    for header in _ways_to_name_machines(steps):
        for sheet in lists:
            if theirs := _column_with(sheet, steps.sheet, header):
                return _listed(export, steps, header, TableGuess("machines", sheet, steps.ask), theirs)
    return _unlisted(
        export, steps, next((x for x in lists if is_named("machines", x.title) and _own_key(x)), None)
    )


def _may_list_machines(sheet: Sheet) -> bool:
    if any(
        is_named(table, sheet.title)
        for table in ("shifts", "downtime", "progress", "changeovers", "transport")
    ):
        return False
    is_other = any(
        is_named(table, sheet.title)
        for table in ("parts", "orders", "routings", "people", "tools", "supplies")
    )
    is_other |= bool(sheet.first(words.STEP) or sheet.first(words.PART) or sheet.first(words.ORDER))
    return not re.search(words.RECORDS, slug(sheet.title)) and (
        is_named("machines", sheet.title) or not is_other
    )


def _own_key(sheet: Sheet, but: str = "") -> str | None:
    """The column in which a list of machines names each one."""
    named = [x for x in sheet.fitting(words.MACHINE) if words.MACHINE.fit(x) >= Fit.VARIANT] + sheet.fitting(
        words.KEY
    )
    if not named:
        named = [x for x in sheet.header[:1] if sheet.holds(x, "text")]
    return next((x for x in named if x != but and sheet.is_unique(x)), None)


def _ways_to_name_machines(steps: TableGuess) -> list[str]:
    if "machine" in steps.columns:
        return [steps.columns["machine"]]
    sheet, taken = steps.sheet, list(steps.columns.values())
    named = sheet.fitting(words.MACHINE, taken)
    if named and words.MACHINE.fit(named[0]) >= Fit.VARIANT:
        return named
    named += sheet.fitting(words.GROUP, taken) + sheet.fitting(words.OPERATION, taken)
    return list(
        dict.fromkeys(named + [x for x in steps.free if sheet.holds(x, "text") and not words.is_known(x)])
    )


def _column_with(sheet: Sheet, steps: Sheet, header: str) -> str | None:
    """The column of a list of machines that has most of the names in a column of the steps."""
    whole, used = steps.values(header), listed_names(steps.values(header))
    shares = {
        theirs: max(share(whole, sheet.values(theirs)), share(used, listed_names(sheet.values(theirs))))
        for theirs in sorted(sheet.header, key=lambda x: (-words.MACHINE.fit(x), -words.GROUP.fit(x)))
        if may_join(steps, header, sheet, theirs) or (words.MACHINE.fit(header) and words.KEY.fit(theirs))
    }
    best = max(shares, key=shares.__getitem__, default=None)
    if not whole:
        return _own_key(sheet)
    return best if best and shares[best] >= 0.5 else None


def _listed(export: Export, steps: TableGuess, header: str, machines: TableGuess, theirs: str) -> TableGuess:
    sheet = machines.sheet
    for name in sheet.fitting(words.MACHINE, [theirs])[:1]:
        if not sheet.is_unique(name) and sheet.decides(name, theirs):  # Such as a row for each day.
            sheet = machines.sheet = distinct_rows(
                export, sheet, [name, theirs], "each_machine", _SEVERAL_ROWS
            )
    if not any(meaning.fit(header) >= Fit.VARIANT for meaning in (words.MACHINE, words.GROUP)):
        steps.assumptions.append(
            f"A step's {steps.sheet.label(header)} is {theirs!r} in {sheet.title!r}, as their values show."
        )
    header = _each_machine(export, steps, header, sheet.values(theirs))
    used, key = steps.sheet.values(header), _own_key(sheet, but=theirs)
    has_lists = len(used & listed_names(sheet.values(theirs))) > len(used & sheet.values(theirs))
    is_kind = (
        not sheet.is_unique(theirs)
        or has_lists
        or (words.MACHINE.fit(theirs) < Fit.VARIANT and not words.KEY.fit(theirs))
    )
    if not is_kind or not (key or sheet.first(words.MACHINE, [theirs])):
        steps.columns["machine"], machines.columns["machine"] = header, theirs
        _find_groups(steps, machines)
    elif key and not (has_lists and export.dialect.splits_text):
        steps.columns["machine_group"] = header
        steps.leave_out("machine")
        machines.columns |= {"machine": key, "machine_group": theirs}
    else:  # A machine can do several things, so it cannot be in one group.
        key = machines.columns["machine"] = key or sheet.fitting(words.MACHINE, [theirs])[0]
        able, theirs = split_lists(export, sheet, theirs, "able_to") if has_lists else (sheet, theirs)
        if not able.is_unique(key, theirs):
            able = distinct_rows(export, able, [key, theirs], "abilities")
        steps.sheet, (steps.columns["machine"],) = bring(
            export, steps.sheet, able, [Link(header, theirs, 1)], [key]
        )
    if not sheet.is_unique(machines.columns["machine"]):
        machines.sheet = distinct_rows(
            export, sheet, [machines.columns["machine"]], "each_machine", _SEVERAL_ROWS
        )
    _find_details(export, machines)
    return machines


def _each_machine(export: Export, steps: TableGuess, header: str, known: set[str]) -> str:
    """Give a step a row for each of its machines, where a cell lists them or a second column has one."""
    sheet, dialect = steps.sheet, export.dialect
    values = sheet.values(header)
    spare = [
        x for x in steps.free if re.search(r"\b(alt|alternate|alternative|backup|secondary)\b", spaced(x))
    ]
    if other := next((x for x in spare if share(listed_names(sheet.values(x)), values | known) >= 0.5), None):
        options = {True: "yes, in the same time", False: "no"}
        if steps.choose(
            "machine", f"May {steps.shown(other)} do the step too?", options, "If not, mend the query."
        ):
            name, second = sheet.free_name("any_machine"), dialect.quoted(other)
            select = (
                f"SELECT *, {dialect.quoted(header)} AS {name} FROM {sheet.reference}\nUNION ALL SELECT *, "
                f"{second} FROM {sheet.reference} WHERE {second} NOT IN ({dialect.quoted(header)}, '', '-')"
            )
            meanings = {name: f"{sheet.label(header)} or {other!r}"}
            steps.sheet, header = (
                export.derive("both_machines", select, [sheet], f"{other!r} is a choice", meanings),
                name,
            )
    values = steps.sheet.values(header)
    if listed_names(values - known) != values - known and dialect.splits_text:
        options = {True: "machines to choose from", False: "one name"}
        example = next(x for x in sorted(values - known) if listed_names([x]) != {x})
        if steps.choose(
            "machine",
            f"What is a cell such as {example!r}?",
            options,
            "If a step needs all, give each a step.",
        ):
            steps.sheet, header = split_lists(export, steps.sheet, header, "one_machine")
    return header


def _find_groups(steps: TableGuess, machines: TableGuess) -> None:
    """Where steps name machines, some may still name a group: in the same column, or beside a blank one."""
    sheet, own = machines.sheet, steps.columns["machine"]
    groups = steps.values("machine") - machines.values("machine")
    if None in steps.sheet.cells(own) and (beside := steps.sheet.first(words.GROUP, [own], Fit.VARIANT)):
        steps.columns["machine_group"] = beside
        groups |= steps.values("machine_group")
    if group := sheet.holding(groups, machines.free) or sheet.first(
        words.GROUP, machines.columns.values(), Fit.VARIANT
    ):
        machines.columns["machine_group"] = group


def _find_details(export: Export, machines: TableGuess) -> None:
    sheet, dialect = machines.sheet, export.dialect
    if count := sheet.first(words.MACHINE_COUNT, machines.columns.values(), Fit.VARIANT):
        machines.columns["count"] = count
    elif (
        (count := sheet.first(words.CAPACITY))
        and sheet.values(count) - {"1"}
        and (typical(sheet.distinct(count)) or 0) < 10
    ):
        options = {False: "no, it is not read", True: "yes"}
        text = f"Is {machines.shown(count)} the number of like machines?"
        if machines.choose("count", text, options, "If it is, map count to it."):
            machines.columns["count"] = count
    if header := sheet.first(words.EFFICIENCY, least=Fit.VARIANT):
        machines.columns["efficiency"], values = header, sheet.distinct(header)
        if (typical(values) or 1) > 10 and "%" not in header and all(map(is_plain_number, values)):
            value = f"{dialect.number(dialect.quoted(header))} / 100"
            machines.sheet, machines.columns["efficiency"] = export.with_column(
                sheet, "efficiency_share", value, f"{header!r} in percent"
            )
    for header in (sheet.fitting(words.STATUS) + sheet.fitting(words.WORKING))[:1]:
        rows = zip(sheet.cells(machines.columns["machine"]), sheet.cells(header), strict=True)
        if out := [name for name, state in rows if name and state and is_out_of_service(state)]:
            machines.doubt(
                "machine",
                f"By their {header!r}, {listing(out, 5)} may be out of service. They are planned as working. "
                "Report each with `routesel breakdown`, or give it a row in downtime.",
            )


def _unlisted(export: Export, steps: TableGuess, sheet: Sheet | None) -> TableGuess:
    """No list has the machines as the steps name them."""
    if "machine" not in steps.columns:
        kinds = steps.sheet.fitting(words.GROUP) + steps.sheet.fitting(words.OPERATION)
        recurring = [x for x in steps.free if not words.is_known(x) and not steps.sheet.is_unique(x)]
        likely = [x for x in kinds + recurring if steps.sheet.holds(x, "text")]
        if sheet and not likely and not steps.sheet.first(words.MACHINE):
            return _any_machine(export, steps, TableGuess("machines", sheet, steps.ask))
        if not steps.find("machine", words.MACHINE, "the machine that does the step", likely, needed=True):
            _one_machine(export, steps)
    header = steps.columns["machine"] = _each_machine(export, steps, steps.columns["machine"], set())
    rows = distinct_rows(
        export, steps.sheet, [header], "machines", "no table lists the machines as the steps name them"
    )
    machines = TableGuess("machines", rows, steps.ask, {"machine": header})
    machines.assumptions.append(f"Each {steps.sheet.label(header)} of the steps is one machine.")
    if sheet:
        machines.doubt(
            "machine",
            f"How do the steps name the machines of {sheet.title!r}? No column there has their values, so "
            "it is not read.",
        )
    return machines


def _one_machine(export: Export, steps: TableGuess) -> None:
    steps.sheet, steps.columns["machine"] = export.with_column(
        steps.sheet, "only_machine", "'Machine'", "one machine", "no column names a machine"
    )
    steps.doubt("machine", "Is there only one machine? No column names one, so it is taken to do all steps.")


def _any_machine(export: Export, steps: TableGuess, machines: TableGuess) -> TableGuess:
    machines.columns["machine"] = _own_key(machines.sheet) or ""
    _find_details(export, machines)
    for guess in (steps, machines):
        guess.sheet, guess.columns["machine_group"] = export.with_column(
            guess.sheet, "any_group", "'Any'", "one group"
        )
    steps.leave_out("machine")
    steps.doubt(
        "machine_group",
        "Which machines can do a step? No column says, so each is taken to do all. If not, map machine.",
    )
    return machines
