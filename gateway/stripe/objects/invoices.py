"""Subscriptions and invoices."""

from typing import Any

from gateway.billing.invoices.kind import FROZEN_DETAILS
from gateway.storage.records import Json
from gateway.stripe.objects.coercion import integer, mapping
from gateway.stripe.objects.context import ParseContext
from gateway.writes.problems import Skipped


def _price(line: Json) -> Json:
    priced = [
        line.get("plan"),
        line.get("price"),
        mapping(line.get("pricing"), ("pricing",)).get("price_details"),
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


def parse_subscription(context: ParseContext) -> None:
    given = context.given
    context.refer("customer")
    owner = {"customer": given.get("customer_id")}
    context.id_of(given.get("latest_invoice"), **owner)
    context.id_of(given.get("default_payment_method"), **owner)
    context.discounts(**owner, subscription=given.get("id"))
    items = context.objects("items") or [
        {"plan": given.get("plan"), "quantity": given.get("quantity")}
    ]
    prices = list(map(_price, items))
    amounts = [price.get("unit_amount", price.get("amount")) for price in prices]
    if None in amounts:
        context.warnings.append("a price with tiers or fractions of a minor unit is kept as 0")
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


def parse_invoice(context: ParseContext) -> None:
    given = context.given
    if not given.get("id") or str(given["id"]).startswith("upcoming_"):
        raise Skipped("it is a preview")
    given["subscription"] = given.get("subscription") or context.part(
        "parent", "subscription_details"
    ).get("subscription")
    context.refer("customer", "subscription")
    lines = context.objects("lines")
    given["lines"] = list(map(_invoice_line, lines))
    given.update(context.part("status_transitions"))
    given.setdefault("created", given.get("date"))
    if not given.get("status"):  # before 2018, flags stood for it
        given["status"] = (
            "paid" if given.get("paid") else "uncollectible" if given.get("forgiven") else "open"
        )
    discounts = [
        each for each in (given.get("discount"), *context.listed("discounts")) if type(each) is dict
    ]
    coupons = [
        each.get("coupon") or mapping(each.get("source"), ("discounts", "source")).get("coupon")
        for each in discounts
    ]
    given["coupon_id"] = context.id_of(next(filter(None, coupons), given.get("coupon")), "coupon")
    taken_off = context.objects("total_discount_amounts")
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
    is_frozen = given["status"] != "draft" and not details.keys().isdisjoint(FROZEN_DETAILS)
    given["customer_details"] = details if is_frozen else None
