"""What each kind of billing object needs on import, beyond the rules for its fields."""

from typing import Any

from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import (
    Subscription,
    SubscriptionManager,
    SubscriptionStatus,
)
from gateway.billing.tax_ids.tables import TaxId
from gateway.billing.tax_ids.types import TYPES, country_of, normalize
from gateway.customers.tables import Customer
from gateway.imports.fields import STAMPS
from gateway.imports.records import ImportRecord, Skipped
from gateway.storage.records import Object
from gateway.test_clocks.tables import TestClock

_AFTER_FINALIZING = ("status", "amount_paid", "failed_payments", "due_date", "metadata_", *STAMPS)
_PROGRESS: dict[str, int] = {
    InvoiceStatus.DRAFT: 0,
    InvoiceStatus.OPEN: 1,
    InvoiceStatus.UNCOLLECTIBLE: 2,
    InvoiceStatus.PAID: 3,
    InvoiceStatus.VOID: 3,
}


def progress_of(item: ImportRecord) -> int:
    """An invoice never goes back, so its status orders its descriptions better than any date."""
    return (
        _PROGRESS.get(item.values.get("status", ""), 0) + 9 * item.deleted
        if item.model is Invoice
        else 0
    )


def normalize_tax_id(tax_id: TaxId, warnings: list[str]) -> None:
    if tax_id.type in TYPES:
        try:
            tax_id.value = normalize(tax_id.type, tax_id.value.strip())
        except ValueError:
            warnings.append("a tax ID fails its check, and is kept")
        tax_id.country = tax_id.country or country_of(tax_id.type, tax_id.value)


def _payment_method(method: PaymentMethod, stored: PaymentMethod | None) -> None:
    if stored and stored.detached_from and method.customer_id:
        raise Skipped("the payment method is detached here")
    if stored and not method.customer_id:
        method.detached_from = stored.owner_id or method.detached_from


def _subscription(
    subscription: Subscription, stored: Subscription | None, owner: Customer | None
) -> None:
    taken_over = stored and stored.managed_by == SubscriptionManager.GATEWAY
    if taken_over and subscription.managed_by != SubscriptionManager.GATEWAY:
        raise Skipped("the gateway manages this subscription now")
    # Going back to an earlier period would bill the later ones a second time.
    if (
        stored
        and taken_over
        and (
            stored.status in periods.ENDED
            or subscription.current_period_start < stored.current_period_start
        )
    ):
        vars(subscription).update(vars(stored))
    if owner and owner.deleted_at and subscription.status not in periods.ENDED:
        subscription.status = SubscriptionStatus.CANCELED
        subscription.canceled_at = subscription.canceled_at or owner.deleted_at
        subscription.ended_at = owner.deleted_at


def _invoice(invoice: Invoice, stored: Invoice | None) -> None:
    if stored and stored.status != InvoiceStatus.DRAFT:
        moves_on = (
            invoice.status == stored.status or _PROGRESS[invoice.status] > _PROGRESS[stored.status]
        )
        later = {name: getattr(invoice, name) for name in _AFTER_FINALIZING if moves_on}
        vars(invoice).update(vars(stored), **later)


def _offer(offer: Coupon | PromotionCode, stored: Any) -> None:
    offer.times_redeemed = max(offer.times_redeemed, stored.times_redeemed)
    # One with no terms only stood in for this.
    if isinstance(offer, Coupon) and (stored.percent_off or stored.amount_off):
        offer.deleted_at = stored.deleted_at or offer.deleted_at


def adjust(record: Object, stored: Any, owner: Customer | None, warnings: list[str]) -> None:
    if isinstance(record, PaymentMethod):
        _payment_method(record, stored)
    elif isinstance(record, TaxId):
        normalize_tax_id(record, warnings)
    elif isinstance(record, Subscription):
        _subscription(record, stored, owner)
    elif isinstance(record, Invoice):
        _invoice(record, stored)
    elif isinstance(record, Coupon | PromotionCode) and stored:
        _offer(record, stored)
    elif isinstance(record, BalanceTransaction) and stored:
        vars(record).update(vars(stored))  # the ledger is append-only


_EVENT_STEMS: dict[type[Object], str] = {
    TestClock: "test_clock",
    Coupon: "coupon",
    PromotionCode: "promotion_code",
    PaymentMethod: "payment_method",
    TaxId: "customer.tax_id",
    Discount: "customer.discount",
    Subscription: "customer.subscription",
    Invoice: "invoice",
    BalanceTransaction: "customer.balance_transaction",
}
_INVOICE_EVENTS = {
    InvoiceStatus.OPEN: "finalized",
    InvoiceStatus.PAID: "paid",
    InvoiceStatus.VOID: "voided",
    InvoiceStatus.UNCOLLECTIBLE: "marked_uncollectible",
}


def event_for(record: Object, stored: Any, *, removed: bool = False) -> str:
    """The type that the same change would have if a mutation had made it."""
    change = "deleted" if removed else "updated"
    if stored is None:
        change = "created"
    elif isinstance(record, PaymentMethod) and record.customer_id != stored.customer_id:
        return f"customer.payment_method_{'attached' if record.customer_id else 'detached'}"
    elif isinstance(record, Invoice) and record.status != stored.status:
        change = _INVOICE_EVENTS[record.status]
    elif isinstance(record, Invoice) and record.failed_payments > stored.failed_payments:
        change = "payment_failed"
    elif isinstance(record, TestClock):
        change = "advanced"
    elif (
        isinstance(record, Subscription)
        and record.status in periods.ENDED
        and stored.status not in periods.ENDED
    ) or (isinstance(record, Coupon) and record.deleted_at and not stored.deleted_at):
        change = "deleted"
    return f"{_EVENT_STEMS[type(record)]}.{change}"
