"""What can go wrong with a store."""

from routesel import InputError, RouteselError


class NotFoundError(InputError):
    """There is no such store, period, version, order, machine, person or event."""


class NoStoreError(NotFoundError):
    """Nothing has been written at the location yet."""


class ConflictError(RouteselError):
    """The period has moved on since the run read the store's position. Nothing was stored; start again."""


class StoreError(RouteselError):
    """A failure that waiting does not mend, such as a full disk or a missing permission."""
