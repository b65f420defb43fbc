"""The time limit on requests. One timer watches them all, which is cheaper than one each."""

import asyncio
import time
from collections.abc import Awaitable
from typing import Any, TypeVar

from gateway.execution.limits import exceeded
from gateway.settings import Settings

T = TypeVar("T")


class Deadlines:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # All get the same time, so the order of insertion is the order of deadlines.
        self._running: dict[asyncio.Task[Any], float] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def keep(self, work: Awaitable[T]) -> T:
        task = asyncio.current_task()
        assert task
        self._running[task] = time.monotonic() + self._settings.request_timeout
        if self._timer is None:
            self._cancel_overdue()
        try:
            return await work
        except asyncio.CancelledError:
            if task in self._running or task.uncancel():
                raise
            raise exceeded(self._settings, "request_timeout", "The request took too long") from None
        finally:
            self._running.pop(task, None)

    def _cancel_overdue(self) -> None:
        self._timer, now = None, time.monotonic()
        for task, deadline in list(self._running.items()):
            if deadline > now:
                loop = asyncio.get_running_loop()
                self._timer = loop.call_later(deadline - now, self._cancel_overdue)
                return
            del self._running[task]
            task.cancel()
