"""Optional tables whose names a plant may have in use for something else.

Such a table is *foreign* when it is not laid out as ours, or when the table or column that it goes with is
absent. It is left out with a warning. One that the settings or the other tables call for is checked as any
other.
"""

from collections.abc import Mapping

from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.raw import RawTable, joined, split
from routesel.tables.schema import ADDED_TABLES, SKILLS
from routesel.tables.settings import InputSettings


def foreign_tables(raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings) -> set[str]:
    """The tables that only have one of our names, or that nothing uses."""
    foreign, needed = {}, _needed_tables(raws, settings)
    for table in ADDED_TABLES:
        if table in settings.tables or table in needed:
            continue
        if cause := _other_layout(table, raws, settings, findings):
            foreign[table] = f"{cause} The table is not read, as it seems to hold something else."
        elif table in raws and len(raws[table].data) and (lack := _lack(table, raws, settings, findings)):
            foreign[table] = f"{raws[table].origin}: {lack}, so this table is not read."
    for table, cause in foreign.items():
        findings.withdraw(table)
        findings.warn(
            f'{cause} To confirm that, set name = "" under [source.tables.{table}] in routesel.toml.'
        )
    return set(foreign)


def missed_tables(raws: Mapping[str, RawTable], settings: InputSettings) -> set[str]:
    """The tables that the source lacks, though its other tables speak of them."""
    return _needed_tables(raws, settings) - raws.keys()


def lacking_column(table: str, raw: RawTable, settings: InputSettings) -> str | None:
    """A column that our table of that name must have, and this one has not."""
    mapping = settings.table(table).columns
    return next(
        iter(missing_columns(table, match_columns(table, raw.data.column_names, mapping), mapping)), None
    )


def _needed_tables(raws: Mapping[str, RawTable], settings: InputSettings) -> set[str]:
    """The tables that others call for."""
    needed = {
        other
        for table, other in (("materials", "supplies"), ("supplies", "materials"))
        if _fills(table, "material", raws, settings) and not lacking_column(table, raws[table], settings)
    }
    if "tools" not in raws and _fills("routings", "tool", raws, settings):
        needed.add("tools")  # One that cannot be read is a fault, and one with other columns is not.
    has_skills = any(_fills(table, x, raws, settings) for table in ("machines", "routings") for x in SKILLS)
    return needed | {"people"} if has_skills else needed


def _other_layout(
    table: str, raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings
) -> str | None:
    if raw := raws.get(table):
        column = lacking_column(table, raw, settings)
        return column and f"{raw.origin}: there is no column {column!r}."
    unreadable = findings.faults.get((table, "unreadable"))
    return str(unreadable[0]) if unreadable else None


def _lack(
    table: str, raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings
) -> str | None:
    """What a table in our layout goes with, and the source has not."""
    if table == "tools" and not _fills("routings", "tool", raws, settings):
        return "no row of routings names a tool"
    if table == "supplies" and not findings.has("materials"):
        return "there are no materials to say what the parts take"
    if table == "materials" and "supplies" not in raws and not findings.has("supplies"):
        return "there is no table supplies to say what is in stock"
    return None


def _fills(table: str, column: str, raws: Mapping[str, RawTable], settings: InputSettings) -> bool:
    if (raw := raws.get(table)) is None:
        return False
    places = match_columns(table, raw.data.column_names, settings.table(table).columns)
    cells = (list(map(joined, split(raw.data.column(place)))) for place in places.get(column, ()))
    return any((read_names(each, len(raw.data))[0].codes >= 0).any() for each in cells)
