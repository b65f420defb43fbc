from gateway.billing.coupons.kind import coupon_at
from gateway.billing.discounts.tables import Discount
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.writes.fields import Fields, ObjectId
from gateway.writes.formats import REQUIRED_TIME, TIME
from gateway.writes.kinds import Erasure, Export, Kind, Origin
from gateway.writes.problems import Skipped
from gateway.writes.work import Work

Holder = Customer | Subscription

OF_CUSTOMER = Lookup(Discount, "customer_id")
AWAITS_DISCOUNT = "its discount has not arrived"  # why a subscription is unpriced


class DiscountKind(Kind[Discount]):
    table = Discount
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.ALWAYS
    stripe_name = "discount"
    fields = Fields(
        {
            "customer_id": ObjectId(required=True),
            "subscription_id": ObjectId(),
            "coupon_id": ObjectId(required=True),
            "promotion_code_id": ObjectId(),
            "start": REQUIRED_TIME,
            "end": TIME,
        }
    )
    import_order = 60
    event_prefix = "customer.discount"

    async def receive(
        self, work: Work, before: Discount | None, record: Discount, origin: Origin
    ) -> None:
        """A customer or subscription has one discount: the latest."""
        record.coupon_id = await coupon_at(work, record.coupon_id, record.start)
        if before:  # only the event that created it knows when that was
            record.created = max(record.created, before.created)
        if before and before.subscription_id == record.subscription_id:
            return
        now = work.time_of(work.customer(record.customer_id))
        if record.end and record.end <= now and not origin.is_export:
            raise Skipped("the discount has ended")
        for other in await held_by(work, record.customer_id, record.subscription_id):
            if _age(other) > _age(record) and not origin.is_fetched:
                raise Skipped("a later discount takes its place")
            if other is not record:
                work.remove(other)
        if before:
            await _point_holder(work, before, None)
        await _point_holder(work, record, record.id)

    async def counterpart(
        self, work: Work, record: Discount, survivor: Customer
    ) -> Discount | None:
        held = [] if record.subscription_id else await held_by(work, survivor.id, None)
        return held[-1] if held else None

    async def delete(self, work: Work, record: Discount) -> None:
        work.remove(record)
        await _point_holder(work, record, None)


def _age(discount: Discount) -> tuple[object, ...]:
    return discount.start, discount.created, discount.id


async def held_by(work: Work, customer_id: str, subscription_id: str | None) -> list[Discount]:
    """The discount of a subscription, or with None that of the customer itself."""
    theirs = await work.find(OF_CUSTOMER, customer_id)
    return [each for each in theirs if each.subscription_id == subscription_id]


async def holder_of(work: Work, discount: Discount) -> Holder | None:
    """None if an import has not brought it yet."""
    if discount.subscription_id is None:
        return work.customer(discount.customer_id)
    subscription = await work.get(Subscription, discount.subscription_id)
    return subscription if subscription and subscription.owner_id == discount.owner_id else None


async def _point_holder(work: Work, discount: Discount, id: str | None) -> None:
    holder = await holder_of(work, discount)
    if holder and (id or holder.discount_id == discount.id):
        holder.discount_id = id
        if isinstance(holder, Subscription):  # a customer is saved once, after all its records
            if id and holder.unpriced_reason == AWAITS_DISCOUNT:
                holder.unpriced_reason = None
            work.save(holder)


async def remove_discount(work: Work, holder: Holder) -> None:
    """The caller saves the holder."""
    if discount := await work.get(Discount, holder.discount_id):
        work.remove(discount)
    holder.discount_id = None


async def remove_unlisted_discount(work: Work, holder: Holder, origin: Origin) -> None:
    if origin.discount_ids is None or holder.discount_id in (None, *origin.discount_ids):
        return
    discount = await work.get(Discount, holder.discount_id)
    # One that was redeemed here before the customer went to Stripe is not Stripe's to end.
    is_writing = work.backend.settings.writes_to_stripe(work.livemode)
    if discount is None or discount.stripe_id or not is_writing:
        await remove_discount(work, holder)
