"""What is guessed of one table."""

from dataclasses import dataclass, field

from connectors.sources.mapping.export import Sheet


@dataclass
class TableGuess:
    """One of our tables. `columns` has the header of each column found, and `sql` a query if it needs one."""

    sheet: Sheet | None = None
    columns: dict[str, str] = field(default_factory=dict)
    sql: str | None = None
    why: str = ""
    questions: list[str] = field(default_factory=list)

    def values(self, column: str) -> set[str]:
        has_it = self.sheet and self.columns.get(column) in self.sheet.header
        return self.sheet.values(self.columns[column]) if self.sheet and has_it else set()
