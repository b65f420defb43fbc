from datetime import datetime
from enum import auto
from typing import ClassVar

from sqlalchemy import Index

from gateway.storage.records import (
    Choice,
    Json,
    Object,
    document,
    flag,
    index,
    indexes,
    integer,
    moment,
    real,
    string_map,
    text,
)


class SourceFlow(Choice):
    STANDARD = auto()
    REDIRECT = auto()
    RECEIVER = auto()


class SourceState(Choice):
    PENDING_FUNDS = auto()
    PENDING_REDIRECT = auto()
    REQUIRES_ACTION = auto()
    CHARGEABLE = auto()
    CONSUMED = auto()
    CANCELLED = auto()
    FAILED = auto()


class AllowRedisplay(Choice):
    ALWAYS = auto()
    LIMITED = auto()
    UNSPECIFIED = auto()


class CardFunding(Choice):
    CREDIT = auto()
    DEBIT = auto()
    PREPAID = auto()
    UNKNOWN = auto()


class TaxIdStatus(Choice):
    PENDING = auto()
    VERIFIED = auto()
    UNVERIFIED = auto()
    UNAVAILABLE = auto()


class CouponDuration(Choice):
    ONCE = auto()
    REPEATING = auto()
    FOREVER = auto()


class SubscriptionStatus(Choice):
    INCOMPLETE = auto()
    INCOMPLETE_EXPIRED = auto()
    TRIALING = auto()
    ACTIVE = auto()
    PAST_DUE = auto()
    UNPAID = auto()
    CANCELED = auto()
    PAUSED = auto()


class BillingInterval(Choice):
    DAY = auto()
    WEEK = auto()
    MONTH = auto()
    YEAR = auto()


class SubscriptionManager(Choice):
    GATEWAY = auto()
    STRIPE = auto()


class InvoiceStatus(Choice):
    DRAFT = auto()
    OPEN = auto()
    PAID = auto()
    VOID = auto()
    UNCOLLECTIBLE = auto()


def _newest(table: str, *within: str) -> Index:
    name = "_".join([table, *within, "created"])
    return index(name, "livemode", *within, "created", "seq")


class BillingObject(Object):
    """These name each other by ID with no foreign key, so an import may bring them in any order."""

    read_scope: ClassVar[str] = "billing:read"


class PaymentMethod(BillingObject, table=True):
    __tablename__ = "payment_methods"
    __table_args__ = indexes(
        "payment_methods",
        _newest("payment_methods", "customer_id"),
        index("payment_methods_detached", "detached_from", where="detached_from IS NOT NULL"),
    )
    prefixes = ("pm_", "card_", "src_", "ba_")
    noun = "payment method"
    unpublished = ("detached_from",)

    customer_id: str | None = text()
    detached_from: str | None = text()  # so that erasing that customer still finds it
    type: str = text()
    card: Json | None = document()
    bank_account: Json | None = document()
    billing_details: Json | None = document()
    allow_redisplay: AllowRedisplay = text(AllowRedisplay.UNSPECIFIED)
    flow: SourceFlow = text(SourceFlow.STANDARD)
    state: SourceState = text(SourceState.CHARGEABLE)
    reusable: bool = flag(True)
    amount: int | None = integer()
    currency: str | None = text()
    payment_session_id: str | None = text()
    metadata_: dict[str, str] = string_map()

    @property
    def owner_id(self) -> str | None:
        return self.customer_id or self.detached_from


class TaxId(BillingObject, table=True):
    __tablename__ = "tax_ids"
    __table_args__ = indexes("tax_ids", _newest("tax_ids", "customer_id"))
    prefixes = ("txi_",)
    noun = "tax ID"

    customer_id: str | None = text()
    type: str = text()
    value: str = text()
    country: str | None = text()
    verification: Json = document(
        lambda: {"status": TaxIdStatus.PENDING, "verified_name": None, "verified_address": None}
    )


class BalanceTransaction(BillingObject, table=True):
    __tablename__ = "balance_transactions"
    __table_args__ = indexes("balance_transactions", _newest("balance_transactions", "customer_id"))
    prefixes = ("cbtxn_",)
    noun = "balance transaction"

    customer_id: str = text()
    type: str = text()
    amount: int = integer()
    currency: str = text()
    ending_balance: int = integer()
    invoice_id: str | None = text()
    description: str | None = text()
    metadata_: dict[str, str] = string_map()


class Coupon(BillingObject, table=True):
    __tablename__ = "coupons"
    __table_args__ = indexes("coupons", _newest("coupons"))
    prefixes = ("coupon_",)
    noun = "coupon"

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


class PromotionCode(BillingObject, table=True):
    __tablename__ = "promotion_codes"
    __table_args__ = indexes(
        "promotion_codes",
        _newest("promotion_codes"),
        index("promotion_codes_code", "livemode", "code_key"),
        index("promotion_codes_customer", "livemode", "customer_id"),
    )
    prefixes = ("promo_",)
    noun = "promotion code"
    unpublished = ("code_key",)

    code: str = text()
    code_key: str = text()
    active: bool = flag(True)
    coupon_id: str = text()
    customer_id: str | None = text()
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


class Discount(BillingObject, table=True):
    __tablename__ = "discounts"
    __table_args__ = indexes("discounts", index("discounts_customer", "livemode", "customer_id"))
    prefixes = ("di_",)
    noun = "discount"

    customer_id: str = text()
    subscription_id: str | None = text()
    coupon_id: str = text()
    promotion_code_id: str | None = text()
    start: datetime = moment()
    end: datetime | None = moment()


class Subscription(BillingObject, table=True):
    __tablename__ = "subscriptions"
    __table_args__ = indexes(
        "subscriptions", _newest("subscriptions"), _newest("subscriptions", "customer_id")
    )
    prefixes = ("sub_",)
    noun = "subscription"

    customer_id: str = text()
    managed_by: SubscriptionManager = text(SubscriptionManager.GATEWAY)
    status: SubscriptionStatus = text(SubscriptionStatus.ACTIVE)
    currency: str = text()
    interval: BillingInterval = text(BillingInterval.MONTH)
    interval_count: int = integer(1)
    items: list[Json] = document(list)
    discount_id: str | None = text()
    days_until_due: int | None = integer()
    billing_cycle_anchor: datetime = moment()
    current_period_start: datetime = moment()
    current_period_end: datetime = moment()
    trial_end: datetime | None = moment()
    cancel_at_period_end: bool = flag()
    canceled_at: datetime | None = moment()
    ended_at: datetime | None = moment()
    description: str | None = text()
    metadata_: dict[str, str] = string_map()


class Invoice(BillingObject, table=True):
    __tablename__ = "invoices"
    __table_args__ = indexes(
        "invoices",
        _newest("invoices"),
        _newest("invoices", "customer_id"),
        _newest("invoices", "subscription_id"),
        index("invoices_number", "livemode", "number", unique=True),
        index("invoices_sequence", "livemode", "number_prefix", "number_sequence"),
    )
    prefixes = ("in_",)
    noun = "invoice"
    unpublished = ("number_prefix", "number_sequence")

    customer_id: str = text()
    subscription_id: str | None = text()
    status: InvoiceStatus = text(InvoiceStatus.DRAFT)
    number: str | None = text()
    number_prefix: str | None = text()
    number_sequence: int | None = integer()
    currency: str = text()
    lines: list[Json] = document(list)
    subtotal: int = integer(0)
    coupon_id: str | None = text()
    discount_amount: int = integer(0)
    total: int = integer(0)
    starting_balance: int = integer(0)
    ending_balance: int = integer(0)
    amount_due: int = integer(0)
    amount_paid: int = integer(0)
    failed_payments: int = integer(0)
    due_date: datetime | None = moment()
    period_start: datetime | None = moment()
    period_end: datetime | None = moment()
    finalized_at: datetime | None = moment()
    paid_at: datetime | None = moment()
    voided_at: datetime | None = moment()
    marked_uncollectible_at: datetime | None = moment()
    description: str | None = text()
    footer: str | None = text()
    custom_fields: list[Json] = document(list)
    customer_details: Json | None = document()
    metadata_: dict[str, str] = string_map()

    def derive(self) -> None:
        prefix, _, sequence = (self.number or "").rpartition("-")
        if prefix and sequence.isdecimal() and len(sequence) <= 10:
            self.number_prefix, self.number_sequence = prefix, int(sequence)


class TestClock(BillingObject, table=True):
    __tablename__ = "test_clocks"
    __table_args__ = indexes("test_clocks", _newest("test_clocks"))
    prefixes = ("clock_",)
    noun = "test clock"

    name: str | None = text()
    frozen_time: datetime = moment()
