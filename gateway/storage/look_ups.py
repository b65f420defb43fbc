"""Send the look-ups of one turn of the loop together, where they have the same statement.

Each keeps its own values, and the statement's text holds the rest of its caller's rights. They
share one round trip, which costs more than the look-up does. It starts after all have arrived, so
each sees every write that was committed before it asked. One that finds no other statement under
way is sent at once.
"""

import asyncio
from collections.abc import Awaitable, Sequence
from typing import Any, Protocol

from gateway.errors import Unavailable
from gateway.storage.database import Rows

# More would leave this process idle while the database works through them.
MOST_TOGETHER = 8

# A look-up's values, and its rows. They are None if it must be sent by itself after all.
_Waiting = tuple[list[Any], asyncio.Future[Rows | None]]


class Fetcher(Protocol):
    def fetch(self, sql: str, values: Sequence[Any]) -> Awaitable[Rows]: ...

    def fetch_many(self, sql: str, each: Sequence[Sequence[Any]]) -> Awaitable[Rows]: ...


class LookUps:
    def __init__(self, database: Fetcher) -> None:
        self._database = database
        self._open: dict[str, list[_Waiting]] = {}

    async def look_up(self, sql: str, values: list[Any]) -> Rows:
        others = self._open.get(sql)
        if others is None or len(others) + 1 == MOST_TOGETHER:
            rows = await self._lead(sql, values)
        else:
            others.append((values, answer := asyncio.get_running_loop().create_future()))
            values[0] = len(others)
            rows = await answer
        return await self._database.fetch(sql, values) if rows is None else rows

    async def _lead(self, sql: str, values: list[Any]) -> Rows | None:
        others: list[_Waiting] = []
        self._open[sql] = others
        parts: list[Any] = []
        try:
            try:
                await asyncio.sleep(0)
            finally:
                if self._open.get(sql) is others:
                    del self._open[sql]
            if not others:
                return None
            rows = await self._database.fetch_many(sql, [values, *[given for given, _ in others]])
            parts = [[] for _ in range(len(others) + 1)]
            for row in rows:
                parts[row[-1]].append(row)
            return parts[0]  # type: ignore[no-any-return]
        except Unavailable as outage:
            for _, answer in others:
                if not answer.done():
                    answer.set_exception(outage)
            raise
        except Exception:
            return None  # one caller's value must not fail the others
        finally:
            for place, (_, answer) in enumerate(others, 1):
                if not answer.done():
                    answer.set_result(parts[place] if parts else None)
