"""One installation of an ERP: which of the system's tables and columns it has, and queries that suit it."""

import re
from collections.abc import Callable, Mapping
from textwrap import fill

from connectors.sources.erp.system import System

_WIDTH = 120


class Site:
    """The templates call these methods. `found` has the columns of each table that the source has."""

    def __init__(self, system: System, dialect: str, found: Mapping[str, set[str]]) -> None:
        self.system, self.dialect = system, dialect
        self.lacking = {
            table: [x for x in system.needed_columns(table) if x not in columns]
            for table, columns in found.items()
        }
        self._found = {table: columns for table, columns in found.items() if not self.lacking[table]}

    def has(self, *tables: str) -> bool:
        """Whether it has all these tables, each with the columns that it must have."""
        return all(table in self._found for table in tables)

    def column(self, table: str, *names: str) -> str | None:
        """The first of these that a table has. Versions differ in a column's name, or lack it."""
        assert set(names) <= self.system.types(table).keys()
        return next((name for name in names if name in self._found.get(table, ())), None)

    def quoted(self, name: str) -> str:
        return f"`{name}`" if self.dialect == "mysql" else f'"{name}"'

    def query(self, caller: Callable[[], str]) -> str:
        """The query in a template's call block. For files, it first gives each column its type."""
        sql = caller().strip()
        if self.dialect != "duckdb":
            return sql + "\n"
        words = set(re.findall(r"\w+", sql))
        used = [table for table in self._found if f'"{table}"' in sql or table in words]
        if not (typed := [self._typed(table, words) for table in used]):
            return sql + "\n"
        opening = re.match(r"WITH( RECURSIVE)? |", sql)
        assert opening
        rest = sql[opening.end() :]
        return (
            f"{opening[0].strip() or 'WITH'}\n" + ",\n".join(typed) + "," * bool(opening[0]) + f"\n{rest}\n"
        )

    def _typed(self, table: str, words: set[str]) -> str:
        """A file does not say that a blank column holds numbers, or that 1001 is a name."""
        types = self.system.types(table)
        used = [name for name in types if name in words and name in self._found[table]]
        columns = ", ".join(f"{name}::{types[name]}\0AS\0{name}" for name in used)
        name = self.quoted(table).replace(" ", "\0") if " " in table else table
        text = f"{name} AS (SELECT {columns} FROM\0main.{name})"
        return fill(text, _WIDTH, subsequent_indent="    ", break_long_words=False).replace("\0", " ")
