"""What every command that runs a flow does first."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from pydantic import ValidationError

from connectors import clock
from connectors.errors import TransientError
from connectors.store import Store
from flows.cli.progress_line import showing_progress
from flows.config.loader import describe_error
from flows.config.settings import Settings
from flows.monitor import current_monitor
from flows.periods.inputs import read_input
from routesel import InputError


@contextmanager
def running_flows(settings: Settings, periods: Sequence[str] = ()) -> Iterator[None]:
    """Show progress and reach a Prefect server. Import flows inside, since that loads Prefect."""
    with showing_progress():
        if not os.environ.get("PREFECT_API_URL"):
            _check_input_first(settings, periods)
        current_monitor.get().stage("Loading Prefect")
        try:
            from flows.orchestration.session import prefect_session
        except ValidationError as error:
            detail = error.errors()[0]
            raise InputError(
                f"Prefect's setting {detail['loc'][-1]}: {describe_error(detail)} See its PREFECT_ variable."
            ) from None

        with prefect_session(settings):
            yield


def _check_input_first(settings: Settings, periods: Sequence[str]) -> None:
    """Refuse bad input before spending many seconds on starting a temporary server."""
    current_monitor.get().stage("Checking the input")
    # Waiting out a lock, and giving warnings, are left to the flow's own read.
    logging.disable(logging.WARNING)
    try:
        with suppress(TransientError), Store(settings.need_store()) as store:
            for period in periods:
                store.pending(period)
                if settings.source is not None:
                    source = settings.source.model_copy(update={"lock_wait_seconds": 0})
                    read_input(
                        period,
                        settings.model_copy(update={"source": source}),
                        store,
                        clock.now(),
                        queues=settings.solver.queues,
                    )
    finally:
        logging.disable(logging.NOTSET)
