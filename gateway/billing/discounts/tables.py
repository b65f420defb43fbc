from datetime import datetime

from gateway.billing.tables import BillingObject
from gateway.storage.records import customer_reference, index, indexes, moment, text


class Discount(BillingObject, table=True):
    __tablename__ = "discounts"
    __table_args__ = indexes("discounts", index("discounts_customer", "livemode", "customer_id"))
    prefixes = ("di_",)
    noun = "discount"

    customer_id: str = customer_reference()
    subscription_id: str | None = text()
    coupon_id: str = text()
    promotion_code_id: str | None = text()
    start: datetime = moment()
    end: datetime | None = moment()
