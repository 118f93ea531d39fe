"""Uvicorn's server, for one that is idle nearly all the time."""

import asyncio
from contextlib import suppress
from types import FrameType

import uvicorn

TICK_SECONDS = 1


class QuietServer(uvicorn.Server):
    """Wakes once a second where Uvicorn's own wakes ten times, and still stops at once."""

    _loop: asyncio.AbstractEventLoop | None = None

    async def main_loop(self) -> None:
        self._stopping, self._loop = asyncio.Event(), asyncio.get_running_loop()
        while not await self.on_tick(0):
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), TICK_SECONDS)

    def stop(self) -> None:
        """Any thread may call this."""
        self.should_exit = True
        if self._loop:
            with suppress(RuntimeError):  # The loop has already ended.
                self._loop.call_soon_threadsafe(self._stopping.set)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        super().handle_exit(sig, frame)
        self.stop()
