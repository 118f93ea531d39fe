"""Keep an idle Prefect server idle. At its own pace it uses about 3% of a core while nothing happens.

routesel needs none of the server's periodic work to be prompt. Where Prefect has no setting for an interval,
its code is given another argument. A release of Prefect that has moved that code keeps its own pace.
"""

import asyncio
import inspect
import os
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from importlib import import_module
from typing import Any

_TICK = timedelta(seconds=3)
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
_ARGUMENTS = {
    "api.background_workers.Worker": {"minimum_check_interval": _TICK, "scheduling_resolution": _TICK},
    "api.server.Docket": {"heartbeat_interval": 5 * _TICK},
    "events.triggers.consumer": {"periodic_granularity": 10 * _TICK},
}


def slower_settings() -> dict[str, str]:
    """Variables for the server's process, but for those that the user has set."""
    named = {f"PREFECT_SERVER_{name}": value for name, value in _SETTINGS.items()}
    return {name: value for name, value in named.items() if name not in os.environ}


def slow_down() -> None:
    """Call this in the server's process, before its application is made."""
    for path, arguments in _ARGUMENTS.items():
        place, _, name = path.rpartition(".")
        with suppress(ImportError, AttributeError):
            module = import_module(f"prefect.server.{place}")
            if arguments.keys() <= inspect.signature(getattr(module, name)).parameters.keys():
                setattr(module, name, partial(getattr(module, name), **arguments))
    with suppress(ImportError, AttributeError):
        subscription = import_module("docket._subscription").Subscription
        subscription.get_message = _with_pauses(subscription.get_message)


def _with_pauses(get_message: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
    """Look for a message once a second. A wait for one would wake a thread ten times as often."""

    async def look(subscription: object, timeout: float | None) -> Any:
        if not timeout:
            return await get_message(subscription, timeout)
        if (message := await get_message(subscription, 0)) is None:
            await asyncio.sleep(1)
        return message

    return look
