"""Read an object whole: expanded, and with the lists that Stripe cuts short or leaves out."""

from contextlib import suppress
from urllib.parse import quote

from gateway.storage.records import Json
from gateway.stripe.applying import LeftOut, StripeObject
from gateway.stripe.client import StripeClient, StripeFailure

# By the kinds that can be read by their ID.
EXPANDED: dict[str, list[str]] = {
    "coupon": ["applies_to", "currency_options"],
    "promotion_code": [],
    "customer": ["cash_balance", "invoice_credit_balance", "tax"],
    "subscription": ["discounts"],
    "invoice": ["discounts"],
    "payment_method": [],
    "tax_id": [],
}
_OF_A_CUSTOMER = ("sources", "payment_methods", "tax_ids", "balance_transactions")


def path_of(kind: str, id: str) -> str:
    return f"{kind}s/{quote(id, safe='')}"


class Fetcher:
    """One object that Stripe will not give stops no other."""

    def __init__(self, stripe: StripeClient) -> None:
        self._stripe = stripe
        self.left_out: list[LeftOut] = []

    async def fetch(self, kind: str, id: str) -> list[StripeObject]:
        """Empty if Stripe has no such object."""
        try:
            reply = await self._stripe.get(path_of(kind, id), expand=EXPANDED[kind])
        except StripeFailure as failure:
            self._note(failure, id, "")
            return []
        return await self.complete(reply.body, reply.second)

    def _note(self, failure: StripeFailure, id: str, field: str) -> None:
        if not failure.is_about_the_object:
            raise failure
        if failure.status != 404:
            self.left_out.append(LeftOut(id, field, f"Stripe answered {failure.status}."))

    async def complete(self, given: Json, second: int) -> list[StripeObject]:
        """`given` was read with its kind's expansions."""
        kind, id = given["object"], given["id"]
        path, received = path_of(kind, id), [StripeObject(given, second)]
        if given.get("deleted"):
            return received
        if kind == "coupon":
            given |= {name: given.get(name) for name in EXPANDED[kind]}  # expanded, absent is none
        try:
            if (given.get("lines") or {}).get("has_more"):
                given["lines"] = await self._stripe.all(f"{path}/lines")
            if (given.get("items") or {}).get("has_more"):
                given["items"] = await self._stripe.all("subscription_items", subscription=id)
        except StripeFailure as failure:
            self._note(failure, id, "lines")
        for name in _OF_A_CUSTOMER if kind == "customer" else ():
            try:
                async for page, at in self._stripe.pages(f"{path}/{name}"):
                    received += [StripeObject({**each, "customer": id}, at) for each in page]
            except StripeFailure as failure:
                self._note(failure, id, name)
        return received


def incomplete_object(event: Json) -> tuple[str, str] | None:
    """The kind and ID of what must be read, since this event leaves a part out."""
    with suppress(AttributeError, KeyError, TypeError):  # storing the event says what is wrong
        about, before = event["data"]["object"], event["data"].get("previous_attributes") or {}
        kind, id = about.get("object"), about.get("id")
        is_incomplete = (
            kind == "coupon"
            or (kind == "customer" and "balance" in before)
            or any(type(each) is str for each in about.get("discounts") or ())
            or any((about.get(name) or {}).get("has_more") for name in ("lines", "items"))
        )
        if kind == "credit_note":
            kind, id, is_incomplete = "invoice", about.get("invoice"), True
        if is_incomplete and kind in EXPANDED and type(id) is str and not is_final(event):
            return kind, id
    return None


def is_final(event: Json) -> bool:
    """Whether nothing is left to read afterwards."""
    return str(event["type"]).endswith((".deleted", ".detached"))
