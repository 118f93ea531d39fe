"""The planner's page."""

from connectors.page.render import write_report

__all__ = ["write_report"]
