"""A subscription's periods, and what happens as one ends."""

from datetime import datetime, timedelta

from dateutil.relativedelta import relativedelta

from gateway.billing.discounts.kind import held_by
from gateway.billing.discounts.service import end_discount
from gateway.billing.invoices.outcomes import InvoiceOutcome, is_possible, record_outcome
from gateway.billing.invoices.pricing import is_too_large, price
from gateway.billing.invoices.tables import Invoice
from gateway.billing.subscriptions.tables import BillingInterval, Subscription, SubscriptionManager
from gateway.billing.subscriptions.tables import SubscriptionStatus as Status
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import In
from gateway.writes.work import Work

ENDED = (Status.CANCELED, Status.INCOMPLETE_EXPIRED)
RUNNING = Lookup(
    Subscription, "customer_id", In("status", [each for each in Status if each not in ENDED])
)
RENEWING = (Status.TRIALING, Status.ACTIVE, Status.PAST_DUE, Status.UNPAID)
INCOMPLETE_FOR = timedelta(hours=23)

_DAYS = {BillingInterval.DAY: 1, BillingInterval.WEEK: 7}
_MONTHS = {BillingInterval.MONTH: 1, BillingInterval.YEAR: 12}
_INVOICES = Lookup(Invoice, "subscription_id", expected=lambda _: ())


def _months_between(earlier: datetime, later: datetime) -> int:
    return 12 * (later.year - earlier.year) + later.month - earlier.month


def _anchor_for(subscription: Subscription, start: datetime) -> datetime:
    """The anchor stays while periods can be counted from it, also after a change of interval."""
    anchor = subscription.billing_cycle_anchor
    if days := _DAYS.get(subscription.interval):
        fits = not (start - anchor) % timedelta(days=days * subscription.interval_count)
    else:
        fits = anchor + relativedelta(months=_months_between(anchor, start)) == start
    return anchor if fits else start


def period_end_after(subscription: Subscription, start: datetime) -> datetime:
    """Months count from the anchor, so that 31 January leads to 28 February and then 31 March."""
    interval, count = subscription.interval, subscription.interval_count
    if interval in _DAYS:
        return start + timedelta(days=_DAYS[interval] * count)
    anchor = _anchor_for(subscription, start)
    return anchor + relativedelta(months=_months_between(anchor, start) + _MONTHS[interval] * count)


def next_change(subscription: Subscription) -> datetime | None:
    if subscription.managed_by != SubscriptionManager.GATEWAY or subscription.status in ENDED:
        return None
    if subscription.status == Status.INCOMPLETE:
        return subscription.created + INCOMPLETE_FOR
    renews = subscription.status in RENEWING
    leaves = subscription.status == Status.PAUSED and subscription.cancel_at_period_end
    period_end = subscription.current_period_end if renews or leaves else None
    return min(filter(None, (period_end, subscription.cancel_at)), default=None)


def begin_period(subscription: Subscription, start: datetime) -> None:
    subscription.billing_cycle_anchor = _anchor_for(subscription, start)
    subscription.current_period_start = start
    subscription.current_period_end = period_end_after(subscription, start)


def draft_for_period(work: Work, customer: Customer, subscription: Subscription) -> None:
    # Only an import by an earlier release can have stored such items. `gateway check` lists them.
    if not customer.enabled or is_too_large(subscription.items):
        return
    start, days = subscription.current_period_start, subscription.days_until_due
    if subscription.cancel_at and subscription.cancel_at <= start:
        return  # it was taken over from Stripe after its end
    draft = work.new(
        Invoice,
        customer_id=customer.id,
        subscription_id=subscription.id,
        currency=subscription.currency,
        lines=subscription.items,
        period_start=start,
        period_end=subscription.current_period_end,
        days_until_due=days,
        due_date=None if days is None else start + timedelta(days=days),
        **price(subscription.items, subscription.currency),
    )
    work.save(draft)


async def end(
    work: Work, customer: Customer, subscription: Subscription, at: datetime, status: Status
) -> None:
    """The caller saves the subscription."""
    subscription.status, subscription.ended_at = status, at
    if status == Status.CANCELED:
        subscription.canceled_at = subscription.canceled_at or at
    elif subscription.managed_by == SubscriptionManager.GATEWAY:  # it never began, so none is owed
        for invoice in await work.find(_INVOICES, subscription.id):
            if invoice.customer_id == customer.id and is_possible(invoice, InvoiceOutcome.VOID):
                await record_outcome(work, customer, invoice, InvoiceOutcome.VOID)
    for discount in await held_by(work, customer.id, subscription.id):
        await end_discount(work, discount)
    subscription.discount_id = None


async def move_on(work: Work, customer: Customer, subscription: Subscription, at: datetime) -> None:
    """Make the change that `next_change` announced for this time."""
    if subscription.status == Status.INCOMPLETE:
        await end(work, customer, subscription, at, Status.INCOMPLETE_EXPIRED)
    elif subscription.cancel_at_period_end or subscription.cancel_at == at:
        await end(work, customer, subscription, at, Status.CANCELED)
    else:
        if subscription.status == Status.TRIALING:
            subscription.status, subscription.billing_cycle_anchor = Status.ACTIVE, at
        begin_period(subscription, at)
    work.save(subscription)
    if subscription.status not in ENDED:
        draft_for_period(work, customer, subscription)


async def cancel_all(work: Work, customer: Customer) -> bool:
    """Returns whether there was any."""
    running = await work.find(RUNNING, customer.id)
    for subscription in running:
        await end(work, customer, subscription, work.time_of(customer), Status.CANCELED)
        work.save(subscription)
    return bool(running)
