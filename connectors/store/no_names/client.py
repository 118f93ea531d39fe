"""A client whose every answer and refusal is free of people's names."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection

from connectors.store.backends.base import Location
from connectors.store.client import Client
from connectors.store.display_client import DisplayClient
from connectors.store.errors import NotFoundError
from connectors.store.no_names.answers import Answers
from connectors.store.no_names.known import KnownPeople
from connectors.store.no_names.sentences import Sentences
from connectors.store.queries import events
from connectors.store.queries.in_force import InForce
from routesel import RouteselError


class NoNamesClient(DisplayClient):
    """Has the calls of `DisplayClient`, each wrapped. Given a client, it shares that one's connections."""

    def __init__(self, store: Client | Location) -> None:
        self._database = (store if isinstance(store, Client) else Client(store))._database
        self._people = KnownPeople()
        self._last_answers = Answers(self._people.known)
        self._last_in_force: tuple[InForce, InForce] | None = None

    def in_force(self, earlier: InForce | None = None) -> InForce:
        """The screens tell a new version by its tables, so these are cleaned once."""
        whole, shown = self._last_in_force or (None, None)
        new, answers = super().in_force(whole), self._answers()
        if whole and shown and new.tables is whole.tables:
            tables = shown.tables
        else:
            tables = {name: answers.cleaned(table) for name, table in new.tables.items()}
        failure, pending = answers.cleaned(new.failure, "failure"), answers.cleaned(new.pending)
        shown = InForce(new.period, new.version, failure, tables, pending, row=None)
        self._last_in_force = new, shown
        return shown

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        """The names come from the same moment of the store as the answer."""
        with super()._reading() as connection:
            self._people.catch_up(connection)
            yield connection

    def _answers(self) -> Answers:
        answers, known = self._last_answers, self._people.known
        if answers.known != known:
            self._last_answers = answers = Answers(known)
        return answers


def _wrapped(call: Callable[..., Any]) -> Callable[..., Any]:
    is_of_person = "person" in inspect.signature(call).parameters

    @functools.wraps(call)
    def without_names(client: NoNamesClient, *args: Any, **kwargs: Any) -> Any:
        if is_of_person:
            raise NotFoundError("People's names are left out here, and so are their lists.")
        try:
            answer = call(client, *args, **kwargs)
        except RouteselError as error:
            # What was asked is repeated as it came, or a refusal would tell a name from any other word.
            known, asked = client._people.known, [*args, *kwargs.values()]
            others = frozenset(x for x in known.names if not any(x in y for y in asked if isinstance(y, str)))
            error.args = (Sentences(known._replace(names=others)).text(str(error)),)
            raise
        answers = client._answers()
        if answers.is_hidden(answer):
            raise events.no_event(answer.event.id)
        return answers.cleaned(answer)

    return without_names


for _name, _call in inspect.getmembers(DisplayClient, inspect.isfunction):
    if not _name.startswith("_") and _name not in vars(NoNamesClient):
        setattr(NoNamesClient, _name, _wrapped(_call))
