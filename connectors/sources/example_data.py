"""The paper's two examples, a template, the demo's plant, and writing tables as a source."""

import csv
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from routesel import InputError, Problem, build_problem
from routesel.columns import with_column
from routesel.tables.schema import TABLES

Example = Literal["example1", "example2"]

WEEKS = 60

_FOLDER = Path(__file__).with_name("examples")


def example_tables(name: Example) -> dict[str, pa.Table]:
    """The tables of an example from the paper by Lee, Moon and Kim, by name."""
    if name not in ("example1", "example2"):
        raise InputError(f"There is no example {name!r}. There are example1 and example2.")
    return _tables(name)


def read_example(name: Example = "example1", period: str = "P1") -> Problem:
    """A period of one of the paper's examples, ready to solve."""
    return build_problem(period, **example_tables(name))


def template_tables(today: date) -> dict[str, pa.Table]:
    """A small shop with the usual tables, for a user to overwrite. Its period P1 is this week."""
    periods = weeks_from(today)
    names = [f"P{number}" for number in range(1, len(periods) + 1)]
    tables = _tables("template") | {"periods": with_column(periods, "period", names)}
    tables["orders"] = _with_due_dates(tables["orders"], today + timedelta(days=1))
    return {name: tables[name] for name in TABLES if name in tables}


def weeks_from(day: date, weeks: int = WEEKS) -> pa.Table:
    """A table of periods, from the week that has this day."""
    mondays = [day + timedelta(days=7 * week - day.weekday()) for week in range(weeks + 1)]
    return pa.Table.from_pylist(
        [
            {"period": f"{start:%G-W%V}", "start": f"{start} 00:00", "end": f"{end} 00:00"}
            for start, end in pairwise(mondays)
        ]
    )


def _with_due_dates(orders: pa.Table, first: date) -> pa.Table:
    """`due_day` counts the working days from the `first`."""
    due = np.busday_offset(first, orders["due_day"].to_numpy() - 1, roll="forward")
    return orders.set_column(orders.column_names.index("due_day"), "due_date", pa.array(due))


def plant_tables(first: date) -> dict[str, pa.Table]:
    """A made-up maker of pumps and gears. Its orders come on the `first` day, and as many a week later."""
    tables, lots = _tables("plant"), []
    for week in range(2):
        orders, day = tables["orders"], first + timedelta(weeks=week)
        names = [name.replace("-41", f"-4{week + 1}") for name in orders["order_id"].to_pylist()]
        orders = _with_due_dates(with_column(orders, "order_id", names), day)
        lots.append(orders.append_column("release_date", pa.repeat(day, len(orders))))
    return tables | {"orders": pa.concat_tables(lots), "periods": weeks_from(first, 8)}


def _tables(name: str) -> dict[str, pa.Table]:
    # Names are text in an empty table too, so that a workbook's column keeps a 007 that is typed into it.
    names = {key: pa.string() for table in TABLES.values() for key in table if table[key].kind == "name"}
    clock_times = dict.fromkeys(("start", "end"), pa.string())
    options = arrow_csv.ConvertOptions(column_types=names | clock_times, strings_can_be_null=True)
    return {
        path.stem: arrow_csv.read_csv(path, convert_options=options)
        for path in sorted((_FOLDER / name).glob("*.csv"))
    }


def write_example(name: Example, path: str | Path, *, parquet: bool = False) -> Path:
    """Write an example as a `.duckdb` file, an `.xlsx` workbook, or else a folder of CSV or Parquet."""
    return write_tables(example_tables(name), path, parquet=parquet)


def write_tables(tables: Mapping[str, pa.Table], path: str | Path, *, parquet: bool = False) -> Path:
    """Write tables as a source, in the format that `write_example` would choose. Older ones are replaced."""
    from connectors.export import writers

    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix in (".duckdb", ".xlsx"):
        path.unlink(missing_ok=True)
        (writers.write_duckdb if path.suffix == ".duckdb" else writers.write_xlsx)(tables, path)
        return path
    path.mkdir(exist_ok=True)
    for name, table in tables.items():
        if parquet:
            writers.write_parquet(table, path / f"{name}.parquet")
        else:  # Not as an export, which quotes every name and guards it against spreadsheets.
            rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
            with (path / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows([table.column_names, *rows])
    return path
