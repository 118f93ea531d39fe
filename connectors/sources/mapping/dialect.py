"""The few things that our queries spell differently for each database."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """`name` is that of a `DatabaseUrl`, or "duckdb" for files."""

    name: str = "duckdb"

    @property
    def keeps_row_order(self) -> bool:
        return self.name == "duckdb"

    @property
    def splits_text(self) -> bool:
        """Whether it has `regexp_split_to_table`."""
        return self.name in ("duckdb", "postgresql")

    @property
    def row_number(self) -> str:
        return "row_number() OVER (ORDER BY (SELECT 1))" if self.name == "mssql" else "row_number() OVER ()"

    @property
    def _is_mysql(self) -> bool:
        return self.name == "mysql"

    def quoted(self, name: str) -> str:
        """A user's name of a table or column."""
        first, last = "``" if self._is_mysql else "[]" if self.name == "mssql" else '""'
        return first + name.replace(last, last * 2) + last

    def literal(self, text: str) -> str:
        """A user's text as a value."""
        if self._is_mysql and "\\" in text:  # A setting of the server decides what a backslash means.
            return f"CONVERT(X'{text.encode().hex()}' USING utf8mb4)"
        return "N" * (self.name == "mssql") + "'" + text.replace("'", "''") + "'"

    def text(self, value: str) -> str:
        kind = "CHAR" if self._is_mysql else "NVARCHAR(400)" if self.name == "mssql" else "VARCHAR"
        return f"CAST({value} AS {kind})"

    def number(self, value: str) -> str:
        kind = "DOUBLE" if self._is_mysql else "DOUBLE PRECISION"
        return f"CAST({value} AS {kind})"

    def folded(self, value: str) -> str:
        """A value in lower case and without outer spaces."""
        return f"lower(trim({self.text(value)}))"

    def joined(self, *values: str) -> str:
        """Texts one after another."""
        if self._is_mysql or self.name == "mssql":
            return f"CONCAT({', '.join(values)})"
        return " || ".join(values)

    def limited(self, sql: str, rows: int) -> str:
        """The first rows of a query that has no ORDER BY."""
        if self.name == "mssql":
            return f"{sql}\nORDER BY 1 OFFSET 0 ROWS FETCH NEXT {rows} ROWS ONLY"
        return f"{sql}\nLIMIT {rows}"

    def piece(self, value: str, first: int, length: int) -> str:
        function = "SUBSTRING" if self.name == "mssql" else "substr"
        return f"{function}({self.text(value)}, {first}, {length})"
