"""Sources: a plant's tables, as DuckDB, Parquet, CSV or a workbook."""

from connectors.sources.reading import list_periods, read_calendar, read_period, read_problem
from connectors.sources.report import SourceReport, check_source
from connectors.sources.samples import example_tables, write_example, write_tables
from connectors.sources.settings import SourceSettings

__all__ = [
    "SourceReport",
    "SourceSettings",
    "check_source",
    "example_tables",
    "list_periods",
    "read_calendar",
    "read_period",
    "read_problem",
    "write_example",
    "write_tables",
]
