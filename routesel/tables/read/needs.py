"""What a step needs besides its machine, and how it may be timed: skills, tools, overlap and pauses."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.tables.parse.identifiers import names_of
from routesel.tables.parse.raw import CellStatus, Floats, Ints, Mask, matches
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.name_lists import Lists, as_arrow_lists, lists_several, refer_to_each
from routesel.tables.read.people import People, need_table
from routesel.tables.read.routings import Routings
from routesel.tables.schema import SKILLS

COLUMNS = (*SKILLS, "attention", "tool", "send_ahead", "unbroken")

_BLANK, _NOBODY = -1, -2


@dataclass(frozen=True)
class Needs:
    """An entry for each candidate. A skill is a position in `People.skills`, or -1 for nobody.

    `attention` and `send_ahead` are NaN where there is none. `tools` lists rows of the table `tools`.
    """

    setup_skill: Ints
    run_skill: Ints
    attention: Floats
    tools: Lists
    send_ahead: Floats
    unbroken: Mask

    @property
    def needs_people(self) -> bool:
        return bool((self.setup_skill >= 0).any() or (self.run_skill >= 0).any())


class NeedRows:
    """The columns of `machines` and `routings` that say so, with their names resolved."""

    def __init__(
        self, routings: TypedTable, machines: Machines, people: People | None, tools: TypedTable | None
    ) -> None:
        self.routings, self.machines = routings, machines.table
        self.skills = names_of([]) if people is None else people.skills
        self._of_row, self._of_machine = (
            {column: _skills(table, column, people) for column in SKILLS}
            for table in (routings, machines.table)
        )
        if (routings.numbers["send_ahead"] == 0).any():
            routings.findings.assume(f"{routings.raw.origin}: a send_ahead of 0 moves the lot whole.")
        self.tools = None if tools is None else tools.unique_rows("tool")
        self.tool_names = names_of([]) if self.tools is None else self.tools.names["tool"]
        routings.allow_none("tool", self.tool_names)
        self._tools = Lists(np.zeros(0, np.intp), np.zeros(0, np.intp))
        if self.tools is not None:
            self.tools.warn_of_twins("tool", "tools")
            self._tools = refer_to_each(routings, "tool", self.tool_names, "tools")
        else:
            need_table(routings, "tool", routings.names["tool"].codes >= 0, "tools")

    def of(self, rows: Routings) -> Needs:
        """The needs of some candidates. A routing's value beats its machine's."""
        setup, run = (self._skill(column, rows.row, rows.machine) for column in SKILLS)
        numbers = self.routings.numbers
        own = numbers["attention"][rows.row]
        attention = np.where(np.isnan(own), self.machines.numbers["attention"][rows.machine], own)
        return Needs(
            setup,
            run,
            np.where(run < 0, np.nan, attention),
            Lists(*self._tools.items(rows.row)),
            np.where(numbers["send_ahead"] > 0, numbers["send_ahead"], np.nan)[rows.row],
            numbers["unbroken"][rows.row] == 1,
        )

    def _skill(self, column: str, row: Ints, machine: Ints) -> Ints:
        """The skill that each row of the source needs on the machine beside it, or -1."""
        own = self._of_row[column][row]
        return np.maximum(np.where(own == _BLANK, self._of_machine[column][machine], own), -1)

    def columns(self, needs: Needs) -> dict[str, pa.Array]:
        """The columns of the problem's `routings`."""
        sizes = np.bincount(needs.tools.row, minlength=len(needs.unbroken))
        return {
            "setup_skill": self.skills.labels.take(pa.array(needs.setup_skill, mask=needs.setup_skill < 0)),
            "run_skill": self.skills.labels.take(pa.array(needs.run_skill, mask=needs.run_skill < 0)),
            "attention": pa.array(needs.attention, from_pandas=True),
            "tools": as_arrow_lists(sizes, self.tool_names.take(needs.tools.item).to_arrow()),
            "send_ahead": pa.array(needs.send_ahead, from_pandas=True),
            "unbroken": pa.array(needs.unbroken, mask=~needs.unbroken),
        }

    def tools_table(self, needs: Needs) -> pa.Table:
        """The problem's `tools`: those that are needed."""
        if self.tools is None:
            return SCHEMAS["tools"].empty_table()
        rows = self.tools.take(np.unique(needs.tools.item))
        return table_of(SCHEMAS["tools"], [rows.names["tool"].to_arrow(), rows.numbers["count"]])


def _skills(table: TypedTable, column: str, people: People | None) -> Ints:
    """Each row's skill, or `_BLANK` or `_NOBODY`."""
    if column not in table.positions:
        return np.broadcast_to(_BLANK, len(table))
    known = names_of([]) if people is None else people.skills
    table.allow_none(column, known)
    names = table.names[column]
    skill = names.rows_in(known)
    nobody = (skill < 0) & np.append(matches(names.labels, "(?i)^nobody$"), False)[names.codes]
    unknown = (skill < 0) & (names.codes >= 0) & ~nobody

    def cause(row: int) -> str:
        if lists_several(names[row], known):
            return "names several skills, and a setup or a run takes one. Give the mix a name of its own."
        return f"is a skill that nobody in people has.{known.suggest(names[row])}"

    if people is None:
        need_table(table, column, unknown, "people")
    elif not (people.table.statuses["skills"] > CellStatus.DASH).any():
        table.fault(unknown, column, "unknown skill", cause)
    return np.where(nobody, _NOBODY, skill)
