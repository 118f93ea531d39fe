"""The errors that routesel raises on purpose."""


class RouteselError(Exception):
    """Base of every error whose message is fit to show to a user as it is."""


class InputError(RouteselError):
    """Bad input or usage. Nothing was stored."""


class UnroutableError(RouteselError):
    """Some orders do not fit, and `require_all` forbids deferring them.

    `proven` is true when no plan for all orders exists, and false when none was found in time.
    """

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven


class InvalidPlanError(RouteselError):
    """A plan breaks a rule of its problem or misstates a figure."""
