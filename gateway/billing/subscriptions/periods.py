"""A subscription's periods, and what happens as one ends."""

from datetime import datetime, timedelta

from dateutil.relativedelta import relativedelta

from gateway.billing.discounts.service import end_discount
from gateway.billing.invoices.pricing import price
from gateway.billing.invoices.tables import Invoice
from gateway.billing.subscriptions.tables import BillingInterval, Subscription, SubscriptionManager
from gateway.billing.subscriptions.tables import SubscriptionStatus as Status
from gateway.customers.tables import Customer
from gateway.storage.conditions import In
from gateway.writes.work import Work

ENDED = (Status.CANCELED, Status.INCOMPLETE_EXPIRED)
RUNNING = In("status", [status for status in Status if status not in ENDED])
RENEWING = (Status.TRIALING, Status.ACTIVE, Status.PAST_DUE, Status.UNPAID)
INCOMPLETE_FOR = timedelta(hours=23)

_UNITS = {
    BillingInterval.DAY: (relativedelta(days=1), 1),
    BillingInterval.WEEK: (relativedelta(days=7), 7),
    BillingInterval.MONTH: (relativedelta(months=1), 31),
    BillingInterval.YEAR: (relativedelta(years=1), 366),
}


def period_end_after(subscription: Subscription, start: datetime) -> datetime:
    """Counted from the anchor, so that 31 January leads to 28 February and then 31 March."""
    unit, most_days = _UNITS[subscription.interval]
    anchor, count = subscription.billing_cycle_anchor, subscription.interval_count
    periods = max(0, (start - anchor).days // (most_days * count))
    while (end := anchor + unit * (periods * count)) <= start:
        periods += 1
    return end


def next_change(subscription: Subscription) -> datetime | None:
    if subscription.managed_by != SubscriptionManager.GATEWAY:
        return None
    if subscription.status == Status.INCOMPLETE:
        return subscription.created + INCOMPLETE_FOR
    renews = subscription.status in RENEWING
    leaves = subscription.status == Status.PAUSED and subscription.cancel_at_period_end
    return subscription.current_period_end if renews or leaves else None


def begin_period(subscription: Subscription, start: datetime) -> None:
    subscription.current_period_start = start
    subscription.current_period_end = period_end_after(subscription, start)


def draft_for_period(work: Work, customer: Customer, subscription: Subscription) -> None:
    if not customer.enabled:
        return
    start, days = subscription.current_period_start, subscription.days_until_due
    draft = work.new(
        Invoice,
        customer_id=customer.id,
        subscription_id=subscription.id,
        currency=subscription.currency,
        lines=subscription.items,
        period_start=start,
        period_end=subscription.current_period_end,
        due_date=None if days is None else start + timedelta(days=days),
        **price(subscription.items, subscription.currency),
    )
    work.insert(draft, "invoice.created")


async def end(work: Work, subscription: Subscription, at: datetime, status: Status) -> None:
    await end_discount(work, subscription)
    subscription.status, subscription.ended_at = status, at
    if status == Status.CANCELED:
        subscription.canceled_at = subscription.canceled_at or at
    await work.save(subscription, "customer.subscription.deleted")


async def move_on(work: Work, customer: Customer, subscription: Subscription, at: datetime) -> None:
    """Make the change that `next_change` announced for this time."""
    if subscription.status == Status.INCOMPLETE:
        await end(work, subscription, at, Status.INCOMPLETE_EXPIRED)
    elif subscription.cancel_at_period_end:
        await end(work, subscription, at, Status.CANCELED)
    else:
        if subscription.status == Status.TRIALING:
            subscription.status, subscription.billing_cycle_anchor = Status.ACTIVE, at
        begin_period(subscription, at)
        await work.save(subscription, "customer.subscription.updated")
        draft_for_period(work, customer, subscription)
