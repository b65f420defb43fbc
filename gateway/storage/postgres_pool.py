"""A pool of asyncpg connections, with one watchdog for all their statements.

asyncpg's own pool starts a task and sends a reset for each use, which costs more than a read by
ID. Nothing here changes a session's state, so a connection can simply be handed on. Its
`command_timeout` would cost a timer for each statement.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import asyncpg

from gateway.errors import Unavailable
from gateway.storage.database import PoolState
from gateway.storage.postgres_outages import UNREACHABLE, CannotConnect

if TYPE_CHECKING:
    _Connection = asyncpg.Connection[asyncpg.Record]
else:
    _Connection = asyncpg.Connection

CLOSE_SECONDS = 2
TICK_SECONDS = 0.25


class Connection(_Connection):
    __slots__ = ("host", "ticks")
    host: str
    # How long its statement has run. The user sets 0 before each one, and None after.
    ticks: int | None


class Pool:
    def __init__(
        self, connect: Callable[[], Awaitable[Connection]], size: int, statement_timeout: float
    ) -> None:
        self._connect = connect
        self._size = size
        self._timeout = statement_timeout
        self.users = 0  # those that have a connection, or are making one
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._connect_timeouts = 0
        self._connections: set[Connection] = set()
        self._idle: list[Connection] = []
        self._closing: dict[Connection, asyncio.Task[None]] = {}
        self._watchdog: asyncio.Task[None] | None = None

    async def acquire(self) -> Connection:
        connect_timeouts = self._connect_timeouts
        if self.users < self._size:
            self.users += 1
        else:
            await self._wait_for_place()
        while self._idle:
            connection = self._idle.pop()
            if not connection.is_closed():
                return connection
            self._connections.discard(connection)
        try:
            # Or a long queue would wait out the same silent host, a few at a time.
            if connect_timeouts != self._connect_timeouts:
                raise Unavailable(UNREACHABLE)
            connection = await self._connect()
        except BaseException as error:
            self._connect_timeouts += isinstance(error, CannotConnect) and error.silent
            self._leave()
            raise
        connection.ticks = None
        self._connections.add(connection)
        self._watchdog = self._watchdog or asyncio.create_task(self._watch())
        return connection

    def release(self, connection: Connection) -> None:
        connection.ticks = None
        self._idle.append(connection)
        self._leave()

    async def _wait_for_place(self) -> None:
        self._waiting.append(place := asyncio.get_running_loop().create_future())
        try:
            await place
        except asyncio.CancelledError:
            if not place.cancelled():  # it had just been handed over
                self._leave()
            raise

    def _leave(self) -> None:
        while self._waiting:
            if not (place := self._waiting.popleft()).cancelled():
                place.set_result(None)
                return
        self.users -= 1

    def discard(self, connection: Connection) -> None:
        """Give up a connection in an unknown state. Closing cancels what it was running."""
        self._start_closing(connection).add_done_callback(lambda _: self._leave())

    def drop(self, unwanted: Callable[[str], bool]) -> None:
        """Cut the connections to some hosts. Their statements fail at once."""
        for connection in self._connections:
            if unwanted(connection.host):
                connection.terminate()

    def state(self) -> PoolState:
        in_use = len(self._connections.difference(self._idle))
        idle = sum(not connection.is_closed() for connection in self._idle)
        waiting = sum(not place.cancelled() for place in self._waiting)
        return PoolState(in_use, idle, self._size, waiting)

    async def close(self) -> None:
        idle, self._idle = self._idle, []
        for connection in idle:
            self._start_closing(connection)
        tasks = list(self._closing.values())
        if self._watchdog:
            self._watchdog.cancel()
            tasks.append(self._watchdog)
            self._watchdog = None
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _watch(self) -> None:
        """Close what runs too long.

        A server that is only slow confirms the cancellation, and the statement fails as cancelled.
        One that hangs does not, and it fails as a lost connection.
        """
        tick = min(TICK_SECONDS, self._timeout / 4)
        while True:
            await asyncio.sleep(tick)
            for connection in self._connections:
                if connection.ticks is not None:
                    if connection.ticks * tick >= self._timeout:
                        self._start_closing(connection)
                    connection.ticks += 1

    def _start_closing(self, connection: Connection) -> asyncio.Task[None]:
        if connection not in self._closing:
            self._closing[connection] = asyncio.create_task(self._close(connection))
        return self._closing[connection]

    async def _close(self, connection: Connection) -> None:
        with suppress(Exception):
            await connection.close(timeout=CLOSE_SECONDS)
        connection.terminate()
        self._connections.discard(connection)
        del self._closing[connection]
