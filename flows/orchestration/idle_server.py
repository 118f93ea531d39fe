"""Keep an idle Prefect server idle. At its own pace it uses about 3% of a core while nothing happens.

routesel needs none of the server's periodic work to be prompt. Every interval that has a setting is set by
it. Prefect 3.9 has none for those of Docket, its task queue, nor for the triggers' timer, so these are
patched in the server's process. A patch is made only to code that looks as expected. Any other code is left
as it is, and the server works at Prefect's own pace.
"""

import asyncio
import inspect
import os
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pkgutil import resolve_name
from typing import Any

_SETTINGS = {
    "SERVICES_LATE_RUNS_LOOP_SECONDS": "120",
    "SERVICES_PAUSE_EXPIRATIONS_LOOP_SECONDS": "300",
    "SERVICES_REPOSSESSOR_LOOP_SECONDS": "300",
    "SERVICES_CLEANUP_RECONCILER_LOOP_SECONDS": "300",
    "SERVICES_FOREMAN_LOOP_SECONDS": "120",
    "SERVICES_CANCELLATION_CLEANUP_LOOP_SECONDS": "300",
    "SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "15",
    "EVENTS_PROACTIVE_GRANULARITY": "PT60S",
}
_TICK = timedelta(seconds=3)
_DEFAULTS = {
    "docket:Worker.__init__": {"minimum_check_interval": _TICK, "scheduling_resolution": _TICK},
    "docket:Docket.__init__": {"heartbeat_interval": 5 * _TICK},
    "prefect.server.events.triggers:consumer": {"periodic_granularity": 10 * _TICK},
}
_SUBSCRIPTION = "docket._subscription:Subscription"


def slower_settings() -> dict[str, str]:
    """Variables for the server's process, but for those that the user has set."""
    named = {f"PREFECT_SERVER_{name}": value for name, value in _SETTINGS.items()}
    return {name: value for name, value in named.items() if name not in os.environ}


def slow_down() -> list[str]:
    """Call this in the server's process, before its application is made. Gives the code left unpatched."""
    patches: dict[str, Callable[[Any], None]] = {
        name: partial(_change_defaults, intervals=each) for name, each in _DEFAULTS.items()
    }
    unpatched = []
    for name, patch in {**patches, _SUBSCRIPTION: _pause_between_looks}.items():
        try:
            patch(resolve_name(name))
        except Exception:  # Whatever another release has there, saving a little power is not worth a failure.
            unpatched.append(name)
    return unpatched


def _change_defaults(function: Any, intervals: dict[str, timedelta]) -> None:
    """It stays the same function, and an interval that Prefect itself passes to it still counts."""
    function = inspect.unwrap(function)
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    defaults = dict(zip(names[-len(function.__defaults__) :], function.__defaults__, strict=True))
    if not all(isinstance(defaults.get(name), timedelta) for name in intervals):
        raise TypeError("It takes other intervals.")
    function.__defaults__ = tuple((defaults | intervals).values())


def _pause_between_looks(subscription: Any) -> None:
    """Look for a message once a second. A wait for one would wake a thread ten times as often."""
    get_message = subscription.get_message
    parameters = list(inspect.signature(get_message).parameters)
    if parameters != ["self", "timeout"] or not inspect.iscoroutinefunction(get_message):
        raise TypeError("It is called in another way.")

    async def look(self: object, timeout: float | None) -> Any:
        if not timeout:
            return await get_message(self, timeout)
        if (message := await get_message(self, 0)) is None:
            await asyncio.sleep(1)
        return message

    subscription.get_message = look
