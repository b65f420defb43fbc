"""The tasks that every worker runs beside its requests. Each is safe with several instances."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial

from gateway.access import tokens
from gateway.backend import Backend
from gateway.customers.erasure import scrub
from gateway.customers.timers import run_due
from gateway.errors import GatewayError, log_unexpected
from gateway.events import log as event_log
from gateway.test_clocks import service as test_clocks
from gateway.webhooks import queue
from gateway.writes import idempotency

# Returns a true value when it should run again at once.
Task = Callable[[], Awaitable[object]]

TASK_NAME = "gateway task"
_REPEAT_DELAY_SECONDS = 0.05

log = logging.getLogger("gateway")


def tasks(backend: Backend) -> dict[Task, float]:
    """Each task, and the seconds between its runs."""
    return {
        partial(event_log.publish, backend): 1,
        partial(run_due, backend): 1,
        partial(test_clocks.run_due, backend): 10,
        partial(scrub, backend): 5,
        partial(event_log.prune, backend): 60,
        partial(idempotency.forget_expired, backend): 60,
        partial(tokens.forget_expired, backend): 60,
        partial(queue.prune, backend): 60,
    }


@asynccontextmanager
async def running(schedule: Mapping[Task, float]) -> AsyncIterator[None]:
    started = [asyncio.create_task(_repeat(*each), name=TASK_NAME) for each in schedule.items()]
    try:
        yield
    finally:
        for task in started:
            task.cancel()
        await asyncio.gather(*started, return_exceptions=True)


async def _repeat(task: Task, seconds: float) -> None:
    failing = False
    while True:
        again: object = False
        try:
            again, failing = await task(), False
        except Exception as error:
            if not failing and isinstance(error, GatewayError):
                log.warning("A background task is waiting: %s", error.message)
            elif not failing:
                log_unexpected(error, "a background task")
            failing = True
        await asyncio.sleep(_REPEAT_DELAY_SECONDS if again else seconds)
