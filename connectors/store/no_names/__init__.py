"""Read a store without people's names and absences.

Whatever serves such a reader is given a `NoNamesClient` in place of the usual one, and nothing else.
"""

from connectors.store.no_names.client import NoNamesClient

__all__ = ["NoNamesClient"]
