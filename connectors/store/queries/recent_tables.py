"""The tables that were last unpacked. Versions share most, and a replan reads some several times."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

import pyarrow as pa


class RecentTables:
    """Keeps up to so many bytes, and drops what was used longest ago. Threads may share it."""

    def __init__(self, most_bytes: int) -> None:
        self._room, self._most = most_bytes, most_bytes
        self._tables: OrderedDict[Hashable, tuple[pa.Table, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, unpack: Callable[[], pa.Table]) -> pa.Table:
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key][0]
        table = unpack()
        size = table.get_total_buffer_size() + 1000 * table.num_columns  # An empty column takes memory too.
        with self._lock:
            if key not in self._tables and size <= self._most:
                self._tables[key] = table, size
                self._room -= size
                while self._room < 0:
                    self._room += self._tables.popitem(last=False)[1][1]
        return table
