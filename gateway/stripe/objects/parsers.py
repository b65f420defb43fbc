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
from gateway.stripe.objects import coupons as offers
from gateway.stripe.objects import customers, payment_methods
from gateway.stripe.objects import invoices as charges
from gateway.stripe.objects.context import Reading
from gateway.test_clocks.tables import TestClock

KINDS: dict[str, tuple[type[Object], Callable[[Reading], None]]] = {
    "customer": (Customer, customers.read_customer),
    "cash_balance": (Customer, customers.read_cash_balance),
    "payment_method": (PaymentMethod, payment_methods.read_payment_method),
    "card": (PaymentMethod, payment_methods.read_old_card),
    "bank_account": (PaymentMethod, payment_methods.read_old_bank_account),
    "source": (PaymentMethod, payment_methods.read_source),
    "tax_id": (TaxId, customers.read_tax_id),
    "coupon": (Coupon, offers.read_coupon),
    "promotion_code": (PromotionCode, offers.read_promotion_code),
    "discount": (Discount, offers.read_discount),
    "subscription": (Subscription, charges.read_subscription),
    "invoice": (Invoice, charges.read_invoice),
    "customer_balance_transaction": (BalanceTransaction, customers.read_balance_transaction),
    "test_helpers.test_clock": (TestClock, lambda _: None),
}
