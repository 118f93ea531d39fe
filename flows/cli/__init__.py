"""The `routesel` command."""

from flows.cli.frame import main

__all__ = ["main"]
