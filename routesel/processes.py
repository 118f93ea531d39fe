"""Child processes that end with their parent, on any operating system.

A child has a pipe each way, and messages on them are pickles. The closing of its standard input is the
request to stop. That needs no signal, and it also happens when the parent is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    import psutil

# A child is kept from the terminal's Ctrl-C, since its parent may still need it to finish in good order.
_APART: dict[str, Any]
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _APART = {"start_new_session": True}

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
"""Ctrl-C, what a service manager sends on Linux and macOS, and Ctrl-Break on Windows."""

_FIRST_LOOK_SECONDS, _LOOK_SECONDS = 0.3, 0.03


class Child:
    """Python, run with these arguments. Leaving a `with` block closes it."""

    def __init__(
        self, *arguments: str, env: Mapping[str, str] | None = None, stderr: IO[Any] | int | None = None
    ) -> None:
        # -P keeps a package in the working folder from hiding one of the same name that is installed.
        command = [sys.executable, "-P", *arguments]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr, env=env, **_APART
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        self.pid = self._process.pid

    @property
    def is_closed(self) -> bool:
        return self._output.closed

    def send(self, message: object) -> None:
        """Raises `OSError` if the child has ended."""
        try:
            pickle.dump(message, self._input, pickle.HIGHEST_PROTOCOL)
            self._input.flush()
        except ValueError as error:
            if self._input.closed:  # Another thread has seen it end.
                raise BrokenPipeError("the child has ended") from error
            raise

    def receive(self) -> Any:
        """Wait for the child's next message. Raises `EOFError` if it has ended without one."""
        try:
            return pickle.load(self._output)
        except pickle.UnpicklingError as error:
            raise EOFError("the child's last message is cut short") from error

    def messages(self) -> Iterator[Any]:
        """Each message, until the child ends."""
        with suppress(EOFError):
            while True:
                yield self.receive()

    @contextmanager
    def memory_limit(self, most_bytes: int) -> Iterator[None]:
        """Kill the child if it takes more than this meanwhile. Only Linux could enforce a limit by itself."""
        ended = threading.Event()

        def watch() -> None:
            if ended.wait(_FIRST_LOOK_SECONDS):
                return
            import psutil

            with suppress(psutil.Error):
                # On Windows, the Python of a virtual environment starts the real one as its child.
                own = psutil.Process(self.pid)
                processes = [own, *own.children()]
                while not ended.wait(_LOOK_SECONDS):
                    if sum(each.memory_info().rss for each in processes) > most_bytes:
                        self.kill()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def ask_to_stop(self) -> None:
        with suppress(OSError):
            self._input.close()

    def wait(self, seconds: float | None = None) -> int | None:
        """The exit code, or None if the child is still running after that long."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(seconds)
        return None

    def kill(self) -> None:
        """End the child at once. Any thread may call this, and one that waits for a message is released."""
        self._process.kill()

    def close(self, grace_seconds: float | None = 0) -> None:
        """Ask the child to stop, and kill it if it takes longer than this. None waits as long as it takes."""
        if grace_seconds == 0:
            self.kill()
        self.ask_to_stop()
        if self.wait(grace_seconds) is None:
            self.kill()
            self.wait()
        self._output.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Parent:
    """The other end of a `Child`, for a process that was started as one. Make it first, and only once.

    `on_stop` is called, in a thread of its own, when the parent asks for a stop or has itself ended.
    `on_message` is called in the same thread, with each message that the parent sends.
    """

    def __init__(
        self, on_stop: Callable[[], object], on_message: Callable[[Any], object] = lambda _: None
    ) -> None:
        # Both pipes move off the standard streams. A stray print then goes to standard error, grandchildren
        # inherit neither pipe, and on Windows no library that is being loaded waits behind the read below.
        self._input, self._output = os.dup(0), os.fdopen(os.dup(1), "wb")
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123 (a device, not a path)
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._lock = threading.Lock()
        threading.Thread(target=self._listen, args=(on_stop, on_message), daemon=True).start()

    def send(self, message: object) -> None:
        """Any thread may call this. A message to a parent that has ended is dropped."""
        with self._lock, suppress(OSError):
            pickle.dump(message, self._output)
            self._output.flush()

    def _listen(self, on_stop: Callable[[], object], on_message: Callable[[Any], object]) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            messages = os.fdopen(self._input, "rb")
            while True:
                on_message(pickle.load(messages))
        on_stop()


def kill_descendants(pid: int) -> None:
    """End the processes that a `Child` has started, and theirs, even if the child itself has died.

    Call this before the child is waited for, since its id may go to another process after that. A `Child` of
    the child need not be ended by this, as it stops by itself.
    """
    import psutil

    killed: set[psutil.Process] = set()
    # Again and again, because a process may start another just before it is killed.
    while found := _descendants(pid) - killed:
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        killed |= found


def _descendants(pid: int) -> "set[psutil.Process]":
    import psutil

    found = set()
    if sys.platform == "win32":
        # An orphan keeps the id of its parent.
        for process in psutil.process_iter(["ppid"]):
            if process.info["ppid"] == pid:
                with suppress(psutil.Error):
                    found |= {process, *process.children(recursive=True)}
    else:
        # An orphan gets another parent, but stays in the session that the child began.
        for other in psutil.pids():
            with suppress(OSError, psutil.Error):
                if other not in (0, pid) and os.getsid(other) == pid:
                    found.add(psutil.Process(other))
    return found
