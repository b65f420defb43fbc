"""Invoices."""

from gateway.billing.invoices.kind import FROZEN_DETAILS
from gateway.storage.records import Json
from gateway.stripe.objects.coercion import integer, mapping
from gateway.stripe.objects.context import ParseContext
from gateway.stripe.objects.lines import line_of, price_of
from gateway.writes.problems import Skipped


def _invoice_line(line: Json) -> Json:
    amount = integer(line.get("amount"), ("lines", "amount"))
    quantity = integer(
        1 if line.get("quantity") is None else line["quantity"], ("lines", "quantity")
    )
    if quantity == amount == 0:
        return line_of(line, price_of(line).get("unit_amount", 0), 0)
    # A prorated amount need not divide by its quantity.
    divides = quantity > 0 and amount % quantity == 0
    return line_of(line, amount // quantity, quantity) if divides else line_of(line, amount, 1)


def _distance_from_subscription(line: Json) -> tuple[bool, bool]:
    """Pending items and prorations may be listed before the subscription's own line."""
    details = mapping(line.get("parent"), ("lines",)).get("subscription_item_details")
    is_its_own = details or line.get("type") == "subscription"
    return not is_its_own, bool(
        mapping(details, ("lines",)).get("proration") or line.get("proration")
    )


def _set_period(given: Json, lines: list[Json]) -> None:
    """Stripe's own period is the one before; that of the lines is what is charged for."""
    charged = min(lines, key=_distance_from_subscription) if lines and given["subscription"] else {}
    period = mapping(charged.get("period"), ("lines",))
    given["period_start"], given["period_end"] = period.get("start"), period.get("end")
    if charged and given["has_more_lines"] and any(_distance_from_subscription(charged)):
        del given["period_start"], given["period_end"]  # its line is among those left out


def _tax_amount(context: ParseContext) -> object:
    taxes = context.objects("total_taxes") or context.objects("total_tax_amounts")
    if not taxes:
        return context.given.get("tax")
    return sum(integer(each.get("amount"), ("total_taxes",)) for each in taxes)


def parse_invoice(context: ParseContext) -> None:
    given = context.given
    if not given.get("id") or str(given["id"]).startswith("upcoming_"):
        raise Skipped("it is a preview")
    given["subscription"] = given.get("subscription") or context.part(
        "parent", "subscription_details"
    ).get("subscription")
    context.refer("customer", "subscription")
    lines = context.objects("lines")
    given.setdefault("has_more_lines", context.is_cut_short("lines"))
    given["lines"] = list(map(_invoice_line, lines))
    given.setdefault("tax_amount", _tax_amount(context))
    given.update(context.part("status_transitions"))
    given.setdefault("created", given.get("date"))
    if not given.get("status"):  # before 2018, flags stood for it
        given["status"] = (
            "paid" if given.get("paid") else "uncollectible" if given.get("forgiven") else "open"
        )
    discounts = [
        each for each in (given.get("discount"), *context.listed("discounts")) if type(each) is dict
    ]
    is_known = discounts or not context.listed("discounts")  # an event has only their IDs
    coupons = [
        each.get("coupon") or mapping(each.get("source"), ("discounts", "source")).get("coupon")
        for each in discounts
    ]
    if is_known:
        coupon = next(filter(None, coupons), given.get("coupon"))
        given["coupon_id"] = context.id_of(coupon, "coupon")
    taken_off = context.objects("total_discount_amounts")
    given["discount_amount"] = sum(
        integer(each.get("amount"), ("total_discount_amounts",)) for each in taken_off
    )
    attempts = integer(given.get("attempt_count") or 0, ("attempt_count",))
    given.setdefault("failed_payments", max(0, attempts - (given["status"] == "paid")))
    if "gateway" not in given:
        _set_period(given, lines)
    details = {
        name.removeprefix("customer_"): value
        for name, value in given.items()
        if name.startswith("customer_")
    }
    is_frozen = given["status"] != "draft" and not details.keys().isdisjoint(FROZEN_DETAILS)
    given["customer_details"] = details if is_frozen else None
