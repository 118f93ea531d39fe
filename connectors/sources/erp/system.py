"""What is known of one ERP."""

from collections.abc import Mapping
from dataclasses import dataclass

ColumnTypes = Mapping[str, Mapping[str, str]]
"""For each table, the columns of each of DuckDB's types, with spaces between them."""


@dataclass(frozen=True)
class System:
    """`template` names the file with its settings, and with the macros `notes` and `time_zones`.

    A source with the tables in `signs` is this system. `columns` are all that the template may read. One
    that ends in `?` may be absent, and so may a table that is not in `needed`.
    """

    name: str
    versions: str
    template: str
    dialects: tuple[str, ...]
    signs: tuple[str, ...]
    needed: tuple[str, ...]
    columns: ColumnTypes

    def types(self, table: str) -> dict[str, str]:
        """The type of each of a table's columns."""
        kinds = self.columns[table].items()
        return {name.removesuffix("?"): kind for kind, names in kinds for name in names.split()}

    def needed_columns(self, table: str) -> list[str]:
        return [x for names in self.columns[table].values() for x in names.split() if not x.endswith("?")]
