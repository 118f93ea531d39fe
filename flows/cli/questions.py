"""What `promise` and `what-if` share: reading a typed question, and showing its answer."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypeVar

from cyclopts import Parameter, validators
from pydantic import BaseModel, ValidationError

from connectors import SourceSettings
from connectors.display.times import Times
from connectors.store import Client, Store
from flows.cli.console import note, printable
from flows.cli.progress_line import showing_progress
from flows.config.loader import describe_error
from flows.config.settings import Settings
from flows.monitor import compile_first, current_monitor
from flows.periods.default import period_in_store
from routesel import InputError
from routesel.tables import parse_instant
from routesel.text import days_text

if TYPE_CHECKING:
    from flows.deciding import Decider, Session

Question = TypeVar("Question", bound=BaseModel)
Seconds = Annotated[
    float | None,
    Parameter(
        help="Seconds for each search. Default: by the shop's size.",
        validator=validators.Number(gt=0, lte=3600),
    ),
]


@contextmanager
def advising(
    settings: Settings, seconds: float | None, *, to_decide: bool = False
) -> Iterator[tuple["Decider", str, Times]]:
    """An advisor, the period to ask it about, and how to show that period's times."""
    period = period_in_store(settings)
    with showing_progress(), Store(settings.need_store()) as store:
        times = stored_times(store, period)  # A missing plan is told before the solver loads.
        from flows.deciding import Decider

        session: Session = nullcontext
        if to_decide:
            from flows.cli.submit_event import refuse_if_served
            from flows.orchestration.session import session_if_served

            settings.need_source()
            refuse_if_served(settings, store)
            session = partial(session_if_served, settings)
        compile_first(queues=True, spread=settings.solver.spread)
        current_monitor.get().stage("Searching")
        yield Decider(settings, store, seconds, session=session), period, times


def stored_times(client: Client, period: str) -> Times:
    return Times(client.version(period).zone or client.problem(period).zone)


def asked(kind: type[Question], fields: Mapping[str, object]) -> Question:
    try:
        return kind.model_validate({name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        details = (": ".join([*map(str, each["loc"][:1]), describe_error(each)]) for each in error.errors())
        raise InputError(" ".join(details)) from None


def typed_moment(name: str, text: str | None, settings: Settings) -> dict[str, object]:
    """A flag as a field: `name` for a day or an instant, and `name_minutes` for a plain number."""
    if text is not None and re.fullmatch(r"\d{1,7}(\.\d{3,}|\.\d)?", text):
        return {f"{name}_minutes": float(text)}
    return {name: typed_date(text, settings)}


def typed_date(text: str | None, settings: Settings) -> date | None:
    """A day alone stays a day. A time with no offset is left to the plant's zone."""
    if text is None:
        return None
    instant = parse_instant(text, settings.source or SourceSettings())
    if ":" not in text:
        return instant.date()
    return instant if re.search(r":\d\d\s*(Z|[+-]\d\d(:?\d\d)?)$", text) else instant.replace(tzinfo=None)


def lateness_text(late_minutes: float | None, late_by: float | None, times: Times) -> str:
    """In days and hours on the wall clock, as a plan's list of late orders has it, where those are known."""
    if late_minutes is None:
        return "deferred"
    if late_by:
        return days_text(late_by)
    return times.amount(max(round(late_minutes), 1)) if late_minutes else "on time"


def print_notes(notes: Sequence[str]) -> None:
    for sentence in notes:
        note(printable(sentence), "yellow")
