"""Coupons, and the promotion codes that stand for them."""

import re
from datetime import datetime

from gateway.billing.coupons.tables import Coupon, CouponDuration
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.customers.tables import Customer
from gateway.storage.conditions import Equal
from gateway.storage.statements import Select
from gateway.text import random_base62
from gateway.writes.fields import Changes, Fields, Integer, ListOf, Map, Text, Value
from gateway.writes.formats import CURRENCY, REQUIRED_CURRENCY
from gateway.writes.ids import claim_id
from gateway.writes.problems import INPUT, Code, Path
from gateway.writes.work import Work


def _code(text: str) -> str:
    """Letters, digits and hyphens, at most 500. Generated if omitted."""
    if not re.fullmatch(r"[A-Za-z0-9-]+", text):
        raise ValueError("Use only letters, digits and hyphens.")
    return text


_COUNT = Integer(1, 1_000_000_000)
CURRENCY_OPTION = Fields({"currency": REQUIRED_CURRENCY, "amount_off": Integer(1, required=True)})
COUPON_LABELS = Fields({"name": Text(40), "metadata_": Map()})
COUPON = Fields(
    {
        "percent_off": Value(float),
        "amount_off": Integer(1),
        "currency": CURRENCY,
        "currency_options": ListOf(CURRENCY_OPTION, most=50),
        "applies_to_products": ListOf(Text(255), most=100),
        "duration": Value(CouponDuration, default=CouponDuration.ONCE),
        "duration_in_months": Integer(1, 1200),
        "max_redemptions": _COUNT,
        "redeem_by": Value(datetime),
        **COUPON_LABELS.rules,
    }
)
RESTRICTIONS = Fields(
    {
        "first_time_transaction": Value(bool, default=False),
        "minimum_amount": Integer(1),
        "minimum_amount_currency": CURRENCY,
    },
    optional=False,
)
CODE_SWITCHES = Fields({"active": Value(bool, default=True), "metadata_": Map()})
PROMOTION_CODE = Fields(
    {
        "code": Text(500, _code),
        "expires_at": Value(datetime),
        "max_redemptions": _COUNT,
        "restrictions": RESTRICTIONS,
        **CODE_SWITCHES.rules,
    }
)


def is_spent(limited: Coupon | PromotionCode, until: datetime | None, now: datetime) -> bool:
    most = limited.max_redemptions
    return (until is not None and until < now) or (
        most is not None and limited.times_redeemed >= most
    )


def is_valid(coupon: Coupon, now: datetime) -> bool:
    return not coupon.deleted_at and not is_spent(coupon, coupon.redeem_by, now)


async def _lock_coupon(work: Work, id: str, path: Path = ("id",)) -> Coupon:
    coupon = await work.lock(Coupon, id, path)
    if coupon.deleted_at:
        work.problems.refuse(Code.INVALID_STATE, path, "This coupon is deleted.")
    return coupon


async def create_coupon(work: Work, given: Changes, id: str | None) -> Coupon:
    coupon = work.new(Coupon)
    await claim_id(work, coupon, id)
    COUPON.apply(coupon, given, INPUT, work.problems)
    check, percent, amount = work.problems.checker(INPUT), coupon.percent_off, coupon.amount_off
    check(
        (percent is None) != (amount is None), "percent_off", "Give either percentOff or amountOff."
    )
    check(percent is None or 0 < percent <= 100, "percent_off", "Use more than 0 and at most 100.")
    check(not amount or coupon.currency, "currency", "Give the amount's currency.", Code.REQUIRED)
    check(amount or not coupon.currency, "currency", "Leave this out of a percentage coupon.")
    check(amount or not coupon.currency_options, "currency_options", "These need an amountOff.")
    repeats, months = coupon.duration == CouponDuration.REPEATING, coupon.duration_in_months
    check(months or not repeats, "duration_in_months", "Say how many months.", Code.REQUIRED)
    check(repeats or not months, "duration_in_months", "Give months only with REPEATING.")
    work.insert(coupon, "coupon.created")
    return coupon


async def update_coupon(work: Work, id: str, given: Changes) -> Coupon:
    coupon = await _lock_coupon(work, id)
    COUPON_LABELS.apply(coupon, given, INPUT, work.problems)
    await work.save(coupon, "coupon.updated")
    return coupon


async def delete_coupon(work: Work, id: str) -> Coupon:
    """The row stays for the discounts and invoices that refer to it."""
    coupon = await work.lock(Coupon, id, ("id",))
    coupon.deleted_at = coupon.deleted_at or work.now
    await work.save(coupon, "coupon.deleted")
    return coupon


async def create_code(work: Work, coupon_id: str, given: Changes) -> PromotionCode:
    code = work.new(PromotionCode, coupon_id=coupon_id, customer_id=given.get("customer"))
    PROMOTION_CODE.apply(code, given, INPUT, work.problems)
    check = work.problems.checker(INPUT)
    if code.customer_id is not None:
        owner = await work.lock(Customer, code.customer_id, (*INPUT, "customer"))
        check(not owner.deleted_at, "customer", "The customer is deleted.", Code.INVALID_STATE)
    coupon = await _lock_coupon(work, coupon_id, ("coupon",))
    code.code = code.code or random_base62(10).upper()
    code.expires_at = code.expires_at or coupon.redeem_by
    late = code.expires_at and coupon.redeem_by and code.expires_at > coupon.redeem_by
    check(not late, "expires_at", "Use a time no later than the coupon's redeemBy.")
    too_many = coupon.max_redemptions and (code.max_redemptions or 0) > coupon.max_redemptions
    check(not too_many, "max_redemptions", "Use no more than the coupon's maxRedemptions.")
    minimum = [code.restrictions[name] for name in ("minimum_amount", "minimum_amount_currency")]
    check(all(minimum) or not any(minimum), "restrictions", "Give a minimum with its currency.")
    await _claim_code(work, code, (*INPUT, "code"))
    work.insert(code, "promotion_code.created")
    return code


async def update_code(work: Work, id: str, given: Changes) -> PromotionCode:
    code = await work.lock(PromotionCode, id, ("id",))
    CODE_SWITCHES.apply(code, given, INPUT, work.problems)
    await _claim_code(work, code, (*INPUT, "active"))
    await work.save(code, "promotion_code.updated")
    return code


async def delete_code(work: Work, id: str) -> PromotionCode:
    code = await work.lock(PromotionCode, id, ("id",))
    if code.times_redeemed:
        message = "This code has been redeemed. Set active to false instead."
        work.problems.refuse(Code.INVALID_STATE, ("id",), message)
    await work.remove(code, "promotion_code.deleted")
    return code


async def _claim_code(work: Work, code: PromotionCode, path: Path) -> None:
    """No customer may have two active codes that are spelt alike."""
    if not code.active or work.problems.within(path):
        return
    await work.transaction.lock(f"code {work.livemode} {code.code.lower()}")
    alike = Equal(livemode=work.livemode, code_key=code.code.lower(), active=True)
    for other in await work.transaction.select(Select(PromotionCode, alike)):
        owners = {other.customer_id, code.customer_id}
        if other.id != code.id and (None in owners or len(owners) == 1):
            work.problems.add(
                Code.TAKEN, path, "An active code is spelt like this. Choose another."
            )
            return
