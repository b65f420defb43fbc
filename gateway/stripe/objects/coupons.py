"""Coupons, promotion codes and discounts."""

import hashlib

from gateway.billing.discounts.tables import Discount
from gateway.imports.records import PassedOver, misread
from gateway.storage.records import Object
from gateway.stripe.objects.context import Reading


def _derived_id(model: type[Object], *parts: object) -> str:
    """For an object that its source gave no ID, so that a second import finds it again."""
    return model.prefixes[0] + hashlib.blake2b(repr(parts).encode(), digest_size=10).hexdigest()


def read_coupon(reading: Reading) -> None:
    given = reading.given
    given["applies_to_products"] = reading.part("applies_to").get("products")
    given["currency_options"] = [
        {"currency": currency, **reading.part("currency_options", currency)}
        for currency in reading.part("currency_options")
    ]
    given.setdefault("deleted_at", None)
    percent = given.get("percent_off")
    if type(percent) in (int, float) and not 0 < percent <= 100:  # type: ignore[operator]
        raise misread(("percent_off",), "Use more than 0 and at most 100.")
    if percent is None and given.get("amount_off") is None and not given["deleted_at"]:
        raise misread(("percent_off",), "Give either percent_off or amount_off.")
    if given.get("amount_off") and not given.get("currency"):
        raise misread(("currency",), "Give the amount's currency.")
    if given.get("duration") == "repeating" and not given.get("duration_in_months"):
        raise misread(("duration_in_months",), "Say how many months.")


def _offered(reading: Reading, wrapper: str) -> None:
    given = reading.given
    given["coupon_id"] = reading.id_of(
        given.get("coupon") or reading.part(wrapper).get("coupon"), "coupon"
    )
    if not given["coupon_id"]:
        raise PassedOver("it names no coupon")
    reading.refer("customer", "promotion_code", "subscription")


def read_promotion_code(reading: Reading) -> None:
    _offered(reading, "promotion")
    if not reading.given.get("code"):
        raise misread(("code",), "Give the code.")


def read_discount(reading: Reading) -> None:
    given = reading.given
    if any(map(given.get, ("invoice", "invoice_item", "subscription_item"))):
        raise PassedOver("it belongs to one invoice or item")
    _offered(reading, "source")
    holder = given.get("subscription_id") or given.get("customer_id")
    given["id"] = given.get("id") or _derived_id(
        Discount, holder, given["coupon_id"], given.get("start")
    )
    given.setdefault("created", given.get("start"))
