from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from gateway.billing.coupons.kind import has_terms
from gateway.billing.discounts.kind import AWAITS_DISCOUNT, held_by, remove_unlisted_discount
from gateway.billing.discounts.service import offer_of
from gateway.billing.invoices.pricing import LINES, check_size
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import (
    BillingInterval,
    Subscription,
    SubscriptionManager,
    SubscriptionStatus,
)
from gateway.stripe_link.outbox import waiting_targets
from gateway.stripe_link.tables import Action
from gateway.writes.fields import Fields, Integer, Map, ObjectId, Text, Value
from gateway.writes.formats import REQUIRED_CURRENCY, REQUIRED_TIME, TIME
from gateway.writes.kinds import Erasure, Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Skipped, Waiver
from gateway.writes.work import Work

SUBSCRIPTION = Fields(
    {
        "status": Value(SubscriptionStatus, required=True),
        "currency": REQUIRED_CURRENCY,
        "interval": Value(BillingInterval, default=BillingInterval.MONTH),
        "interval_count": Integer(1, 365, default=1),
        "items": replace(LINES, most=20),
        "trial_end": Value(datetime),
        "cancel_at_period_end": Value(bool, default=False),
        "cancel_at": TIME,
        "days_until_due": Integer(0, 730),
        "managed_by": Value(SubscriptionManager, required=True),
        "description": Text(500),
        "metadata_": Map(),
    }
)

UNKNOWN_COUPON = Waiver(None)  # in an import, it may yet arrive
_CANCELLATION = ("status", "ended_at", "canceled_at", "cancel_at", "cancel_at_period_end")


class SubscriptionKind(Kind[Subscription]):
    table = Subscription
    owner_columns = ("customer_id",)
    erasure = Erasure.ANONYMIZE
    export = Export.ALWAYS
    stripe_name = "subscription"
    fields = SUBSCRIPTION.plus(
        customer_id=ObjectId(required=True),
        billing_cycle_anchor=REQUIRED_TIME,
        current_period_start=REQUIRED_TIME,
        current_period_end=REQUIRED_TIME,
        canceled_at=TIME,
        ended_at=TIME,
        unpriced_reason=Text(255),
    )
    import_order = 70
    event_prefix = "customer.subscription"

    def events(self, before: Subscription | None, after: Subscription | None) -> Sequence[str]:
        has_ended = before and after and _has_ended(after) and not _has_ended(before)
        return super().events(before, None if has_ended else after)

    async def check(
        self, work: Work, before: Subscription | None, record: Subscription, path: Path
    ) -> None:
        if changed(before, record, "items"):
            check_size(record.items, (*path, "items"), work.problems)
        was_stripes = before and before.managed_by == SubscriptionManager.STRIPE
        if was_stripes and changed(before, record, "managed_by"):
            await _check_coupon_is_known(work, record, (*path, "managed_by"))

    async def receive(
        self, work: Work, before: Subscription | None, record: Subscription, origin: Origin
    ) -> None:
        if before and before.managed_by == SubscriptionManager.GATEWAY:
            if record.managed_by != SubscriptionManager.GATEWAY:
                raise Skipped("the gateway manages this subscription now")
            # Going back to an earlier period would bill the later ones a second time.
            if _has_ended(before) or record.current_period_start < before.current_period_start:
                vars(record).update(vars(before))
                return
        if before and origin.is_partial and len(before.items) > len(record.items):
            record.items = before.items  # a part never replaces a whole
        waiting = await waiting_targets(work, record.customer_id, Action.CANCEL)
        if before and {"id": record.id} in waiting and not _has_ended(record):
            kept = _CANCELLATION if _has_ended(before) else _CANCELLATION[1:]
            vars(record).update({name: vars(before)[name] for name in kept})
        if not _has_ended(record):
            record.ended_at = None
        discounts = await held_by(work, record.customer_id, record.id)
        record.discount_id = discounts[-1].id if discounts else None
        if before:
            await remove_unlisted_discount(work, record, origin)
        if origin.discount_ids and not record.discount_id and not _has_ended(record):
            record.unpriced_reason = record.unpriced_reason or AWAITS_DISCOUNT
        if record.unpriced_reason:
            record.managed_by = SubscriptionManager.STRIPE
        customer = work.customer(record.customer_id)
        if customer and customer.deleted_at and not _has_ended(record):
            await periods.end(
                work, customer, record, customer.deleted_at, SubscriptionStatus.CANCELED
            )

    def why_not_deleted(self, record: Subscription) -> str:
        return "A subscription only ends."

    def anonymize(self, record: Subscription) -> bool:
        record.metadata_, record.description, record.discount_id = {}, None, None
        record.items = [
            item | {"description": "(erased)", "product": None} for item in record.items
        ]
        return True


async def _check_coupon_is_known(work: Work, subscription: Subscription, path: Path) -> None:
    customer_id = subscription.customer_id
    held = await held_by(work, customer_id, subscription.id) or await held_by(
        work, customer_id, None
    )
    if held and not has_terms((await offer_of(work, held[-1])).coupon):
        message = "The terms of its coupon are not known. Remove or replace the discount first."
        work.problems.add(Code.INVALID_STATE, path, message, UNKNOWN_COUPON)


def _has_ended(subscription: Subscription) -> bool:
    return subscription.status in periods.ENDED
