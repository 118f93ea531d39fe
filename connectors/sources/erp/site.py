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

    def defaults(self, table: str) -> dict[str, str]:
        """The columns that a table lacks, with the values that stand in for them."""
        defaults = self.system.defaults(table).items()
        return {name: value for name, value in defaults if name not in self._found.get(table, ())}

    def query(self, caller: Callable[[], str]) -> str:
        """The query in a template's call block, after stand-ins for the tables and columns that it lacks."""
        sql = caller().strip()
        words, stand_ins = set(re.findall(r"\w+", sql)), []
        for table in self.system.columns:
            if not (select := self._stand_in(table, words)):
                continue
            # In a recursive query, a stand-in with the name of its table would read itself.
            name = table if self.dialect == "duckdb" or not self.has(table) else f"{table}_completed"
            sql, uses = re.subn(rf"(?<!\w){self._name(table)}(?!\w)", self._name(name), sql)
            if uses:
                stand_ins.append(_wrapped(f"{self._name(name)} AS ({select})"))
        if not stand_ins:
            return sql + "\n"
        opening = re.match(r"WITH( RECURSIVE)? |", sql)
        assert opening
        keyword, comma = (opening[0].strip(), ",") if opening[0] else ("WITH", "")
        return f"{keyword}\n" + ",\n".join(stand_ins) + f"{comma}\n{sql[opening.end() :]}\n"

    def _stand_in(self, table: str, words: set[str]) -> str | None:
        """A table as a query with these words needs it. None where the table itself will do."""
        types = self.system.types(table)
        used = [name for name in types if name in words]
        if not self.has(table):
            return f"SELECT {', '.join(self._typed('NULL', types[x], x) for x in used)} LIMIT 0"
        added = [self._typed(value, types[x], x) for x, value in self.defaults(table).items() if x in used]
        if self.dialect != "duckdb":
            return f"SELECT *, {', '.join(added)} FROM {self._name(table)}" if added else None
        # A file does not say that a blank column holds numbers, or that 1001 is a name.
        own = [self._typed(name, types[name], name) for name in used if name in self._found[table]]
        return f"SELECT {', '.join(own + added)} FROM main.{self._name(table)}"

    def _typed(self, value: str, kind: str, name: str) -> str:
        if self.dialect == "mysql":
            return f"{value} AS {name}"
        return f"{value}::{'NUMERIC' if (self.dialect, kind) == ('postgresql', 'DOUBLE') else kind} AS {name}"

    def _name(self, table: str) -> str:
        return table if table.islower() else self.quoted(table)


def _wrapped(sql: str) -> str:
    """On lines that break only after a comma."""
    joined = re.sub("(?<!,) ", "\0", sql)
    return fill(joined, _WIDTH, subsequent_indent="    ", break_long_words=False).replace("\0", " ")
