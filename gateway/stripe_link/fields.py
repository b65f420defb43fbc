"""The fields of a customer that go to Stripe. Each is a path in the record."""

from collections.abc import Iterable, Sequence
from typing import Any

from gateway.customers.tables import Customer
from gateway.text import camel_case

Field = list[str]
DEFAULT_SOURCE = ["default_source_id"]
DEFAULT_METHODS = (DEFAULT_SOURCE, ["invoice_settings", "default_payment_method_id"])
_PLAIN = """name business_name individual_name email phone description address shipping
    preferred_locales invoice_prefix invoice_settings.footer invoice_settings.custom_fields
    invoice_settings.rendering_options tax.ip_address tax_exempt cash_balance.settings"""
_FIXED: list[Field] = [*(name.split(".") for name in _PLAIN.split()), *DEFAULT_METHODS]


def value_of(customer: Customer, field: Sequence[str]) -> Any:
    value = vars(customer)[field[0]]
    return value.get(field[1]) if field[1:] else value


def differing(one: Customer, other: Customer) -> list[Field]:
    keys = [["metadata_", key] for key in {**one.metadata_, **other.metadata_}]
    return [each for each in _FIXED + keys if value_of(one, each) != value_of(other, each)]


def copy_fields(source: Customer, target: Customer, fields: Iterable[Field]) -> None:
    for field in fields:
        value = value_of(source, field)
        if field[1:]:
            value = vars(target)[field[0]] | {field[1]: value}
        if field[0] == "metadata_":
            value = {key: text for key, text in value.items() if text is not None}
        setattr(target, field[0], value)


def united(*lists: Iterable[Field]) -> list[Field]:
    return [list(each) for each in dict.fromkeys(tuple(one) for some in lists for one in some)]


def name_in_schema(field: Field) -> str:
    if field[0] == "metadata_":
        return f"metadata.{field[1]}"
    return ".".join(camel_case(step.removesuffix("_id")) for step in field)
