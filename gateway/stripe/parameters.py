"""A customer's fields as the parameters of a request. Stripe unsets a value by an empty string."""

from collections.abc import Iterable
from typing import Any

from gateway.customers.field_paths import value_at
from gateway.customers.fields import CUSTOMER
from gateway.customers.tables import Customer
from gateway.storage.records import Json
from gateway.stripe.objects.serializing import plain
from gateway.stripe_link.fields import Field
from gateway.writes.fields import Fields


def _spelt(value: Any, *, is_new: bool) -> Any:
    """All parts of an address are sent, since Stripe does not say whether they merge."""
    if type(value) is dict:
        given = {name: part for name, part in value.items() if part or not is_new}
        return {name: _spelt(part, is_new=is_new) for name, part in given.items()}
    return value or ""


def parameters_of(customer: Customer, fields: Iterable[Field], *, is_new: bool) -> Json:
    parameters: Json = {}
    for field in fields:
        rule = CUSTOMER.rules.get(field[0])
        if field[1:]:
            rule = rule.rules.get(field[1]) if isinstance(rule, Fields) else None
        value = _spelt(plain(rule, value_at(customer, field)), is_new=is_new)
        if value or not is_new:
            name, *inner = (
                field if field[0] == "metadata_" else [s.removesuffix("_id") for s in field]
            )
            name = name.rstrip("_")
            parameters[name] = parameters.get(name, {}) | {inner[0]: value} if inner else value
    return parameters
