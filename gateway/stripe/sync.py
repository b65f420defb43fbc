"""`gateway stripe sync`: a backfill that can be resumed, and then what has happened since."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

from gateway.backend import Backend
from gateway.errors import GatewayError, SetupError
from gateway.imports.results import Summary
from gateway.storage.conditions import Equal
from gateway.storage.database import Transaction
from gateway.storage.records import Json
from gateway.stripe.applying import LeftOut, StripeObject, apply, note_omissions
from gateway.stripe.client import PAGE, StripeClient, StripeFailure
from gateway.stripe.deletions import deleted_unheard
from gateway.stripe.fetching import EXPANDED, Fetcher, changed_object, is_final
from gateway.stripe.jobs import Job
from gateway.stripe.objects.parsers import kind_named
from gateway.stripe.tables import SyncState

# Stripe keeps events for 30 days; a day is left for the run itself.
EVENT_WINDOW_SECONDS = 29 * 86_400
# An event can be listed a little after its time.
OVERLAP_SECONDS = 300
_LISTS = ["coupons", "promotion_codes", "customers", "subscriptions", "invoices"]


class Sync:
    def __init__(
        self,
        backend: Backend,
        progress: Callable[[str, int, int | None], None] = lambda *_: None,
        *,
        livemode: bool,
    ) -> None:
        self._backend = backend
        self._livemode = livemode
        self._stripe = StripeClient(backend.settings, livemode=livemode)
        self._fetcher = Fetcher(self._stripe)
        self._progress = progress
        self._count = 0
        self.summary = Summary()
        self.notes: list[str] = []
        self.left_out: list[LeftOut] = []

    async def run(self, *, restart: bool = False) -> None:
        job = Job(self._backend, "sync", livemode=self._livemode)
        try:
            async with self._stripe:
                await self._run(restart=restart)
        except Exception as error:  # a server then waits its interval before it tries again
            is_plain = isinstance(error, SetupError | GatewayError)
            with suppress(GatewayError):
                await job.note(str(error) if is_plain else f"an unexpected {type(error).__name__}")
            raise
        await job.note(None)

    async def _now(self) -> int:
        reply = await self._stripe.get("events", limit=1)
        if "data" not in reply.body:  # another kind of server
            raise StripeFailure("events", 404, "")
        return reply.second

    async def _run(self, *, restart: bool) -> None:
        stored = await self._backend.database.first(SyncState, Equal(livemode=self._livemode))
        now, state = await self._now(), stored.progress if stored and not restart else None
        if state and now - state["since"] > EVENT_WINDOW_SECONDS:
            self.notes.append(
                "The last sync is older than Stripe's events, so everything is read again."
            )
            state = None
        state = state or {"since": now, "lists": list(_LISTS), "after": None}
        while state["lists"]:
            await self._backfill(state)
            if not state["lists"][1:]:
                unheard = deleted_unheard(
                    self._backend, self._fetcher, state["since"], self._livemode
                )
                async for received in unheard:
                    await self._apply(received, webhooks=True)
            state |= {"lists": state["lists"][1:], "after": None}
            await self._keep(state)
            now = await self._now()
        await self._catch_up(state["since"] - OVERLAP_SECONDS)
        await self._keep(state | {"since": now})

    async def _keep(self, state: Json) -> None:
        async def replace(transaction: Transaction) -> None:
            await transaction.delete(SyncState, Equal(livemode=self._livemode))
            transaction.insert(SyncState(livemode=self._livemode, progress=dict(state)))

        await self._backend.database.transact(replace)

    async def _backfill(self, state: Json, refused_after: str | None = None) -> None:
        name = state["lists"][0]
        parameters: Json = {"status": "all"} if name == "subscriptions" else {}
        parameters["expand"] = [f"data.{each}" for each in EXPANDED[name.removesuffix("s")]]
        try:
            async for page, at in self._stripe.pages(
                name, state["after"], limit=PAGE, **parameters
            ):
                whole = [each for given in page for each in await self._fetcher.complete(given, at)]
                await self._apply(whole, webhooks=False)
                state["after"] = page[-1]["id"]
                await self._keep(state)
        except StripeFailure as failure:
            if failure.is_about_the_object and state["after"] not in (None, refused_after):
                refused_after, state["after"] = state["after"], None  # it may have been deleted
                await self._backfill(state, refused_after)
            elif failure.status == 404 and not state["after"]:
                self.notes.append(f"Stripe has no list of {name}.")
            else:
                raise

    async def _catch_up(self, since: int) -> None:
        """An event says what to fetch. Its own copy is stale, so it is only the last resort."""
        received: list[StripeObject] = []
        was_found: dict[tuple[str, str] | None, bool] = {None: False}
        async for events, _ in self._stripe.pages("events", limit=PAGE, created={"gte": since}):
            for event in events:
                if (wanted := changed_object(event)) and wanted not in was_found:
                    received += (found := await self._fetcher.fetch(*wanted))
                    was_found[wanted] = bool(found)
                is_needed = is_final(event) or not was_found[wanted]
                if is_needed and kind_named(event["data"]["object"].get("object")):
                    received.append(StripeObject(event))
            if len(received) >= PAGE:
                await self._apply(received[::-1], webhooks=True)
                received = []
        await self._apply(received[::-1], webhooks=True)

    async def _apply(self, received: list[StripeObject], *, webhooks: bool) -> None:
        backend, livemode = self._backend, self._livemode
        unread, self._fetcher.left_out = self._fetcher.left_out, []
        await note_omissions(backend, unread, livemode=livemode)
        self.left_out += unread
        self.left_out += await apply(
            backend, received, self.summary, livemode=livemode, webhooks=webhooks
        )
        self._count += len(received)
        self._progress("Reading Stripe", self._count, None)


async def sync_if_due(backend: Backend) -> None:
    """For a server, under `GATEWAY_STRIPE_SYNC_INTERVAL`."""
    livemode = bool(backend.settings.stripe_mode)
    job = Job(backend, "sync", livemode=livemode)

    async def is_due() -> bool:
        state = await job.state()
        last = max(filter(None, (state.succeeded_at, state.failed_at)), default=None)
        interval = timedelta(seconds=backend.settings.stripe_sync_interval)
        return last is None or last + interval <= backend.clock()

    if await is_due():
        async with job.turn() as has_turn:
            try:
                if has_turn and await is_due():
                    await job.run_until_turn_is_lost(Sync(backend, livemode=livemode).run())
            except SetupError as failure:
                logging.getLogger("gateway").warning("The sync with Stripe failed: %s", failure)
