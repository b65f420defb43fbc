"""From the name in an object's `object` to its kind, and to what translates it to columns."""

from collections.abc import Callable
from typing import Any

from gateway.stripe.objects import coupons, customers, invoices, payment_methods, subscriptions
from gateway.stripe.objects.context import ParseContext
from gateway.writes.kinds import Kind, exported_kinds

Parser = Callable[[ParseContext], None]

# Older objects, and a part of a customer, by the name of the kind that they are kept as.
_KEPT_AS = {
    "cash_balance": "customer",
    "card": "payment_method",
    "bank_account": "payment_method",
    "source": "payment_method",
}
# Only where Stripe's shape differs from the columns.
_PARSERS: dict[str, Parser] = {
    "customer": customers.parse_customer,
    "cash_balance": customers.parse_cash_balance,
    "payment_method": payment_methods.parse_payment_method,
    "card": payment_methods.parse_old_card,
    "bank_account": payment_methods.parse_old_bank_account,
    "source": payment_methods.parse_source,
    "tax_id": customers.parse_tax_id,
    "coupon": coupons.parse_coupon,
    "promotion_code": coupons.parse_promotion_code,
    "discount": coupons.parse_discount,
    "subscription": subscriptions.parse_subscription,
    "invoice": invoices.parse_invoice,
}


def kind_named(name: object) -> Kind[Any] | None:
    name = _KEPT_AS.get(str(name), name)
    return next((kind for kind in exported_kinds() if kind.stripe_name == name), None)


def translate(name: str, kind: Kind[Any], context: ParseContext) -> None:
    if parser := _PARSERS.get(name):
        parser(context)
    else:
        context.refer(*(column.removesuffix("_id") for column in kind.fields.references))
