"""Make one entry's request to Stripe. Each is safe to make again after an unknown outcome."""

import time
from dataclasses import replace
from urllib.parse import quote

from gateway.billing.tax_ids.kind import is_same_number
from gateway.customers.tables import Customer
from gateway.storage.records import Json
from gateway.stripe.applying import StripeObject
from gateway.stripe.client import PAGE, Reply, StripeClient, StripeFailure
from gateway.stripe.fetching import EXPANDED, Fetcher, path_of
from gateway.stripe.objects.customers import LOCAL_ID
from gateway.stripe_link.tables import Action, OutboxEntry

_CLOCK_SKEW_SECONDS = 300


class Request:
    def __init__(self, stripe: StripeClient, entry: OutboxEntry, customer: Customer) -> None:
        self._stripe = stripe
        self._entry = entry
        self._parameters = entry.parameters or {}
        self._has_balance = bool(customer.balances)
        self._stripe_id = entry.target.get("stripe_id") or customer.stripe_id or ""
        self._customer = path_of("customer", self._stripe_id)
        self.needs_refresh = False  # since the reply does not show the customer as it is now

    async def make(self) -> list[StripeObject]:
        """What Stripe has afterwards, unless `needs_refresh` is then set."""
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

    async def _post_customer(self, path: str) -> list[StripeObject]:
        started = time.monotonic()
        reply = await self._post(path)
        # A replayed or slow reply is older than its date, and would hide the events in between.
        self.needs_refresh = reply.is_replayed or time.monotonic() - started >= 1
        return [StripeObject(reply.body, reply.second)]

    async def _read(self, kind: str, id: str) -> Reply:
        return await self._stripe.get(path_of(kind, id), expand=EXPANDED[kind])

    async def _read_customer(self, id: str) -> list[StripeObject]:
        # Not its tax details, which no event has: learning them would make an echo a new version.
        reply = await self._stripe.get(path_of("customer", id), expand=["invoice_credit_balance"])
        return [StripeObject(reply.body, reply.second)]

    async def _created_before(self) -> list[StripeObject]:
        """The customer that an attempt with an unknown outcome made, if it did."""
        if since := self._entry.target.get("since"):
            created = {"gte": since - _CLOCK_SKEW_SECONDS}
            async for page, second in self._stripe.pages("customers", limit=PAGE, created=created):
                for given in page:
                    if (given.get("metadata") or {}).get(LOCAL_ID) == self._entry.customer_id:
                        return [StripeObject(given, second)]
        return []

    async def _create(self) -> list[StripeObject]:
        if self._entry.target["may_exist"]:
            try:
                return await self._read_customer(self._entry.customer_id)
            except StripeFailure as failure:
                if failure.status != 404:
                    raise
        if found := await self._created_before():
            return found
        if self._has_balance:
            reason = "Stripe would reset this customer's balance. Bring it to zero, and retry."
            raise StripeFailure("customers", 400, reason)
        return await self._post_customer("customers")

    async def _update(self) -> list[StripeObject]:
        return await (self._post_customer(self._customer) if self._parameters else self._refresh())

    async def _refresh(self) -> list[StripeObject]:
        return await self._read_customer(self._stripe_id)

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
        if self._stripe_id:
            await self._remove(self._customer)
        for each in await self._created_before():
            await self._remove(path_of("customer", each.given["id"]))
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
        if reply.is_replayed:  # but it was not listed, so look again, and go on under a new key
            raise StripeFailure("tax_ids", 500, "The tax ID may have been deleted meanwhile.")
        return [StripeObject(reply.body, reply.second)]

    async def _remove_tax_id(self) -> list[StripeObject]:
        removed = []
        for each in await self._tax_ids_alike():
            reply = await self._remove(f"{self._customer}/{path_of('tax_id', each.given['id'])}")
            second = reply.second if reply else each.second
            removed.append(StripeObject(each.given | {"deleted": True}, second))
        return removed

    async def _detach(self) -> list[StripeObject]:
        id = self._entry.target["id"]
        self.needs_refresh = True  # Stripe may choose another default
        if not id.startswith("pm_"):
            await self._remove(f"{self._customer}/sources/{quote(id, safe='')}")
            return []
        try:
            await self._post(f"{path_of('payment_method', id)}/detach")
        except StripeFailure as failure:
            if failure.status != 400 or (await self._read("payment_method", id)).body["customer"]:
                raise
        return []

    async def _cancel(self) -> list[StripeObject]:
        id = self._entry.target["id"]
        path = path_of("subscription", id)
        try:
            await (
                self._schedule(path) if self._parameters else self._stripe.request("delete", path)
            )
        except StripeFailure as failure:
            is_refused = failure.is_about_the_object
            if not is_refused or not (await self._read("subscription", id)).body["ended_at"]:
                raise
        reply = await self._read("subscription", id)
        return await Fetcher(self._stripe).complete(reply.body, reply.second)

    async def _schedule(self, path: str) -> None:
        reply = await self._post(path)
        # Stripe's portal cancels by a date, which the flag does not call off.
        if reply.body["cancel_at"] and not self._parameters["cancel_at_period_end"]:
            key = f"{self._entry.idempotency_key}_date"
            await self._stripe.request("post", path, cancel_at="", idempotency_key=key)
