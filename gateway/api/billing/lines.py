"""The lines of subscriptions and invoices."""

from typing import Any

from gateway.api.declare import Input, field, input_type, object_type
from gateway.api.permissions import ANY_CALLER
from gateway.api.scalars import SafeInt
from gateway.api.values import Money, money, money_field
from gateway.billing.invoices.pricing import LINE, line_amount
from gateway.execution.sources import Derived
from gateway.storage.records import Json


def _line_total(unit_amount: int, quantity: int, currency: str) -> object:
    return money(line_amount(unit_amount, quantity), currency)


@object_type("One thing that is charged for.", ANY_CALLER)
class LineItem:
    description: str = field("What it is.")
    product: str | None = field("Your own product ID, for a coupon's `appliesToProducts`.")
    unit_amount: Money = money_field("unit_amount", "The price of one.")
    quantity: int = field("How many.")
    amount: Money = field(
        "The price of all.", Derived(_line_total, "unit_amount", "quantity", "currency")
    )


@input_type("One thing to charge for.", (LineItem, LINE), required=True)
class LineItemInput(Input):
    unit_amount: SafeInt = field("The price of one, in minor units; negative for a credit.")
    quantity: int | None = field("How many.", default=1)


def lines_field(column: str, description: str) -> Any:
    def in_currency(lines: list[Json], currency: str) -> list[Json]:
        return [line | {"currency": currency} for line in lines]

    return field(description, Derived(in_currency, column, "currency"))
