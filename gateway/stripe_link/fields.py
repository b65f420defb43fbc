"""The fields of a customer that go to Stripe. Each is a path in the record."""

from collections.abc import Iterable

from gateway.customers.field_paths import set_value, value_at
from gateway.customers.tables import Customer
from gateway.text import camel_case

Field = list[str]
DEFAULT_SOURCE = ["default_source_id"]
DEFAULT_METHODS = (DEFAULT_SOURCE, ["invoice_settings", "default_payment_method_id"])
_PLAIN = """name business_name individual_name email phone description address shipping
    preferred_locales invoice_prefix invoice_settings.footer invoice_settings.custom_fields
    invoice_settings.rendering_options tax.ip_address tax_exempt cash_balance.settings"""
_FIXED: list[Field] = [*(name.split(".") for name in _PLAIN.split()), *DEFAULT_METHODS]


def differing(one: Customer, other: Customer) -> list[Field]:
    keys = [["metadata_", key] for key in {**one.metadata_, **other.metadata_}]
    return [each for each in _FIXED + keys if value_at(one, each) != value_at(other, each)]


def copy_fields(source: Customer, target: Customer, fields: Iterable[Field]) -> None:
    for field in fields:
        set_value(target, field, value_at(source, field))


def united(*lists: Iterable[Field]) -> list[Field]:
    return [list(each) for each in dict.fromkeys(tuple(one) for some in lists for one in some)]


def name_in_schema(field: Field) -> str:
    if field[0] == "metadata_":
        return f"metadata.{field[1]}"
    return ".".join(camel_case(step.removesuffix("_id")) for step in field)
