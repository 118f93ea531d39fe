"""Tables with a column for each machine, turned into a row for each."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from routesel.tables.findings import Findings
from routesel.tables.parse.header import match_columns, missing_columns
from routesel.tables.parse.identifiers import read_names
from routesel.tables.parse.raw import RawTable, column_of, split
from routesel.tables.parse.report_rows import is_total
from routesel.tables.parse.units import unit_in
from routesel.tables.settings import InputSettings
from routesel.text import listing

# For each table: the column that the machines' headers stand for, and the one that their cells do.
MATRICES = {
    "transport": ("to_machine", "trip_minutes"),
    "routings": ("machine", "process_minutes"),
    "availability": ("machine", "available_minutes"),
}


def may_be_matrix(table: str, header: Sequence[str], mapping: Mapping[str, str]) -> bool:
    missing = missing_columns(table, match_columns(table, header, mapping), mapping)
    return table in MATRICES and all(
        column in missing and column not in mapping for column in MATRICES[table]
    )


def as_lists(
    raws: Mapping[str, RawTable], settings: InputSettings, findings: Findings
) -> Mapping[str, RawTable]:
    """The tables, each matrix with a row for each of its filled cells."""
    raws = dict(raws)
    for table in MATRICES.keys() & raws.keys() if "machines" in raws else ():
        raw, mapping = raws[table], settings.table(table).columns
        if may_be_matrix(table, raw.data.column_names, mapping):
            machines = _names(raws["machines"], "machine", settings)
            known = machines | _names(raws["machines"], "machine_group", settings)
            raws[table] = _as_list(table, raw, mapping, machines, known, findings) or raw
    return raws


def _names(machines: RawTable, column: str, settings: InputSettings) -> set[str]:
    places = match_columns("machines", machines.data.column_names, settings.table("machines").columns)
    return {name for place in places.get(column, ()) for name in _texts(machines, place) if name}


def _texts(raw: RawTable, place: int) -> list[str | None]:
    return list(read_names(split(raw.data.column(place)), len(raw.data))[0].to_arrow().to_pylist())


def _as_list(
    table: str,
    raw: RawTable,
    mapping: Mapping[str, str],
    machines: Collection[str],
    known: Collection[str],
    findings: Findings,
) -> RawTable | None:
    header = [re.sub(r"^(\d+)\.0$", r"\1", name.strip()) for name in raw.data.column_names]
    named, value = MATRICES[table]
    keys = {
        header[place]: place for places in match_columns(table, header, mapping).values() for place in places
    }
    wide = [place for place, name in enumerate(header) if name in known and name not in keys]
    rest = [place for place in range(len(header)) if place not in wide]
    if not wide or not rest:
        if len(header) > 2 and not set(keys) - {header[0]}:
            findings.warn(
                f"{raw.origin}: if this is a matrix, its first column must name the rows, and each other "
                "header must be a machine or group, spelled as in machines."
            )
        return None
    corner = wide[0] - 1 if wide[0] else rest[0]
    if table == "transport":
        is_turned = bool(re.match(r"(?i)(to|nach)\b", header[corner]))
        keys = {name: place for name, place in keys.items() if place != corner}
        keys["to_machine" if is_turned else "from_machine"] = corner
        named = "from_machine" if is_turned else named
        if (unit := unit_in(header[corner])) in ("seconds", "hours"):
            value = f"trip_{unit}"
        sides = "to" if is_turned else "from"
        findings.assume(
            f"{raw.origin}: this is a matrix, whose rows name the machine that a lot moves {sides}."
        )
    else:
        findings.assume(
            f"{raw.origin}: this is a matrix with a column for each machine, which holds {value}."
        )
    if others := [
        x for place, x in enumerate(header) if x and place not in {*wide, *keys.values()} and place > corner
    ]:
        findings.warn(f"{raw.origin}: no machine or group is named {listing(others)}, so that is not read.")

    cells, own = (
        [raw.data.column(place).to_pylist() for place in wide],
        _texts(raw, corner if table == "transport" else rest[0]),
    )
    filled = [
        (row, header[place], column[row])
        for row in range(len(raw.data))
        for place, column in zip(wide, cells, strict=True)
        if str(column[row]).strip() not in ("", "None", "nan", "NaN")
        and not is_total(own[row] or "")
        and not (table == "transport" and own[row] == header[place] and own[row] in machines)
    ]
    rows = np.array([row for row, _, _ in filled], np.intp)
    by_name = {name: raw.data.column(place).to_pylist() for name, place in keys.items()}
    columns = {name: column_of([column[row] for row in rows]) for name, column in by_name.items()}
    columns |= {named: column_of([x for _, x, _ in filled]), value: column_of([x for _, _, x in filled])}
    if table == "routings" and "setup_minutes" not in match_columns(table, list(columns), mapping):
        columns["setup_minutes"] = pa.repeat(0, len(rows))
        if "setup_minutes" not in mapping:
            findings.warn(f"{raw.origin}: this matrix has no column setup_minutes, so no step has a setup.")
    numbers = rows + 1 if raw.rows is None else raw.rows[rows]
    file_of = None if raw.file_of is None else raw.file_of[rows]
    return replace(raw, data=pa.table(columns), rows=numbers, file_of=file_of, header=list(columns))
