"""Work off the outbox. One process sends at a time, so Stripe's rate limit is kept by one."""

import asyncio
import time
from functools import partial
from typing import Any

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.customers.tables import Customer
from gateway.errors import GatewayError, log_unexpected
from gateway.imports.results import Summary
from gateway.settings import Settings
from gateway.storage.conditions import Compare, Equal
from gateway.storage.statements import Select
from gateway.stripe import attempts
from gateway.stripe.applying import apply
from gateway.stripe.client import Reply, StripeClient, StripeFailure
from gateway.stripe.jobs import Job
from gateway.stripe.requests import Request
from gateway.stripe_link.tables import OutboxEntry
from gateway.writes.work import transact

RATE_LIMIT = 25  # Stripe's, in a second: for an endpoint, and for all of a sandbox
REQUESTS_A_SECOND = 20
AT_ONCE = 8
PAUSE_SECONDS = 1  # after a 429, or no answer


class _PacedClient(StripeClient):
    def __init__(self, settings: Settings, allowance: asyncio.Semaphore, *, livemode: bool) -> None:
        super().__init__(settings, livemode=livemode, is_patient=False)
        self._allowance = allowance
        self._next_request_at = 0.0
        self._queue = asyncio.Lock()  # one sleeps at a time, so a busy process sends no burst

    async def request(self, method: str, path: str, **parameters: Any) -> Reply:
        async with self._queue:
            await asyncio.sleep(self._next_request_at - time.monotonic())
            await self._allowance.acquire()
            self._next_request_at = time.monotonic() + 1 / REQUESTS_A_SECOND
        try:
            return await super().request(method, path, **parameters)
        finally:
            # Stripe counts arrivals, which a delay bunches up. Only the reply shows that it came.
            asyncio.get_running_loop().call_later(1, self._allowance.release)


class Sender:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._livemode = bool(backend.settings.stripe_mode)
        self._job = Job(backend, "send", livemode=self._livemode)
        self._transact = partial(
            transact, backend, administrator("stripe", livemode=self._livemode)
        )
        self._sending = asyncio.Lock()
        self._allowance = asyncio.Semaphore(RATE_LIMIT)
        self._is_away = False

    async def _due(self) -> list[OutboxEntry]:
        due = Equal(livemode=self._livemode) & Compare(
            "next_attempt_at", "<=", self._backend.clock()
        )
        select = Select(OutboxEntry, due, order=("next_attempt_at",), limit=4 * AT_ONCE)
        return await self._backend.database.select(select)

    async def send_due(self) -> None:
        """Returns when nothing is due, Stripe asks for a pause, or another process is sending."""
        if not await self._due():
            return
        async with self._sending, self._job.turn() as has_turn:
            if has_turn:
                settings, allowance = self._backend.settings, self._allowance
                async with _PacedClient(settings, allowance, livemode=self._livemode) as stripe:
                    await self._drain(stripe)
                await asyncio.sleep(PAUSE_SECONDS if self._is_away else 1 / REQUESTS_A_SECOND)

    async def _drain(self, stripe: StripeClient) -> None:
        running: dict[str, asyncio.Task[None]] = {}  # by customer
        name, self._is_away = asyncio.current_task().get_name(), False  # type: ignore[union-attr]
        try:
            while True:
                for entry in await self._due() if self._job.has_turn and not self._is_away else ():
                    if len(running) < AT_ONCE and entry.customer_id not in running:
                        sending = asyncio.create_task(self._send(stripe, entry), name=name)
                        running[entry.customer_id] = sending
                if not running:
                    return
                await asyncio.wait(
                    running.values(), timeout=0.25, return_when=asyncio.FIRST_COMPLETED
                )
                running = {id: task for id, task in running.items() if not task.done()}
        finally:
            for task in running.values():
                task.cancel()
            await asyncio.gather(*running.values(), return_exceptions=True)

    async def _send(self, stripe: StripeClient, seen: OutboxEntry) -> None:
        try:
            if begun := await self._transact(partial(attempts.begin, seen=seen)):
                await self._attempt(stripe, *begun)
        except Exception as error:  # the lease runs out, and the entry is due again
            self._is_away = True
            if not isinstance(error, GatewayError):
                log_unexpected(error, "a request to Stripe")

    async def _attempt(self, stripe: StripeClient, entry: OutboxEntry, customer: Customer) -> None:
        request = Request(stripe, entry, customer)
        try:
            received = await request.make()
        except StripeFailure as failure:
            self._is_away |= failure.status in (None, 401, 429)
            await self._transact(partial(attempts.note_failure, seen=entry, failure=failure))
            return
        await self._transact(
            partial(
                attempts.note_sent,
                seen=entry,
                received=received,
                needs_refresh=request.needs_refresh,
            )
        )
        if not request.needs_refresh:
            await apply(self._backend, received, Summary(), livemode=self._livemode)
            await self._transact(partial(attempts.finish, seen=entry))
