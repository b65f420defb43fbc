"""Make one entry's request to Stripe. Each is safe to make again after an unknown outcome."""

from dataclasses import replace
from urllib.parse import quote

from gateway.billing.tax_ids.kind import is_same_number
from gateway.storage.records import Json
from gateway.stripe.applying import StripeObject
from gateway.stripe.client import PAGE, Reply, StripeClient, StripeFailure
from gateway.stripe.fetching import EXPANDED, Fetcher, path_of
from gateway.stripe.objects.customers import LOCAL_ID
from gateway.stripe_link.tables import Action, OutboxEntry

_CLOCK_SKEW_SECONDS = 300


class Request:
    def __init__(self, stripe: StripeClient, entry: OutboxEntry, stripe_id: str | None) -> None:
        self._stripe = stripe
        self._entry = entry
        self._parameters = entry.parameters or {}
        self._stripe_id = entry.target.get("stripe_id") or stripe_id or ""
        self._customer = path_of("customer", self._stripe_id)

    async def make(self) -> list[StripeObject]:
        """What Stripe has afterwards."""
        action = {
            Action.CREATE: self._create,
            Action.UPDATE: self._update,
            Action.DELETE: self._delete,
            Action.ADD_TAX_ID: self._add_tax_id,
            Action.REMOVE_TAX_ID: self._remove_tax_id,
            Action.DETACH: self._detach,
            Action.CANCEL: self._cancel,
            Action.REFRESH: self._refresh,
            Action.RELOAD: self._reload,
        }[self._entry.action]
        return [replace(each, is_reply=True) for each in await action()]

    async def _post(self, path: str) -> Reply:
        key = self._entry.idempotency_key
        return await self._stripe.request("post", path, **self._parameters, idempotency_key=key)

    async def _current(self, reply: Reply) -> list[StripeObject]:
        """A replayed reply shows the object as it was at the first attempt."""
        if reply.is_replayed:
            reply = await self._read(reply.body["object"], reply.body["id"])
        return [StripeObject(reply.body, reply.second)]

    async def _read(self, kind: str, id: str) -> Reply:
        return await self._stripe.get(path_of(kind, id), expand=EXPANDED[kind])

    async def _create(self) -> list[StripeObject]:
        entry = self._entry
        if entry.target.get("may_exist"):
            try:
                return await self._current(await self._read("customer", entry.customer_id))
            except StripeFailure as failure:
                if failure.status != 404:
                    raise
        if entry.attempts > 1:  # under another key, an earlier attempt may have made it
            since = {"gte": int(entry.created.timestamp()) - _CLOCK_SKEW_SECONDS}
            async for page, second in self._stripe.pages("customers", limit=PAGE, created=since):
                for given in page:
                    if (given.get("metadata") or {}).get(LOCAL_ID) == entry.customer_id:
                        return [StripeObject(given, second)]
        return await self._current(await self._post("customers"))

    async def _update(self) -> list[StripeObject]:
        if not self._parameters:
            return await self._refresh()
        return await self._current(await self._post(self._customer))

    async def _refresh(self) -> list[StripeObject]:
        return await self._current(await self._read("customer", self._stripe_id))

    async def _reload(self) -> list[StripeObject]:
        fetcher, reply = Fetcher(self._stripe), await self._read("customer", self._stripe_id)
        received = await fetcher.complete(reply.body, reply.second)
        its: Json = {"customer": self._stripe_id, "status": "all", "expand": ["data.discounts"]}
        if not reply.body.get("deleted"):
            async for page, second in self._stripe.pages("subscriptions", limit=PAGE, **its):
                for given in page:
                    received += await fetcher.complete(given, second)
        return received

    async def _remove(self, path: str) -> Reply | None:
        """None if it is gone already."""
        try:
            return await self._stripe.request("delete", path)
        except StripeFailure as failure:
            if failure.status != 404:
                raise
            return None

    async def _delete(self) -> list[StripeObject]:
        await self._remove(self._customer)
        return []

    async def _tax_ids_alike(self) -> list[StripeObject]:
        return [
            StripeObject(given, second)
            async for page, second in self._stripe.pages(f"{self._customer}/tax_ids")
            for given in page
            if is_same_number(given, self._entry.target)
        ]

    async def _add_tax_id(self) -> list[StripeObject]:
        if found := await self._tax_ids_alike():
            return found
        reply = await self._post(f"{self._customer}/tax_ids")
        return [] if reply.is_replayed else [StripeObject(reply.body, reply.second)]

    async def _remove_tax_id(self) -> list[StripeObject]:
        removed = []
        for each in await self._tax_ids_alike():
            reply = await self._remove(f"{self._customer}/{path_of('tax_id', each.given['id'])}")
            second = reply.second if reply else each.second
            removed.append(StripeObject(each.given | {"deleted": True}, second))
        return removed

    async def _detach(self) -> list[StripeObject]:
        id = self._entry.target["id"]
        if not id.startswith("pm_"):
            await self._remove(f"{self._customer}/sources/{quote(id, safe='')}")
            return await self._refresh()
        try:
            await self._post(f"{path_of('payment_method', id)}/detach")
        except StripeFailure as failure:
            if failure.status != 400 or (await self._read("payment_method", id)).body["customer"]:
                raise
        return await self._refresh()  # Stripe may have chosen another default

    async def _cancel(self) -> list[StripeObject]:
        id = self._entry.target["id"]
        path = path_of("subscription", id)
        try:
            await (self._post(path) if self._parameters else self._stripe.request("delete", path))
        except StripeFailure as failure:
            is_refused = failure.is_about_the_object
            if (
                not is_refused
                or (await self._read("subscription", id)).body["status"] != "canceled"
            ):
                raise
        reply = await self._read("subscription", id)
        return await Fetcher(self._stripe).complete(reply.body, reply.second)
