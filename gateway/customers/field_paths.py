"""Read and set one field of a customer by its path: a column, and perhaps a key in it."""

from collections.abc import Sequence
from typing import Any

from gateway.customers.consent import CHANNELS
from gateway.customers.tables import Customer

MAPS = ("metadata_", "external_ids")


def value_at(customer: Customer, field: Sequence[str]) -> Any:
    value = vars(customer)[field[0]]
    return (value or {}).get(field[1]) if field[1:] else value


def set_value(customer: Customer, field: Sequence[str], value: Any) -> None:
    if field[1:]:
        value = (vars(customer)[field[0]] or {}) | {field[1]: value}
        if field[0] in MAPS:
            value = {key: text for key, text in value.items() if text is not None}
        elif field[0] == "marketing_consent":
            value = dict.fromkeys(CHANNELS) | value if any(value.values()) else None
    setattr(customer, field[0], value)
