"""Input far past the limits is refused in little memory."""

import json
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from tests.plants import grids, small, write_book, write_text

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

MEMORY_BYTES = 2**30
PROGRAM = f"""
import json, os, resource, sys
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # Its own pool would reserve most of the cap at once.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "2"
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY_BYTES}, {MEMORY_BYTES}))
import connectors
print(json.dumps([str(connectors.check_source(source, "P1").error) for source in map(
    connectors.SourceSettings.model_validate, json.load(sys.stdin))]))
"""
HEADER = "part,step,machine,process_minutes,setup_minutes"


def huge_text(folder):
    with (folder / "a.csv").open("wb") as file:
        file.truncate(2**33)
    return {"path": folder / "a.csv"}, "over 500 MB"


def many_lines(folder):
    (folder / "a.csv").write_text(HEADER + "\nA" * 10_000_001)
    return {"path": folder / "a.csv"}, "over 10,000,000 rows"


def long_cell(folder):
    (folder / "a.csv").write_text(f"{HEADER}\n{'x' * 20_000_000},1,L1,1,1")
    return {"path": folder / "a.csv"}, "over 1,000 characters, the limit"


def parquet_rows(folder):
    pq.write_table(pa.table({"part": pa.nulls(10_000_001, pa.int8())}), folder / "a.parquet")
    return {"path": folder / "a.parquet"}, "over 10,000,000 rows"


def parquet_with_one_long_name_in_every_row(folder):
    part = pa.DictionaryArray.from_arrays(pa.repeat(pa.scalar(0, pa.int32()), 20_000), ["x" * 500_000])
    pq.write_table(pa.table({"part": part}), folder / "a.parquet", store_schema=False)
    return {"path": folder / "a.parquet"}, "is too long, 20,000 times"


def endless_query(folder):
    return {"sql": "SELECT 'A' part, range step FROM range(1000000000000)"}, "over 10,000,000 rows"


def query_of_long_names(folder):
    return {"sql": "SELECT repeat('x', 20000) || range AS part FROM range(3000)"}, "is too long"


def stray_cell(folder):
    with xlsxwriter.Workbook(folder / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "part")
        sheet.write("XFD1048576", "x")
    return {"path": folder / "a.xlsx"}, "Delete stray cells"


def workbook_that_unpacks_too_far(folder):
    path = write_book(folder / "a.xlsx", {"routings": [["part"]]})
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("x", "w") as file,
    ):
        for _ in range(501):
            file.write(bytes(2**20))
    return {"path": path}, "unpacks to over 500 MB"


def groups_that_expand_too_far(folder):
    machines = [["machine", "machine_group", "table_size"], *([f"X{n}", "G", None] for n in range(2000))]
    parts = [["part", "size"], *([n, 1] for n in range(500))]
    steps = [[part, step, "G", 1, 1] for part in range(500) for step in range(100)]
    write_text(folder, {"machines": machines, "parts": parts, "routings": [HEADER.split(","), *steps]})
    return {}, "expand to 100,000,000 rows"


CASES = [
    huge_text,
    many_lines,
    long_cell,
    parquet_rows,
    parquet_with_one_long_name_in_every_row,
    endless_query,
    query_of_long_names,
    stray_cell,
    workbook_that_unpacks_too_far,
    groups_that_expand_too_far,
]


def test_refusals_under_a_memory_cap(tmp_path):
    sources, expected = [], []
    for case in CASES:
        folder = write_text(tmp_path / case.__name__, grids(small()))
        routings, message = case(folder)
        sources.append({"path": folder, "tables": {"routings": routings}})
        expected.append(message)
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps(sources, default=str),
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stderr
    for message, found in zip(expected, json.loads(done.stdout), strict=True):
        assert message in found and len(found) < 10_000
