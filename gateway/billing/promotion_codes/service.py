"""Create, change and delete promotion codes."""

from gateway.billing.coupons.service import lock_undeleted
from gateway.billing.promotion_codes.kind import CODE_SWITCHES, PROMOTION_CODE
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.customers.identity import lock_customer
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.text import random_base62
from gateway.writes.fields import Changes
from gateway.writes.kinds import kind_of
from gateway.writes.problems import INPUT, Code
from gateway.writes.work import Work


async def create(work: Work, coupon_id: str, given: Changes) -> PromotionCode:
    customer_id = given.get("customer")
    if customer_id is not None:
        path = (*INPUT, "customer")
        owner = await lock_customer(work, customer_id, path)
        customer_id = owner.id
        if owner.deleted_at:
            work.problems.add(Code.INVALID_STATE, path, "The customer is deleted.")
    code = work.new(PromotionCode, coupon_id=coupon_id, customer_id=customer_id)
    PROMOTION_CODE.apply(code, given, INPUT, work.problems)
    coupon = await lock_undeleted(work, coupon_id, ("coupon",))
    code.code = code.code or random_base62(10).upper()
    code.expires_at = code.expires_at or coupon.redeem_by
    await work.write(code, INPUT)
    return code


async def _lock_own(work: Work, id: str) -> PromotionCode:
    code = await work.lock(PromotionCode, id, ("id",))
    refuse_if_stripes(work, code, ("id",), "this promotion code")
    return code


async def update(work: Work, id: str, given: Changes) -> PromotionCode:
    code = await _lock_own(work, id)
    CODE_SWITCHES.apply(code, given, INPUT, work.problems)
    await work.write(code, INPUT)
    return code


async def delete(work: Work, id: str) -> PromotionCode:
    code = await _lock_own(work, id)
    await kind_of(PromotionCode).delete(work, code)
    return code
