"""Values that several subjects show."""

from collections.abc import Mapping
from typing import Any

from gateway.api.declare import Input, field, input_type, object_type
from gateway.api.permissions import ANY_CALLER
from gateway.api.scalars import SafeInt
from gateway.execution.sources import Composed, Derived
from gateway.iso_codes import decimal_amount
from gateway.writes.formats import ADDRESS


@object_type("A postal address.", ANY_CALLER)
class Address:
    line1: str | None = field("The street, PO box or company name.")
    line2: str | None = field("The apartment, suite, unit or building.")
    city: str | None = field("The city, district, town or village.")
    state: str | None = field("The state, county, province or region.")
    postal_code: str | None = field("The ZIP or postal code.")
    country: str | None = field("Free text. A tax location needs an ISO 3166-1 code, such as `DE`.")


@input_type("Changes to an address. One with every part cleared becomes null.", (Address, ADDRESS))
class AddressInput(Input):
    pass


@object_type("An exact amount in one currency.", ANY_CALLER)
class Money:
    minor_units: SafeInt = field("The amount in the currency's smallest unit, as Stripe counts it.")
    amount: str = field(
        "The amount as a decimal: 1050 is `10.50` in usd, `1050` in jpy and `1.050` in kwd.",
        Derived(decimal_amount, "minor_units", "currency"),
    )
    currency: str = field("The ISO 4217 code, in lower case.")


def money(minor_units: int | None, currency: str | None) -> dict[str, Any] | None:
    if minor_units is None or currency is None:
        return None
    return {"minor_units": minor_units, "currency": currency}


def money_by_currency(amounts: Mapping[str, int]) -> list[dict[str, Any] | None]:
    return [money(amounts[currency], currency) for currency in sorted(amounts)]


def money_field(column: str, description: str) -> Any:
    return field(description, Composed(minor_units=column, currency="currency"))
