from collections.abc import Iterator
from datetime import datetime
from enum import auto

from gateway.storage.records import (
    Choice,
    Json,
    Object,
    Record,
    document,
    flag,
    index,
    indexes,
    integer,
    moment,
    string_map,
    text,
)
from gateway.text import fold


class CustomerType(Choice):
    INDIVIDUAL = auto()
    BUSINESS = auto()


class TaxExempt(Choice):
    NONE = auto()
    EXEMPT = auto()
    REVERSE = auto()


class AmountTaxDisplay(Choice):
    EXCLUDE_TAX = auto()
    INCLUDE_INCLUSIVE_TAX = auto()


class ReconciliationMode(Choice):
    AUTOMATIC = auto()
    MANUAL = auto()
    MERCHANT_DEFAULT = auto()


class TaxLocationSource(Choice):
    SHIPPING_DESTINATION = auto()
    BILLING_ADDRESS = auto()
    PAYMENT_METHOD = auto()
    IP_ADDRESS = auto()


def default_invoice_settings() -> Json:
    return {"custom_fields": [], "footer": None, "rendering_options": None}


def default_tax() -> Json:
    return {"ip_address": None, "location": None, "provider": None}


def default_cash_balance() -> Json:
    settings = {"reconciliation_mode": ReconciliationMode.MERCHANT_DEFAULT}
    return {"available": {}, "settings": settings}


class Customer(Object, table=True):
    __tablename__ = "customers"
    __table_args__ = indexes(
        "customers",
        index("customers_created", "livemode", "created", "seq"),
        index("customers_email", "livemode", "email_key", "seq"),
        index("customers_invoice_prefix", "livemode", "invoice_prefix", unique=True),
    )
    prefixes = ("cus_",)
    noun = "customer"

    version: int = integer(1)
    deleted_at: datetime | None = moment()
    enabled: bool = flag(True)
    delinquent: bool = flag()
    request_to_be_forgotten: bool = flag()

    name: str | None = text()
    individual_name: str | None = text()
    business_name: str | None = text()
    email: str | None = text()
    phone: str | None = text()
    description: str | None = text()
    type: CustomerType | None = text()
    address: Json | None = document()
    shipping: Json | None = document()
    preferred_locales: list[str] = document(list)
    metadata_: dict[str, str] = string_map()
    external_ids: dict[str, str] = document(dict)
    customer_account: str | None = text()

    balance: int = integer(0)
    currency: str | None = text()
    invoice_prefix: str | None = text()
    next_invoice_sequence: int = integer(1)
    invoice_settings: Json = document(default_invoice_settings)
    tax_exempt: TaxExempt = text(TaxExempt.NONE)
    tax: Json = document(default_tax)
    cash_balance: Json = document(default_cash_balance)

    email_key: str | None = text()

    def derive(self) -> None:
        self.email_key = self.email and fold(self.email)

    def lookups(self) -> Iterator[Record]:
        owner = {"livemode": self.livemode, "customer_id": self.id}
        for system, value in self.external_ids.items():
            yield ExternalId.of({**owner, "system": system, "value": value})


class ExternalId(Record, table=True):
    __tablename__ = "customer_external_ids"

    livemode: bool = flag(key=True)
    system: str = text(key=True)
    value: str = text(key=True)
    customer_id: str = text()
