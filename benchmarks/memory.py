"""How much memory a piece of work takes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psutil


@contextmanager
def peak_growth() -> Iterator[Callable[[], float]]:
    """Watch this process. The function that is given tells the most MB that it grew by."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: (max(sizes) - sizes[0]) / 1e6
    finally:
        sizes.append(process.memory_info().rss)
        done.set()
