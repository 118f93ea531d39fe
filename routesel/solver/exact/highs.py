"""Running HiGHS so that it can be watched, and stopped at any moment.

On a large program HiGHS goes for many seconds without looking at its clock or its callbacks. So such a
program is solved in a child process, which can be ended. The child runs this very file, and to start quickly
the file imports nothing of the package.
"""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypedDict

import numpy as np

_CHILD_FROM = 1000  # Columns. Below this, starting a process would take longer than most solves.
_POLL_SECONDS = 0.02

# ("plan", columns that are 1), ("bound", dual bound), and last ("end", how it ended) or ("crash", the cause).
News = tuple[Literal["plan", "bound", "end", "crash"], Any]
Tell = Callable[[News], object]


class HighsRequest(TypedDict):
    """Minimise `costs` over columns from 0 to `upper`. `rows` are lower and upper limits and a CSR matrix."""

    costs: Any
    upper: Any
    whole: Any
    rows: tuple[Any, Any, Any, Any, Any]
    start: Any
    options: dict[str, Any]


def watch(
    request: HighsRequest, keep_going: Callable[[], bool], apart: bool = False
) -> Generator[News, None, None]:
    """Solve, and give the news until that ends or `keep_going` says no. A lull gives the bound again."""
    news: queue.SimpleQueue[News] = queue.SimpleQueue()
    bound: News = ("bound", -np.inf)
    with (_in_child if apart or len(request["costs"]) >= _CHILD_FROM else _in_thread)(request, news.put):
        while keep_going():
            try:
                item = news.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                item = bound
            yield item
            if item[0] == "bound":
                bound = item
            elif item[0] != "plan":
                return


@contextmanager
def _in_thread(request: HighsRequest, tell: Tell) -> Iterator[None]:
    # HiGHS keeps its pool of workers for each calling thread, so a new thread clashes with no other user.
    stop = threading.Event()
    request["options"]["threads"] = 1
    thread = threading.Thread(target=_solve, args=(request, tell, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def _in_child(request: HighsRequest, tell: Tell) -> Iterator[None]:
    from routesel.processes import Child  # Not at the top, which the child runs too.

    child = Child(__file__)

    def relay() -> None:
        with suppress(OSError):
            child.send(request)
            for news in child.messages():
                tell(news)
        tell(("crash", f"its process ended with code {child.wait()}"))

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        child.kill()
        thread.join()
        child.close()


def _solve(request: HighsRequest, tell: Tell, stop: threading.Event) -> None:
    try:
        tell(("end", _run(request, tell, stop)))
    except Exception as error:
        tell(("crash", repr(error)))


def _run(request: HighsRequest, tell: Tell, stop: threading.Event) -> str:
    # Imported only where it runs: highspy and OR-Tools each bring a HiGHS, and may clash in one process.
    import highspy

    highs, costs, told = highspy.Highs(), request["costs"], -np.inf
    for name, value in {"output_flag": False, **request["options"]}.items():
        highs.setOptionValue(name, value)
    lower, upper, starts, columns, values = request["rows"]
    shape = (
        len(costs),
        len(lower),
        len(values),
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMinimize,
        0,
    )
    highs.passModel(
        *shape,
        costs,
        np.zeros(len(costs)),
        request["upper"],
        lower,
        upper,
        starts,
        columns,
        values,
        request["whole"],
    )
    if request["start"] is not None:
        highs.setSolution(len(costs), np.arange(len(costs), dtype=np.int32), request["start"])

    def tell_plan(solution: Any) -> None:
        tell(("plan", np.flatnonzero(np.asarray(solution) > 0.5)))

    def check_in(event: Any) -> None:
        nonlocal told
        if event.data_out.mip_dual_bound > told:
            told = event.data_out.mip_dual_bound
            tell(("bound", told))
        event.interrupt(stop.is_set())

    highs.cbMipSolution.subscribe(lambda event: tell_plan(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(check_in)
    highs.run()
    status = highs.getModelStatus()
    if highs.getSolution().value_valid:
        tell_plan(highs.getSolution().col_value)
    if status == highspy.HighsModelStatus.kOptimal:
        tell(("bound", highs.getInfo().mip_dual_bound))
    return str(status.name)


def _serve_parent() -> None:
    # Before the read at the end: on Windows, loading a library would wait until that has returned.
    import highspy  # noqa: F401

    request = pickle.load(sys.stdin.buffer)
    # The news gets the pipe to itself, whatever HiGHS may print.
    pipe, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def tell(news: News) -> None:
        with lock:
            pickle.dump(news, pipe)
            pipe.flush()

    threading.Thread(target=_solve, args=(request, tell, threading.Event()), daemon=True).start()
    sys.stdin.buffer.read()  # This returns only if the parent has died without ending its child.
    os._exit(1)


if __name__ == "__main__":
    _serve_parent()
