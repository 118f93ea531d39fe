"""People, tools and material that are read, and have no effect or cannot serve the orders."""

import re
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from routesel.calendar import Period
from routesel.tables import limits
from routesel.tables.findings import Findings
from routesel.tables.parse.header import confirmed_columns
from routesel.tables.parse.raw import Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.period_input import PeriodInput
from routesel.tables.read.calendar import need_period_dates
from routesel.tables.read.materials import Materials
from routesel.tables.read.needs import NeedRows, Needs
from routesel.tables.read.people import People
from routesel.tables.schema import SKILLS
from routesel.tables.staffed_time import StaffedTime
from routesel.text import comma_list, count, counted_list, slug

_WHO = "team|crew|person|employee|operator|worker|staff|mitarbeiter|작업자"
# By a table that is in use: unread headers of other tables that may belong with it, and what they may be.
_TELLTALES = {
    "people": [
        ("shifts", _WHO, "person"),
        ("downtime", _WHO, "person"),
        ("machines", "skill|qualifi", "setup_skill or run_skill"),
        ("routings", "skill|qualifi", "setup_skill or run_skill"),
        ("people", "^(skill|qualifi)[a-z]*[0-9]*$", "skills"),
    ],
    "tools": [("routings", "^(tool|fixture|jig)s?([0-9]+|count|qty|quantity)?$", "tool")],
    "supplies": [("supplies", "(?<!up)date|arriv|deliver|^eta$|^due|termin|datum|입고", "date")],
    "materials": [("materials", "^(op|operation|seq|sequence|vorgang)(no|nr|number)?$", "step")],
}
_USED_BY = {
    "people": (("machines", "routings"), SKILLS, "Fill in setup_skill or run_skill in machines or routings."),
    "tools": (("routings",), ("tool",), "Fill in the column tool in routings."),
    "supplies": (("materials",), ("material",), "Say in materials what each part takes."),
}


def warn_of_unused_tables(tables: Mapping[str, TypedTable]) -> None:
    """Warn of tables that no step needs, and of unread columns that the tables in use may be missing."""
    for used, telltales in _TELLTALES.items():
        for name, pattern, column in telltales if tables.get(used) else ():
            if name in tables:
                _warn_of_unread_column(tables[name], pattern, column)
    for name, (users, columns, advice) in _USED_BY.items():
        cells = (tables[user].names[column].codes for user in users if user in tables for column in columns)
        if (
            (table := tables.get(name))
            and not table.findings.counts
            and not any((x >= 0).any() for x in cells)
        ):
            table.findings.warn(
                f"{table.raw.origin}: no step needs the {name}, so they have no effect. {advice}"
            )


def _warn_of_unread_column(table: TypedTable, pattern: str, column: str) -> None:
    is_read = column in table.positions
    if table.settings.columns.get(column) == "" or (is_read and column in ("date", "step")):
        return
    header = table.raw.header or table.raw.data.column_names
    header = [x for x in header if slug(x) not in confirmed_columns(table.name, table.settings)]
    for text in (x for x in header if x not in table.headers.values() and re.search(pattern, slug(x))):
        if not any(f"{table.raw.origin}: column {text!r}" in said for said in table.findings.warnings):
            how = f"map it under [source.tables.{table.name}.columns] in routesel.toml"
            table.findings.warn(
                f"{table.raw.origin}: column {text!r} is not read. If it belongs in {column}, "
                f"{'move its values there' if is_read else how}."
            )


def check_resources(work: PeriodInput, findings: Findings) -> None:
    """Check what a period's orders need."""
    if not (resources := work.resources) or not (needs := work.needs):
        return
    _warn_of_idle_attention(work, resources.needs, needs)
    _warn_of_last_steps(work, resources.needs.routings, needs)
    _warn_of_too_few_tools(resources.needs, needs)
    if resources.people and resources.staffed and needs.needs_people:
        _warn_of_missing_hours(work, resources.people, findings)
        _warn_of_attended_subcontractors(work, resources.needs.routings, needs)
        if work.dates:
            _warn_of_uncovered_skills(work, work.dates, resources.people, resources.staffed, needs)
    if resources.materials:
        _check_materials(work, resources.materials, findings)


def _warn_of_rows(table: TypedTable, rows: Ints, text: str) -> None:
    if len(rows):
        more = f" It is the same in {count(len(rows) - 1, 'more row')}." * (len(rows) > 1)
        table.findings.warn(f"{table.where(rows[0])}: {text}{more}")


def _only(rows: Ints, among: Mask) -> Ints:
    """The rows of the source whose candidates are all `among` some."""
    return np.setdiff1d(rows[among], rows[~among])


def _warn_of_idle_attention(work: PeriodInput, source: NeedRows, needs: Needs) -> None:
    for table, rows in ((source.routings, work.routings.row), (source.machines, work.routings.machine)):
        if (is_share := table.numbers["attention"] < 1).any():
            idle = _only(rows, (needs.run_skill < 0) & is_share[rows])
            idle = idle[table.names["run_skill"].codes[idle] < 0]
            idle = idle[np.unique(table.index[idle], return_index=True)[1]]
            _warn_of_rows(table, idle, "attention has no effect, since no run_skill says who attends.")


def _warn_of_last_steps(work: PeriodInput, table: TypedTable, needs: Needs) -> None:
    rows = work.routings
    if (sends := needs.send_ahead > 0).any():
        is_last = np.isin(rows.step_of, rows.route_starts + rows.route_lengths - 1)
        text = "send_ahead has no effect on a last step. It goes on the step that sends the pieces."
        _warn_of_rows(table, _only(rows.row, sends & is_last), text)


def _warn_of_attended_subcontractors(work: PeriodInput, table: TypedTable, needs: Needs) -> None:
    rows = work.routings
    is_attended = work.machines.outside[rows.machine] & ((needs.setup_skill >= 0) | (needs.run_skill >= 0))
    text = "the step waits for your people on an outside machine too. If it should not, give that a row with "
    _warn_of_rows(table, np.unique(rows.row[is_attended & ~rows.withdrawn]), f"{text}the skill nobody.")


def _warn_of_too_few_tools(source: NeedRows, needs: Needs) -> None:
    if not (tools := source.tools):
        return
    pairs, times = np.unique(needs.tools.row * len(tools) + needs.tools.item, return_counts=True)
    most = np.zeros(len(tools), np.intp)
    np.maximum.at(most, pairs % len(tools), times)
    for row in np.flatnonzero(most > tools.numbers["count"]).tolist():
        tools.findings.warn(
            f"{tools.where(row)}: the count of {source.tool_names[row]!r} is {tools.cell('count', row)}, so "
            f"a step that needs {most[row]} cannot be planned."
        )


def _warn_of_missing_hours(work: PeriodInput, people: People, findings: Findings) -> None:
    hours = work.calendar.people
    if work.dates is None:
        if any(each.has_shifts or each.downtime for each in hours.values()):
            findings.warn(
                f"Period {work.period!r} has no row in periods, so the people's shifts and downtime are not "
                "used, and everyone is always there. Add a row to periods: period, start, end."
            )
    elif any(each.has_shifts for each in (*hours.values(), *work.calendar.hours.values())):
        skilled = people.names.take(people.skills_of.row).distinct()
        if names := [name for name in skilled if not hours[name].has_shifts]:
            findings.warn(
                f"{people.table.raw.origin}: these people have no shifts, so they are there whenever a "
                f"machine works: {comma_list(names, 5)}. Give them rows in shifts, or add one that names no "
                "machine and no person."
            )


def _warn_of_uncovered_skills(
    work: PeriodInput, period: Period, people: People, staffed: StaffedTime, needs: Needs
) -> None:
    rows, start = work.routings, period.start.timestamp()
    has_setup = (rows.setup > 0) | bool(work.changeovers and len(work.changeovers.minutes))
    skill = np.append(
        np.where(has_setup, needs.setup_skill, -1), np.where(rows.process > 0, needs.run_skill, -1)
    )
    pairs = np.unique((skill * len(work.machines) + np.tile(rows.machine, 2))[skill >= 0])
    skill, machine = np.divmod(pairs, len(work.machines))
    present, works, together = staffed.last_moments(machine, skill, period)
    is_uncovered = (together <= start) & (works > start)

    def since(moment: float) -> str:
        return f" after {datetime.fromtimestamp(moment, work.calendar.zone):%Y-%m-%d}" if moment > 0 else ""

    for each in np.unique(skill[is_uncovered]).tolist():
        own = np.flatnonzero((skill == each) & is_uncovered)
        if present[own[0]] <= start:
            when, place = since(present[own[0]]), ""
        else:
            names = work.machines.listed.take(machine[own]).distinct()
            when = since(together[own].max())
            place = f" on {names[0]}" if len(names) == 1 else f" on {counted_list(names, 'machine')}"
        who = comma_list(people.names.take(people.skills_of.row[people.skills_of.item == each]).distinct(), 5)
        people.table.findings.warn(
            f"No shift covers the skill {people.skills[each]!r}{place}{when}: nobody who has it ({who}) is "
            f"at work {'while the machine works' if place else 'then' if when else 'at any time'}. "
            f"Steps that need it{' there' * bool(place)} cannot be planned."
        )


def _check_materials(work: PeriodInput, materials: Materials, findings: Findings) -> None:
    part, row = materials.rows_for(work.parts, work.ordered)
    uses, supplies, rows = materials.uses, materials.supplies_for(row), work.routings
    step, radix = uses.numbers["step"][row], int(limits.NUMBER) + 1
    has_step = np.isin(part * radix + np.nan_to_num(step).astype(np.intp), rows.part * radix + rows.step)
    text = "the part's routing has no such step, so its first step takes the material."
    _warn_of_rows(uses, _only(row, ~has_step & ~np.isnan(step)), text)
    if work.dates is None and not np.isnan(supplies.numbers["date"]).all():
        need_period_dates(
            findings, "supplies", supplies.raw.origin, f"date needs the start of period {work.period!r}."
        )
    if work.dates:
        text = f"the date is over {limits.CALENDAR_YEARS} years ahead, so this supply does not count."
        _warn_of_rows(supplies, np.flatnonzero(materials.too_late(supplies, work.dates)), text)
    amount = (
        np.bincount(work.orders.part, work.most_pieces, len(work.parts))[part] * uses.numbers["quantity"][row]
    )
    total = np.bincount(materials.material[row], amount, len(materials.supplies))
    cause = f"makes the orders take over {limits.AMOUNT:,.0f} of the material, the limit. Use a larger unit."
    uses.fault(
        np.isin(np.arange(len(uses)), row[total[materials.material[row]] > limits.AMOUNT]),
        "quantity",
        "limit",
        cause,
    )
