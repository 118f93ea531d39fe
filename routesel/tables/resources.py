"""A source's people, tools and material, and the part of them that some orders need."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from routesel.calendar import Calendar, Period
from routesel.columns import with_column
from routesel.problem import Problem
from routesel.tables.parse.raw import Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.machines import Machines
from routesel.tables.read.materials import Materials, read_materials
from routesel.tables.read.needs import COLUMNS, NeedRows, Needs
from routesel.tables.read.parts import Parts
from routesel.tables.read.people import People, need_table
from routesel.tables.staffed_time import StaffedTime


@dataclass(frozen=True)
class Resources:
    """Checked, for every period."""

    people: People | None
    needs: NeedRows
    materials: Materials | None
    staffed: StaffedTime | None

    def added_to(
        self, problem: Problem, needs: Needs, parts: Parts, ordered: Mask, period: Period | None
    ) -> Problem:
        """The problem with all people, and with what its candidates and `ordered` parts need."""
        routings = problem.routings
        for name, values in self.needs.columns(needs).items():
            routings = with_column(routings, name, values)
        tables = self.materials.to_arrow(parts, ordered, period) if self.materials else {}
        people = problem.people if self.people is None else self.people.to_arrow()
        return replace(
            problem, routings=routings, people=people, tools=self.needs.tools_table(needs), **tables
        )


def read_resources(
    tables: Mapping[str, TypedTable],
    machines: Machines,
    parts: Parts,
    people: People | None,
    calendar: Calendar,
) -> Resources | None:
    """None where the source has no such table or column."""
    routings = tables["routings"]
    columns = {*routings.positions, *machines.table.positions}
    if not columns.intersection(COLUMNS) and not tables.keys() & {"people", "tools", "materials"}:
        return None
    materials = None
    if "materials" in tables and "supplies" in tables:
        materials = read_materials(tables["materials"], tables["supplies"], parts)
    elif uses := tables.get("materials"):
        need_table(uses, "material", uses.names["material"].codes >= 0, "supplies")
    needs = NeedRows(routings, machines, people, tables.get("tools"))
    return Resources(people, needs, materials, StaffedTime(calendar, people) if people else None)
