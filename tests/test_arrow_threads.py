"""No thread of Arrow's may hold memory that Python owns: freeing it while Python exits aborts the process."""

import ast
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv, parquet

from connectors import read_problem, write_example
from connectors.arrow_memory import copy_table
from connectors.store import Store
from connectors.store.queries import parquet_archive
from connectors.store.queries.recent_tables import RecentTables
from tests.stores import random_plan

ROOT = Path(__file__).parents[1]


@pytest.fixture
def buffers_read(monkeypatch):
    """The buffers that are handed to Arrow's readers. One that wraps Python's `bytes` is immutable."""
    buffers = []

    def spy(module, name):
        read = getattr(module, name)

        def noting(source, *args, **kwargs):
            if isinstance(source, pa.BufferReader):
                buffers.append(source.read_buffer().parent)
                source.seek(0)
            elif isinstance(source, pa.Buffer):
                buffers.append(source)
            return read(source, *args, **kwargs)

        monkeypatch.setattr(module, name, noting)

    spy(csv, "read_csv")
    spy(parquet, "ParquetFile")
    return buffers


def test_a_stored_plan_is_read_from_arrows_own_memory(tmp_path, buffers_read, monkeypatch):
    monkeypatch.setattr(parquet_archive, "_recent", RecentTables(0))
    with Store(tmp_path / "plans.db") as store:
        store.publish(*random_plan())
        store.plan("P1")
    assert buffers_read and all(buffer is not None and buffer.is_mutable for buffer in buffers_read)


def test_a_csv_file_is_read_from_arrows_own_memory(tmp_path, buffers_read):
    read_problem(write_example("example1", tmp_path / "shop"), "P1")
    assert buffers_read and all(buffer.is_mutable for buffer in buffers_read)


def test_a_copied_table_shares_nothing_with_numpy():
    numbers = np.arange(5)
    shared = pa.table({"n": numbers})
    copied = copy_table(shared)
    numbers[:] = 0
    assert (shared["n"].to_pylist(), copied["n"].to_pylist()) == ([0] * 5, [0, 1, 2, 3, 4])


def may_use_threads_on_pythons_memory(call):
    """Any table may wrap NumPy's memory, and a Python file is read into `bytes`."""
    name = getattr(call.func, "attr", "")
    arguments = [ast.unparse(argument) for argument in [*call.args, *call.keywords]]
    is_copied = any("copy_table(" in each or "copy_bytes(" in each for each in arguments)
    if name == "group_by" or (name == "join" and len(arguments) > 1):
        is_sql_or_path = ast.unparse(call.func).startswith(("select", "query", "os.path", "posixpath"))
        is_sql_or_path = is_sql_or_path or any(each.startswith("schema.") for each in arguments)
        return not is_sql_or_path and "use_threads=False" not in arguments
    if name == "filter":
        return any("pc.field(" in each for each in arguments)
    if name == "ParquetFile":
        return not is_copied and "pre_buffer=False" not in arguments
    is_given_to_duckdb = name == "from_arrow" or (name == "register" and "pa.table(" in arguments[-1])
    return is_given_to_duckdb and not is_copied


def test_no_call_hands_pythons_memory_to_arrows_threads():
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for package in ("routesel", "connectors", "flows")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and may_use_threads_on_pythons_memory(node)
    ]
    assert found == [], "Pass use_threads=False, or copy the data with connectors.arrow_memory."
