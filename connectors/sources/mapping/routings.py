"""Whose steps the rows of a sheet are, and in which order they come."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.cell_kinds import as_number, is_plain_number
from connectors.sources.mapping.export import Export
from connectors.sources.mapping.headers import Fit, Meaning
from connectors.sources.mapping.joins import Link, bring, distinct_rows, keys_between, links, share
from connectors.sources.mapping.main_sheets import counts_up
from connectors.sources.mapping.sheet import Sheet
from connectors.sources.mapping.table_guess import TableGuess
from routesel.text import slug

_OF_A_STEP = words.PART, words.ORDER, words.BILL, words.STEP, words.MACHINE, words.PROCESS, words.SETUP
_ROW = "row_no"


def look_up(
    export: Export,
    steps: TableGuess,
    others: Sequence[Sheet],
    has_it: Callable[[Sheet], str | None],
    once: bool = True,
) -> str | None:
    """Bring a column that the steps lack from a sheet that they refer to, and give its header.

    Its other columns of a step come along. Unless `once`, the sheet may have several rows for one step.
    """
    for other in others:
        if (
            other in steps.sheet.lineage
            or re.search(words.RECORDS, slug(other.title))
            or not (wanted := has_it(other))
        ):
            continue
        keys = [key for key in keys_between(steps.sheet, other) if key.right != wanted]
        if keys and (not once or other.is_unique(*(key.right for key in keys))):
            lacking = [x for x in _OF_A_STEP if not steps.sheet.first(x, least=Fit.VARIANT)]
            along = [other.first(meaning, least=Fit.VARIANT) for meaning in lacking]
            headers = [
                x for x in dict.fromkeys([wanted, *along]) if x and x not in {key.right for key in keys}
            ]
            steps.sheet, (header, *_) = bring(export, steps.sheet, other, keys, headers)
            return header
    return None


def having(meaning: Meaning) -> Callable[[Sheet], str | None]:
    return lambda sheet: sheet.first(meaning, least=Fit.VARIANT)


def link_to_orders(orders: TableGuess, sheet: Sheet) -> Link | None:
    """The column of the orders that a sheet has too: their name, else their part, else any other."""
    own = [orders.columns.get("order_id"), orders.columns.get("part")]
    of_a_step = words.MACHINE, words.GROUP, words.OPERATION, words.PRIORITY, words.STEP, words.TIME_UNIT
    among = [
        x
        for x in orders.sheet.header
        if x in own or not any(each.fit(x) >= Fit.VARIANT for each in of_a_step)
    ]
    found = links(orders.sheet, sheet, among)
    # An export of all orders may come with the steps of the open ones only.
    found += [Link(x.right, x.left, x.share) for x in links(sheet, orders.sheet) if x.right in own]

    def rank(link: Link) -> tuple[int, bool]:
        is_key = any(each.fit(link.right) for each in (words.ORDER, words.PART, words.BILL))
        return own.index(link.left) if link.left in own else 3 - bool(words.BILL.fit(link.left)), not is_key

    return min(found, key=rank, default=None)


def join_to_orders(export: Export, steps: TableGuess, orders: TableGuess, others: Sequence[Sheet]) -> None:
    """Find the part, or the order, that each step belongs to."""
    link = _through_the_row_id(export, steps, orders) or link_to_orders(orders, steps.sheet)
    if not link or link.left not in orders.columns.values():
        link = _through_another_sheet(export, steps, orders, others) or link
    if link is None:
        _by_headers_alone(steps, orders)
    elif link.left == orders.columns.get("order_id"):
        _own_routings(export, steps, orders, link)
    elif (
        link.left == orders.columns.get("part")
        or not words.BILL.fit(link.left)
        or "part" not in orders.columns
    ):
        if link.left != orders.columns.get("part") and not words.PART.fit(link.left):
            text = (
                f"Is {orders.shown(link.left)} the part? It is taken so, since the steps have the same "
                "values."
            )
            orders.doubt("part", text)
        orders.columns["part"], steps.columns["part"] = link.left, link.right
    else:
        pairs = distinct_rows(export, orders.sheet, [link.left, orders.columns["part"]], "ordered_routings")
        key = Link(link.right, link.left, 1)
        steps.sheet, (part,) = bring(
            export, steps.sheet, pairs, [key], [orders.columns["part"]], keep_all=False
        )
        steps.columns["part"] = part
    _whole_routings(steps, orders)


def _through_the_row_id(export: Export, steps: TableGuess, orders: TableGuess) -> Link | None:
    """In a database, a step's `work_order_id` is the `id` of its order's row, and not the order's name."""
    name = orders.columns.get("order_id")
    for link in links(steps.sheet, orders.sheet, steps.sheet.fitting(words.ORDER)):
        if name and link.right != name and slug(link.right) == "id":
            steps.sheet, (header,) = bring(export, steps.sheet, orders.sheet, [link], [name], keep_all=False)
            return Link(name, header, 1)
    return None


def _through_another_sheet(
    export: Export, steps: TableGuess, orders: TableGuess, others: Sequence[Sheet]
) -> Link | None:
    """The steps may name a bill of materials, a routing's head or an operation, which names the part."""

    def names_orders(sheet: Sheet) -> str | None:
        link = link_to_orders(orders, sheet)
        return link.right if link and link.left in orders.columns.values() else None

    before = steps.sheet
    header = look_up(export, steps, others, names_orders)
    if not header and look_up(export, steps, others, having(words.BILL)):
        header = look_up(export, steps, others, names_orders)
    if not header:
        steps.sheet = before
        return None
    bill = steps.sheet.inputs[-1]
    if (quantity := bill.first(words.QUANTITY, least=Fit.VARIANT)) and bill.values(quantity) - {"1"}:
        steps.doubt(
            "process_minutes",
            f"Is each time for one piece, and not for the {quantity!r} in {bill.title!r}? If not, divide it "
            "in the query.",
        )
    ours = (x for x in orders.columns.values() if share(orders.sheet.values(x), steps.sheet.values(header)))
    return Link(next(ours), header, 1)


def _by_headers_alone(steps: TableGuess, orders: TableGuess) -> None:
    names = [x for x in steps.free if steps.sheet.holds(x, "text")]
    steps.find("part", words.PART, "the part that the step is for", names[:1], needed=True)
    if len(orders.sheet) and len(steps.sheet):
        steps.doubt(
            "part",
            f"How do the orders find their steps? No column of {orders.sheet.title!r} has the values of one "
            "here.",
        )


def _own_routings(export: Export, steps: TableGuess, orders: TableGuess, link: Link) -> None:
    if "part" not in orders.columns:
        steps.columns["part"] = link.right
        return
    steps.columns["order_id"] = link.right
    if own := steps.sheet.holding(orders.values("part"), steps.sheet.fitting(words.PART)):
        steps.columns["part"] = own
    else:
        key, part = Link(link.right, link.left, 1), orders.columns["part"]
        steps.sheet, (steps.columns["part"],) = bring(
            export, steps.sheet, orders.sheet, [key], [part], keep_all=False
        )


def _whole_routings(steps: TableGuess, orders: TableGuess) -> None:
    """A part may have several routings, whose steps must not be mixed."""
    sheet, part = steps.sheet, steps.columns.get("part")
    if not part or "order_id" in steps.columns:
        return
    for header in sheet.fitting(words.BILL, steps.columns.values()) + sheet.fitting(words.REVISION, [part]):
        is_only_one = sheet.decides(part, header)
        if not is_only_one and sheet.is_unique(part, header):  # It names single steps.
            continue
        named = orders.sheet.fitting(words.BILL) + orders.sheet.fitting(words.REVISION)
        if chosen := next((x.left for x in links(orders.sheet, sheet, named) if x.right == header), None):
            steps.columns["routing"], orders.columns["routing"] = header, chosen
        elif is_only_one:
            steps.leave_out("routing")
            continue
        else:
            steps.columns["routing"] = header
            steps.doubt(
                "routing",
                f"May an order take any {steps.shown(header)} of its part? The quickest is chosen. "
                "Leave out old ones in a query.",
            )
        return


def find_step(export: Export, steps: TableGuess, others: Sequence[Sheet]) -> None:
    """Map the steps' numbers. With none, note the order of the rows before a join can change it."""
    if "step" in steps.columns:
        return
    if not steps.sheet.first(words.STEP):
        look_up(export, steps, [x for x in others if words.is_named("routings", x.title)], having(words.STEP))
    rising = counts_up(steps.sheet) if not steps.sheet.first(words.STEP) else None
    by_values = [rising[1]] if rising and not words.is_known(rising[1]) else []
    named = steps.sheet.fitting(words.STEP)
    if len(named) > 1 and all(_in_the_same_order(steps.sheet, named[0], x) for x in named[1:]):
        steps.columns["step"] = named[0]
    elif not steps.find("step", words.STEP, "the step's number", by_values):
        steps.sheet, steps.columns[_ROW] = export.with_column(
            steps.sheet, _ROW, export.dialect.row_number, "the row"
        )


def _in_the_same_order(sheet: Sheet, first: str, second: str) -> bool:
    pairs = sorted(
        {
            (as_number(x) or 0, as_number(y) or 0)
            for x, y in zip(sheet.cells(first), sheet.cells(second), strict=True)
        }
    )
    return all(x[0] < y[0] and x[1] < y[1] for x, y in pairwise(pairs))


def number_steps(export: Export, steps: TableGuess) -> None:
    """Rows with the same step are alternatives, and the others follow one another."""
    sheet, columns, quoted = steps.sheet, steps.columns, export.dialect.quoted
    row = columns.pop(_ROW, None)
    owners = list(dict.fromkeys(columns[x] for x in ("order_id", "part", "routing") if x in columns))
    if not owners:
        return
    operation = sheet.first(words.OPERATION, [*owners, columns.get("step", "")], Fit.VARIANT)
    owned = f"PARTITION BY {', '.join(map(quoted, owners))}"
    if row is None and _has_fractions(sheet, columns["step"]):
        value = f"dense_rank() OVER ({owned} ORDER BY {export.dialect.number(quoted(columns['step']))})"
        meaning, why = f"the order of {sheet.label(columns['step'])}", "some steps have no whole number"
        sheet, columns["step"] = export.with_column(sheet, "step", value, meaning, why)
        steps.sheet = sheet
    if row is None:
        if sheet.is_unique(*owners, columns["step"]) or not _are_all_needed(steps, owners, operation):
            return
        sheet, row = export.with_column(sheet, _ROW, export.dialect.row_number, "the row")
        value = f"row_number() OVER ({owned} ORDER BY {quoted(columns['step'])}, {quoted(row)})"
    elif sheet.is_unique(*owners) or not _follow_one_another(export, steps, operation):
        value = "1"
        sheet = sheet.inputs[0] if list(sheet.added) == [row] else sheet
        steps.assumptions.append("There is one step. Several rows for it are machines to choose from.")
    else:
        if operation and not sheet.is_unique(*owners, operation) and _are_choices(steps, operation):
            first = f"min({quoted(row)}) OVER ({owned}, {quoted(operation)})"
            sheet, row = export.with_column(sheet, "first_row", first, "the operation's first row")
        value = f"dense_rank() OVER ({owned} ORDER BY {quoted(row)})"
    meaning, why = (
        ("1", "there is one step") if value == "1" else ("the order of the rows", "the steps are numbered")
    )
    steps.sheet, columns["step"] = export.with_column(sheet, "step", value, meaning, why)


def _has_fractions(sheet: Sheet, header: str) -> bool:
    """A step that was put between 3 and 4 may be 3.5."""
    values = sheet.distinct(header)
    return all(map(is_plain_number, values)) and any(float(value) % 1 for value in values)


def _are_all_needed(steps: TableGuess, owners: list[str], operation: str | None) -> bool:
    sheet, step = steps.sheet, steps.columns["step"]
    rows = list(zip(*map(sheet.cells, [*owners, step, operation or step]), strict=True))
    differ = len(set(rows)) > len({row[:-1] for row in rows})
    if operation and not differ:
        return False
    options = {False: "machines to choose from", True: "steps that are all needed, in the order of the rows"}
    text = f"Some rows of a part have the same {sheet.label(step)}. What are they?"
    ordered = dict(reversed(options.items())) if differ else options
    return steps.choose(
        "step", text, ordered, "Rows with the same step are a choice; if that is wrong, mend step."
    )


def _follow_one_another(export: Export, steps: TableGuess, operation: str | None) -> bool:
    options = {True: "steps, in the order of the rows", False: "machines to choose from for one step"}
    if (
        not operation
        and not re.search("rout|step|operation", slug(steps.sheet.title))
        and re.search("machine|rate|capab|eligib|compat", slug(steps.sheet.title))
    ):
        options = dict(reversed(options.items()))
    text = f"{steps.sheet.title!r} numbers no steps. What are the rows of one part?"
    warning = " A database keeps its rows in no certain order." * (not export.dialect.keeps_row_order)
    return steps.choose("step", text, options, f"If not, mend step in the query.{warning}")


def _are_choices(steps: TableGuess, operation: str) -> bool:
    options = {True: "machines to choose from", False: "steps that are all needed"}
    if not steps.sheet.first(words.MACHINE, least=Fit.VARIANT):
        return False
    text = f"Some rows of a part have the same {steps.sheet.label(operation)}. What are they?"
    return steps.choose("step", text, options, "If not, mend step in the query.")
