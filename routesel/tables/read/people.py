"""The people, their skills and their teams."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.tables.arrays import differs_from_previous
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.name_lists import Lists, listed_names
from routesel.tables.schema import TABLES


@dataclass(frozen=True)
class People:
    """The people, in the source's order. `skills` has each skill once, and `skills_of` who has which.

    A *place* is what a row of `shifts` or `downtime` names: place `i` is person `i`, and from `len(self)`
    on come the teams.
    """

    table: TypedTable
    names: Names
    teams: Names
    skills: Names
    skills_of: Lists

    def __len__(self) -> int:
        return len(self.names.codes)

    def places_of(self, person: int) -> tuple[int, ...]:
        """A person's own place, and then their team's."""
        team = int(self.teams.codes[person])
        return (person,) if team < 0 else (person, len(self) + team)

    def name_of(self, place: int) -> str:
        """The person or the team at a place."""
        return self.names[place] if place < len(self) else str(self.teams.labels[place - len(self)].as_py())

    def places(self, table: TypedTable) -> Ints:
        """The place that each row names in its column `person`, or -1."""
        names = table.names["person"]
        person, member = names.rows_in(self.names), names.rows_in(self.teams)
        team = np.append(self.teams.codes, -1)[member]
        table.fault(
            (names.codes >= 0) & (person < 0) & (team < 0),
            "person",
            "unknown person",
            lambda row: (
                "is no person and no team in people."
                + (self.names.suggest(names[row]) or self.teams.suggest(names[row]))
            ),
        )
        is_alone = np.bincount(self.teams.codes + 1, minlength=1)[team + 1] == 1
        both = (person >= 0) & (team >= 0) & ~(is_alone & (member == person))
        table.fault(both, "person", "name in use", "is both a person and a team. Rename one of the two.")
        return np.where(person >= 0, person, np.where(team < 0, -1, len(self) + team))

    def to_arrow(self) -> pa.Table:
        """The problem's `people`, with no calendars yet."""
        offsets = pa.array(np.searchsorted(self.skills_of.row, np.arange(len(self) + 1)), pa.int32())
        skills = pa.ListArray.from_arrays(offsets, self.skills.labels.take(self.skills_of.item))
        return table_of(SCHEMAS["people"], [self.names.to_arrow(), skills, self.teams.to_arrow()])


def read_people(table: TypedTable) -> People | None:
    """Check the people. Someone with several rows has the skills of them all."""
    table.allow_none("skills")
    table.allow_none("team")
    table = table.take(table.names["person"].codes >= 0)
    names, teams = table.names["person"], table.names["team"]
    first, person = np.unique(names.rows_in(names), return_inverse=True)
    if len(first) > limits.PEOPLE:
        message = f"it has {len(first):,} people; the limit is {limits.PEOPLE:,}."
        table.findings.fault("people", "limit", table.raw.origin, message)
        return None
    if len(first) < len(table):
        table.findings.assume(
            f"{table.raw.origin}: rows with the same name are one person, with the skills of them all."
        )
    team_row, given = first.copy(), np.flatnonzero(teams.codes >= 0)[::-1]
    team_row[person[given]] = given
    table.fault(
        (teams.codes >= 0) & (teams.codes != teams.codes[team_row[person]]),
        "team",
        "two teams",
        lambda row: (
            f"is a second team for {names[row]!r}, who is in {teams[team_row[person[row]]]!r}. If these are "
            "two people, give each a name of their own."
        ),
    )
    row, listed = listed_names(table.names["skills"])
    pairs = np.lexsort((listed.codes, person[row]))
    pairs = np.sort(pairs[differs_from_previous(person[row][pairs], listed.codes[pairs])])
    pairs = pairs[np.argsort(person[row][pairs], kind="stable")]
    skills = Names(listed.labels, np.arange(len(listed.labels)), listed.numeric)
    people = People(
        table, names.take(first), teams.take(team_row), skills, Lists(person[row][pairs], listed.codes[pairs])
    )
    table.warn_of_twins("person", "people")
    table.warn_of_twins("team", "teams")
    table.warn_of_twins(skills, "skills")
    _warn_of_other_marks(table, skills)
    _warn_of_slipped_skills(table, skills)
    return people


def need_table(table: TypedTable, column: str, rows: Mask, needed: str) -> None:
    """Report the first row that needs a table which is absent, unless that has faults of its own."""
    if not table.findings.has(needed):
        columns = " and ".join(name for name, spec in TABLES[needed].items() if spec.required)
        cause = f"needs a table {needed}, with the columns {columns}."
        if TABLES[table.name][column].added:
            how = f"under [source.tables.{table.name}.columns] in routesel.toml"
            cause += f' If the column means something else, set {column} = "" {how}.'
        table.first_fault(rows, column, f"no {needed}", cause)


def _warn_of_other_marks(table: TypedTable, skills: Names) -> None:
    """Someone whose skills are separated by commas would lose them all."""
    every = set(skills.distinct())
    for skill in skills.distinct():
        pieces = re.split(r"\s*[,/|+&]\s*", skill)
        if "," in skill or (len(pieces) > 1 and every.intersection(pieces)):
            table.findings.warn(
                f"{table.raw.origin}: {skill!r} is read as one skill. Separate several by a semicolon."
            )
            return


def _warn_of_slipped_skills(table: TypedTable, skills: Names) -> None:
    """Where semicolons also separate the cells, a second skill with no quotes lands in the next column."""
    teams = table.names["team"]
    if table.raw.family.endswith(";") and (rows := np.flatnonzero(teams.rows_in(skills) >= 0)).size:
        table.findings.warn(
            f"{table.where(rows[0])}: the team {teams[rows[0]]!r} is also a skill. In this file, a cell with "
            "several skills needs quotes around it."
        )
