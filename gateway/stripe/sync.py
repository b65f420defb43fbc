"""`gateway stripe sync`: a backfill that can be resumed, and then what has happened since."""

from collections.abc import Callable
from contextlib import suppress
from urllib.parse import quote

from gateway.backend import Backend
from gateway.imports.results import Summary
from gateway.storage.conditions import Equal
from gateway.storage.database import Transaction
from gateway.storage.records import Json
from gateway.stripe.applying import StripeObject, apply
from gateway.stripe.client import PAGE, Missing, StripeReader
from gateway.stripe.objects.parsers import kind_named
from gateway.stripe.tables import SyncState

# Stripe keeps events for 30 days; a day is left for the run itself.
EVENT_WINDOW_SECONDS = 29 * 86_400
# An event can be listed a little after its time.
OVERLAP_SECONDS = 300

_LISTS: dict[str, Json] = {
    "coupons": {},
    "promotion_codes": {},
    "customers": {},
    "subscriptions": {"status": "all"},
    "invoices": {},
}
_OF_A_CUSTOMER = ("sources", "payment_methods", "tax_ids", "balance_transactions")
_RETRIEVABLE = ("coupon", "promotion_code", "customer", "subscription", "invoice", "payment_method")


class Sync:
    def __init__(
        self, backend: Backend, progress: Callable[[str, int, int | None], None], *, livemode: bool
    ) -> None:
        self._backend = backend
        self._livemode = livemode
        self._stripe = StripeReader(backend.settings, livemode=livemode)
        self._progress = progress
        self._count = 0
        self.summary = Summary()
        self.notes: list[str] = []
        self.refused: list[str] = []

    async def run(self, *, restart: bool) -> None:
        stored = await self._backend.database.first(SyncState, Equal(livemode=self._livemode))
        await self._stripe.get("events", limit=1)
        state = stored.progress if stored and not restart else None
        if (
            state
            and not state["lists"]
            and self._stripe.second - state["since"] > EVENT_WINDOW_SECONDS
        ):
            self.notes.append(
                "The last sync is older than Stripe's events, so everything is read again. What"
                " was deleted meanwhile is not noticed."
            )
            state = None
        state = state or {"since": self._stripe.second, "lists": list(_LISTS), "after": None}
        while state["lists"]:
            await self._backfill(state)
            state |= {"lists": state["lists"][1:], "after": None}
            await self._keep(state)
        if self._stripe.second - state["since"] > EVENT_WINDOW_SECONDS:
            return await self.run(restart=False)  # a backfill that was left for a month
        started = self._stripe.second
        await self._catch_up(state["since"] - OVERLAP_SECONDS)
        return await self._keep(state | {"since": started})

    async def _keep(self, state: Json) -> None:
        async def replace(transaction: Transaction) -> None:
            await transaction.delete(SyncState, Equal(livemode=self._livemode))
            transaction.insert(SyncState(livemode=self._livemode, progress=dict(state)))

        await self._backend.database.transact(replace)

    async def _backfill(self, state: Json) -> None:
        name = state["lists"][0]
        try:
            async for page, second in self._stripe.pages(
                name, state["after"], limit=PAGE, **_LISTS[name]
            ):
                received = [each for given in page for each in await self._completed(given, second)]
                await self._apply(received, webhooks=False)
                state["after"] = page[-1]["id"]
                await self._keep(state)
        except Missing:
            if state["after"] is None:
                self.notes.append(f"Stripe has no list of {name}.")
            else:  # the last one read has been deleted
                state["after"] = None
                await self._backfill(state)

    async def _completed(self, given: Json, second: int) -> list[StripeObject]:
        """The object with the lists that Stripe cuts short or leaves out."""
        stripe, kind, received = self._stripe, given["object"], list[StripeObject]()
        path = f"{kind}s/{quote(given['id'], safe='')}"
        if given.get("deleted"):
            return [(given, second)]
        with suppress(Missing):
            if any(type(each) is str for each in given.get("discounts") or ()):
                given, second = await stripe.get(path, expand=["discounts"]), stripe.second
            if (given.get("lines") or {}).get("has_more"):
                given["lines"] = await stripe.all(f"{path}/lines")
            if (given.get("items") or {}).get("has_more"):
                given["items"] = await stripe.all("subscription_items", subscription=given["id"])
        for name in _OF_A_CUSTOMER if kind == "customer" else ():
            with suppress(Missing):
                async for page, at in stripe.pages(f"{path}/{name}"):
                    received += [({**each, "customer": given["id"]}, at) for each in page]
        return [(given, second), *received]

    async def _catch_up(self, since: int) -> None:
        """An event says what to fetch. Its own copy is stale, and in the shape of its day."""
        received: list[StripeObject] = []
        fetched: set[tuple[str, str]] = set()
        async for events, _ in self._stripe.pages("events", limit=PAGE, created={"gte": since}):
            for event in events:
                about = event["data"]["object"]
                kind, id = about.get("object"), about.get("id")
                final = event["type"].endswith((".deleted", ".detached"))
                if kind in _RETRIEVABLE and id and not final:
                    if (kind, id) not in fetched:
                        fetched.add((kind, id))
                        received += await self._fetch(kind, id)
                elif kind_named(kind):
                    received.append((event, None))
            if len(received) >= PAGE:
                await self._apply(received[::-1], webhooks=True)
                received = []
        await self._apply(received[::-1], webhooks=True)

    async def _fetch(self, kind: str, id: str) -> list[StripeObject]:
        try:
            given = await self._stripe.get(f"{kind}s/{quote(id, safe='')}")
        except Missing:
            return []  # the event of its deletion tells the rest
        return await self._completed(given, self._stripe.second)

    async def _apply(self, received: list[StripeObject], *, webhooks: bool) -> None:
        self.refused += await apply(
            self._backend, received, self.summary, livemode=self._livemode, webhooks=webhooks
        )
        self._count += len(received)
        self._progress("Reading Stripe", self._count, None)
