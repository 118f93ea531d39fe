"""Tell the world how a run ended: Prefect events, the failure mark, notifications and the export.

None of this may hide the run's own result, so an error here is logged and no more.
"""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any

from prefect import get_run_logger
from prefect.blocks.abstract import NotificationError
from prefect.blocks.core import Block
from prefect.events import emit_event
from prefect.exceptions import MissingContextError
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL

from connectors.display.risk import chance_text, threat_text
from connectors.display.times import Times
from connectors.store import NotFoundError, Store, Version
from connectors.store.queries.risk_notices import FallenOrder
from flows.config.settings import Settings
from routesel import InputError, RouteselError
from routesel.text import count, first_few

MESSAGE_LENGTH = 4000
ORDERS_IN_A_MESSAGE, ORDERS_IN_AN_EVENT = 15, 1000
KILLED = "The run's process ended without a result. It may have been killed, or have run out of memory."

_log = logging.getLogger(__name__)
_PUBLISHED = {"period", "version", "parent", "cause", "status", "total_minutes", "added_minutes"}
_COUNTS = {"routed_orders", "deferred_orders", "late_orders", "moved_steps"}


def published(version: Version, settings: Settings) -> None:
    _emit("routesel.plan.published", version.model_dump(include=_PUBLISHED | _COUNTS), settings)


def low_chances(periods: Sequence[str], settings: Settings, store: Store, sender: Executor | None) -> None:
    """Tell once of the orders whose chance has fallen. With a `sender`, nobody waits for the message."""
    if not settings.notify_below_chance:
        return
    with _logged("The orders at risk could not be announced"):
        fallen = store.claim_fallen_orders(
            periods, settings.notify_below_chance, repeat=bool(settings.notify)
        )
        if new := [each for each in fallen if not each.is_repeated]:
            facts = {"period": new[0].period, "version": new[0].version, "count": len(new)}
            orders = [
                {name: each.row[name] for name in ("order_id", "chance", "late_minutes", "threatened_by")}
                for each in new[:ORDERS_IN_AN_EVENT]
            ]
            _emit("routesel.plan.at_risk", facts | {"orders": orders}, settings)
        if fallen and sender:
            sender.submit(copy_context().run, _send_low_chances, fallen, settings, store)
        elif fallen:
            _send_low_chances(fallen, settings, store)


def _send_low_chances(fallen: Sequence[FallenOrder], settings: Settings, store: Store) -> None:
    with _logged("The orders at risk could not be announced"):
        limit = f"{settings.notify_below_chance * 100:g}%"
        subject = f"{count(len(fallen), 'order')} with a chance under {limit} of being on time"
        lines = first_few([_fallen_text(each) for each in fallen], ORDERS_IN_A_MESSAGE, "order")
        source = f"From version {fallen[0].version} of {fallen[0].period}. A chance counts on no replan."
        if notify(subject, "\n".join(lines)[:MESSAGE_LENGTH] + f"\n\n{source}", settings):
            store.mark_notified(fallen)


def _fallen_text(order: FallenOrder) -> str:
    times, row = Times(order.zone), order.row
    safe_end = "" if row["safe_end_minutes"] is None else f", safe end {times.words(row, 'safe_end')}"
    state = "late by the plan" if row["late_minutes"] else f"threatened by {threat_text(row)}"
    return (
        f"{row['order_id']}: {chance_text(row['chance'])}, {state}. Due {times.words(row, 'due')}{safe_end}."
    )


def export(period: str, version: int, settings: Settings, store: Store) -> None:
    """Write the export, if one is set. A run that adds no version does too, to make good a lost one."""
    if settings.export_to is None:
        return
    from connectors.export import export_version

    # A file that every version shares must get the newest, which another run may have published by now.
    its_own = version if "{version}" in str(settings.export_to) else None
    try:
        export_version(
            store, period, settings.export_to, its_own, settings.export_format, names=settings.export_names
        )
    except (RouteselError, OSError) as error:
        message = f"Version {version} of {period} is published, but its export failed: {error}"
        _warn(message)
        notify(f"the export of {period} failed", message, settings)


@contextmanager
def failures(
    periods: Sequence[str | None], settings: Settings, store: Store, *, interactive: bool
) -> Iterator[None]:
    """Announce an error as the failure of these periods, and raise it again.

    Bad input to a run that somebody started by hand is theirs to mend, and leaves the store as it is.
    """
    try:
        yield
    except Exception as error:
        if not (interactive and isinstance(error, InputError)):
            for period in periods:
                failed(period, explain(error), flow_run.id, settings, store)
        raise


def failed(period: str | None, message: str, run_id: str | None, settings: Settings, store: Store) -> None:
    """Mark a period, emit `routesel.plan.failed`, and notify unless its last run failed the same way.

    The period is None when the run did not get as far as finding it.
    """
    message = message[:MESSAGE_LENGTH]
    state = None
    if period is not None:
        with _logged("The failure could not be marked in the store"):
            with suppress(NotFoundError):
                state = store.period(period)
            store.mark_failed(period, message, run_id)
    version, waiting = (state.version, state.unhandled_events) if state else (None, 0)
    facts = {"period": period, "version": version, "unhandled_events": waiting, "error": message}
    _emit("routesel.plan.failed", facts | {"flow_run_id": run_id}, settings)
    if not (state and state.failure and state.failure.message == message):
        stays = f"\n\nVersion {version} stays current. Unhandled events: {waiting}." if version else ""
        notify(f"planning {period or 'on schedule'} failed", message + stays, settings)


def notify(subject: str, body: str, settings: Settings) -> bool:
    """Whether the message was delivered."""
    if settings.notify:
        with _logged(f"The notification block {settings.notify} could not be called"):
            block: Any = Block.load(settings.notify, _sync=True)  # type: ignore[call-arg]
            # Outside this context, a block that sends through Apprise says nothing of a failure.
            with block.raise_on_failure():
                block.notify(body, subject=f"{settings.plant or 'routesel'}: {subject}")
            return True
    return False


def explain(error: BaseException) -> str:
    """An error in words that are safe to pass on. Only this project's own are known to hold no secret."""
    if isinstance(error, RouteselError):
        return str(error)
    if isinstance(error, NotificationError):
        return "Its service refused the message, or did not answer. Check the block's address."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}."
    return f"An unexpected {type(error).__name__}."


def _emit(name: str, payload: dict[str, Any], settings: Settings) -> None:
    if not PREFECT_API_URL.value():  # Prefect would start a server just for this, and nobody listens there.
        return
    resource = {"prefect.resource.id": f"routesel.period.{payload['period'] or 'unknown'}"}
    if settings.plant:
        resource["routesel.plant"] = settings.plant
    with _logged(f"The event {name} could not be sent"):
        emit_event(name, resource, payload=payload | {"plant": settings.plant})


@contextmanager
def _logged(problem: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _warn(f"{problem}: {explain(error)}")


def _warn(message: str) -> None:
    """A command shows this module's log. A served run has no terminal, so its log in Prefect gets a copy."""
    _log.warning("%s", message)
    with suppress(MissingContextError):
        get_run_logger().warning("%s", message)
