"""Parquet files."""

import base64
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from connectors.arrow_memory import copy_bytes
from connectors.sources.table_request import BATCH_ROWS, TableRequest, UnreadableError, check_size, collect
from routesel.tables.parse.raw import RawTable


def read_parquet(path: Path, origin: str, request: TableRequest) -> RawTable:
    """The needed columns of a file."""
    with path.open("rb") as file:
        try:
            metadata = pq.read_metadata(file)
            header = metadata.schema.to_arrow_schema().names
            names = [header[place] for place in request.wanted(header)]
            leaves = [metadata.schema.column(place) for place in range(metadata.num_columns)]
            used = [place for place, leaf in enumerate(leaves) if leaf.path in names]
            if request.period_column(header) is None:
                check_size(origin, metadata.num_rows)
            for group in map(metadata.row_group, range(metadata.num_row_groups)):
                check_size(origin, 0, sum(group.column(place).total_uncompressed_size for place in used))
            # As a dictionary, a name is held once however many rows have it.
            texts = [
                leaves[place].path
                for place in used
                if leaves[place].physical_type == "BYTE_ARRAY" and not _has_deltas(metadata, place)
            ]
            # Reading ahead would put Python's bytes on Arrow's threads: see `connectors.arrow_memory`.
            reader = pq.ParquetFile(
                file,
                metadata=metadata,
                read_dictionary=texts,
                pre_buffer=False,
                coerce_int96_timestamp_unit="ms",
            )
            schema = pa.schema([field for field in reader.schema_arrow if field.name in names])
            batches = reader.iter_batches(4 * BATCH_ROWS, columns=names, use_threads=False) if names else ()
            raw = collect(batches, schema, origin, header, request)
            old_times = [leaves[place].path for place in used if leaves[place].physical_type == "INT96"]
            data = _in_utc(raw.data, old_times, metadata, origin, request) if old_times else raw.data
            return replace(raw, data=data, family=str(path.parent), form="Parquet")
        except MemoryError:
            raise
        except (pa.ArrowException, OSError) as error:
            reason = str(error).partition("\n")[0].rstrip(".")
            raise UnreadableError(
                origin, f"it cannot be read as Parquet ({reason}). Export it again.", damaged=True
            ) from None


def _has_deltas(metadata: pq.FileMetaData, column: int) -> bool:
    """Arrow cannot read delta-encoded text as a dictionary."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return any(name.startswith("DELTA") for group in groups for name in group.column(column).encodings)


def _in_utc(
    data: pa.Table, columns: list[str], metadata: pq.FileMetaData, origin: str, request: TableRequest
) -> pa.Table:
    """An INT96 timestamp names no zone. Spark and Hive write UTC, and Arrow notes what it has written."""
    notes = metadata.metadata or {}
    if b"ARROW:schema" in notes:
        written = pa.ipc.read_schema(copy_bytes(base64.b64decode(notes[b"ARROW:schema"])))
        columns = [name for name in columns if getattr(written.field(name).type, "tz", None)]
    elif any(b"spark" in key for key in notes):
        request.findings.assume(f"{origin}: Spark has written {columns[0]}, so its times are in UTC.")
    else:
        request.findings.warn(
            f"{origin}: {columns[0]} is an INT96 timestamp, which names no time zone. It is read as UTC. "
            "To be sure, export it as a timestamp of 64 bits."
        )
    for name in columns:
        data = data.set_column(
            data.schema.get_field_index(name), name, data[name].cast(pa.timestamp("ms", "UTC"))
        )
    return data


def first_rows(path: Path) -> list[list[str]]:
    """The header, for a glance at a file that is not read."""
    with suppress(pa.ArrowException), path.open("rb") as file:
        return [pq.read_metadata(file).schema.to_arrow_schema().names]
    return []
