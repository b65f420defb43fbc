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
        _follow_later_entries(given, second, [each.given for each in received])
        return received


def _follow_later_entries(customer: Json, second: int, newest_first: list[Json]) -> None:
    """The ledger is read after its customer, whose balance may have changed in between."""
    for entry in reversed(newest_first):
        if entry["object"] == "customer_balance_transaction" and entry["created"] >= second:
            currency, balance = entry["currency"], entry["ending_balance"]
            credit = customer.get("invoice_credit_balance") or {}
            customer["invoice_credit_balance"] = credit | {currency: -balance}
            if customer.get("currency") in (None, currency):
                customer |= {"currency": currency, "balance": balance}


def changed_object(event: Json) -> tuple[str, str] | None:
    """The kind and ID of what to read after this event; None if the event says all."""
    about = event["data"]["object"]
    kind, id = about.get("object"), about.get("id")
    if kind == "credit_note":
        kind, id = "invoice", about.get("invoice")
    elif kind in ("discount", "cash_balance"):  # its holder says how it stands
        kind = "subscription" if about.get("subscription") else "customer"
        id = about.get(kind)
    elif kind == "tax_id" or is_final(event):
        return None
    return (kind, id) if kind in EXPANDED and type(id) is str else None


def incomplete_object(event: Json) -> tuple[str, str] | None:
    """The same, only if the event leaves a part out."""
    with suppress(AttributeError, KeyError, TypeError):  # storing the event says what is wrong
        about, before = event["data"]["object"], event["data"].get("previous_attributes")
        if (
            about.get("object") in ("coupon", "credit_note", "discount", "cash_balance")
            # With no previous attributes, what changed is a field that events hide.
            or (event["type"] == "customer.updated" and (not before or "balance" in before))
            or any(type(each) is str for each in about.get("discounts") or ())
            or any((about.get(name) or {}).get("has_more") for name in ("lines", "items"))
        ):
            return changed_object(event)
    return None


def is_final(event: Json) -> bool:
    """Whether nothing is left to read afterwards."""
    return str(event["type"]).endswith((".deleted", ".detached"))
