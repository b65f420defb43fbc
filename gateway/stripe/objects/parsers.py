"""From Stripe's objects, old and current, to their columns: a reader for each `object`."""

from collections.abc import Callable

from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.tables import Invoice
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions.tables import Subscription
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.tables import Customer
from gateway.storage.records import Object
from gateway.stripe.objects import coupons, customers, invoices, payment_methods
from gateway.stripe.objects.context import ParseContext
from gateway.test_clocks.tables import TestClock

PARSERS: dict[str, tuple[type[Object], Callable[[ParseContext], None]]] = {
    "customer": (Customer, customers.parse_customer),
    "cash_balance": (Customer, customers.parse_cash_balance),
    "payment_method": (PaymentMethod, payment_methods.parse_payment_method),
    "card": (PaymentMethod, payment_methods.parse_old_card),
    "bank_account": (PaymentMethod, payment_methods.parse_old_bank_account),
    "source": (PaymentMethod, payment_methods.parse_source),
    "tax_id": (TaxId, customers.parse_tax_id),
    "coupon": (Coupon, coupons.parse_coupon),
    "promotion_code": (PromotionCode, coupons.parse_promotion_code),
    "discount": (Discount, coupons.parse_discount),
    "subscription": (Subscription, invoices.parse_subscription),
    "invoice": (Invoice, invoices.parse_invoice),
    "customer_balance_transaction": (BalanceTransaction, customers.parse_balance_transaction),
    "test_helpers.test_clock": (TestClock, lambda _: None),
}
