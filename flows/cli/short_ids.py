"""The ids that routesel makes up are long, so commands show and take their first digits."""

import re

from connectors.store import Store
from routesel import InputError

_SHOWN_DIGITS = 8


def short_id(event_id: str) -> str:
    return event_id[:_SHOWN_DIGITS] if re.fullmatch("[0-9a-f]{32}", event_id) else event_id


def whole_id(typed: str, store: Store) -> str:
    """The id of the event that is shown so. Any other text stays as it is."""
    if not re.fullmatch(f"[0-9a-f]{{{_SHOWN_DIGITS}}}", typed):
        return typed
    found = store.ids_beginning_with(typed)
    if len(found) > 1 and typed not in found:
        raise InputError(f"Several events begin with {typed}. Give one in full: {', '.join(found)}.")
    return found[0] if len(found) == 1 else typed
