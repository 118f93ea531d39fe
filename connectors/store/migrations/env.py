"""Alembic's entry point. It runs inside the caller's transaction, which holds the write lock."""

from alembic import context

from connectors.store.schema import FORMAT_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=FORMAT_TABLE)
context.run_migrations()
