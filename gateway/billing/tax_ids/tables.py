from enum import auto

from gateway.billing.tables import BillingObject
from gateway.storage.records import (
    Choice,
    Json,
    customer_reference,
    document,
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
    __table_args__ = indexes("tax_ids", newest_first_index("tax_ids", "customer_id"))
    prefixes = ("txi_",)
    noun = "tax ID"

    customer_id: str | None = customer_reference()
    type: str = text()
    value: str = text()
    country: str | None = text()
    verification: Json = document(
        lambda: {"status": TaxIdStatus.PENDING, "verified_name": None, "verified_address": None}
    )
