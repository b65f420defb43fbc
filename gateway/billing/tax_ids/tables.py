from enum import auto

from gateway.billing.tables import BillingObject
from gateway.customers.spellings import compact
from gateway.storage.records import (
    Choice,
    Json,
    customer_reference,
    document,
    index,
    indexes,
    newest_first_index,
    text,
)


class TaxIdStatus(Choice):
    PENDING = auto()
    VERIFIED = auto()
    UNVERIFIED = auto()
    UNAVAILABLE = auto()


class TaxId(BillingObject, table=True):
    __tablename__ = "tax_ids"
    __table_args__ = indexes(
        "tax_ids",
        newest_first_index("tax_ids", "customer_id"),
        index("tax_ids_value", "livemode", "value_key", "seq"),
    )
    prefixes = ("txi_",)
    noun = "tax ID"
    unpublished = ("stripe_id", "value_key")

    customer_id: str | None = customer_reference()
    type: str = text()
    value: str = text()
    value_key: str | None = text()
    country: str | None = text()
    verification: Json = document(
        lambda: {"status": TaxIdStatus.PENDING, "verified_name": None, "verified_address": None}
    )

    def derive(self) -> None:
        self.value_key = compact(self.value or "")
