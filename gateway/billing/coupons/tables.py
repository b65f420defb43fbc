from datetime import datetime
from enum import auto

from gateway.billing.tables import BillingObject
from gateway.storage.records import (
    Choice,
    Json,
    document,
    indexes,
    integer,
    moment,
    newest_first_index,
    real,
    string_map,
    text,
)


class CouponDuration(Choice):
    ONCE = auto()
    REPEATING = auto()
    FOREVER = auto()


class Coupon(BillingObject, table=True):
    __tablename__ = "coupons"
    __table_args__ = indexes("coupons", newest_first_index("coupons"))
    prefixes = ("coupon_",)
    noun = "coupon"
    has_free_ids = True

    name: str | None = text()
    percent_off: float | None = real()
    amount_off: int | None = integer()
    currency: str | None = text()
    currency_options: list[Json] = document(list)
    applies_to_products: list[str] = document(list)
    duration: CouponDuration = text(CouponDuration.ONCE)
    duration_in_months: int | None = integer()
    max_redemptions: int | None = integer()
    redeem_by: datetime | None = moment()
    times_redeemed: int = integer(0)
    deleted_at: datetime | None = moment()
    metadata_: dict[str, str] = string_map()
