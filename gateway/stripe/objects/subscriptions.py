"""Subscriptions."""

from collections.abc import Iterator

from gateway.storage.records import Json
from gateway.stripe.objects.coercion import integer, mapping, time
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
}


def _recurring(price: Json) -> Json:
    return price | mapping(price.get("recurring"), ("items",))


def _unit_amount(price: Json) -> object:
    return price.get("unit_amount", price.get("amount"))


def _why_unusable(price: Json, currency: object) -> str | None:
    if _unit_amount(price) is None or price.get("billing_scheme") == "tiered":
        return "a price has tiers, or fractions of a minor unit"
    if _recurring(price).get("usage_type") == "metered":
        return "a price is metered"
    if currency and price.get("currency", currency) != currency:
        return "a price is given in another currency"
    return None


def _item(item: Json, currency: object) -> Json:
    price = price_of(item)
    amount = 0 if _why_unusable(price, currency) else _unit_amount(price)
    return line_of(item, amount, _quantity(item))


def _is_later(given: Json, name: str, other: str) -> bool:
    if not (given.get(name) and given.get(other)):
        return False
    return time(given[name], (name,)) > time(given[other], (other,))


def _quantity(item: Json) -> object:
    """The number of packages, for a price such as 10.00 for each 100 units."""
    price, quantity = price_of(item), item.get("quantity")
    package = mapping(price.get("transform_quantity") or price.get("transform_usage"), ("items",))
    if not package or quantity is None:
        return quantity
    size = max(1, integer(package.get("divide_by"), ("items",)))
    whole, rest = divmod(integer(quantity, ("items",)), size)
    return whole + bool(rest and package.get("round") == "up")


def _reasons_of_a_trial(context: ParseContext) -> Iterator[str]:
    given, at_its_end = context.given, context.part("trial_settings", "end_behavior")
    can_pay = given.get("default_payment_method") or given.get("default_source")
    if at_its_end.get("missing_payment_method") in ("cancel", "pause") and not can_pay:
        yield "its trial may end without an invoice"
    keeps_anchor = at_its_end.get("billing_cycle_anchor") == "unchanged"
    if keeps_anchor or _is_later(given, "billing_cycle_anchor", "trial_end"):
        yield "the period after its trial is prorated"


def _unpriced_reasons(context: ParseContext, items: list[Json], discounts: int) -> Iterator[str]:
    given, prices = context.given, [_recurring(price_of(item)) for item in items]
    if context.is_cut_short("items"):
        yield "only its first items are known"
    yield from filter(None, (_why_unusable(each, given.get("currency")) for each in prices))
    cycles = {
        str((price.get("interval"), price.get("interval_count", 1), item.get("current_period_end")))
        for item, price in zip(items, prices, strict=True)
    }
    if len(cycles) > 1:
        yield "its items have different intervals"
    if any(_is_later(item, "billed_until", "current_period_end") for item in items):
        yield "it is billed in advance"
    if given.get("status") == "trialing":
        yield from _reasons_of_a_trial(context)
    if discounts > 1:
        yield "it has several discounts"
    is_taxed = given.get("tax_percent") or any(
        context.part(name).get("enabled") for name in ("automatic_tax", "managed_payments")
    )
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
    given["items"] = [_item(item, given.get("currency")) for item in items]
    soonest = min(items, key=lambda item: str(item.get("current_period_end")).zfill(12))
    recurring = _recurring(price_of(soonest))
    start = given.get("start_date") or given.get("start")
    fallbacks = {
        **{name: recurring.get(name) for name in ("interval", "interval_count", "currency")},
        **{name: soonest.get(name) for name in ("current_period_start", "current_period_end")},
        "created": start,
        "billing_cycle_anchor": start or given.get("current_period_start"),
        "managed_by": "stripe",
    }
    given.update({name: value for name, value in fallbacks.items() if given.get(name) is None})
