"""The invoice that a customer's next renewal would lead to."""

from collections.abc import Iterable

from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.pricing import Offer, is_too_large, price
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import Subscription, SubscriptionManager
from gateway.customers.tables import Customer
from gateway.storage.conditions import Condition, Equal, In
from gateway.storage.database import Reader
from gateway.storage.records import Json
from gateway.storage.statements import Select
from gateway.writes.work import Stored


async def upcoming_invoices(
    reader: Reader, mode: Condition, ids: list[str], *, follows_stripe: bool
) -> dict[str, Json]:
    """By customer ID, priced as if finalized at the renewal with today's balance."""
    renewing = In("status", periods.RENEWING) & Equal(cancel_at_period_end=False)
    latest_first = Select(
        Subscription,
        mode & In("customer_id", ids) & renewing,
        order=("current_period_end", "seq"),
        descending=True,
    )
    soonest = {
        each.customer_id: each
        for each in await reader.select(latest_first)
        if not each.cancel_at or each.cancel_at > each.current_period_end
    }
    billable = mode & In("id", list(soonest)) & Equal(enabled=True)
    customers = await reader.select(
        Select(Customer, billable, ("id", "discount_id", "balances", "stripe_id"))
    )
    held = [*(each.discount_id for each in customers), *(s.discount_id for s in soonest.values())]
    terms = await _offers(reader, mode, held)

    previews = {}
    for customer in customers:
        subscription = soonest[customer.id]
        start, currency = subscription.current_period_end, subscription.currency
        end = periods.period_end_after(subscription, start)
        is_stripes = subscription.managed_by == SubscriptionManager.STRIPE
        is_prorated = is_stripes and subscription.cancel_at and subscription.cancel_at < end
        if subscription.unpriced_reason or is_prorated or is_too_large(subscription.items):
            continue
        candidates = [
            terms[id] for id in (subscription.discount_id, customer.discount_id) if id in terms
        ]
        lasting = [
            offer for discount, offer in candidates if not discount.end or discount.end > start
        ]
        offer = lasting[0] if lasting else None
        if is_stripes and offer:
            if not _is_known_in(offer.coupon, currency):
                continue
            offer = Offer(offer.coupon)  # Stripe checks a code's minimum only as it is redeemed
        may_spend = is_stripes or not (follows_stripe and customer.stripe_id)
        balance = customer.balances.get(currency, 0) if may_spend else 0
        previews[customer.id] = {
            "subscription_id": subscription.id,
            "currency": currency,
            "lines": subscription.items,
            "period_start": start,
            "period_end": end,
            **price(subscription.items, currency, offer, balance),
        }
    return previews


def _is_known_in(coupon: Coupon, currency: str) -> bool:
    """It may not have arrived, or only in an event, which hides its other currencies."""
    currencies = {coupon.currency, *(each["currency"] for each in coupon.currency_options)}
    return coupon.percent_off is not None or currency in currencies


async def _offers(
    reader: Reader, mode: Condition, discount_ids: Iterable[str | None]
) -> dict[str | None, tuple[Discount, Offer]]:
    """Each discount with its terms, by ID, in three statements at most."""

    async def by_id(model: type[Stored], ids: Iterable[str | None]) -> dict[str | None, Stored]:
        wanted = list({id for id in ids if id})
        found = await reader.select(Select(model, mode & In("id", wanted))) if wanted else []
        return {record.id: record for record in found}

    discounts = (await by_id(Discount, discount_ids)).values()
    coupons = await by_id(Coupon, (each.coupon_id for each in discounts))
    codes = await by_id(PromotionCode, (each.promotion_code_id for each in discounts))
    return {
        each.id: (each, Offer.of(coupons[each.coupon_id], codes.get(each.promotion_code_id)))
        for each in discounts
    }
