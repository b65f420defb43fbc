"""Let one process at a time sync, and one send, and keep how each last went."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import timedelta

from gateway.backend import Backend
from gateway.errors import GatewayError
from gateway.storage.conditions import AnyOf, Compare, Condition, Equal
from gateway.storage.database import Transaction
from gateway.stripe.tables import StripeJob
from gateway.text import random_base62

TURN_SECONDS = 6  # how long a process that died holds up the others


class Job:
    def __init__(self, backend: Backend, name: str, *, livemode: bool) -> None:
        self._backend = backend
        self._key = {"livemode": livemode, "name": name}
        self._holder = random_base62(12)
        self.has_turn = False
        self._keeping: asyncio.Task[None]

    async def state(self) -> StripeJob:
        return await self._backend.database.first(StripeJob, Equal(**self._key)) or StripeJob()

    async def note(self, error: str | None) -> None:
        time = "failed_at" if error else "succeeded_at"
        await self._update(Equal(**self._key), {time: self._backend.clock(), "error": error})

    async def _update(self, where: Condition, values: Mapping[str, object]) -> bool:
        async def update(transaction: Transaction) -> int:
            if not await transaction.exists(StripeJob, Equal(**self._key)):
                transaction.insert(StripeJob(**self._key))
            return await transaction.update(StripeJob, where, values)

        return bool(await self._backend.database.transact(update))

    async def _take_turn(self) -> None:
        now = self._backend.clock()
        free = AnyOf(
            [Equal(holder=None), Equal(holder=self._holder), Compare("held_until", "<", now)]
        )
        held = {"holder": self._holder, "held_until": now + timedelta(seconds=TURN_SECONDS)}
        self.has_turn = await self._update(Equal(**self._key) & free, held)

    async def _keep_turn(self) -> None:
        while self.has_turn:
            await asyncio.sleep(TURN_SECONDS / 3)
            with suppress(GatewayError):
                await self._take_turn()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[bool]:
        """False if another process has it."""
        held_until = (await self.state()).held_until
        if not held_until or held_until < self._backend.clock():
            await self._take_turn()
        if not self.has_turn:
            yield False
            return
        self._keeping = asyncio.create_task(self._keep_turn())
        try:
            yield True
        finally:
            self._keeping.cancel()
            self.has_turn = False
            with suppress(GatewayError):
                mine = Equal(**self._key, holder=self._holder)
                await self._update(mine, {"holder": None, "held_until": None})

    async def run_until_turn_is_lost(self, work: Coroutine[None, None, None]) -> None:
        """Within `turn`. A process that stalled must not go on beside the one that took over."""
        running = asyncio.create_task(work)
        try:
            await asyncio.wait([running, self._keeping], return_when=asyncio.FIRST_COMPLETED)
        finally:
            running.cancel()
            await asyncio.wait([running])
        if not running.cancelled():
            running.result()
