"""Create, change and delete coupons."""

from datetime import datetime

from gateway.billing.coupons.kind import COUPON, COUPON_LABELS
from gateway.billing.coupons.tables import Coupon
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.writes.fields import Changes
from gateway.writes.ids import claim_id
from gateway.writes.kinds import kind_of
from gateway.writes.problems import INPUT, Code, Path
from gateway.writes.work import Work


def is_spent(limited: Coupon | PromotionCode, until: datetime | None, now: datetime) -> bool:
    most = limited.max_redemptions
    return (until is not None and until < now) or (
        most is not None and limited.times_redeemed >= most
    )


def is_valid(coupon: Coupon, now: datetime) -> bool:
    return not coupon.deleted_at and not is_spent(coupon, coupon.redeem_by, now)


async def lock_undeleted(work: Work, id: str, path: Path = ("id",)) -> Coupon:
    coupon = await work.lock(Coupon, id, path)
    if coupon.deleted_at:
        work.problems.refuse(Code.INVALID_STATE, path, "This coupon is deleted.")
    return coupon


async def create(work: Work, given: Changes, id: str | None) -> Coupon:
    coupon = work.new(Coupon, await claim_id(work, Coupon, id))
    COUPON.apply(coupon, given, INPUT, work.problems)
    await work.write(coupon, INPUT)
    return coupon


async def update(work: Work, id: str, given: Changes) -> Coupon:
    coupon = await lock_undeleted(work, id)
    refuse_if_stripes(work, coupon, ("id",), "this coupon")
    COUPON_LABELS.apply(coupon, given, INPUT, work.problems)
    await work.write(coupon, INPUT)
    return coupon


async def delete(work: Work, id: str) -> Coupon:
    coupon = await work.lock(Coupon, id, ("id",))
    refuse_if_stripes(work, coupon, ("id",), "this coupon")
    await kind_of(Coupon).delete(work, coupon)
    return coupon
