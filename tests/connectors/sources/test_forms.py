"""Both examples of the paper, in every form that a plant may have them in, are the same problem."""

import datetime as dt
from decimal import Decimal
from functools import cache

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import routesel
from connectors import SourceSettings, read_problem, write_example
from connectors.sources import example_tables, write_tables
from routesel.columns import with_column
from tests.plants import contents, grids, write_book, write_text

OPTIMA = [("example1", "P1", 3810), ("example2", "N5", 4110), ("example2", "N10", 8220)]
OPTIMA += [("example2", "N15", 12210), ("example2", "N20", 16540)]
FORMS = {}


def form(function):
    FORMS[function.__name__] = function
    return function


@cache
def clean(example, period):
    return routesel.build_problem(period, **example_tables(example))


def each_cell(sheets, change):
    return {name: [grid[0], *([change(x) for x in row] for row in grid[1:])] for name, grid in sheets.items()}


def spelled(example, pattern, marks=".,"):
    swap = str.maketrans(".,", marks)
    return each_cell(
        grids(example), lambda x: format(x, pattern).translate(swap) if isinstance(x, int) else x
    )


def as_a_report(example):
    """With a title, shouting headers, a column of notes, gaps, stray spaces and the header on each page."""
    sheets = {}
    for name, (header, *body) in each_cell(
        grids(example), lambda x: f" {x} " if isinstance(x, str) else x
    ).items():
        header = ["Note", *(f" {text.replace('_', ' ').upper()}" for text in header)]
        first, *rest = (['a "note", in\ntwo lines', *row] for row in body)
        sheets[name.title()] = [
            ["Plant 2, " + name],
            [],
            header,
            first,
            [],
            [None] * len(header),
            header,
            *rest,
        ]
    return sheets


@form
def csv(example, folder):
    return write_example(example, folder)


@form
def parquet(example, folder):
    return write_example(example, folder, parquet=True)


@form
def duckdb_file(example, folder):
    return write_example(example, folder / "it's a [shop]*?.duckdb")


@form
def hive(example, folder):
    for name, table in example_tables(example).items():
        keys = [key for key in ("period", "machine_group") if key in table.column_names]
        pq.write_to_dataset(table, folder / "[a]*" / name, partition_cols=keys, use_threads=False)
        (folder / "[a]*" / name / "_SUCCESS").touch()
    return folder / "[a]*"


@form
def excel_unicode_text(example, folder):
    return write_text(folder, spelled(example, ".1f"), encoding="utf-16", suffix=".TXT", delimiter="\t")


@form
def german_export(example, folder):
    return write_text(folder, spelled(example, ",.2f", ",."), encoding="cp1252", delimiter=";")


@form
def thousands_in_quotes(example, folder):
    return write_text(folder, spelled(example, ","), encoding="utf-8-sig", lineterminator="\r", quoting=1)


@form
def printed_report(example, folder):
    return write_text(folder, as_a_report(example), lineterminator="\n")


for suffix in ("xlsx", "xls", "ods"):
    FORMS[suffix] = lambda example, folder, x=suffix: write_book(folder / f"shop.{x}", as_a_report(example))


@form
def dashes_for_what_a_machine_cannot_do(example, folder):
    sheets = grids(example)
    rows = sheets["routings"]
    for part, step in dict.fromkeys((row[0], row[1]) for row in rows[1:]):
        own = {row[2] for row in rows if row[:2] == [part, step]}
        others = [machine for machine, *_ in sheets["machines"][1:] if machine not in own]
        rows += [[part, step, others[0], "-", "-"], [part, step, others[-1], "N/A", None]]
    return write_book(folder / "shop.xlsx", sheets)


@form
def other_column_types(example, folder):
    def retyped(name, column):
        if pa.types.is_string(column.type):
            return column.dictionary_encode() if name == "machine" else column.cast(pa.large_string())
        if name == "setup_minutes":
            return pa.array([dt.timedelta(minutes=x) for x in column.to_pylist()])
        return column.cast(pa.float32() if name == "step" else pa.decimal128(28, 3))

    tables = {
        name: pa.table({key: retyped(key, table[key]) for key in table.column_names})
        for name, table in example_tables(example).items()
    }
    return write_tables(tables, folder, parquet=True)


@form
def their_schema_in_three_places(example, folder):
    sheets = grids(example)
    routings, (_, *availability) = sheets.pop("routings")[1:], sheets.pop("availability")
    operations = [[*row[:3], row[3] * 60, Decimal(row[4] * 60)] for row in routings]
    write_text(
        folder, {"작업": [["품번", "공정", "설비", "가공(초)", "Setup (sec)"], *operations]}, encoding="cp949"
    )
    hours = [[period, machine, dt.timedelta(minutes=minutes)] for period, machine, minutes in availability]
    write_book(folder / "capacity.xlsx", {"Notes": [["x"]], "Hours": [["Week", "Machine", "Open"], *hours]})
    tables = example_tables(example)
    write_tables({name: tables[name] for name in sheets}, folder / "erp.duckdb")
    with duckdb.connect(folder / "erp.duckdb") as database:
        database.sql(
            "CREATE TABLE jobs AS SELECT *, true live FROM orders UNION ALL SELECT *, false FROM orders"
        )
        database.sql("DROP TABLE orders")
    columns = {"part": "품번", "step": "공정", "machine": "설비", "process_minutes": "가공 (초)"}
    settings = {
        "routings": {"path": "작업.csv", "columns": columns, "units": {"process_minutes": "seconds"}},
        "availability": {
            "path": "capacity.xlsx",
            "name": "hours",
            "columns": {"period": "week", "available_minutes": "open"},
        },
        "orders": {"sql": "SELECT * REPLACE (to_minutes(due_minutes) AS due_minutes) FROM jobs WHERE live;"},
    }
    return SourceSettings(path="erp.duckdb", tables=settings).relative_to(folder)


@form
def groups_with_own_rows(example, folder):
    """Each step's first machine gives its times to its group. Trips are by group, for the way back."""
    sheets = grids(example)
    group, seen = {machine: name for machine, name, _ in sheets["machines"]}, set()
    for row in sheets["routings"][1:]:
        if tuple(row[:2]) not in seen:
            seen.add(tuple(row[:2]))
            row[2:4] = group[row[2]], row[3] * Decimal("0.85")
    sheets["machines"] = [
        [*sheets["machines"][0], "efficiency"],
        *([*x, "85%"] for x in sheets["machines"][1:]),
    ]
    if "transport" in sheets:
        header, *rows = sheets["transport"]
        first = {(group[b], group[a]): row for row in reversed(rows) for a, b, *_ in [row] if not row[3]}
        own = (
            [b, a, minutes, part]
            for a, b, minutes, part in rows
            if minutes != first[group[b], group[a]][2] or part
        )
        sheets["transport"] = [header, *([*groups, row[2], None] for groups, row in first.items()), *own]
    return write_text(folder, sheets)


@form
def shifts_and_due_dates(example, folder):
    """Each period is a week of 8 hours a day, cut short for each machine by downtime."""
    sheets = grids(example)
    availability = sheets.pop("availability")[1:]
    names = dict.fromkeys(period for period, *_ in availability)
    starts = {name: dt.datetime(2026, 1, 5, 22) + n * dt.timedelta(days=14) for n, name in enumerate(names)}

    def after(period, minutes):
        return starts[period] + dt.timedelta(days=minutes // 480, minutes=minutes % 480)

    sheets["periods"] = [["period", "start", "end"], *([x, starts[x], after(x, 14 * 480)] for x in names)]
    sheets["shifts"] = [["day", "start", "end"], ["Mon-Sun", dt.time(22), dt.time(6)]]
    stops = [
        [machine, after(period, minutes), after(period, 14 * 480)]
        for period, machine, minutes in availability
    ]
    # A spare machine keeps the plant at work, so that downtime does not move the due dates.
    sheets["machines"].append(["spare", None, None])
    sheets["downtime"] = [["machine", "start", "end"], *stops]
    header, *orders = sheets["orders"]
    sheets["orders"] = [[*header[:4], "due_date"], *([*row[:4], after(row[0], row[4])] for row in orders)]
    return SourceSettings(path=write_book(folder / "shop.xlsx", sheets), time_zone="Asia/Seoul")


@pytest.mark.parametrize(("example", "period"), [("example1", "P1"), ("example2", "N15")])
@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_problem(name, example, period, tmp_path, caplog):
    problem = read_problem(FORMS[name](example, tmp_path), period)
    if name == "shifts_and_due_dates":  # It alone has a calendar, which must give the same minutes.
        machines = with_column(problem.machines, "from_shifts", [False] * len(problem.machines))
        machines = with_column(machines, "calendar", [None] * len(machines))
        problem = routesel.Problem(
            period, machines, problem.parts, problem.routings, problem.orders, problem.transport
        )
    found = contents(problem)
    found["machines"] = [row for row in found["machines"] if row[0] != "spare"]
    assert found == contents(clean(example, period))
    assert not caplog.messages


@pytest.mark.parametrize(("example", "period", "optimum"), OPTIMA)
def test_that_problem_has_the_known_optimum_also_when_its_sizes_are_widths(example, period, optimum):
    tables = example_tables(example)
    for name, length, width in (("machines", "table_size", "table_width"), ("parts", "size", "width")):
        table = tables[name].rename_columns({length: width})
        tables[name] = table.append_column(length, pa.repeat(500 if name == "parts" else 600, len(table)))
    for problem in (clean(example, period), routesel.build_problem(period, **tables)):
        plan = routesel.solve(problem, method="exact", alternatives=0, fallbacks=False)
        assert (plan.status, plan.total_minutes) == ("optimal", optimum)
