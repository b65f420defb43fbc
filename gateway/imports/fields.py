"""What an import may write: all that a mutation may, and what only a source can know."""

from datetime import datetime

from gateway.billing.coupons import service as coupons
from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices import pricing
from gateway.billing.invoices import service as invoices
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.ledger import service as ledger
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.payment_methods import service as payment_methods
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions import service as subscriptions
from gateway.billing.subscriptions.tables import Subscription
from gateway.billing.tax_ids import service as tax_ids
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers import fields as customers
from gateway.customers.tables import Customer
from gateway.storage.records import Object
from gateway.test_clocks.tables import TestClock
from gateway.writes.fields import Fields, Integer, ListOf, Rule, Text, Value
from gateway.writes.formats import LONG_TEXT, REQUIRED_CURRENCY

_ID, _NEEDED_ID = Text(255), Text(255, required=True)
_TIME, _NEEDED_TIME = Value(datetime), Value(datetime, required=True)
_AMOUNT, _COUNT = Integer(default=0), Integer(0, 2**31 - 1, default=0)


def _plus(rules: Rule, **more: Rule) -> Fields:
    assert isinstance(rules, Fields)
    return Fields({**rules.rules, **more}, optional=rules.optional)


_AMOUNTS = (
    "subtotal",
    "discount_amount",
    "total",
    "starting_balance",
    "ending_balance",
    "amount_due",
    "amount_paid",
)
STAMPS = ("finalized_at", "paid_at", "voided_at", "marked_uncollectible_at")
_CUSTOMER_DETAILS = Fields(
    {
        **{name: customers.CUSTOMER.rules[name] for name in invoices.FROZEN_DETAILS},
        "tax_ids": ListOf(Fields({"type": _NEEDED_ID, "value": _NEEDED_ID}), most=50),
    }
)

# In the order of writing. Customers come last, and so find all that they own in place.
RULES: dict[type[Object], Fields] = {
    TestClock: Fields({"name": Text(300), "frozen_time": _NEEDED_TIME}),
    Coupon: _plus(coupons.COUPON, times_redeemed=_COUNT, deleted_at=_TIME),
    PromotionCode: _plus(
        coupons.PROMOTION_CODE, coupon_id=_NEEDED_ID, customer_id=_ID, times_redeemed=_COUNT
    ),
    PaymentMethod: _plus(payment_methods.PAYMENT_METHOD, customer_id=_ID, detached_from=_ID),
    TaxId: _plus(
        tax_ids.TAX_ID,
        customer_id=_ID,
        country=_ID,
        verification=Fields(tax_ids.VERIFICATION.rules, optional=False),
    ),
    Discount: Fields(
        {
            "customer_id": _NEEDED_ID,
            "subscription_id": _ID,
            "coupon_id": _NEEDED_ID,
            "promotion_code_id": _ID,
            "start": _NEEDED_TIME,
            "end": _TIME,
        }
    ),
    Subscription: _plus(
        subscriptions.SUBSCRIPTION,
        customer_id=_NEEDED_ID,
        **dict.fromkeys(
            ("billing_cycle_anchor", "current_period_start", "current_period_end"), _NEEDED_TIME
        ),
        canceled_at=_TIME,
        ended_at=_TIME,
    ),
    Invoice: _plus(
        invoices.INVOICE,
        customer_id=_NEEDED_ID,
        subscription_id=_ID,
        coupon_id=_ID,
        number=_ID,
        status=Value(InvoiceStatus, required=True),
        lines=ListOf(pricing.LINES.item, pricing.LINES.most),
        failed_payments=_COUNT,
        custom_fields=customers.INVOICE_SETTINGS.rules["custom_fields"],
        customer_details=_CUSTOMER_DETAILS,
        **dict.fromkeys(_AMOUNTS, _AMOUNT),
        **dict.fromkeys(("period_start", "period_end", *STAMPS), _TIME),
    ),
    BalanceTransaction: _plus(
        ledger.NOTES,
        customer_id=_NEEDED_ID,
        invoice_id=_ID,
        type=_NEEDED_ID,
        amount=Integer(required=True),
        ending_balance=Integer(required=True),
        currency=REQUIRED_CURRENCY,
    ),
    Customer: _plus(
        customers.CUSTOMER,
        delinquent=Value(bool, required=True),
        customer_account=_ID,
        default_source_id=_ID,
        test_clock_id=_ID,
        invoice_settings=_plus(customers.INVOICE_SETTINGS, default_payment_method_id=_ID),
        tax=_plus(customers.TAX, provider=Text(LONG_TEXT)),
    ),
}
