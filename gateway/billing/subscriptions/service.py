"""Create, change and cancel subscriptions."""

from dataclasses import replace
from datetime import datetime, timedelta

from gateway.billing.discounts.service import apply_discount
from gateway.billing.invoices.pricing import LINES, check_size
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import BillingInterval, Subscription, SubscriptionManager
from gateway.billing.subscriptions.tables import SubscriptionStatus as Status
from gateway.customers.accounts import account, owned, require_enabled, running_subscriptions
from gateway.customers.tables import Customer
from gateway.writes.fields import Changes, Fields, Integer, Map, Text, Value
from gateway.writes.formats import REQUIRED_CURRENCY
from gateway.writes.ids import claim_id
from gateway.writes.problems import INPUT, Code
from gateway.writes.work import Work

LONGEST_TRIAL = timedelta(days=730)
SUBSCRIPTION = Fields(
    {
        "status": Value(Status, required=True),
        "currency": REQUIRED_CURRENCY,
        "interval": Value(BillingInterval, default=BillingInterval.MONTH),
        "interval_count": Integer(1, 365, default=1),
        "items": replace(LINES, most=20),
        "trial_end": Value(datetime),
        "cancel_at_period_end": Value(bool, default=False),
        "days_until_due": Integer(0, 730),
        "managed_by": Value(SubscriptionManager, required=True),
        "description": Text(500),
        "metadata_": Map(),
    }
)
_FIRST = (Status.INCOMPLETE, Status.TRIALING, Status.ACTIVE)
_NEXT = {
    Status.INCOMPLETE: (Status.ACTIVE, Status.INCOMPLETE_EXPIRED, Status.CANCELED),
    Status.TRIALING: (Status.ACTIVE, Status.PAST_DUE, Status.PAUSED, Status.CANCELED),
    Status.ACTIVE: (Status.PAST_DUE, Status.UNPAID, Status.PAUSED, Status.CANCELED),
    Status.PAST_DUE: (Status.ACTIVE, Status.UNPAID, Status.CANCELED),
    Status.UNPAID: (Status.ACTIVE, Status.CANCELED),
    Status.PAUSED: (Status.ACTIVE, Status.CANCELED),
}


async def create(work: Work, customer_id: str, given: Changes, id: str | None) -> Subscription:
    async with account(work, customer_id, ("customer",)) as customer:
        require_enabled(work, customer, ("customer",))
        subscription = work.new(
            Subscription,
            customer_id=customer.id,
            currency=customer.currency or work.backend.settings.default_currency,
            status=Status.TRIALING if given.get("trial_end") else Status.ACTIVE,
            billing_cycle_anchor=work.now,
        )
        await claim_id(work, subscription, id)
        await _apply(work, subscription, given)
        check, status = work.problems.checker(INPUT), subscription.status
        check(status in _FIRST, "status", f"Start as one of {', '.join(_FIRST)}.")
        check(status == Status.TRIALING or not subscription.trial_end, "status", "Use TRIALING.")
        work.problems.refuse_any()
        periods.begin_period(subscription, work.now)
        _follow_trial(subscription)
        customer.currency = customer.currency or subscription.currency
        work.insert(subscription, "customer.subscription.created")
        if status != Status.TRIALING and subscription.managed_by == SubscriptionManager.GATEWAY:
            periods.draft_for_period(work, customer, subscription)
    return subscription


async def update(work: Work, id: str, given: Changes) -> Subscription:
    async with owned(work, Subscription, id) as (customer, subscription):
        assert customer
        before = subscription.copied()
        if before.status in periods.ENDED:
            work.problems.refuse(Code.INVALID_STATE, ("id",), "This subscription has ended.")
        await _apply(work, subscription, given)
        check, status = work.problems.checker(INPUT, Code.INVALID_STATE), subscription.status
        legal = status == before.status or status in _NEXT[before.status]
        check(
            legal, "status", f"From {before.status}, use one of {', '.join(_NEXT[before.status])}."
        )
        check(subscription.currency == before.currency, "currency", "The currency cannot change.")
        same_trial = subscription.trial_end == before.trial_end
        check(same_trial or status == Status.TRIALING, "trial_end", "Only a trial's end can move.")
        work.problems.refuse_any()
        await _follow_change(work, customer, before, subscription)
    return subscription


async def _apply(work: Work, subscription: Subscription, given: Changes) -> None:
    was_leaving = subscription.cancel_at_period_end
    SUBSCRIPTION.apply(subscription, given, INPUT, work.problems)
    check_size(subscription.items, (*INPUT, "items"), work.problems)
    check, trial_end = work.problems.checker(INPUT), subscription.trial_end
    if subscription.status == Status.TRIALING and given.keys() & {"trial_end", "status"}:
        check(trial_end, "trial_end", "Say when the trial ends.", Code.REQUIRED)
        ahead = trial_end and work.now < trial_end <= work.now + LONGEST_TRIAL
        check(ahead, "trial_end", "Use a time within the next two years.")
    if subscription.cancel_at_period_end != was_leaving:
        subscription.canceled_at = None if was_leaving else work.now
    await apply_discount(work, subscription, given, INPUT)


def _follow_trial(subscription: Subscription) -> None:
    if subscription.status == Status.TRIALING and subscription.trial_end:
        subscription.current_period_end = subscription.billing_cycle_anchor = subscription.trial_end


async def _follow_change(
    work: Work, customer: Customer, before: Subscription, subscription: Subscription
) -> None:
    if subscription.status in periods.ENDED:
        await periods.end(work, subscription, work.now, subscription.status)
        return
    if (subscription.interval, subscription.interval_count) != (
        before.interval,
        before.interval_count,
    ):
        subscription.billing_cycle_anchor = subscription.current_period_end
    _follow_trial(subscription)
    trial_over = before.status == Status.TRIALING != subscription.status
    if trial_over:
        subscription.trial_end = subscription.current_period_end = work.now
    # A period that is billed already runs to its end; otherwise a new one starts now.
    restarts = (
        (
            trial_over
            or before.status == Status.PAUSED
            or before.managed_by != subscription.managed_by
        )
        and subscription.status in periods.RENEWING
        and subscription.managed_by == SubscriptionManager.GATEWAY
        and subscription.current_period_end <= work.now
    )
    if restarts:
        subscription.billing_cycle_anchor = work.now
        periods.begin_period(subscription, work.now)
    await work.save(subscription, "customer.subscription.updated")
    if restarts:
        periods.draft_for_period(work, customer, subscription)


async def cancel(work: Work, id: str, *, at_period_end: bool) -> Subscription:
    if at_period_end:
        return await update(work, id, {"cancel_at_period_end": True})
    async with owned(work, Subscription, id, even_deleted=True) as (_, subscription):
        if subscription.status not in periods.ENDED:
            await periods.end(work, subscription, work.now, Status.CANCELED)
    return subscription


async def cancel_all(work: Work, customer: Customer) -> bool:
    """Returns whether there was any."""
    running = await running_subscriptions(work, customer)
    for subscription in running:
        await periods.end(work, subscription, work.now, Status.CANCELED)
    return bool(running)
