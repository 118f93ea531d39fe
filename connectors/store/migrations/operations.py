"""What a migration does differently on SQLite and PostgreSQL. For the rest, use Alembic's `op`."""

from alembic import op


def create_version_table(name: str, columns: str, statistics: str) -> None:
    """A table that starts with `version_id`, and is clustered by it."""
    create_clustered_table(name, f"version_id INTEGER NOT NULL, {columns}", statistics)


def create_clustered_table(name: str, columns: str, statistics: str) -> None:
    """A table whose rows SQLite keeps in the order of its key.

    Without statistics, SQLite answers a view by scanning every version. They describe a large store: the
    table's rows, then the rows that share the first column of its key, the first two, and so on.
    """
    create = f"CREATE TABLE {name} ({columns})"
    if not _is_sqlite():
        op.execute(create)
        return
    op.execute(f"{create} WITHOUT ROWID")
    op.execute("ANALYZE sqlite_master")  # Creates the table of statistics, if a restored dump lacks it.
    op.execute(f"INSERT INTO sqlite_stat1 VALUES ('{name}', '{name}', '{statistics}')")
    op.execute("ANALYZE sqlite_master")  # Loads it.


def create_view(name: str, query: str) -> None:
    """Fails if a user has a view of that name, which is not ours to replace."""
    op.execute(f"CREATE VIEW {name} AS {query}")


def widen_view(name: str, query: str) -> None:
    """Give a view more columns, after those that it has."""
    if _is_sqlite():
        op.execute(f"DROP VIEW {name}")
        create_view(name, query)
    else:
        # Dropping it would lose its grants, and would fail if users have built views on it.
        op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")


def joined(column: str, separator: str, rows: str, order: str) -> str:
    """SQL for a column of some rows as one text."""
    if _is_sqlite():  # Before 3.44 it takes no ORDER BY in an aggregate, but keeps that of a subquery.
        in_order = f"SELECT {column} AS item FROM {rows} ORDER BY {order}"
        return f"(SELECT group_concat(item, '{separator}') FROM ({in_order}))"
    return f"(SELECT string_agg({column}, '{separator}' ORDER BY {order}) FROM {rows})"


def now_as_text() -> str:
    """SQL for the present moment, which compares with the times in the store."""
    if _is_sqlite():
        return "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
    return (
        """to_char(statement_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') COLLATE "C\""""
    )


def _is_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"
