"""What is known of one ERP."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

ColumnTypes = Mapping[str, Mapping[str, str]]
"""For each table, the columns of each of DuckDB's types, with spaces between them."""


@dataclass(frozen=True)
class System:
    """`template` names the file with its settings, and with the macros `notes` and `time_zones`.

    A source with the tables in `signs` is this system. `columns` are all that the template may read.
    `name?` is a column that only some versions have, so the template asks for it. `name=value` is one that
    has this value where a source lacks it. A table that is not in `needed` is empty where a source lacks it.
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
        return {re.split("[?=]", entry)[0]: kind for kind, entries in kinds for entry in entries.split()}

    def needed_columns(self, table: str) -> list[str]:
        return [entry for entry in self._entries(table) if entry.isidentifier()]

    def defaults(self, table: str) -> dict[str, str]:
        """The value, in SQL, of each column that has a default."""
        return dict(entry.split("=") for entry in self._entries(table) if "=" in entry)

    def _entries(self, table: str) -> list[str]:
        return " ".join(self.columns[table].values()).split()
