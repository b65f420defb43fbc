"""Subscriptions."""

from collections.abc import Iterator

from gateway.storage.records import Json
from gateway.stripe.objects.coercion import integer, mapping
from gateway.stripe.objects.context import ParseContext
from gateway.stripe.objects.lines import line_of, price_of

# Settings of a subscription that change its next amount in a way that the gateway cannot follow.
_UNPRICED = {
    "pause_collection": "its collection is paused",
    "default_tax_rates": "Stripe adds tax",
    "billing_thresholds": "it has billing thresholds",
    "billing_schedules": "it is billed in advance",
    "schedule": "a schedule changes it",
    "pending_update": "an update is pending",
    "pending_invoice_item_interval": "pending items are billed on a schedule",
}
_UNPRICED_ITEM = {
    "tax_rates": "Stripe adds tax",
    "discounts": "an item has a discount of its own",
    "billing_thresholds": "it has billing thresholds",
    "current_trial": "an item is on trial",
    "billed_until": "it is billed in advance",
}


def _recurring(price: Json) -> Json:
    return price | mapping(price.get("recurring"), ("items",))


def _unit_amount(price: Json) -> object:
    return price.get("unit_amount", price.get("amount"))


def _quantity(item: Json) -> object:
    """The number of packages, for a price such as 10.00 for each 100 units."""
    price, quantity = price_of(item), item.get("quantity")
    package = mapping(price.get("transform_quantity") or price.get("transform_usage"), ("items",))
    if not package or quantity is None:
        return quantity
    size = max(1, integer(package.get("divide_by"), ("items",)))
    whole, rest = divmod(integer(quantity, ("items",)), size)
    return whole + bool(rest and package.get("round") == "up")


def _unpriced_reasons(context: ParseContext, items: list[Json], discounts: int) -> Iterator[str]:
    given, prices = context.given, [_recurring(price_of(item)) for item in items]
    if context.is_cut_short("items"):
        yield "only its first items are known"
    if any(_unit_amount(each) is None or each.get("billing_scheme") == "tiered" for each in prices):
        yield "a price has tiers, or fractions of a minor unit"
    if any(each.get("usage_type") == "metered" for each in prices):
        yield "a price is metered"
    if len({str((each.get("interval"), each.get("interval_count", 1))) for each in prices}) > 1:
        yield "its items have different intervals"
    if any(
        given.get("currency") not in (None, each.get("currency", given.get("currency")))
        for each in prices
    ):
        yield "a price is given in another currency"
    if discounts > 1:
        yield "it has several discounts"
    is_taxed = context.part("automatic_tax").get("enabled") or given.get("tax_percent")
    if is_taxed and any(each.get("tax_behavior") != "inclusive" for each in prices):
        yield "Stripe adds tax"
    yield from (reason for name, reason in _UNPRICED.items() if given.get(name))
    yield from (why for name, why in _UNPRICED_ITEM.items() for item in items if item.get(name))


def parse_subscription(context: ParseContext) -> None:
    given = context.given
    context.refer("customer")
    owner = {"customer": given.get("customer_id")}
    context.id_of(given.get("latest_invoice"), **owner)
    context.id_of(given.get("default_payment_method"), **owner)
    discounts = context.discounts(**owner, subscription=given.get("id"))
    items = context.objects("items") or [
        {"plan": given.get("plan"), "quantity": given.get("quantity")}
    ]
    if "gateway" not in given:
        given["unpriced_reason"] = next(_unpriced_reasons(context, items, discounts), None)
        given["is_partial"] = context.is_cut_short("items")
    if reason := given.get("unpriced_reason"):
        context.warnings.append(f"a subscription's next amount is withheld, since {reason}")
    given["items"] = [
        line_of(item, _unit_amount(price_of(item)) or 0, _quantity(item)) for item in items
    ]
    recurring = _recurring(price_of(items[0]))
    start = given.get("start_date") or given.get("start")
    fallbacks = {
        **{name: recurring.get(name) for name in ("interval", "interval_count", "currency")},
        **{name: items[0].get(name) for name in ("current_period_start", "current_period_end")},
        "created": start,
        "billing_cycle_anchor": start or given.get("current_period_start"),
        "managed_by": "stripe",
    }
    given.update({name: value for name, value in fallbacks.items() if given.get(name) is None})
