"""From Stripe's objects, old and current, to their columns. Each reader gets one `Reading`."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gateway.billing.payment_methods import BRANDS
from gateway.storage import tables
from gateway.storage.records import Json, Object
from gateway.transfer.items import PassedOver, misread
from gateway.transfer.shapes.values import integer, mapping

_BRAND_NAMES = {"american express": "amex", "diners club": "diners"}
_SOURCE_STATES = {"canceled": "cancelled", "pending": "requires_action"}
_SOURCE_FLOWS = {"none": "standard", "code_verification": "standard"}


@dataclass(slots=True)
class Reading:
    """`given` is edited into the object's columns. `inner` collects the objects within it."""

    given: Json
    warnings: list[str]
    inner: list[tuple[Json, str | None]] = field(default_factory=list)

    def part(self, *path: str) -> Json:
        found = self.given
        for depth, name in enumerate(path, 1):
            found = mapping(found.get(name), path[:depth])
        return found

    def listed(self, name: str) -> list[Any]:
        """A list, plain or in Stripe's envelope."""
        found = self.given.get(name) or []
        if type(found) is dict:
            if found.get("has_more"):
                self.warnings.append(f"`{name}` is only the first page of a longer list")
            found = found.get("data") or []
        if type(found) is not list:
            raise misread((name,), "Give a list.")
        return found

    def objects(self, name: str) -> list[Json]:
        return [mapping(each, (name, n)) for n, each in enumerate(self.listed(name))]

    def id_of(self, value: Any, kind: str | None = None, **known: Any) -> Any:
        """A reference may be an ID, or expanded to the object, which is then imported too."""
        if type(value) is not dict:
            return value
        self.inner.append((value | {k: v for k, v in known.items() if not value.get(k)}, kind))
        return value.get("id")

    def refer(self, *names: str, **known: Any) -> None:
        for name in names:
            if name in self.given:
                self.given[f"{name}_id"] = self.id_of(self.given[name], **known)

    def discounts(self, **holder: Any) -> None:
        held = [self.given.get("discount"), *self.listed("discounts")]
        for discount in filter(None, held):
            self.id_of(discount, "discount", **holder)
        self.given["no_discount"] = bool(self.given.keys() & {"discount", "discounts"}) and not any(
            held
        )


def derived_id(model: type[Object], *parts: object) -> str:
    """For an object that its source gave no ID, so that a second import finds it again."""
    return model.prefixes[0] + hashlib.blake2b(repr(parts).encode(), digest_size=10).hexdigest()


def _customer(reading: Reading) -> None:
    given = reading.given
    owner = {"customer": given.get("id")}
    reading.refer("default_source", **owner)
    reading.refer("test_clock")
    if "default_payment_method" in (settings := reading.part("invoice_settings")):
        default = reading.id_of(settings["default_payment_method"], **owner)
        given["invoice_settings"] = settings | {"default_payment_method_id": default}
    for name, kind in (
        ("sources", "source"),
        ("cards", "card"),
        ("payment_methods", "payment_method"),
        ("subscriptions", "subscription"),
    ):
        for each in reading.listed(name):
            reading.id_of(each, kind, **owner)
    tax_ids = reading.objects("tax_ids")
    given["plain_tax_ids"] = [
        each for each in tax_ids if not (each.get("id") and owner["customer"])
    ]
    for each in tax_ids:
        if each not in given["plain_tax_ids"]:
            reading.id_of(each, "tax_id", **owner)
    reading.discounts(**owner)
    if (shipping := reading.part("shipping")) and not shipping.get("name"):
        given["shipping"] = shipping | {"name": given.get("name")}
    if not given.get("invoice_prefix"):
        given.pop("invoice_prefix", None)
    if reading.part("cash_balance", "settings").get("using_merchant_default"):
        default = {"settings": {"reconciliation_mode": "merchant_default"}}
        given["cash_balance"] = given["cash_balance"] | default


def _cash_balance(reading: Reading) -> None:
    funds = reading.given
    reading.given = {"id": reading.id_of(funds.get("customer")), "cash_balance": funds}
    if not reading.given["id"]:
        raise misread(("customer",), "Say whose cash balance this is.")
    _customer(reading)


def _card(card: Json) -> Json:
    brand = str(card.get("brand") or card.get("type")).lower()
    brand = _BRAND_NAMES.get(brand, brand)
    wallet, networks = card.get("wallet") or card.get("tokenization_method"), card.get("networks")
    return {
        "checks": card | {"address_postal_code_check": card.get("address_zip_check")},
        "network": networks.get("preferred") if type(networks) is dict else None,
        **card,
        "brand": brand if brand in BRANDS else "unknown",
        "wallet": wallet.get("type") if type(wallet) is dict else wallet,
    }


def _payment_method(reading: Reading) -> None:
    given = reading.given
    reading.refer("customer")
    if card := reading.part("card"):
        given["card"] = _card(card)
    details = given.get(str(given.get("type")))
    if not card and type(details) is dict and details.get("last4"):
        codes = [details.get(name) for name in ("routing_number", "sort_code", "bsb_number")]
        given.setdefault("bank_account", {"bank_code": next(filter(None, codes), None)} | details)


def _old_card(reading: Reading) -> None:
    card = reading.given
    parts = {
        "line1": "line1",
        "line2": "line2",
        "city": "city",
        "state": "state",
        "postal_code": "zip",
        "country": "country",
    }
    address = {part: card.get(f"address_{name}") for part, name in parts.items()}
    details = {"name": card.get("name"), "address": address}
    reading.given = card | {"type": "card", "card": card, "billing_details": details}
    _payment_method(reading)


def _old_bank_account(reading: Reading) -> None:
    account = reading.given
    details = {"name": account.get("account_holder_name")}
    reading.given = account | {
        "type": "us_bank_account",
        "us_bank_account": account,
        "billing_details": details,
    }
    _payment_method(reading)


def _source(reading: Reading) -> None:
    given = reading.given
    state, flow = given.get("state") or given.get("status"), given.get("flow")
    given["state"] = _SOURCE_STATES.get(str(state), state)
    given["flow"] = _SOURCE_FLOWS.get(str(flow), flow)
    given["billing_details"] = given.get("owner")
    given.setdefault("reusable", given.get("usage") != "single_use")
    _payment_method(reading)


def _tax_id(reading: Reading) -> None:
    given = reading.given
    given["customer_id"] = reading.id_of(
        given.get("customer") or reading.part("owner").get("customer")
    )
    if not reading.part("verification").get("status"):
        given["verification"] = {"status": "unavailable"}


def _coupon(reading: Reading) -> None:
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


def _offered(reading: Reading, wrapper: str) -> None:
    given = reading.given
    given["coupon_id"] = reading.id_of(
        given.get("coupon") or reading.part(wrapper).get("coupon"), "coupon"
    )
    if not given["coupon_id"]:
        raise PassedOver("it names no coupon")
    reading.refer("customer", "promotion_code", "subscription")


def _promotion_code(reading: Reading) -> None:
    _offered(reading, "promotion")
    if not reading.given.get("code"):
        raise misread(("code",), "Give the code.")


def _discount(reading: Reading) -> None:
    given = reading.given
    if any(map(given.get, ("invoice", "invoice_item", "subscription_item"))):
        raise PassedOver("it belongs to one invoice or item")
    _offered(reading, "source")
    holder = given.get("subscription_id") or given.get("customer_id")
    given["id"] = given.get("id") or derived_id(
        tables.Discount, holder, given["coupon_id"], given.get("start")
    )
    given.setdefault("created", given.get("start"))


def _price(line: Json) -> Json:
    priced = [
        line.get("plan"),
        line.get("price"),
        mapping(line.get("pricing"), ()).get("price_details"),
    ]
    return {k: v for each in priced if type(each) is dict for k, v in each.items() if v is not None}


def _line(line: Json, unit_amount: Any, quantity: Any) -> Json:
    price = _price(line)
    product = price.get("product")
    named = product if type(product) is dict else {"id": product}
    names = (
        line.get("description"),
        price.get("nickname"),
        price.get("name"),
        named.get("name"),
        price.get("id"),
    )
    description = next(filter(None, names), "Item")
    return {
        "description": description,
        "unit_amount": unit_amount,
        "quantity": quantity,
        "product": named.get("id"),
    }


def _subscription(reading: Reading) -> None:
    given = reading.given
    reading.refer("customer")
    owner = {"customer": given.get("customer_id")}
    reading.id_of(given.get("latest_invoice"), **owner)
    reading.id_of(given.get("default_payment_method"), **owner)
    reading.discounts(**owner, subscription=given.get("id"))
    items = reading.objects("items") or [
        {"plan": given.get("plan"), "quantity": given.get("quantity")}
    ]
    prices = list(map(_price, items))
    amounts = [price.get("unit_amount", price.get("amount")) for price in prices]
    if None in amounts:
        reading.warnings.append("a price with tiers or fractions of a minor unit is kept as 0")
    given["items"] = [
        _line(item, amount or 0, item.get("quantity"))
        for item, amount in zip(items, amounts, strict=True)
    ]
    recurring = prices[0] | mapping(prices[0].get("recurring"), ("items",))
    start = given.get("start_date") or given.get("start")
    fallbacks = {
        **{name: recurring.get(name) for name in ("interval", "interval_count", "currency")},
        **{name: items[0].get(name) for name in ("current_period_start", "current_period_end")},
        "created": start,
        "billing_cycle_anchor": start or given.get("current_period_start"),
        "managed_by": "stripe",
    }
    given.update({name: value for name, value in fallbacks.items() if given.get(name) is None})


def _invoice_line(line: Json) -> Json:
    amount = integer(line.get("amount"), ("lines", "amount"))
    quantity = integer(
        1 if line.get("quantity") is None else line["quantity"], ("lines", "quantity")
    )
    if quantity == amount == 0:
        return _line(line, _price(line).get("unit_amount", 0), 0)
    # A prorated amount need not divide by its quantity.
    divides = quantity > 0 and amount % quantity == 0
    return _line(line, amount // quantity, quantity) if divides else _line(line, amount, 1)


def _invoice(reading: Reading) -> None:
    given = reading.given
    if not given.get("id") or str(given["id"]).startswith("upcoming_"):
        raise PassedOver("it is a preview")
    given["subscription"] = given.get("subscription") or reading.part(
        "parent", "subscription_details"
    ).get("subscription")
    reading.refer("customer", "subscription")
    lines = reading.objects("lines")
    given["lines"] = list(map(_invoice_line, lines))
    given.update(reading.part("status_transitions"))
    given.setdefault("created", given.get("date"))
    if not given.get("status"):  # before 2018, flags stood for it
        given["status"] = (
            "paid" if given.get("paid") else "uncollectible" if given.get("forgiven") else "open"
        )
    discounts = [
        each for each in (given.get("discount"), *reading.listed("discounts")) if type(each) is dict
    ]
    coupons = [
        each.get("coupon") or mapping(each.get("source"), ()).get("coupon") for each in discounts
    ]
    given["coupon_id"] = reading.id_of(next(filter(None, coupons), given.get("coupon")), "coupon")
    taken_off = reading.objects("total_discount_amounts")
    given["discount_amount"] = sum(
        integer(each.get("amount"), ("total_discount_amounts",)) for each in taken_off
    )
    attempts = integer(given.get("attempt_count") or 0, ("attempt_count",))
    given.setdefault("failed_payments", max(0, attempts - (given["status"] == "paid")))
    # Stripe's own period is the one before; that of the lines is what is charged for.
    if "gateway" not in given:
        period = (
            mapping(lines[0].get("period"), ("lines",)) if lines and given["subscription"] else {}
        )
        given["period_start"], given["period_end"] = period.get("start"), period.get("end")
    details = {
        name.removeprefix("customer_"): value
        for name, value in given.items()
        if name.startswith("customer_")
    }
    given["customer_details"] = None if given["status"] == "draft" else details


def _balance_transaction(reading: Reading) -> None:
    reading.refer("customer", "invoice")


KINDS: dict[str, tuple[type[Object], Callable[[Reading], None]]] = {
    "customer": (tables.Customer, _customer),
    "cash_balance": (tables.Customer, _cash_balance),
    "payment_method": (tables.PaymentMethod, _payment_method),
    "card": (tables.PaymentMethod, _old_card),
    "bank_account": (tables.PaymentMethod, _old_bank_account),
    "source": (tables.PaymentMethod, _source),
    "tax_id": (tables.TaxId, _tax_id),
    "coupon": (tables.Coupon, _coupon),
    "promotion_code": (tables.PromotionCode, _promotion_code),
    "discount": (tables.Discount, _discount),
    "subscription": (tables.Subscription, _subscription),
    "invoice": (tables.Invoice, _invoice),
    "customer_balance_transaction": (tables.BalanceTransaction, _balance_transaction),
    "test_helpers.test_clock": (tables.TestClock, lambda _: None),
}
