"""Records in Stripe's shape, with the gateway's own fields beside Stripe's."""

from collections.abc import Callable
from datetime import datetime
from enum import Enum
from typing import Any

from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.kind import STAMPS
from gateway.billing.invoices.tables import Invoice
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.tables import Customer
from gateway.events.tables import Event
from gateway.imports.records import UNPUBLISHED
from gateway.storage.records import Json, Object
from gateway.writes.fields import Fields, ListOf, Rule, Value
from gateway.writes.kinds import kind_of


def plain(rule: Rule | None, value: Any) -> Any:
    """Stripe writes enum values in lower case."""
    if value is None:
        return None
    if isinstance(rule, Fields):
        return {name: plain(rule.rules.get(name), item) for name, item in value.items()}
    if isinstance(rule, ListOf):
        return [plain(rule.item, item) for item in value]
    return value.lower() if isinstance(rule, Value) and issubclass(rule.kind, Enum) else value


def serialize(record: Object) -> Json:
    model, held = type(record), vars(record)
    if model is Event:  # for an access request; an import passes it over
        shown = ("id", "type", "created", "actor", "object_id", "previous_attributes")
        return {
            "object": "gateway.event",
            **{name: held[name] for name in shown},
            "values": held["data"],
        }
    kind = kind_of(model)
    rules = kind.fields.rules
    shape = {"id": record.id, "object": kind.stripe_name, "livemode": record.livemode}
    own = ("version", "deleted_at", "erased_at") if model is Customer else ()
    fractions = {}
    for name in ("created", "updated", *own, *rules):
        value = plain(rules.get(name), held[name])
        if isinstance(value, datetime):
            if value.microsecond:
                fractions[name] = value.microsecond
            value = int(value.replace(microsecond=0).timestamp())
        is_reference = name in kind.fields.references
        shape[name.removesuffix("_id") if is_reference else name.rstrip("_")] = value
    shape |= {name: held[name] for name in UNPUBLISHED if held.get(name)}
    if adjust := _ADJUSTMENTS.get(model):
        adjust(shape, record)
    return shape | {"gateway": {"microseconds": fractions}}


def _list(data: list[Json]) -> Json:
    return {"object": "list", "has_more": False, "data": data}


def _price(line: Json, currency: str) -> Json:
    return {
        "object": "price",
        "currency": currency,
        "unit_amount": line["unit_amount"],
        "product": line["product"],
    }


def _customer(shape: Json, customer: Customer) -> None:
    settings = shape["invoice_settings"]
    settings["default_payment_method"] = settings.pop("default_payment_method_id", None)
    shape["invoice_credit_balance"] = {name: -held for name, held in customer.balances.items()}
    if location := shape["tax"]["location"]:
        shape["tax"]["location"] = location | {"source": location["source"].lower()}
    cash = shape["cash_balance"]["settings"]
    cash["using_merchant_default"] = cash["reconciliation_mode"] == "merchant_default"
    if cash["using_merchant_default"]:
        cash["reconciliation_mode"] = "automatic"
    if customer.merge_history or customer.merged_into_id:
        shape |= {"merged_into": customer.merged_into_id, "merge_history": customer.merge_history}
    if customer.deleted_at:
        shape["deleted"] = True


def _payment_method(shape: Json, _: Object) -> None:
    if (card := shape["card"]) and card["wallet"]:
        card["wallet"] = {"type": card["wallet"]}


def _coupon(shape: Json, _: Object) -> None:
    shape["applies_to"] = {"products": shape.pop("applies_to_products")}
    shape["currency_options"] = {
        each["currency"]: {"amount_off": each["amount_off"]} for each in shape["currency_options"]
    }


def _wrap_coupon(wrapper: str) -> Callable[[Json, Object], None]:
    return lambda shape, _: shape.update(
        {wrapper: {"type": "coupon", "coupon": shape.pop("coupon")}}
    )


def _subscription(shape: Json, _: Object) -> None:
    recurring = {name: shape.pop(name) for name in ("interval", "interval_count")}
    shape["items"] = _list(
        [
            {
                "object": "subscription_item",
                "description": item["description"],
                "quantity": item["quantity"],
                "price": _price(item, shape["currency"]) | {"recurring": recurring},
            }
            for item in shape["items"]
        ]
    )


def _invoice(shape: Json, _: Object) -> None:
    shape["lines"] = _list(
        [
            {
                "object": "line_item",
                "description": line["description"],
                "quantity": line["quantity"],
                "amount": line["unit_amount"] * line["quantity"],
                "price": _price(line, shape["currency"]),
            }
            for line in shape["lines"]
        ]
    )
    shape["status_transitions"] = {name: shape.pop(name) for name in STAMPS}
    taken_off = shape.pop("discount_amount")
    shape["total_discount_amounts"] = [{"amount": taken_off}] if taken_off else []
    details = shape.pop("customer_details") or {}
    shape.update({f"customer_{name}": value for name, value in details.items()})


# Only where Stripe's shape differs from the columns.
_ADJUSTMENTS: dict[type[Object], Callable[[Json, Any], None]] = {
    Customer: _customer,
    PaymentMethod: _payment_method,
    Coupon: _coupon,
    PromotionCode: _wrap_coupon("promotion"),
    Discount: _wrap_coupon("source"),
    Subscription: _subscription,
    Invoice: _invoice,
}
