"""Create, change and cancel subscriptions."""

from datetime import datetime, timedelta

from gateway.billing.discounts.service import apply_discount
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.kind import SUBSCRIPTION
from gateway.billing.subscriptions.tables import Subscription, SubscriptionManager
from gateway.billing.subscriptions.tables import SubscriptionStatus as Status
from gateway.customers.accounts import account, owned, require_enabled
from gateway.customers.tables import Customer
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.writes.fields import Changes
from gateway.writes.ids import claim_id
from gateway.writes.kinds import changed
from gateway.writes.problems import INPUT, Code
from gateway.writes.work import Work

LONGEST_TRIAL = timedelta(days=730)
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
        now = work.time_of(customer)
        subscription = work.new(
            Subscription,
            await claim_id(work, Subscription, id),
            customer_id=customer.id,
            currency=customer.currency or work.backend.settings.default_currency,
            status=Status.TRIALING if given.get("trial_end") else Status.ACTIVE,
            billing_cycle_anchor=now,
        )
        await _apply(work, subscription, given, now)
        check, status = work.problems.checker(INPUT), subscription.status
        check(status in _FIRST, "status", f"Start as one of {', '.join(_FIRST)}.")
        check(status == Status.TRIALING or not subscription.trial_end, "status", "Use TRIALING.")
        work.problems.refuse_any()
        periods.begin_period(subscription, now)
        _follow_trial(subscription)
        customer.currency = customer.currency or subscription.currency
        work.save(subscription)
        if status != Status.TRIALING and subscription.managed_by == SubscriptionManager.GATEWAY:
            periods.draft_for_period(work, customer, subscription)
    return subscription


async def update(work: Work, id: str, given: Changes) -> Subscription:
    async with owned(work, Subscription, id) as (customer, subscription):
        assert customer
        before, now = subscription.copied(), work.time_of(customer)
        if before.status in periods.ENDED:
            work.problems.refuse(Code.INVALID_STATE, ("id",), "This subscription has ended.")
        await _apply(work, subscription, given, now)
        if before.managed_by == SubscriptionManager.STRIPE:
            _refuse_all_but_cancelling(work, before, subscription)
        check, status = work.problems.checker(INPUT, Code.INVALID_STATE), subscription.status
        check(
            subscription.managed_by == SubscriptionManager.STRIPE
            or not subscription.unpriced_reason,
            "managed_by",
            f"Give it new items first, since {subscription.unpriced_reason}.",
        )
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


def _refuse_all_but_cancelling(work: Work, before: Subscription, after: Subscription) -> None:
    stays_leaving = before.cancel_at_period_end and after.cancel_at_period_end
    for name in (*SUBSCRIPTION.rules, "discount_id"):
        is_cancelling = (
            name == "cancel_at_period_end"
            or (name == "status" and after.status == Status.CANCELED)
            or (name == "cancel_at" and not after.cancel_at and not stays_leaving)
        )
        if changed(before, after, name) and not is_cancelling:
            path = (*INPUT, "coupon" if name == "discount_id" else name)
            refuse_if_stripes(
                work, before, path, "this subscription, which can only be cancelled here"
            )


async def _apply(work: Work, subscription: Subscription, given: Changes, now: datetime) -> None:
    was_leaving, was_ending = subscription.cancel_at_period_end, subscription.cancel_at
    SUBSCRIPTION.apply(subscription, given, INPUT, work.problems)
    await work.check(subscription, INPUT)
    check, trial_end = work.problems.checker(INPUT), subscription.trial_end
    if subscription.status == Status.TRIALING and given.keys() & {"trial_end", "status"}:
        check(trial_end, "trial_end", "Say when the trial ends.", Code.REQUIRED)
        ahead = trial_end and now < trial_end <= now + LONGEST_TRIAL
        check(ahead, "trial_end", "Use a time within the next two years.")
    if subscription.cancel_at_period_end != was_leaving:
        subscription.canceled_at = None if was_leaving else now
        subscription.cancel_at = given.get("cancel_at")
    if subscription.cancel_at != was_ending and "cancel_at" in given:
        ahead = not subscription.cancel_at or subscription.cancel_at > now
        check(ahead, "cancel_at", "Use a time in the future.")
        is_leaving = subscription.cancel_at or subscription.cancel_at_period_end
        subscription.canceled_at = now if is_leaving else None
    if "items" in given:
        subscription.unpriced_reason = None
    await apply_discount(work, subscription, given, INPUT)


def _follow_trial(subscription: Subscription) -> None:
    if subscription.status == Status.TRIALING and subscription.trial_end:
        subscription.current_period_end = subscription.billing_cycle_anchor = subscription.trial_end


async def _follow_change(
    work: Work, customer: Customer, before: Subscription, subscription: Subscription
) -> None:
    now = work.time_of(customer)
    if subscription.status in periods.ENDED:
        await periods.end(work, customer, subscription, now, subscription.status)
        work.save(subscription)
        return
    _follow_trial(subscription)
    trial_over = before.status == Status.TRIALING != subscription.status
    if trial_over:
        subscription.trial_end = subscription.current_period_end = now
    # A period that is billed already runs to its end; otherwise a new one starts now.
    restarts = (
        (
            trial_over
            or before.status == Status.PAUSED
            or before.managed_by != subscription.managed_by
        )
        and subscription.status in periods.RENEWING
        and subscription.managed_by == SubscriptionManager.GATEWAY
        and subscription.current_period_end <= now
        and not (subscription.cancel_at and subscription.cancel_at <= now)
    )
    if restarts:
        subscription.billing_cycle_anchor = now
        periods.begin_period(subscription, now)
    work.save(subscription)
    if restarts:
        periods.draft_for_period(work, customer, subscription)


async def cancel(work: Work, id: str, *, at_period_end: bool) -> Subscription:
    if at_period_end:
        return await update(work, id, {"cancel_at_period_end": True})
    async with owned(work, Subscription, id, even_deleted=True) as (customer, subscription):
        assert customer
        if subscription.status not in periods.ENDED:
            await periods.end(work, customer, subscription, work.time_of(customer), Status.CANCELED)
            work.save(subscription)
    return subscription
