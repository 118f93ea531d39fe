"""Flags that several commands share. One left at None falls back on the settings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import Group, Parameter, Token

from routesel import SolverSettings


def _whole_number(_: type, tokens: Sequence[Token]) -> int:
    """Cyclopts would round 1.5, and read 1.000 as 1."""
    if not (text := tokens[0].value.strip().removesuffix(".0")).lstrip("+-").isdecimal():
        raise ValueError("Give a whole number, in digits alone.")
    return int(text)


WHOLE = Parameter(converter=_whole_number)
"""For steps and pieces."""

Source = Annotated[
    str | None,
    Parameter(help="The input tables: a database URL, DuckDB file, workbook, or folder of Parquet or CSV."),
]
Store = Annotated[
    str | None, Parameter(help="Where plans are kept: the path of a SQLite file, or a PostgreSQL URL.")
]
Period = Annotated[
    str | None, Parameter(help="The period, as the orders table names it. Default: the running one.")
]
CarryOver = Annotated[
    bool | None, Parameter(help="Plan the previous period's deferred and unfinished orders too.")
]
Version = Annotated[int | None, Parameter(help="A stored version. Default: the current one.")]
Json = Annotated[
    bool, Parameter(help="Print JSON, and nothing else, on standard output.", negative=(), show_default=False)
]
All = Annotated[bool, Parameter(name="--all", help="Cut no list short.", negative=(), show_default=False)]
Names = Annotated[
    bool | None,
    Parameter(help="--no-names leaves out people's names and absences. Default: the export_names setting."),
]
Note = Annotated[str | None, Parameter(help="Why. `routesel decisions` shows it.")]
Config = Annotated[Path | None, Parameter(help="The settings file. Default: routesel.toml, if there is one.")]
Now = Annotated[
    str | None,
    Parameter(help="""Run as if it were this time in the plant's zone, such as "2026-03-02 10:30"."""),
]
Solver = Annotated[SolverSettings | None, Parameter(name="*", group=Group("Solver", sort_key=1))]
Workers = Annotated[
    int | None, Parameter(help="Solves to run at once on this machine. Default: one for each core.")
]
DaskAddress = Annotated[
    str | None, Parameter(help="Run the solves on the Dask cluster whose scheduler has this address.")
]
