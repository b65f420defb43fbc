"""Coupons, promotion codes and discounts."""

import hashlib

from gateway.billing.discounts.tables import Discount
from gateway.storage.records import Object
from gateway.stripe.objects.context import ParseContext
from gateway.writes.problems import Skipped


def _derived_id(model: type[Object], *parts: object) -> str:
    """For an object that its source gave no ID, so that a second import finds it again."""
    return model.prefixes[0] + hashlib.blake2b(repr(parts).encode(), digest_size=10).hexdigest()


def parse_coupon(context: ParseContext) -> None:
    given = context.given
    # Stripe leaves both out unless they are expanded, so absent means unknown.
    if "applies_to" in given:
        given["applies_to_products"] = context.part("applies_to").get("products")
    if "currency_options" in given:
        given["currency_options"] = [
            {"currency": currency, **context.part("currency_options", currency)}
            for currency in context.part("currency_options")
        ]
    given.setdefault("deleted_at", None)


def _offered(context: ParseContext, wrapper: str) -> None:
    given = context.given
    given["coupon_id"] = context.id_of(
        given.get("coupon") or context.part(wrapper).get("coupon"), "coupon"
    )
    if not given["coupon_id"]:
        raise Skipped("it names no coupon")
    context.refer("customer", "promotion_code", "subscription")


def parse_promotion_code(context: ParseContext) -> None:
    _offered(context, "promotion")


def parse_discount(context: ParseContext) -> None:
    given = context.given
    if any(map(given.get, ("invoice", "invoice_item", "subscription_item"))):
        raise Skipped("it belongs to one invoice or item")
    _offered(context, "source")
    holder = given.get("subscription_id") or given.get("customer_id")
    given["id"] = given.get("id") or _derived_id(
        Discount, holder, given["coupon_id"], given.get("start")
    )
    given.setdefault("created", given.get("start"))
