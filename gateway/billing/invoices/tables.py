from datetime import datetime
from enum import auto

from gateway.billing.tables import BillingObject
from gateway.storage.records import (
    Choice,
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

UNPAID = "status = 'OPEN' AND amount_due > 0"


class InvoiceStatus(Choice):
    DRAFT = auto()
    OPEN = auto()
    PAID = auto()
    VOID = auto()
    UNCOLLECTIBLE = auto()


class Invoice(BillingObject, table=True):
    __tablename__ = "invoices"
    __table_args__ = indexes(
        "invoices",
        newest_first_index("invoices"),
        newest_first_index("invoices", "customer_id"),
        newest_first_index("invoices", "subscription_id"),
        newest_first_index("invoices", "status"),
        newest_first_index("invoices", "currency"),
        index("invoices_due", "livemode", "due_date", "seq"),
        index("invoices_unpaid", "livemode", "due_date", where=UNPAID),
        index("invoices_total", "livemode", "total", "seq"),
        index("invoices_number", "livemode", "number"),
        # Stripe may issue a number that was already used here.
        index("invoices_own_number", "livemode", "number", unique=True, where="stripe_id IS NULL"),
        index("invoices_sequence", "livemode", "number_prefix", "number_sequence"),
    )
    prefixes = ("in_",)
    noun = "invoice"
    unpublished = (
        "stripe_id",
        "number_prefix",
        "number_sequence",
        "days_until_due",
        "has_more_lines",
    )

    customer_id: str = customer_reference()
    subscription_id: str | None = text()
    status: InvoiceStatus = text(InvoiceStatus.DRAFT)
    number: str | None = text()
    number_prefix: str | None = text()
    number_sequence: int | None = integer()
    currency: str = text()
    lines: list[Json] = document(list)
    has_more_lines: bool = flag()  # Stripe has sent only the first ones
    subtotal: int = integer(0)
    coupon_id: str | None = text()
    discount_amount: int = integer(0)
    tax_amount: int | None = integer()
    total: int = integer(0)
    starting_balance: int = integer(0)
    ending_balance: int = integer(0)
    amount_due: int = integer(0)
    amount_paid: int = integer(0)
    failed_payments: int = integer(0)
    due_date: datetime | None = moment()
    days_until_due: int | None = integer()  # of a draft, whose due date is set at finalizing
    period_start: datetime | None = moment()
    period_end: datetime | None = moment()
    finalized_at: datetime | None = moment()
    paid_at: datetime | None = moment()
    voided_at: datetime | None = moment()
    marked_uncollectible_at: datetime | None = moment()
    description: str | None = text()
    footer: str | None = text()
    custom_fields: list[Json] = document(list)
    hosted_invoice_url: str | None = text()
    invoice_pdf: str | None = text()
    customer_details: Json | None = document()
    metadata_: dict[str, str] = string_map()

    def derive(self) -> None:
        prefix, _, sequence = (self.number or "").rpartition("-")
        is_counted = prefix and sequence.isdecimal() and len(sequence) <= 10
        self.number_prefix, self.number_sequence = (
            (prefix, int(sequence)) if is_counted else (None, None)
        )
