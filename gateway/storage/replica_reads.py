"""The database as one query sees it: a replica, with the primary behind it."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import asyncpg

from gateway.errors import Unavailable
from gateway.events.tables import Event
from gateway.storage.database import Rows
from gateway.storage.postgres import Postgres
from gateway.storage.replicas import Replica
from gateway.storage.statements import R, Select


class ReplicaReads(Postgres):
    """Once it has turned to the primary it stays there, so the query never goes back in time."""

    def __init__(self, primary: Postgres, replica: Replica) -> None:
        self._primary = primary
        self._replica: Replica | None = replica
        self.location = primary.location

    async def fetch(self, sql: str, values: Sequence[Any], *, custom_plan: bool = False) -> Rows:
        return await self._route(lambda each: each.fetch(sql, values, custom_plan=custom_plan))

    def look_up(self, sql: str, values: list[Any]) -> Awaitable[Rows]:
        return self._route(lambda each: each.look_up(sql, [0, *values[1:]]))

    async def _route(self, read: Callable[[Postgres], Awaitable[Rows]]) -> Rows:
        if (replica := self._replica) and replica.is_in_use:
            try:
                async with asyncio.timeout(None) as timeout:  # until the replica is left out
                    replica.statements.add(timeout)
                    return await read(replica.database)
            except (TimeoutError, Unavailable, asyncpg.PostgresError):
                pass
            finally:
                replica.statements.discard(timeout)
        self._replica = None
        return await read(self._primary)

    async def select(self, select: Select[R]) -> list[R]:
        if select.model is Event:  # `node` can find one
            self._replica = None
        return await super().select(select)

    def transaction(self, snapshot: bool = False) -> Any:
        self._replica = None
        return self._primary.transaction(snapshot)
