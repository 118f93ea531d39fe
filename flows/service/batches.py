"""Store the events of requests that arrive together in one transaction."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from itertools import islice

from routesel import InputError
from routesel.replan.events import Event, Report

Logged = list[tuple[Event, bool, str | None]]
_Request = tuple[Sequence[Report], Future[Logged]]


class Batches:
    """Each request is still stored whole or not at all, and is refused only for a fault of its own.

    With a transaction each, a burst would wait for the disk once for every report, and its threads would
    sleep ever longer on the store's lock.
    """

    def __init__(self, accept_all: Callable[[Sequence[Report]], Logged]) -> None:
        self._accept_all = accept_all
        self._waiting: list[_Request] = []
        self._is_storing = False
        self._turn = threading.Condition()

    def accept_all(self, reports: Sequence[Report]) -> Logged:
        answer = Future[Logged]()
        with self._turn:
            self._waiting.append((reports, answer))
            self._turn.wait_for(lambda: answer.done() or not self._is_storing)
            if answer.done():
                return answer.result()
            batch, self._waiting, self._is_storing = self._waiting, [], True
        try:
            self._store(batch)
        finally:
            with self._turn:
                self._is_storing = False
                self._turn.notify_all()
        return answer.result()

    def _store(self, batch: list[_Request]) -> None:
        try:
            logged = iter(self._accept_all([report for reports, _ in batch for report in reports]))
        except Exception as error:
            for request in batch:
                if len(batch) > 1 and isinstance(error, InputError):
                    self._store([request])
                else:
                    request[1].set_exception(error)
        else:
            for reports, answer in batch:
                answer.set_result(list(islice(logged, len(reports))))
