import re
from datetime import datetime
from functools import partial

from gateway.billing.coupons.kind import MAX_REDEMPTIONS, coupon_at
from gateway.billing.coupons.tables import Coupon
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal
from gateway.writes.fields import Fields, Integer, Map, ObjectId, Text, Value
from gateway.writes.formats import COUNTER, CURRENCY
from gateway.writes.kinds import Erasure, Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Waiver
from gateway.writes.work import Work


def _code(text: str) -> str:
    """Letters, digits and hyphens, at most 500. Generated if omitted."""
    if not re.fullmatch(r"[A-Za-z0-9-]+", text):
        raise ValueError("Use only letters, digits and hyphens.")
    return text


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
        "max_redemptions": MAX_REDEMPTIONS,
        "restrictions": RESTRICTIONS,
        **CODE_SWITCHES.rules,
    }
)

BEYOND_ITS_COUPON = Waiver("a promotion code has limits beyond those of its coupon, which count")
INCOMPLETE_MINIMUM = Waiver("a promotion code's minimum lacks its amount or its currency")
SPELT_ALIKE = Waiver("two active promotion codes are spelt alike; the older one is redeemed")

BY_SPELLING = Lookup(PromotionCode, "code_key")
_SPELT_ALIKE = Lookup(
    PromotionCode,
    "code_key",
    Equal(active=True),
    lock=False,
    lock_name="code",
    expected=lambda row: [(row.get("code") or "").lower()],
)


class PromotionCodeKind(Kind[PromotionCode]):
    table = PromotionCode
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.ALWAYS
    stripe_name = "promotion_code"
    fields = PROMOTION_CODE.plus(
        code=Text(500, _code, required=True),
        coupon_id=ObjectId(required=True),
        customer_id=ObjectId(),
        times_redeemed=COUNTER,
    )
    import_order = 30
    referenced_by = "promotion_code_id"
    event_prefix = "promotion_code"

    async def check(
        self, work: Work, before: PromotionCode | None, record: PromotionCode, path: Path
    ) -> None:
        if changed(before, record, "expires_at", "max_redemptions", "restrictions"):
            await _check_limits(work, record, path)
        if record.active and changed(before, record, "active", "code", "customer_id"):
            is_switched_on = before and not before.active
            await _check_spelling(work, record, (*path, "active" if is_switched_on else "code"))

    async def receive(
        self, work: Work, before: PromotionCode | None, record: PromotionCode, origin: Origin
    ) -> None:
        record.coupon_id = await coupon_at(work, record.coupon_id, record.created)
        if before:
            record.times_redeemed = max(record.times_redeemed, before.times_redeemed)

    def why_not_deleted(self, record: PromotionCode) -> str | None:
        if record.times_redeemed:
            return "This code has been redeemed. Set active to false instead."
        return None


async def _check_limits(work: Work, code: PromotionCode, path: Path) -> None:
    check, coupon = (
        work.problems.checker(path),
        await work.lock(Coupon, code.coupon_id, ("coupon",)),
    )
    within = partial(check, waiver=BEYOND_ITS_COUPON)
    late = code.expires_at and coupon.redeem_by and code.expires_at > coupon.redeem_by
    within(not late, "expires_at", "Use a time no later than the coupon's redeemBy.")
    too_many = coupon.max_redemptions and (code.max_redemptions or 0) > coupon.max_redemptions
    within(not too_many, "max_redemptions", "Use no more than the coupon's maxRedemptions.")
    minimum = [code.restrictions[name] for name in ("minimum_amount", "minimum_amount_currency")]
    whole = all(minimum) or not any(minimum)
    check(whole, "restrictions", "Give a minimum with its currency.", waiver=INCOMPLETE_MINIMUM)


async def _check_spelling(work: Work, code: PromotionCode, path: Path) -> None:
    """No customer may have two active codes that are spelt alike."""
    if work.problems.within(path):
        return
    for other in await work.find(_SPELT_ALIKE, code.code.lower()):
        owners = {other.customer_id, code.customer_id}
        if other.id != code.id and (None in owners or len(owners) == 1):
            message = "An active code is spelt like this. Choose another."
            work.problems.add(Code.TAKEN, path, message, SPELT_ALIKE)
            return
