from datetime import datetime

from gateway.billing.tables import BillingObject
from gateway.storage.records import (
    Json,
    customer_reference,
    document,
    flag,
    index,
    indexes,
    integer,
    moment,
    newest_first_index,
    string_map,
    text,
)


class PromotionCode(BillingObject, table=True):
    __tablename__ = "promotion_codes"
    __table_args__ = indexes(
        "promotion_codes",
        newest_first_index("promotion_codes"),
        index("promotion_codes_code", "livemode", "code_key"),
        index("promotion_codes_customer", "livemode", "customer_id"),
    )
    prefixes = ("promo_",)
    noun = "promotion code"
    unpublished = (
        "stripe_id",
        "code_key",
    )

    code: str = text()
    code_key: str = text()
    active: bool = flag(True)
    coupon_id: str = text()
    customer_id: str | None = customer_reference()
    expires_at: datetime | None = moment()
    max_redemptions: int | None = integer()
    times_redeemed: int = integer(0)
    restrictions: Json = document(
        lambda: {
            "first_time_transaction": False,
            "minimum_amount": None,
            "minimum_amount_currency": None,
        }
    )
    metadata_: dict[str, str] = string_map()

    def derive(self) -> None:
        self.code_key = self.code.lower()
