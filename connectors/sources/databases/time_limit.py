"""A limit on waiting that holds for every driver, also while a name is resolved or a server is frozen."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")

_CLOSING_SECONDS = 1


class OutOfTimeError(Exception):
    """The calls have together taken longer than they may."""


class TimedThread:
    """Makes calls on a thread of its own, and waits for them no longer than `seconds` in all.

    A `ThreadPoolExecutor` would keep the program from ending while a call hangs.
    """

    def __init__(self, seconds: float) -> None:
        self.is_given_up = False
        self._seconds_left = seconds
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="source database", daemon=True)
        self._thread.start()

    def call(self, function: Callable[[], Result]) -> Result:
        answer: Future[Result] = Future()
        began = time.monotonic()
        self._calls.put((function, answer))
        try:
            wait([answer], self._seconds_left)
        finally:
            self._seconds_left -= time.monotonic() - began
            self.is_given_up |= not answer.done()
        if self.is_given_up:
            raise OutOfTimeError
        return answer.result()

    def end_with(self, function: Callable[[], None]) -> None:
        """Make a last call, whose errors do not matter, after any that is still under way."""
        self._calls.put((function, Future()))
        self._calls.put(None)
        if not self.is_given_up:
            self._thread.join(_CLOSING_SECONDS)

    def _work(self) -> None:
        for function, answer in iter(self._calls.get, None):
            try:
                answer.set_result(function())
            except Exception as error:
                answer.set_exception(error)
