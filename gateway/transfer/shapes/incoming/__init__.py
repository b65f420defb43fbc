"""From Stripe's objects, old and current, to their columns: a reader for each `object`."""

from collections.abc import Callable

from gateway.storage import tables
from gateway.storage.records import Object
from gateway.transfer.shapes.incoming import charges, customers, offers, payment_methods
from gateway.transfer.shapes.incoming.reading import Reading

KINDS: dict[str, tuple[type[Object], Callable[[Reading], None]]] = {
    "customer": (tables.Customer, customers.read_customer),
    "cash_balance": (tables.Customer, customers.read_cash_balance),
    "payment_method": (tables.PaymentMethod, payment_methods.read_payment_method),
    "card": (tables.PaymentMethod, payment_methods.read_old_card),
    "bank_account": (tables.PaymentMethod, payment_methods.read_old_bank_account),
    "source": (tables.PaymentMethod, payment_methods.read_source),
    "tax_id": (tables.TaxId, customers.read_tax_id),
    "coupon": (tables.Coupon, offers.read_coupon),
    "promotion_code": (tables.PromotionCode, offers.read_promotion_code),
    "discount": (tables.Discount, offers.read_discount),
    "subscription": (tables.Subscription, charges.read_subscription),
    "invoice": (tables.Invoice, charges.read_invoice),
    "customer_balance_transaction": (tables.BalanceTransaction, customers.read_balance_transaction),
    "test_helpers.test_clock": (tables.TestClock, lambda _: None),
}
