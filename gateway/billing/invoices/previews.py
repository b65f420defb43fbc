"""The invoice that a customer's next renewal would lead to."""

from collections.abc import Iterable

from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.pricing import Offer, is_too_large, price
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.tables import Customer
from gateway.storage.conditions import Condition, Equal, In
from gateway.storage.database import Reader
from gateway.storage.records import Json
from gateway.storage.statements import Select
from gateway.writes.work import Stored


async def upcoming_invoices(reader: Reader, mode: Condition, ids: list[str]) -> dict[str, Json]:
    """By customer ID, priced as if finalized at the renewal with today's balance."""
    renewing = In("status", periods.RENEWING) & Equal(cancel_at_period_end=False)
    latest_first = Select(
        Subscription,
        mode & In("customer_id", ids) & renewing,
        order=("current_period_end", "seq"),
        descending=True,
    )
    soonest = {each.customer_id: each for each in await reader.select(latest_first)}
    billable = mode & In("id", list(soonest)) & Equal(enabled=True)
    customers = await reader.select(Select(Customer, billable, ("id", "discount_id", "balances")))
    held = [*(each.discount_id for each in customers), *(s.discount_id for s in soonest.values())]
    terms = await _offers(reader, mode, held)

    previews = {}
    for customer in customers:
        subscription = soonest[customer.id]
        if is_too_large(subscription.items):
            continue
        start, currency = subscription.current_period_end, subscription.currency
        candidates = [
            terms[id] for id in (subscription.discount_id, customer.discount_id) if id in terms
        ]
        lasting = [
            offer for discount, offer in candidates if not discount.end or discount.end > start
        ]
        balance = customer.balances.get(currency, 0)
        previews[customer.id] = {
            "subscription_id": subscription.id,
            "currency": currency,
            "lines": subscription.items,
            "period_start": start,
            "period_end": periods.period_end_after(subscription, start),
            **price(subscription.items, currency, lasting[0] if lasting else None, balance),
        }
    return previews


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
